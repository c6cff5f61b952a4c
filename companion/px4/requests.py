"""Request-and-reply over MAVLink, written as generators so that it needs no link and no clock.

A script yields whenever it must wait, and is resumed once a tick.
"""

from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

from companion.px4.message import Message
from companion.px4.protocol import Command, Commands

Result = TypeVar("Result")
Script = Generator[None, None, Result]


class Requests:
    def __init__(self, system: int) -> None:
        self.commands = Commands(system)
        self.now = 0.0
        self.inbox: Sequence[Message] = ()  # from the autopilot, during this tick
        self.outbox: list[Message] = []

    def resume(self, script: Script[None], now: float, inbox: Sequence[Message]) -> list[Message]:
        """Run `script` until it next waits, and return what it sends."""
        self.now = now
        self.inbox = inbox
        self.outbox = []
        next(script, None)
        return self.outbox

    def sleep(self, seconds: float) -> Script[None]:
        end = self.now + seconds
        while self.now < end:
            yield

    def ask(
        self,
        request: Message,
        answers: Callable[[Message], bool],
        tries: int = 3,
        patience: float = 0.6,
    ) -> Script[Message | None]:
        for _ in range(tries):
            self.outbox.append(request)
            end = self.now + patience
            while self.now < end:
                yield
                for message in self.inbox:
                    if answers(message):
                        return message
        return None

    def order(self, request: Message, tries: int = 3) -> Script[int | None]:
        """Send a command. The result is its MAV_RESULT, or None if there was no answer."""
        reply = yield from self.ask(
            request, lambda m: m.name == "COMMAND_ACK" and m["command"] == request["command"], tries
        )
        return None if reply is None else int(reply["result"])

    def set_rate(self, message_id: int, rate: float) -> Script[int | None]:
        """Ask for a stream at `rate` Hz; 0 turns it off."""
        interval = 1e6 / rate if rate else -1.0
        return self.order(self.commands.command(Command.SET_MESSAGE_INTERVAL, message_id, interval))

    def read_parameter(self, name: str, tries: int = 3) -> Script[Message | None]:
        request = self.commands.to_autopilot("PARAM_REQUEST_READ", param_id=name, param_index=-1)
        return self.ask(request, lambda m: m.name == "PARAM_VALUE" and m["param_id"] == name, tries)

    def download(self, plan: int) -> Script[list[Message] | None]:
        """The mission's or the fence's items, or None if the transfer failed."""
        to_autopilot = self.commands.to_autopilot
        count = yield from self.ask(
            to_autopilot("MISSION_REQUEST_LIST", mission_type=plan),
            lambda m: m.name == "MISSION_COUNT" and m["mission_type"] == plan,
        )
        if count is None:
            return None
        items: list[Message] = []
        while len(items) < count["count"]:
            item = yield from self.ask(
                to_autopilot("MISSION_REQUEST_INT", seq=len(items), mission_type=plan),
                lambda m: (
                    m.name == "MISSION_ITEM_INT"
                    and (m["seq"], m["mission_type"]) == (len(items), plan)
                ),
            )
            if item is None:
                return None
            items.append(item)
        self.outbox.append(to_autopilot("MISSION_ACK", type=0, mission_type=plan))
        return items

"""PX4's side of the mission protocol on one link, which runs one transfer at a time."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from companion.px4 import protocol
from companion.px4.message import Message

TIMEOUT = 5.0  # s of silence after which a transfer is dropped
ERROR = 1  # MAV_MISSION_RESULT
MISMATCH = "REJ. WP CMD: partner id mismatch"


class Transfers:
    def __init__(
        self, plans: Mapping[int, list[Message]], store: Callable[[int, list[Message]], None]
    ) -> None:
        self._plans = plans
        self._store = store
        self._state = "idle"
        self._partner = (0, 0)
        self._heard = 0.0
        self._plan = self._next = self._count = 0
        self._items: list[Message] = []

    def busy(self, now: float) -> bool:
        if now - self._heard > TIMEOUT:
            self._state = "idle"
        return self._state != "idle"

    def sends_mission(self, now: float) -> bool:
        return self.busy(now) and self._state == "sending" and self._plan == protocol.MISSION

    def answer(self, request: Message, now: float) -> Iterator[Message]:
        busy = self.busy(now)
        plan = request["mission_type"]
        ours = (request.system, request.component) == self._partner
        going_on = busy and ours and plan == self._plan
        if going_on:
            self._heard = now
        match request.name:
            case "MISSION_REQUEST_LIST":
                # PX4 takes this for a download whose last ACK was lost, even during an upload.
                complete = self._next == len(self._plans[self._plan])
                if busy and not complete and not (going_on and self._state == "sending"):
                    yield _text("Mission download request ignored, already active")
                else:
                    self._begin("sending", request, now)
                    yield self._reply(request, "MISSION_COUNT", count=len(self._plans[plan]))
            case "MISSION_COUNT" if not busy or (going_on and self._state == "receiving"):
                self._begin("receiving", request, now)
                self._count = request["count"]
                yield self._continue_upload(request)
            case "MISSION_COUNT":
                if self._state == "sending":
                    yield _text("WPM: IGN MISSION_COUNT: Busy")
                yield self._reply(request, "MISSION_ACK", type=ERROR)
            case _ if not ours:
                yield _text(MISMATCH)
            case "MISSION_REQUEST_INT" if going_on and self._state == "sending":
                for item in self._plans[plan][request["seq"] :][:1]:
                    self._next = request["seq"] + 1
                    yield self._reply(request, "MISSION_ITEM_INT", **item.fields)
            case "MISSION_ITEM_INT" if going_on and self._state == "receiving":
                if request["seq"] == self._next:
                    self._items.append(request)
                    self._next += 1
                yield self._continue_upload(request)
            case "MISSION_ITEM_INT":
                repeated = not busy and request["seq"] + 1 == self._next
                result = protocol.ACCEPTED if repeated else ERROR
                yield self._reply(request, "MISSION_ACK", type=result)
            case "MISSION_ACK" if going_on:
                if self._state == "sending" or request["type"] == protocol.CANCELLED:
                    self._state = "idle"

    def _begin(self, state: str, request: Message, now: float) -> None:
        self._state = state
        self._plan = request["mission_type"]
        self._heard = now
        self._partner = (request.system, request.component)
        self._next = 0
        self._items = []

    def _continue_upload(self, request: Message) -> Message:
        if self._next < self._count:
            return self._reply(request, "MISSION_REQUEST_INT", seq=self._next)
        self._state = "idle"
        self._store(self._plan, self._items)
        return self._reply(request, "MISSION_ACK", type=protocol.ACCEPTED)

    def _reply(self, request: Message, name: str, /, **fields: Any) -> Message:
        target = {"target_system": request.system, "target_component": request.component}
        return Message(name, fields | target | {"mission_type": self._plan})


def _text(text: str) -> Message:
    return Message("STATUSTEXT", {"severity": 2, "text": text})

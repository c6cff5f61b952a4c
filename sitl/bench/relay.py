"""The wire between the autopilot and the app, where link faults are injected."""

import math
from dataclasses import replace

from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Command

GROUND_ROVER = 10  # MAV_TYPE, which the app never commands
RESET_JUMP = 2000  # 1e-7 degrees of latitude: 22 m


def requested_mode(message: Message) -> Mode | None:
    if message.name == "COMMAND_LONG" and message["command"] == Command.SET_MODE:
        return Mode.from_custom(int(message["param2"]) << 16 | int(message["param3"]) << 24)
    return None


class Relay:
    def __init__(self, system: int) -> None:
        self._system = system
        self.until: dict[str, float] = {"link-drop": math.inf}  # down until the bench is ready
        self.denials = math.inf
        self._refusals: list[Message] = []

    def active(self, fault: str, now: float) -> bool:
        return now < self.until.get(fault, -math.inf)

    def to_app(self, now: float, messages: list[Message]) -> list[Message]:
        if self.active("link-drop", now):
            return []
        refusals = self._refusals
        self._refusals = []
        return [kept for message in messages if (kept := self._altered(now, message))] + refusals

    def to_autopilot(self, now: float, messages: list[Message]) -> list[Message]:
        if self.active("link-drop", now):
            return []
        return [message for message in messages if not self._denied(now, message)]

    def _denied(self, now: float, message: Message) -> bool:
        if not (
            self.active("deny-offboard", now)
            and self.denials
            and requested_mode(message) is Mode.OFFBOARD
        ):
            return False
        self.denials -= 1
        refusal = {"command": Command.SET_MODE, "result": protocol.REJECTED}
        self._refusals.append(
            wire.complete(
                Message("COMMAND_ACK", refusal, self._system, protocol.AUTOPILOT_COMPONENT)
            )
        )
        return True

    def _altered(self, now: float, message: Message) -> Message | None:
        if message.system != self._system:
            return message
        if message.name == "GLOBAL_POSITION_INT" and self.active("position-stale", now):
            return None
        if message.name == "GLOBAL_POSITION_INT" and self.active("position-reset", now):
            return replace(message, fields=message.fields | {"lat": message["lat"] + RESET_JUMP})
        if message.name == "ESTIMATOR_STATUS" and self.active("position-invalid", now):
            return replace(message, fields=message.fields | {"flags": 1})  # attitude alone
        if message.name == "HEARTBEAT" and self.active("fixed-wing", now):
            return replace(message, fields=message.fields | {"type": GROUND_ROVER})
        return message

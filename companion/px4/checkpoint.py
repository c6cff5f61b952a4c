"""What becomes of each message that the user's program sends in `filter` mode. No I/O, no clock."""

import logging
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from companion.config.flight import FlightSettings
from companion.px4 import frames, protocol, setpoints, wire
from companion.px4.gate import Gate
from companion.px4.message import Message

WATCHED = (*setpoints.SETPOINTS, *setpoints.MODE_REQUESTS)  # any other message simply passes
WATCHED_IDS = frozenset(map(wire.message_id, WATCHED))
QUEUE_LENGTH = 256  # of the program's messages between two ticks; the oldest give way
STALL_ALERT_INTERVAL = 5.0  # s between the alerts of a pipeline that hangs

log = logging.getLogger(__name__)


class Verdict(NamedTuple):
    to_autopilot: list[Message]  # the same object, for a message that passes unchanged
    to_program: Message | None = None


class Checkpoint:
    def __init__(self, flight: FlightSettings, stall_alert: Callable[[bool], Message]) -> None:
        """`stall_alert` tells of a tick that hangs, given whether the setpoints have stopped."""
        self._stall_alert = stall_alert
        self._reader = wire.Reader()
        self._writer = wire.Writer()
        self._identity = flight.system_id, flight.component_id
        self.gate = Gate()  # each tick puts a new one here
        self._taken: deque[tuple[Message, float]] = deque(maxlen=QUEUE_LENGTH)
        self._warned = -STALL_ALERT_INTERVAL
        self._clashed = False

    def take(self) -> list[tuple[Message, float]]:
        """The program's setpoints and requests for a mode since the last call, and when."""
        return [self._taken.popleft() for _ in range(len(self._taken))]

    def check_frame(self, frame: bytes, now: float) -> tuple[list[bytes], bytes | None]:
        """Returns the frames for the autopilot, and any for the program."""
        if frames.message_id(frame) not in WATCHED_IDS:
            return [frame], None
        # A damaged frame gives no message, and what cannot be read must not get past the gate.
        for message in self._reader.feed(frame, last=True)[:1]:
            passed, answer = self.check(message, now)
            onward = [frame if each is message else self._writer.encode(each) for each in passed]
            return onward, self._writer.encode(answer) if answer else None
        return [], None

    def check(self, message: Message, now: float) -> Verdict:
        gate = self.gate
        if message.name not in WATCHED or not setpoints.is_for(message, self._identity[0]):
            return Verdict([message])
        if (message.system, message.component) == self._identity and not self._clashed:
            self._clashed = True
            log.warning("the program has the app's component id; change flight.component_id")
        if message.name not in setpoints.SETPOINTS:
            if setpoints.asks_for_offboard(message) is not None:
                self._taken.append((message, now))
            if gate.holds_gotos and not gate.stale(now) and setpoints.goto_place(message):
                return Verdict([], self._acceptance(message))
            return Verdict([message])
        self._taken.append((message, now))
        passed = gate.apply(message, now)
        warning = self._warning(now, passed is None) if gate.stale(now) else []
        return Verdict(warning if passed is None else [*warning, passed])

    def _acceptance(self, goto: Message) -> Message:
        """The program waits for PX4's answer, and the app has taken the goto on in its place."""
        fields = {"command": goto["command"], "result": protocol.ACCEPTED}
        fields |= {"target_system": goto.system, "target_component": goto.component}
        return Message("COMMAND_ACK", fields, self._identity[0], protocol.AUTOPILOT_COMPONENT)

    def _warning(self, now: float, stopped: bool) -> list[Message]:
        """The pipeline cannot tell of its own hang."""
        if now - self._warned < STALL_ALERT_INTERVAL:
            return []
        self._warned = now
        alert = self._stall_alert(stopped)
        return [Message(alert.name, alert.fields, *self._identity)]

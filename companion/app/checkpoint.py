"""What becomes of each message that the user's program sends in `filter` mode. No I/O, no clock."""

import logging
from collections import deque

from companion.config.flight import FlightSettings
from companion.control.gate import Gate
from companion.px4 import setpoints
from companion.px4.message import Message
from companion.status.alerts import Alert, Severity

WATCHED = (*setpoints.SETPOINTS, *setpoints.MODE_REQUESTS)  # any other message simply passes
QUEUE = 256  # of the program's messages between two ticks; the oldest give way
REMINDER = 5.0  # s between the alerts of a pipeline that hangs

log = logging.getLogger(__name__)


class Checkpoint:
    def __init__(self, flight: FlightSettings) -> None:
        self._identity = flight.system_id, flight.component_id
        self.gate = Gate()  # each tick puts a new one here
        self._taken: deque[tuple[Message, float]] = deque(maxlen=QUEUE)
        self._warned, self._clashed = -REMINDER, False

    def take(self) -> list[tuple[Message, float]]:
        """The program's setpoints and requests for a mode since the last call, and when."""
        return [self._taken.popleft() for _ in range(len(self._taken))]

    def check(self, message: Message, now: float) -> list[Message]:
        """Returns what goes to the autopilot for it: the same object, if it passes unchanged."""
        gate = self.gate
        if message.name not in WATCHED or not setpoints.is_for(message, self._identity[0]):
            return [message]
        if (message.system, message.component) == self._identity and not self._clashed:
            self._clashed = True
            log.warning("the program has the app's component id; change flight.component_id")
        if message.name not in setpoints.SETPOINTS:
            if setpoints.asks_for_offboard(message) is not None:
                self._taken.append((message, now))
            return [message]
        self._taken.append((message, now))
        passed = gate.apply(message, now)
        result = "setpoints stopped" if passed is None else "offboard not protected"
        warning = self._warning(now, result) if gate.stale(now) else []
        return warning if passed is None else [*warning, passed]

    def _warning(self, now: float, result: str) -> list[Message]:
        """The pipeline cannot tell of its own hang."""
        if now - self._warned < REMINDER:
            return []
        self._warned, alert = now, Alert(Severity.CRITICAL, f"app stalled: {result}")
        log.error("%s", alert.text)
        return [Message("STATUSTEXT", alert.message().fields, *self._identity)]

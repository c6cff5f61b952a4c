"""`filter` mode's link: it stands between the autopilot and the user's own program.

Frames cross on two threads of their own, byte for byte, and never wait for a tick. The app's
mavsdk shares the autopilot's end through a raw connection.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable

from companion.config.flight import FlightSettings
from companion.control.gate import Gate
from companion.px4 import endpoint, setpoints, wire
from companion.px4.endpoint import Endpoint
from companion.px4.message import Message
from companion.status.alerts import Alert, Severity

QUEUE = 256  # of the program's messages between two ticks; the oldest give way
REMINDER = 5.0  # s between the alerts of a pipeline that hangs
WATCHED = frozenset(map(wire.message_id, (*setpoints.SETPOINTS, *setpoints.MODE_REQUESTS)))

log = logging.getLogger(__name__)


class Relay:
    def __init__(self, flight: FlightSettings) -> None:
        assert flight.serve is not None
        self._identity = flight.system_id, flight.component_id
        self._autopilot, self._program = Endpoint(flight.connect), Endpoint(flight.serve)
        self.gate = Gate()  # each tick puts a new one here
        self._taken: deque[tuple[Message, float]] = deque(maxlen=QUEUE)
        self._reader, self._writer = wire.Reader(), wire.Writer()
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()
        self._warned, self._clashed = -REMINDER, False

    def start(self, deliver: Callable[[bytes], None]) -> None:
        """`deliver` gets all that the autopilot sends, as the program does."""
        self._threads = [
            threading.Thread(target=self._down, args=(deliver,), name="relay down", daemon=True),
            threading.Thread(target=self._up, name="relay up", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def send(self, data: bytes) -> None:
        """The app's own frames, to the autopilot."""
        self._autopilot.write(data)

    def take(self) -> list[tuple[Message, float]]:
        """The program's setpoints and requests for a mode since the last call, and when."""
        return [self._taken.popleft() for _ in range(len(self._taken))]

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._autopilot.close()
        self._program.close()

    def _down(self, deliver: Callable[[bytes], None]) -> None:
        while not self._closing.is_set():
            if frames := self._autopilot.read():
                deliver(b"".join(frames))
                for frame in frames:  # one to a datagram, which the smallest buffer holds
                    self._program.write(frame)

    def _up(self) -> None:
        while not self._closing.is_set():
            for frame in self._program.read():
                if passed := self._filtered(frame):
                    self._autopilot.write(passed)

    def _filtered(self, frame: bytes) -> bytes | None:
        if endpoint.message_id(frame) not in WATCHED:
            return frame
        decoded = self._reader.feed(frame, last=True)
        if not decoded:  # damaged, and what cannot be read must not get past the gate
            return None
        message, now, gate = decoded[0], time.monotonic(), self.gate
        if not setpoints.is_for(message, self._identity[0]):
            return frame
        if (message.system, message.component) == self._identity and not self._clashed:
            self._clashed = True
            log.warning("the program has the app's component id; change flight.component_id")
        if message.name not in setpoints.SETPOINTS:
            if setpoints.asks_for_offboard(message) is not None:
                self._taken.append((message, now))
            return frame
        self._taken.append((message, now))
        passed = gate.apply(message, now)
        if gate.stale(now):
            self._warn(now, "setpoints stopped" if passed is None else "offboard not protected")
        if passed is None:
            return None
        return frame if passed is message else self._writer.encode(passed)

    def _warn(self, now: float, result: str) -> None:
        """The pipeline cannot tell of its own hang."""
        if now - self._warned >= REMINDER:
            self._warned, alert = now, Alert(Severity.CRITICAL, f"app stalled: {result}")
            self.send(
                self._writer.encode(Message("STATUSTEXT", alert.message().fields, *self._identity))
            )
            log.error("%s", alert.text)

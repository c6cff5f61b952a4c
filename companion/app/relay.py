"""`filter` mode's link: it stands between the autopilot and the user's own program.

Frames cross on two threads of their own, byte for byte, and never wait for a tick. The app's
mavsdk shares the autopilot's end through a raw connection.
"""

import threading
import time
from collections.abc import Callable

from companion.app import checkpoint
from companion.app.checkpoint import Checkpoint
from companion.config.flight import FlightSettings
from companion.px4 import endpoint, wire
from companion.px4.endpoint import Endpoint

WATCHED = frozenset(map(wire.message_id, checkpoint.WATCHED))


class Relay:
    def __init__(self, flight: FlightSettings) -> None:
        assert flight.serve is not None
        self._autopilot, self._program = Endpoint(flight.connect), Endpoint(flight.serve)
        self.checkpoint = Checkpoint(flight)
        self._reader, self._writer = wire.Reader(), wire.Writer()
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()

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
                for passed in self._filtered(frame):
                    self._autopilot.write(passed)

    def _filtered(self, frame: bytes) -> list[bytes]:
        if endpoint.message_id(frame) not in WATCHED:
            return [frame]
        # A damaged frame gives no message, and what cannot be read must not get past the gate.
        for message in self._reader.feed(frame, last=True)[:1]:
            passed, answer = self.checkpoint.check(message, time.monotonic())
            if answer is not None:
                self._program.write(self._writer.encode(answer))
            return [frame if each is message else self._writer.encode(each) for each in passed]
        return []

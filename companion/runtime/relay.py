"""`filter` mode's link: it stands between the autopilot and the user's own program.

Frames cross on the event loop as they come, byte for byte. They never wait for a tick, and a
program that stops reading loses frames and holds up nothing.
"""

from companion.config.flight import FlightSettings
from companion.px4 import frames, wire
from companion.runtime import checkpoint
from companion.runtime.checkpoint import Checkpoint
from companion.runtime.connections import Write
from companion.runtime.endpoint import Endpoint
from companion.runtime.world import Source, World

WATCHED = frozenset(map(wire.message_id, checkpoint.WATCHED))


class Relay:
    def __init__(self, flight: FlightSettings, world: World, to_autopilot: Write) -> None:
        assert flight.serve is not None
        self._clock = world.clock
        self._to_autopilot = to_autopilot
        self._program = Endpoint(world, Source(flight.serve), self._from_program)
        self._reader = wire.Reader()
        self._writer = wire.Writer()
        self.checkpoint = Checkpoint(flight)
        self.task = self._program.task

    def to_program(self, heard: list[bytes]) -> None:
        for frame in heard:  # one to a datagram, which the smallest buffer holds
            self._program.write(frame)

    def _from_program(self, heard: list[bytes]) -> None:
        for frame in heard:
            for passed in self._filtered(frame):
                self._to_autopilot(passed)

    def _filtered(self, frame: bytes) -> list[bytes]:
        if frames.message_id(frame) not in WATCHED:
            return [frame]
        # A damaged frame gives no message, and what cannot be read must not get past the gate.
        for message in self._reader.feed(frame, last=True)[:1]:
            passed, answer = self.checkpoint.check(message, self._clock.now())
            if answer is not None:
                self._program.write(self._writer.encode(answer))
            return [frame if each is message else self._writer.encode(each) for each in passed]
        return []

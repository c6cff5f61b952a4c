"""`filter` mode's link: it stands between the autopilot and the user's own program.

Frames cross on the event loop as they come, byte for byte. They never wait for a tick, and a
program that stops reading loses frames and holds up nothing.
"""

import logging

from companion.config.flight import FlightSettings
from companion.px4.checkpoint import Checkpoint
from companion.px4.message import Message
from companion.runtime.connections import Write
from companion.runtime.endpoint import Endpoint
from companion.runtime.world import Source, World
from companion.status.alerts import Alert
from companion.status.texts import Text

log = logging.getLogger(__name__)


class Relay:
    def __init__(self, flight: FlightSettings, world: World, to_autopilot: Write) -> None:
        assert flight.serve is not None
        self._clock = world.clock
        self._to_autopilot = to_autopilot
        self._program = Endpoint(world, Source(flight.serve), self._from_program)
        self.checkpoint = Checkpoint(flight, stall_alert)
        self.task = self._program.task

    def to_program(self, heard: list[bytes]) -> None:
        for frame in heard:  # one to a datagram, which the smallest buffer holds
            self._program.write(frame)

    def _from_program(self, heard: list[bytes]) -> None:
        for frame in heard:
            passed, answer = self.checkpoint.check_frame(frame, self._clock.now())
            for each in passed:
                self._to_autopilot(each)
            if answer is not None:
                self._program.write(answer)


def stall_alert(setpoints_stopped: bool) -> Message:
    alert = Alert.of(Text.STALLED_IN_MANOEUVRE if setpoints_stopped else Text.STALLED)
    log.error("%s", alert.text)
    return alert.message()

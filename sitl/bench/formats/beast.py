"""Writes Mode S frames in the Beast's binary format, as dump1090 does on port 30005."""

from sitl.bench.formats.encoder import Moment, Transmission
from sitl.bench.formats.squitters import Transponders

ESCAPE = b"\x1a"  # begins a frame, and is doubled within one
# types of frame
MODE_AC = b"1"
MODE_S_LONG = b"3"
CLOCK = 12e6  # Hz, of a counter of 48 bits
SIGNAL_LEVEL = b"\x80"


class BeastEncoder:
    def __init__(self) -> None:
        self._transponders = Transponders()

    def report(self, sent: Transmission, moment: Moment) -> bytes:
        ticks = round(moment.now * CLOCK) % 2**48
        head = ticks.to_bytes(6, "big") + SIGNAL_LEVEL
        squitters = self._transponders.squitters(sent, moment)
        return b"".join(_framed(MODE_S_LONG, head + squitter) for squitter in squitters)

    def sign_of_life(self, moment: Moment) -> bytes:
        """A Mode A/C reply in which the clock, the level and the code are all zero."""
        return _framed(MODE_AC, bytes(9))


def _framed(frame_type: bytes, body: bytes) -> bytes:
    return ESCAPE + frame_type + body.replace(ESCAPE, 2 * ESCAPE)

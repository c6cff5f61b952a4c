"""Writes Mode S frames as AVR lines, as dump1090 does on port 30002."""

from sitl.bench.formats.encoder import Moment, Transmission
from sitl.bench.formats.squitters import Transponders


class AvrEncoder:
    def __init__(self) -> None:
        self._transponders = Transponders()

    def report(self, sent: Transmission, moment: Moment) -> bytes:
        return b"".join(map(_line, self._transponders.squitters(sent, moment)))

    def sign_of_life(self, moment: Moment) -> bytes:
        """A Mode A/C reply whose code is zero."""
        return _line(bytes(2))


def _line(frame: bytes) -> bytes:
    return f"*{frame.hex().upper()};\n".encode()

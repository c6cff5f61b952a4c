"""Asks an APRS server, as those of the Open Glider Network are, for the traffic about a place."""

import math
import secrets
from importlib.metadata import version

from companion.runtime.connections import Write

PROGRAM = "npvo-companion"
RENEWAL = 60.0  # s between two requests, which also keep the connection open
# The server is told the place only to a tenth of a degree. This many km make up for that, and for
# the flight until the next request.
MARGIN = 12


class Subscription:
    def __init__(self, reach: float) -> None:
        """`reach` is in metres."""
        self._radius = math.ceil(reach / 1000.0) + MARGIN
        self._filter = ""
        self._renewed = -math.inf
        self._write: Write = lambda data: None

    def log_in(self, write: Write) -> None:
        """The pass code of -1 asks only to listen."""
        self._write = write
        name = f"NPVO{secrets.token_hex(2).upper()}"  # a server may allow each name only once
        self._send(f"user {name} pass -1 vers {PROGRAM} {version(PROGRAM)} {self._filter}")

    def about(self, latitude: float, longitude: float, now: float) -> None:
        if now - self._renewed >= RENEWAL:
            self._renewed = now
            self._filter = f"filter r/{latitude:.1f}/{longitude:.1f}/{self._radius}"
            self._send(f"#{self._filter}")

    def _send(self, line: str) -> None:
        self._write(f"{line.strip()}\r\n".encode())

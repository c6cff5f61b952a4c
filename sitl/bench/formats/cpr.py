"""Compact Position Reporting for an aircraft in the air (ICAO Doc 9871).

The globe is cut into zones, in one way for even messages and in another for odd ones. A message
says only where the aircraft is within its zone, in steps of about 5 m.
"""

import math

LATITUDE_ZONES = 60  # round the globe for an even message; an odd one has one fewer
STEPS = 2**17  # across a zone
POLAR = 87.0  # degrees, beyond which one zone of longitude is left


def encode(latitude: float, longitude: float, odd: bool) -> tuple[int, int]:
    """Returns the 17 bits of each."""
    height = 360.0 / (LATITUDE_ZONES - odd)
    row = _steps(latitude, height)
    # The width must be the one that a receiver finds from the rounded latitude.
    width = 360.0 / max(_longitude_zones(row * height / STEPS) - odd, 1)
    return row % STEPS, _steps(longitude, width) % STEPS


def _steps(angle: float, zone: float) -> int:
    return math.floor(STEPS * angle / zone + 0.5)


def _longitude_zones(latitude: float) -> int:
    """The standard's function NL."""
    if abs(latitude) >= POLAR:
        return 2 if abs(latitude) == POLAR else 1
    narrowing = (1.0 - math.cos(math.tau / LATITUDE_ZONES)) / math.cos(math.radians(latitude)) ** 2
    return min(math.floor(math.tau / math.acos(1.0 - narrowing)), LATITUDE_ZONES - 1)

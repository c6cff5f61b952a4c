"""What an aircraft can fly, judged from its kind and from the speed that it has shown.

These are outer bounds, not forecasts. No sampled future goes beyond them, so an aircraft that they
keep away from the vehicle needs no samples.
"""

from typing import NamedTuple

from companion.model import Kind

UNKNOWN_SPEED = {"drone": 15.0, "crewed": 90.0}  # m/s allowed for until there is a velocity


class Performance(NamedTuple):
    speed: float  # m/s over the ground
    climb: float  # m/s, up or down
    along: float  # m/s² of speeding up or slowing down
    across: float  # m/s² of turning
    vertical: float  # m/s²


def performance(kind: Kind, speed: float, climb: float) -> Performance:
    """`speed` and `climb` are the aircraft's present ones."""
    if kind == "drone":
        # A multirotor at 45° of tilt. A faster drone may be a model airplane that pulls 3 g.
        pull = min(max(10.0, speed), 30.0)
        return Performance(max(25.0, 1.3 * speed + 15.0), max(8.0, 1.5 * speed), pull, pull, pull)
    # 45° of bank, and 2,000 ft a minute. A circling glider's ground speed swings with the wind.
    return Performance(max(45.0, 1.2 * speed + 20.0), max(10.0, 1.3 * abs(climb)), 3.0, 10.0, 3.0)

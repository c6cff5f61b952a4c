"""How PX4 flies between two heights, where it does not follow the straight line between them."""

import math

from companion.model import Leg, Vector
from companion.px4.forms import Form
from companion.px4.route import Waypoint
from companion.px4.state import VehicleState
from companion.px4.versions import release_of

# m/s: PX4's default MPC_Z_V_AUTO_UP and MPC_Z_V_AUTO_DN
CLIMB = 3.0
DESCENT = 1.5
LEAST_BEND = 1.5  # m from the straight line, below which a leg counts as straight


def bend(leg: Leg, speed: float, rate: float) -> Vector:
    """Returns where a vehicle turns that flies at `speed` over the ground and `rate` up or down.

    That is where it has the height of the leg's end, or over that end if it gets there sooner.
    """
    level_time = math.dist(leg.start[:2], leg.end[:2]) / (speed + 1e-9)
    vertical_time = abs(leg.end[2] - leg.start[2]) / (rate + 1e-9)
    first = min(level_time, vertical_time)
    return *leg.at(first / (level_time + 1e-9))[:2], leg.at(first / (vertical_time + 1e-9))[2]


def bends(vehicle: VehicleState, waypoint: Waypoint) -> bool:
    """True if PX4 flies to that waypoint with `height_first`."""
    hovers = (waypoint.form or vehicle.form) is Form.HOVER
    return hovers and not release_of(vehicle.setup.version).follows_slopes


def height_first(start: Vector, waypoint: Waypoint) -> list[Waypoint]:
    """Returns the way there on a release that climbs or descends at its full rate on any leg."""
    leg = Leg(start, waypoint.position)
    corner = bend(leg, waypoint.speed, DESCENT if leg.end[2] > start[2] else CLIMB)
    if math.dist(corner, leg.nearest(corner)) <= LEAST_BEND:
        return [waypoint]
    return [waypoint._replace(position=corner, wait=0.0, passable=True, lands=False), waypoint]

"""How PX4 flies between two heights. Up to v1.17 it follows the straight line between them."""

import math
from collections.abc import Iterable

from companion.model import Leg, Vector
from companion.px4.route import Waypoint

CLIMB, DESCENT = 3.0, 1.5  # m/s: PX4's default MPC_Z_V_AUTO_UP and MPC_Z_V_AUTO_DN
LEAST_BEND = 1.5  # m from the straight line, below which a leg counts as straight


def height_first(start: Vector, waypoints: Iterable[Waypoint]) -> list[Waypoint]:
    """Returns the path of a release that climbs or descends at its full rate on any leg.

    Such a leg bends where it has its height, or over its waypoint if it gets there sooner.
    """
    path = []
    for waypoint in waypoints:
        leg = Leg(start, waypoint.position)
        drop = leg.end[2] - leg.start[2]
        level_time = math.dist(leg.start[:2], leg.end[:2]) / waypoint.speed + 1e-9
        vertical_time = max(drop / DESCENT, -drop / CLIMB) + 1e-9
        first = min(level_time, vertical_time)
        bend = *leg.at(first / level_time)[:2], leg.at(first / vertical_time)[2]
        if math.dist(bend, leg.nearest(bend)) > LEAST_BEND:
            path.append(waypoint._replace(position=bend, wait=0.0, passable=True, lands=False))
        path.append(waypoint)
        start = waypoint.position
    return path

"""The parts of a route, and where a vehicle is beside one."""

import math
from typing import NamedTuple

from companion.model import Vector
from sitl.simulation.vectors import level, minus, plus, resized


class Leg(NamedTuple):
    start: Vector
    end: Vector
    item: int | None = None  # the mission item at its end
    radius: float = 0.0  # m about it that are route too: a wing's orbit, or its turn


class Abeam(NamedTuple):
    """A place as seen from a leg."""

    distance: float  # m on the map
    point: Vector  # the nearest of the leg
    along: float  # m from its start
    leg: Leg


def abeam(leg: Leg, position: Vector) -> Abeam:
    """On a leg that goes straight up or down, the nearest point is the nearest in height."""
    (north, east, down) = leg.start
    end = leg.end
    to_north = end[0] - north
    to_east = end[1] - east
    to_down = end[2] - down
    length = math.hypot(to_north, to_east)
    if length > 1.0:
        share = ((position[0] - north) * to_north + (position[1] - east) * to_east) / length**2
    else:
        share = (position[2] - down) / (to_down or 1.0)
    share = min(max(share, 0.0), 1.0)
    point = north + share * to_north, east + share * to_east, down + share * to_down
    if leg.radius:
        outward = level(minus(position, point))
        point = plus(point, resized(outward, min(math.hypot(*outward), leg.radius)))
    return Abeam(math.dist(point[:2], position[:2]), point, share * length, leg)

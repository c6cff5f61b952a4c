"""The ground as a wing must see it: the heights to keep, and the hills to turn away from.

PX4's orbit about the vehicle must clear the obstacles, and ground further off must be within reach
of a climb. Ground that is not counts as a fence.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.model import Array, Vector
from companion.planning.compiled import kernel, leaf
from companion.planning.envelope import Envelope, band
from companion.planning.limits import Turning
from companion.planning.terrain import FLAT

LEVEL_CELLS = FLAT.heights.size  # a terrain with no more has no hills
LEAST_SPACING = 30.0  # m between two places at which the ground is looked at
MOST_PROBES = 14  # of those, to each side
AHEAD = 12  # s for which it is looked at along the course, each second
TURN_PROBES = 8  # places on a turn at which the ceiling is
CLIMB_SHARE = 0.6  # of its climb and sink that is counted on over sloping ground
CLIMB_LAG = 3.0  # s before a descent counts
SOON_HIGHER = 15.0  # m that it is taken to climb before it gets near a hill
HEIGHT_MARGIN = 3.0  # m more than a multicopter keeps, since a wing holds its height less well
METRES_PER_HEIGHT = 10.0  # of room that a metre of height counts for


class Heights(NamedTuple):
    """In metres above home."""

    height: float  # its own, or the nearest that is allowed
    floor: float  # off the route
    ceiling: float
    hills: Array  # (n, 2): places that it cannot get over
    spacing: float  # m between those
    sink: float  # m/s


@kernel
def heights_at(
    envelope: Envelope, turning: Turning, at: Vector, climb: float, sink: float
) -> Heights:
    here = band(envelope, at[0], at[1])
    height = min(max(-at[2], here.open_floor), here.ceiling)
    speed = turning.airspeed + math.hypot(turning.wind_north, turning.wind_east)
    slope = CLIMB_SHARE * climb / speed
    lowest = here.open_floor  # whatever the ceiling
    ceiling = here.ceiling
    north, east = speed * math.cos(turning.course), speed * math.sin(turning.course)
    for second in range(1, AHEAD + 1):
        there = band(envelope, at[0] + second * north, at[1] + second * east)
        seconds = CLIMB_SHARE * max(second - CLIMB_LAG, 0.0)
        lowest = max(lowest, there.open_floor - climb * seconds)
        ceiling = min(ceiling, there.ceiling + sink * seconds)
    ceiling -= HEIGHT_MARGIN
    extent = 2.0 * turning.radius + turning.room + 2.0 * speed
    spacing = max(extent / MOST_PROBES, LEAST_SPACING)
    side = math.ceil(extent / spacing) if envelope.terrain.heights.size > LEVEL_CELLS else -1
    hills = np.empty(((2 * side + 1) ** 2, 2))
    count = 0
    floor = lowest
    for row in range(round(at[0] / spacing) - side, round(at[0] / spacing) + side + 1):
        for column in range(round(at[1] / spacing) - side, round(at[1] / spacing) + side + 1):
            distance = math.sqrt((row * spacing - at[0]) ** 2 + (column * spacing - at[1]) ** 2)
            if distance > extent:
                continue
            needed = band(envelope, row * spacing, column * spacing).open_floor
            needed -= slope * max(distance - turning.room - spacing, 0.0)
            floor = max(floor, needed)
            if needed + HEIGHT_MARGIN > min(ceiling, height + SOON_HIGHER):
                hills[count] = row * spacing, column * spacing
                count += 1
    floor = max(min(floor + HEIGHT_MARGIN, ceiling), lowest)
    return Heights(height, floor, max(ceiling, floor), hills[:count], spacing, sink)


@leaf
def ground_slack(
    envelope: Envelope,
    heights: Heights,
    turning: Turning,
    centre: tuple[float, float],
    course: float,
    side: float,
    room: float,
) -> float:
    """Returns the metres that a turn about that centre spares, of hills and of falling ground."""
    if envelope.terrain.heights.size <= LEVEL_CELLS:
        return math.inf
    hills = heights.hills
    least = math.inf
    for index in range(len(hills)):
        least = min(least, (hills[index, 0] - centre[0]) ** 2 + (hills[index, 1] - centre[1]) ** 2)
    slack = math.sqrt(least) - heights.spacing - turning.radius - room
    lap = 2.0 * math.pi * turning.radius / turning.airspeed
    for probe in range(1, TURN_PROBES + 1):
        angle = course + side * math.pi * (2.0 * probe / TURN_PROBES - 0.5)
        north = centre[0] + turning.radius * math.cos(angle)
        east = centre[1] + turning.radius * math.sin(angle)
        sunk = heights.height - heights.sink * CLIMB_SHARE * lap * probe / TURN_PROBES
        slack = min(slack, METRES_PER_HEIGHT * (band(envelope, north, east).ceiling - sunk))
    return slack

"""The ways home that PX4's Return mode flies."""

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from companion.model import Vector
from sitl.scenarios.items import LANDINGS, Item, MavCmd
from sitl.simulation.vectors import ground_distance
from sitl.standin.guidance import ALTITUDE_ACCEPTANCE, Phase, Target

# RTL_TYPE. With 0, it is the nearest of home and the rally points.
ANYWHERE_BUT_HOME = 1
ALONG_THE_MISSION = 2
THE_NEAREST_OF_ALL = 3
THE_SHORTER_WAY_ALONG_IT = 4

NEARER = 2.0  # m by which a destination must beat the best one so far
AT_HOME = 10.0  # m from home, within which a rally point is passed over

Places = list[tuple[int | None, Vector]]  # each with its item's number, if it has one


class Stop(NamedTuple):
    target: Target
    item: int | None = None  # that PX4 shows as current on the way there


class Course(Enum):
    DIRECT = auto()  # to home or a rally point
    TO_THE_PATTERN = auto()  # and down the mission's landing
    DOWN_THE_PATTERN = auto()  # on which the mission already was
    ALONG_THE_MISSION = auto()  # forwards or backwards


class Way(NamedTuple):
    course: Course
    places: Places  # the last is on the ground


def way_home(
    position: Vector,
    home: Vector,
    parameters: Mapping[str, float],
    items: Sequence[Item],
    item: int | None,
    rally: Sequence[Vector] = (),
) -> list[Stop]:
    """Returns the stops of a multicopter's return that starts there. The last is the landing."""
    way = choose_way(position, home, parameters["RTL_TYPE"], items, item, rally)
    return stops_along(way, position, parameters)


def choose_way(
    position: Vector,
    home: Vector,
    kind: float,
    items: Sequence[Item],
    item: int | None,
    rally: Sequence[Vector] = (),
) -> Way:
    """`kind` is RTL_TYPE.

    `item` is the one that was being flown to, or None if the mode before was not Mission.
    """
    places = {number: each.place for number, each in enumerate(items) if each.place}
    pattern = landing_pattern(items)
    if item is not None and pattern and pattern[0] < item <= pattern[-1]:
        # A mission that is well into its landing goes on with it, whatever the type.
        return Way(Course.DOWN_THE_PATTERN, [(n, places[n]) for n in pattern if n >= item])
    if kind in (ALONG_THE_MISSION, THE_SHORTER_WAY_ALONG_IT):
        if places:
            landing = pattern[-1] if pattern else None
            flown = _along_the_mission(position, home, kind, places, landing, item)
            return Way(Course.ALONG_THE_MISSION, flown)
        rally = ()
    best = Way(Course.DIRECT, [(None, home)])
    distance = math.inf if kind == ANYWHERE_BUT_HOME else ground_distance(position, home)
    others = [
        Way(Course.DIRECT, [(None, point)])
        for point in rally
        if ground_distance(point, home) > AT_HOME
    ]
    if pattern and kind in (ANYWHERE_BUT_HOME, THE_NEAREST_OF_ALL):
        others.insert(0, Way(Course.TO_THE_PATTERN, [(n, places[n]) for n in pattern]))
    for other in others:
        away = ground_distance(position, other.places[-1][1])
        if away + NEARER < distance:
            best = other
            distance = away
    return best


def stops_along(way: Way, position: Vector, parameters: Mapping[str, float]) -> list[Stop]:
    """How a multicopter flies that way."""
    course, places = way
    if course in (Course.DIRECT, Course.TO_THE_PATTERN):
        level = _return_level(position, places[-1][1], parameters)
    elif course is Course.ALONG_THE_MISSION and len(places) > 1:
        level = places[0][1][2]
    else:
        level = position[2]
    return _landing_at_the_last(position, level, places)


def has_land_start(items: Sequence[Item]) -> bool:
    return any(item.command == MavCmd.DO_LAND_START for item in items)


def landing_pattern(items: Sequence[Item]) -> list[int]:
    """The items with a place from DO_LAND_START to the first landing, or that landing alone."""
    commands = [item.command for item in items]
    landing = next((n for n, command in enumerate(commands) if command in LANDINGS), None)
    if landing is None:
        return []
    marked = MavCmd.DO_LAND_START in commands[:landing]
    start = commands.index(MavCmd.DO_LAND_START) if marked else landing
    return [number for number in range(start, landing + 1) if items[number].place]


def _return_level(position: Vector, destination: Vector, parameters: Mapping[str, float]) -> float:
    """The down coordinate at which to fly back. Close by, a cone makes the climb smaller."""
    height = parameters["RTL_RETURN_ALT"]
    away = ground_distance(position, destination)
    acceptance = parameters["NAV_ACC_RAD"]
    if parameters["RTL_CONE_ANG"] > 0:
        if away <= acceptance:
            height = min(height, 2.0 * away)
        elif away <= parameters["RTL_MIN_DIST"]:
            half_angle = math.radians(min(parameters["RTL_CONE_ANG"], 89.0))
            height = min(height, max(away / math.tan(half_angle), 2.0 * acceptance))
    return min(position[2], destination[2] - height)


def _along_the_mission(
    position: Vector,
    home: Vector,
    kind: float,
    places: dict[int, Vector],
    landing: int | None,
    item: int | None,
) -> Places:
    if item is None:
        # From any other mode, PX4 starts at the nearest item of the whole mission.
        ahead = min(places, key=lambda number: math.dist(places[number], position))
        behind = ahead
    else:
        ahead = item
        behind = max(item - 1, 0)
    way: Places
    if landing is not None and (kind == ALONG_THE_MISSION or landing - ahead <= ahead):
        way = [(n, place) for n, place in places.items() if ahead <= n < landing]
        way.append((landing, places[landing]))
    else:
        way = [(n, place) for n, place in reversed(places.items()) if n <= behind]
        way.append((None, home))
    return way


def _landing_at_the_last(position: Vector, level: float, places: Places) -> list[Stop]:
    """Climbs to that level, flies through the places, and comes in level over the last."""
    *before, (last_item, ground) = places
    over = (*ground[:2], before[-1][1][2] if before else level)
    flown = [*before, (last_item, over)]
    stops = []
    start = position
    if position[2] - level > ALTITUDE_ACCEPTANCE:
        start = (*position[:2], level)
        stops.append(Stop(Target(start), places[0][0]))
    points = [start, *(place for _, place in flown), None]
    for index, (item, place) in enumerate(flown):
        stops.append(Stop(Target(place, points[index], points[index + 2]), item))
    return [*stops, Stop(Target(ground, phase=Phase.LANDING))]

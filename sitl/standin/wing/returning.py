"""The ways home that PX4's Return mode flies on a wing, written as missions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from companion.model import Vector
from sitl.scenarios.items import LANDINGS, Item, MavCmd
from sitl.standin.returning import Course, Way


class Homeward(NamedTuple):
    climb: float | None  # the down coordinate up to which it first orbits, where it is
    items: list[tuple[int | None, Item]]  # each with the number that PX4 shows as current


def wing_way_home(
    way: Way, position: Vector, parameters: Mapping[str, float], items: Sequence[Item]
) -> Homeward:
    """`items` are the mission's, to which the way's numbers refer."""
    ground = way.places[-1][1]
    level = min(position[2], ground[2] - parameters["RTL_RETURN_ALT"])
    climbs = way.course in (Course.DIRECT, Course.TO_THE_PATTERN) and level < position[2]
    if way.course is Course.DIRECT:
        flown = [(None, item) for item in _direct(ground, level, parameters)]
        return Homeward(level if climbs else None, list(flown))
    return Homeward(
        level if climbs else None,
        [(number, _flown_through(number, place, items)) for number, place in way.places],
    )


def _direct(ground: Vector, level: float, parameters: Mapping[str, float]) -> list[Item]:
    """It orbits down over the destination. A negative RTL_LAND_DELAY keeps it there for good."""
    radius = parameters["RTL_LOITER_RAD"]
    delay = parameters["RTL_LAND_DELAY"]
    low = (*ground[:2], max(level, ground[2] - parameters["RTL_DESCEND_ALT"]))
    waiting = MavCmd.NAV_LOITER_UNLIM if delay < 0.0 else MavCmd.NAV_LOITER_TIME
    return [
        Item(MavCmd.NAV_LOITER_TIME, (0.0, 0.0, radius), (*ground[:2], level)),
        Item(MavCmd.NAV_LOITER_TO_ALT, (0.0, radius), low),
        Item(waiting, (delay, 0.0, radius), low),
        Item(MavCmd.NAV_LAND, position=ground),
    ]


def _flown_through(number: int | None, place: Vector, items: Sequence[Item]) -> Item:
    """A return waits nowhere, so of the loiters it keeps only those that change height."""
    if number is None:
        return Item(MavCmd.NAV_LAND, position=place)
    if items[number].command in (*LANDINGS, MavCmd.NAV_LOITER_TO_ALT):
        return items[number]
    return Item(MavCmd.NAV_WAYPOINT, position=place)

"""The ways home that PX4's Return mode flies on a wing, written as missions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from companion.model import Vector
from sitl.scenarios.airframes import Airframe
from sitl.scenarios.items import Item, MavCmd
from sitl.standin.returning import Course, Way, has_land_start


class Homeward(NamedTuple):
    climb: float | None  # the down coordinate up to which it first orbits, where it is
    items: list[tuple[int | None, Item]]  # each with the number that PX4 shows as current


def wing_way_home(
    way: Way,
    position: Vector,
    parameters: Mapping[str, float],
    items: Sequence[Item],
    airframe: Airframe,
) -> Homeward:
    """`items` are the mission's, to which the way's numbers refer."""
    *before, (last, ground) = way.places
    level = min(position[2], ground[2] - parameters["RTL_RETURN_ALT"])
    climbs = way.course in (Course.DIRECT, Course.TO_THE_PATTERN) and level < position[2]
    flown: list[tuple[int | None, Item]] = [
        (number, _flown_through(items[number])) for number, _ in before if number is not None
    ]
    if way.course is Course.TO_THE_PATTERN and has_land_start(items):
        flown.insert(0, (way.places[0][0], Item(MavCmd.DO_LAND_START)))
    ending = []
    if way.course is Course.DIRECT:
        ending = _direct(ground, level, parameters)
    elif last is None and airframe == "plane":
        # With no runway to come in on, it orbits home and spirals down.
        arriving = before[-1][1] if before else position
        ending = [Item(MavCmd.NAV_LOITER_TIME, (0, 0, 0, 0), (*ground[:2], arriving[2]))]
    ending.append(Item(MavCmd.NAV_LAND, position=ground))
    return Homeward(level if climbs else None, [*flown, *((last, item) for item in ending)])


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
    ]


def _flown_through(item: Item) -> Item:
    """A return waits nowhere, so of the loiters it keeps only those that change height."""
    if item.command == MavCmd.NAV_LOITER_TO_ALT:
        return item
    return Item(MavCmd.NAV_WAYPOINT, position=item.position)

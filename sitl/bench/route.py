"""Where a vehicle was meant to be, from its plan and its modes. Shares no code with the app."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from companion.model import Vector
from companion.px4.protocol import Mode
from sitl.bench.director import Director
from sitl.bench.station import Sample, Station

RETURN_HEIGHT = 30.0  # m, PX4's default RTL_RETURN_ALT

Leg = tuple[Vector, Vector]


class Abeam(NamedTuple):
    """A place as seen from a leg."""

    distance: float  # m on the map
    point: Vector  # the nearest of the leg
    along: float  # m from its start
    leg: Leg


class Fix(NamedTuple):
    sample: Sample
    position: Vector  # from the vehicle's own home, as its app counts
    route: list[Abeam]  # the nearest leg first
    current: Abeam | None  # the mission's present leg


def abeam(leg: Leg, position: Vector) -> Abeam:
    (north, east, down), end = leg
    to_north, to_east = end[0] - north, end[1] - east
    length = math.hypot(to_north, to_east)
    along = ((position[0] - north) * to_north + (position[1] - east) * to_east) / (length or 1.0)
    share = min(max(along / length, 0.0), 1.0) if length else 1.0
    point = north + share * to_north, east + share * to_east, down + share * (end[2] - down)
    return Abeam(math.dist(point[:2], position[:2]), point, share * length, leg)


def fixes(run: Director, station: Station) -> Iterator[Fix]:
    """The whole flight. Only a choice from the ground changes the route; a manoeuvre never does."""
    own = station is run.own
    stops = (run.scenario.plan() if own else station.plan).stops
    goals = run.config.flight.goals if own and run.config.flight.mode == "navigate" else ()
    legs = _joined([*stops.values(), *goals])
    replaced = [pair for pair in run.injected if own and pair[1].type == "replace-mission"]
    returning, before = False, Mode.MISSION
    for sample in station.record.samples:
        if not run.started <= sample.time <= run.ended:
            continue
        position = station.ground.frame.to_local(*sample.place)
        if replaced and sample.time >= replaced[0][0]:
            legs, stops = legs + _joined([position, *replaced.pop(0)[1].waypoints]), {}
        if sample.mode is Mode.RETURN and not returning:
            down = min(position[2], -RETURN_HEIGHT)
            legs, stops = [((*position[:2], down), (0.0, 0.0, down)), (position, position)], {}
        elif before is Mode.POSITION and sample.mode is not before:
            legs = [*legs, *((position, end) for _, end in legs), (position, position)]
        returning = sample.mode is Mode.RETURN or (returning and sample.mode is not Mode.MISSION)
        before = sample.mode
        behind = [stop for number, stop in stops.items() if number < sample.item]
        ahead = [stop for number, stop in stops.items() if number >= sample.item]
        current = abeam((behind[-1], ahead[0]), position) if behind and ahead else None
        route = sorted((abeam(leg, position) for leg in legs), key=lambda each: each.distance)
        yield Fix(sample, position, route, current)


def _joined(points: list[Vector]) -> list[Leg]:
    return list(pairwise(points)) or [(points[0], points[0])]

"""The ways home that PX4's Return mode flies."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from companion.model import Vector
from sitl.scenarios.items import Item, MavCmd
from sitl.simulation.vectors import ground_distance
from sitl.standin.guidance import ALTITUDE_ACCEPTANCE, Phase, Target

ALONG_THE_MISSION, THE_SHORTER_WAY_ALONG_IT = 2, 4  # RTL_TYPE
CONE = 10.0  # m from home, within which the climb is no higher than the distance: RTL_MIN_DIST


class Stop(NamedTuple):
    target: Target
    item: int | None = None  # that PX4 shows as current on the way there


def way_home(
    position: Vector,
    home: Vector,
    parameters: Mapping[str, float],
    items: Sequence[Item],
    item: int | None,
) -> list[Stop]:
    """`item` is the one that was being flown to, or None if the mode before was not Mission."""
    places = {number: each.place for number, each in enumerate(items) if each.place}
    kind = parameters["RTL_TYPE"]
    if kind not in (ALONG_THE_MISSION, THE_SHORTER_WAY_ALONG_IT) or not places:
        away = ground_distance(position, home)
        least = min(parameters["RTL_RETURN_ALT"], away if away < CONE else math.inf)
        down = min(position[2], home[2] - least)
        return _through(position, [(None, (*home[:2], down))])
    # From any other mode, PX4 starts at the nearest item of the whole mission.
    nearest = min(places, key=lambda number: math.dist(places[number], position))
    behind, ahead = (nearest, nearest) if item is None else (max(item - 1, 0), item)
    landing = next((n for n in places if items[n].command == MavCmd.NAV_LAND), None)
    if landing is not None and (kind == ALONG_THE_MISSION or landing - ahead <= ahead):
        onward = [(n, place) for n, place in places.items() if ahead <= n < landing]
        down = onward[-1][1][2] if onward else position[2]
        return _through(position, [*onward, (landing, (*places[landing][:2], down))])
    back = [(n, place) for n, place in reversed(places.items()) if n <= behind]
    down = back[-1][1][2] if back else position[2]
    return _through(position, [*back, (None, (*home[:2], down))])


def _through(position: Vector, places: Sequence[tuple[int | None, Vector]]) -> list[Stop]:
    """Climbs to the first place's height, flies through them all, and lands under the last."""
    item, first = places[0]
    climbs = position[2] - first[2] > ALTITUDE_ACCEPTANCE
    start = (*position[:2], first[2]) if climbs else position
    points = [start, *(place for _, place in places), None]
    stops = [Stop(Target(start), item)] if climbs else []
    for index, (item, place) in enumerate(places):
        stops.append(Stop(Target(place, points[index], points[index + 2]), item))
    return [*stops, Stop(Target(places[-1][1], phase=Phase.LANDING))]

"""Where a manoeuvre may go: how far from the route, and between which heights at each place.

Low down, the vehicle keeps to a narrow corridor about its route, where the operator has looked
for obstacles. It may go further only above `obstacle_height`. The route itself is always inside.
In a take-off or a landing, the vehicle stays over its spot for as long as it is below that height.
"""

import math
from typing import NamedTuple

from companion.config.planning import AirspaceSettings
from companion.model import Column, Leg, Vector
from companion.planning.compiled import leaf
from companion.planning.terrain import Terrain, ground

CORRIDOR = 50.0  # m from the route, below the obstacle height
ROUTE_HEIGHT_SPAN = 10.0  # m of a leg, each way, whose heights count as the route's at a place
MARGIN_SLACK = 0.8  # share of the vertical margin that may be lost before the vehicle counts as low
LOWEST_HOVER = 3.0  # m above the spot of a take-off or a landing
OVER_SPOT = 6.0  # m from that spot
STAYING = 1.0  # m/s over the ground, below which the vehicle stays over it


class Envelope(NamedTuple):
    """The settings and the leg, as the kernels read them. Heights include the margin."""

    routed: bool  # without a leg, only the floor and the ceiling hold
    start: Vector
    goal: Vector
    narrow: float  # m from the leg
    wide: float
    floor: float
    ceiling: float
    fence_ceiling: float  # always above home
    obstacle_height: float
    max_drop: float
    slack: float
    terrain: Terrain
    spot_floor: float = math.inf  # over the spot of a take-off or a landing; else infinite


class Band(NamedTuple):
    """At one place, in metres above home."""

    floor: float  # within the corridor
    open_floor: float  # outside it
    ceiling: float
    route: float  # the route's own height
    distance: float  # from the leg, on the map


def envelope_of(
    settings: AirspaceSettings,
    fence_ceiling: float | None,
    terrain: Terrain,
    leg: Leg | None,
    reach: float = math.inf,
) -> Envelope:
    """`reach` is how many metres from the leg the battery allows."""
    if isinstance(leg, Column):
        return _about_column(settings, fence_ceiling, terrain, leg, reach)
    margin = settings.vertical_margin
    origin = (0.0, 0.0, 0.0)
    start, goal = leg or (origin, origin)
    wide = min(settings.max_detour, reach)
    return Envelope(
        leg is not None,
        (float(start[0]), float(start[1]), float(start[2])),
        (float(goal[0]), float(goal[1]), float(goal[2])),
        float(min(CORRIDOR, wide)),
        float(wide),
        settings.floor + margin,
        settings.ceiling - margin,
        math.inf if fence_ceiling is None else fence_ceiling - margin,
        settings.obstacle_height + margin,
        max(settings.max_drop - margin, 0.0),
        MARGIN_SLACK * margin,
        terrain,
        math.inf,
    )


def _about_column(
    settings: AirspaceSettings,
    fence_ceiling: float | None,
    terrain: Terrain,
    column: Column,
    reach: float,
) -> Envelope:
    """Away from the spot, the floor is the obstacles' height, or else a lower column's top."""
    north, east, down = column.foot
    clear = min(settings.obstacle_height + settings.vertical_margin, column.height)
    clear = max(clear, settings.floor + settings.vertical_margin)
    top = north, east, down - max(column.height, clear)
    ground_known = not math.isnan(ground(terrain, float(north), float(east)))
    return envelope_of(settings, fence_ceiling, terrain, Leg(top, top), reach)._replace(
        floor=float(clear if ground_known else clear - down),
        max_drop=math.inf,
        spot_floor=float(min(LOWEST_HOVER, column.height) - down),
    )


@leaf
def nearest(envelope: Envelope, north: float, east: float) -> tuple[float, float]:
    """The share of the leg that lies before its nearest point on the map, and the leg's length."""
    start = envelope.start
    goal = envelope.goal
    along_north = goal[0] - start[0]
    along_east = goal[1] - start[1]
    squared = along_north**2 + along_east**2 + 1e-9
    share = ((north - start[0]) * along_north + (east - start[1]) * along_east) / squared
    return min(max(share, 0.0), 1.0), math.sqrt(squared)


@leaf
def off_leg(envelope: Envelope, north: float, east: float) -> tuple[float, float]:
    """Returns the metres north and east from the nearest point of the leg to that place."""
    share, _ = nearest(envelope, north, east)
    start = envelope.start
    goal = envelope.goal
    return (
        north - start[0] - share * (goal[0] - start[0]),
        east - start[1] - share * (goal[1] - start[1]),
    )


@leaf
def band(envelope: Envelope, north: float, east: float) -> Band:
    e = envelope
    if not e.routed:
        return Band(e.floor, e.floor, min(e.ceiling, e.fence_ceiling), 0.0, 0.0)
    share, length = nearest(e, north, east)
    on_north = e.start[0] + share * (e.goal[0] - e.start[0])
    on_east = e.start[1] + share * (e.goal[1] - e.start[1])
    rise = e.start[2] - e.goal[2]
    before = rise * max(share - ROUTE_HEIGHT_SPAN / length, 0.0) - e.start[2]
    after = rise * min(share + ROUTE_HEIGHT_SPAN / length, 1.0) - e.start[2]
    low, high = min(before, after), max(before, after)
    here = ground(e.terrain, north, east)
    under = ground(e.terrain, on_north, on_east)
    if math.isnan(here + under):
        # The route's height stands in for the ground, which may lie far above or below home.
        floor = min(max(e.floor, low - e.max_drop), low)
        open_floor = max(floor, e.floor, e.obstacle_height)
        ceiling = min(e.ceiling, high + e.ceiling - e.floor)
    else:
        floor = here + min(e.floor, max(low - under, 0.0))
        open_floor = here + max(e.floor, e.obstacle_height)
        ceiling = here + e.ceiling
    return Band(
        floor,
        open_floor,
        min(max(ceiling, high), e.fence_ceiling),
        rise * share - e.start[2] if length > 2.0 * ROUTE_HEIGHT_SPAN else -e.goal[2],
        math.sqrt((north - on_north) ** 2 + (east - on_east) ** 2),
    )


@leaf
def is_over_spot(envelope: Envelope, here: Band) -> bool:
    return envelope.spot_floor < math.inf and here.distance <= OVER_SPOT


@leaf
def is_confined_to_spot(envelope: Envelope, here: Band, height: float) -> bool:
    """True if the vehicle is taking off or landing, and too low to move sideways."""
    return is_over_spot(envelope, here) and height < here.floor - envelope.slack

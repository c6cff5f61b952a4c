"""The geofence as edges on the map."""

import math
from collections.abc import Sequence

import numpy as np

from companion.model import Array, Zone
from companion.planning.compiled import leaf

CIRCLE_SIDES = 48
JOINED = 0.05  # m; zones that are closer than this have no wall between them


def boundaries(zones: Sequence[Zone], alternatives: int = 0) -> list[tuple[bool, Array]]:
    """Returns each zone's `inclusion` and its edges.

    The first so many inclusion zones are `alternatives`, and become the outline of their union.
    """
    included = [edges_of(zone) for zone in zones if zone.inclusion]
    if alternatives > 1:
        included[:alternatives] = [_outline(included[:alternatives])]
    excluded = [(False, edges_of(zone)) for zone in zones if not zone.inclusion]
    return [(True, edges) for edges in included] + excluded


def _outline(polygons: Sequence[Array]) -> Array:
    """Cuts the edges where they cross, and keeps the pieces with no polygon just beyond them."""
    every = np.concatenate(polygons)
    pieces = list[Array]()
    corners = every[:, 0]
    others = every[:, 1] - every[:, 0]
    for start, end in every:
        along = end - start
        offsets = corners - start
        crossing = along[0] * others[:, 1] - along[1] * others[:, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = (offsets[:, 0] * others[:, 1] - offsets[:, 1] * others[:, 0]) / crossing
            theirs = (offsets[:, 0] * along[1] - offsets[:, 1] * along[0]) / crossing
        cuts = shares[(np.abs(shares - 0.5) < 0.5) & (np.abs(theirs - 0.5) <= 0.5 + 1e-6)]
        points = start + np.outer(np.unique([0.0, *cuts, 1.0]), along)
        outward = JOINED * np.array([along[1], -along[0]]) / np.hypot(*along)
        for piece in np.stack([points[:-1], points[1:]], axis=1):
            beyond = piece.mean(axis=0) + outward
            if math.dist(*piece) > JOINED and not any(encloses(p - beyond) for p in polygons):
                pieces.append(piece)
    return np.array(pieces)


def edges_of(zone: Zone) -> Array:
    """(n, 2, 2), with the forbidden side on the left. A circle becomes a polygon that errs safe."""
    corners = np.array(zone.points, float)
    if zone.radius:
        angles = np.linspace(0.0, 2.0 * math.pi, CIRCLE_SIDES, endpoint=False)
        radius = zone.radius / (1.0 if zone.inclusion else math.cos(math.pi / CIRCLE_SIDES))
        corners = corners[0] + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    following = np.roll(corners, -1, axis=0)
    clockwise = (corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]).sum() > 0.0
    edges = np.stack(
        [corners, following] if clockwise == zone.inclusion else [following, corners], axis=1
    )
    distinct: Array = edges[(corners != following).any(axis=1)]
    return distinct


def encloses(edges: Array) -> bool:
    """True if the origin is inside. It counts the edges that a ray to the north crosses."""
    (north_a, east_a), (north_b, east_b) = edges.transpose(1, 2, 0)
    straddles = (east_a > 0.0) != (east_b > 0.0)
    ahead = (north_a * east_b - north_b * east_a) * (east_b - east_a) > 0.0
    return bool((straddles & ahead).sum() % 2)


@leaf
def time_to_fence(
    edges: Array, from_north: float, from_east: float, north: float, east: float
) -> float:
    """When a point that leaves that place at this velocity first crosses to a forbidden side."""
    first = math.inf
    for index in range(len(edges)):
        start_north = edges[index, 0, 0] - from_north
        start_east = edges[index, 0, 1] - from_east
        along_north = edges[index, 1, 0] - edges[index, 0, 0]
        along_east = edges[index, 1, 1] - edges[index, 0, 1]
        crossing = north * along_east - east * along_north
        if crossing > 1e-12:
            time = (start_north * along_east - start_east * along_north) / crossing
            share = (start_north * east - start_east * north) / crossing
            if time >= 0.0 and 0.0 <= share <= 1.0:
                first = min(first, time)
    return first


@leaf
def nearest_edge(edges: Array, north: float, east: float) -> tuple[float, float]:
    """Returns the metres north and east from that place to the nearest point of the fence."""
    nearest = math.inf, 0.0
    least = math.inf
    for index in range(len(edges)):
        to_north = edges[index, 0, 0] - north
        to_east = edges[index, 0, 1] - east
        along_north = edges[index, 1, 0] - edges[index, 0, 0]
        along_east = edges[index, 1, 1] - edges[index, 0, 1]
        share = -(to_north * along_north + to_east * along_east) / (along_north**2 + along_east**2)
        share = min(max(share, 0.0), 1.0)
        to_north, to_east = to_north + share * along_north, to_east + share * along_east
        if to_north**2 + to_east**2 < least:
            least = to_north**2 + to_east**2
            nearest = to_north, to_east
    return nearest

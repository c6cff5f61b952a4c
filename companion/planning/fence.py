"""The geofence as edges on the map."""

import math

import numpy as np

from companion.model import Array, Zone
from companion.planning.compiled import leaf

CIRCLE_SIDES = 48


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
    """Is the origin inside? Counts the edges that a ray to the north crosses."""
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
        start_north, start_east = edges[index, 0, 0] - from_north, edges[index, 0, 1] - from_east
        along_north, along_east = (
            edges[index, 1, 0] - edges[index, 0, 0],
            edges[index, 1, 1] - edges[index, 0, 1],
        )
        crossing = north * along_east - east * along_north
        if crossing > 1e-12:
            time = (start_north * along_east - start_east * along_north) / crossing
            share = (start_north * east - start_east * north) / crossing
            if time >= 0.0 and 0.0 <= share <= 1.0:
                first = min(first, time)
    return first

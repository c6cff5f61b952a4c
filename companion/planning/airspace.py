"""The floor, the ceiling and the geofence, as limits on velocity.

Each boundary allows a speed toward it that falls to zero at the margin, slowly enough for the
vehicle to follow. Within the margin the allowance is negative, which holds the line against
wind and drift. No traffic enters into it.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Array, Fence, Ownship, Vector, Zone
from companion.planning.compiled import leaf

CIRCLE_SIDES = 48
LEVEL_GAIN, VERTICAL_GAIN = 0.5, 0.9  # m/s allowed per metre of room
BRAKING = 0.5  # share of the vehicle's acceleration that is counted on
MAX_PUSH = 2.0  # m/s away from a boundary
PROJECTIONS = 6


class Limits(NamedTuple):
    """What the vehicle may be asked to do from where it is now."""

    max_speed: float
    min_down: float  # m/s, so the fastest climb
    max_down: float
    room_up: float  # m
    room_down: float
    planes: Array  # (n, 3): a unit direction, north and east, and the speed allowed along it
    edges: Array  # (n, 2, 2): the fence, relative to the vehicle
    margin: float


class Airspace:
    def __init__(self, config: Config, fence: Fence | None = None) -> None:
        self._vehicle, self._settings = config.vehicle, config.airspace
        fence = fence or Fence()
        self._ceiling = min(
            config.airspace.ceiling, math.inf if fence.ceiling is None else fence.ceiling
        )
        zones = (*fence.zones, *(zone.zone() for zone in config.airspace.zones))
        self._zones = [(zone.inclusion, _edges(zone)) for zone in zones]
        self._edges = np.array([edge for _, edges in self._zones for edge in edges]).reshape(
            -1, 2, 2
        )

    def limits(self, ownship: Ownship) -> Limits:
        vehicle, margin = self._vehicle, self._settings.vertical_margin
        height, down = -ownship.position[2], ownship.velocity[2]
        room_up, room_down = self._ceiling - height - margin, height - self._settings.floor - margin
        climb = min(self._vertical_allowance(room_up, -down), vehicle.max_climb)
        descent = min(self._vertical_allowance(room_down, down), vehicle.max_descent)
        return Limits(
            vehicle.max_speed,
            min(-climb, vehicle.max_descent),
            max(descent, -vehicle.max_climb),
            max(room_up, 0.0),
            max(room_down, 0.0),
            np.ascontiguousarray(self._planes(ownship)),
            self._edges - ownship.position[:2],
            self._settings.fence_margin,
        )

    def limit(self, ownship: Ownship, velocity: Vector) -> Vector:
        return admissible(self.limits(ownship), *velocity)

    def blocked(self, start: Vector, end: Vector) -> bool:
        """Does the straight line between two places cross the fence?"""
        north, east = end[0] - start[0], end[1] - start[1]
        return bool(time_to_fence(self._edges, start[0], start[1], north, east) <= 1.0)

    def allows(self, position: Vector) -> bool:
        """Is this place on the right side of every zone?"""
        return all(_encloses(edges - position[:2]) == inclusion for inclusion, edges in self._zones)

    def _vertical_allowance(self, room: float, speed: float) -> float:
        vehicle = self._vehicle
        if room < -2.0 * self._settings.vertical_margin:
            return 0.0  # well outside the band, on the operator's orders: only no further
        room -= max(speed, 0.0) * (vehicle.vertical_delay + vehicle.vertical_lag)
        return float(_allowance(np.array(room), VERTICAL_GAIN, vehicle.max_vertical_acceleration))

    def _planes(self, ownship: Ownship) -> Array:
        vehicle, planes = self._vehicle, [np.empty((0, 3))]
        for inclusion, absolute in self._zones:
            edges = absolute - ownship.position[:2]
            start, along = edges[:, 0], edges[:, 1] - edges[:, 0]
            share = np.clip(-(start * along).sum(axis=1) / (along**2).sum(axis=1), 0.0, 1.0)
            nearest = start + share[:, None] * along
            distances = np.linalg.norm(nearest, axis=1)
            # On the line itself the direction to it is undefined, so use the edge's own normal.
            normals = along[:, ::-1] * (1.0, -1.0) / np.linalg.norm(along, axis=1)[:, None]
            on_line = distances[:, None] < 1e-6
            toward = np.where(on_line, normals, nearest / np.maximum(distances, 1e-6)[:, None])
            if not on_line.any() and _encloses(edges) != inclusion:
                first = distances.argmin()  # already across: go no further
                push = MAX_PUSH if distances[first] < self._settings.fence_margin else 0.0
                planes.append(np.append(-toward[first], -push)[None])
                continue
            closing = np.maximum(toward @ ownship.velocity[:2], 0.0)
            room = distances - self._settings.fence_margin - closing * (vehicle.delay + vehicle.lag)
            allowed = _allowance(room, LEVEL_GAIN, vehicle.max_acceleration)
            planes.append(np.column_stack([toward, allowed])[allowed < vehicle.max_speed])
        return np.concatenate(planes)


def _allowance(room: Array, gain: float, acceleration: float) -> Array:
    braked = np.sqrt(2.0 * BRAKING * acceleration * np.maximum(room, 0.0))
    return np.maximum(np.minimum(gain * room, braked), -MAX_PUSH)


def _edges(zone: Zone) -> Array:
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


def _encloses(edges: Array) -> bool:
    """Is the origin inside? Counts the edges that a ray to the north crosses."""
    (north_a, east_a), (north_b, east_b) = edges.transpose(1, 2, 0)
    straddles = (east_a > 0.0) != (east_b > 0.0)
    ahead = (north_a * east_b - north_b * east_a) * (east_b - east_a) > 0.0
    return bool((straddles & ahead).sum() % 2)


@leaf
def admissible(limits: Limits, north: float, east: float, down: float) -> Vector:
    """A velocity near the given one that keeps every limit."""
    planes = limits.planes
    scale = limits.max_speed / max(math.sqrt(north**2 + east**2), limits.max_speed)
    north, east = north * scale, east * scale
    for _ in range(PROJECTIONS if len(planes) else 0):
        for index in range(len(planes)):
            excess = max(north * planes[index, 0] + east * planes[index, 1] - planes[index, 2], 0.0)
            north, east = north - excess * planes[index, 0], east - excess * planes[index, 1]
    # In a sharp corner projections converge slowly; slowing down always satisfies what is left.
    scale = limits.max_speed / max(math.sqrt(north**2 + east**2), limits.max_speed)
    for index in range(len(planes)):
        speed, allowed = (
            north * planes[index, 0] + east * planes[index, 1],
            max(planes[index, 2], 0.0),
        )
        if speed > allowed + 1e-3:
            scale = min(scale, allowed / speed)
    return north * scale, east * scale, min(max(down, limits.min_down), limits.max_down)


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

"""All that bounds a manoeuvre: the geofence, the ground, and the envelope about the route."""

import copy

import numpy as np
from typing_extensions import Self

from companion.config import Config
from companion.config.planning import FLAT_TERRAIN
from companion.model import Array, Fence, Ownship, Vector
from companion.planning import envelope, limits
from companion.planning.envelope import Course
from companion.planning.fence import edges_of, encloses, time_to_fence
from companion.planning.limits import LEVEL_GAIN, MAX_PUSH, Agility, Limits, admissible
from companion.planning.terrain import FLAT, UNKNOWN, Terrain

SAMPLES = 60  # along a straight path whose heights are checked


class Airspace:
    """It never changes: `about` makes another."""

    def __init__(
        self, config: Config, fence: Fence | None = None, terrain: Terrain | None = None
    ) -> None:
        terrain = terrain or (FLAT if config.airspace.terrain == FLAT_TERRAIN else UNKNOWN)
        vehicle, fence = config.vehicle, fence or Fence()
        self._settings, self._fence_ceiling = config.airspace, fence.ceiling
        self._agility = Agility(
            vehicle.max_speed,
            vehicle.max_climb,
            vehicle.max_descent,
            vehicle.max_acceleration,
            vehicle.max_vertical_acceleration,
            vehicle.delay + vehicle.lag,
            vehicle.vertical_delay + vehicle.vertical_lag,
        )
        zones = (*fence.zones, *(zone.zone() for zone in config.airspace.zones))
        self._zones = [(zone.inclusion, edges_of(zone)) for zone in zones]
        self._edges = np.array([e for _, edges in self._zones for e in edges]).reshape(-1, 2, 2)
        self.course: Course | None = None
        self._envelope = envelope.envelope_of(config.airspace, fence.ceiling, terrain, None)

    @property
    def terrain(self) -> Terrain:
        return self._envelope.terrain

    def about(self, course: Course | None) -> Self:
        """The same airspace, with the envelope about that leg."""
        if course == self.course:
            return self
        other, terrain = copy.copy(self), self.terrain
        other.course = course
        other._envelope = envelope.envelope_of(self._settings, self._fence_ceiling, terrain, course)
        return other

    def limits(self, ownship: Ownship) -> Limits:
        agility, settings = self._agility, self._settings
        margins = settings.fence_margin, settings.vertical_margin
        climb, descent, planes = limits.within_envelope(
            self._envelope, agility, margins, ownship.position, ownship.velocity
        )
        return Limits(
            agility.speed,
            -climb,
            descent,
            np.concatenate([planes, *self._fence_planes(ownship)]) if self._zones else planes,
            self._edges - ownship.position[:2],
            settings.fence_margin,
            ownship.position,
            self._envelope,
            agility.climb,
            agility.descent,
        )

    def limit(self, ownship: Ownship, velocity: Vector) -> Vector:
        return admissible(self.limits(ownship), *velocity)

    def band(self, position: Vector) -> envelope.Band:
        return envelope.band(self._envelope, float(position[0]), float(position[1]))

    def keeps_height(self, start: Vector, end: Vector) -> bool:
        """Does the straight line between two places stay above the floor?"""
        slack = 2.0 * self._settings.vertical_margin
        for north, east, down in np.linspace(start, end, SAMPLES).tolist():
            there = self.band((north, east, down))
            outside = there.distance > self._envelope.narrow
            if -down < (
                there.open_floor - self._envelope.slack if outside else there.floor - slack
            ):
                return False
        return True

    def blocked(self, start: Vector, end: Vector) -> bool:
        """Does the straight line between two places cross the fence?"""
        north, east = end[0] - start[0], end[1] - start[1]
        return bool(time_to_fence(self._edges, start[0], start[1], north, east) <= 1.0)

    def _fence_planes(self, ownship: Ownship) -> list[Array]:
        agility, planes = self._agility, []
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
            if not on_line.any() and encloses(edges) != inclusion:
                first = distances.argmin()  # already across: go no further
                push = MAX_PUSH if distances[first] < self._settings.fence_margin else 0.0
                planes.append(np.append(-toward[first], -push)[None])
                continue
            closing = np.maximum(toward @ ownship.velocity[:2], 0.0)
            room = distances - self._settings.fence_margin - closing * agility.dead_time
            near = room < agility.speed * (1.0 / LEVEL_GAIN + agility.speed / agility.acceleration)
            allowed = [limits.allowance(r, LEVEL_GAIN, agility.acceleration) for r in room[near]]
            planes.append(np.column_stack([toward[near], allowed]))
        return planes

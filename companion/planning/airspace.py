"""All that bounds a manoeuvre: the geofence, the ground, and the envelope about the route."""

import copy
import math

import numpy as np
from typing_extensions import Self

from companion.config import Config
from companion.config.planning import FLAT_TERRAIN
from companion.model import Fence, Leg, Ownship, Vector
from companion.planning import envelope
from companion.planning.airframes.airframe import Airframe
from companion.planning.airframes.multicopter import Multicopter
from companion.planning.envelope import Envelope
from companion.planning.fence import boundaries, time_to_fence
from companion.planning.limits import Bounds, Limits
from companion.planning.motion import admissible
from companion.planning.terrain import FLAT, UNKNOWN, Terrain, ground

PATH_SAMPLES = 60  # along a straight path whose heights are checked


class Airspace:
    """It never changes: `about` and `flown_by` make another."""

    def __init__(
        self, config: Config, fence: Fence | None = None, terrain: Terrain | None = None
    ) -> None:
        terrain = terrain or (FLAT if config.airspace.terrain == FLAT_TERRAIN else UNKNOWN)
        fence = fence or Fence()
        self._settings = config.airspace
        self._fence_ceiling = fence.ceiling
        self.airframe: Airframe = Multicopter(config.vehicle)  # that its limits are for
        self._zones = boundaries(fence.zones, fence.alternatives)
        self._zones += boundaries([zone.zone() for zone in config.airspace.zones])
        self._edges = np.array([e for _, edges in self._zones for e in edges]).reshape(-1, 2, 2)
        self._leg: Leg | None = None
        self.reach = math.inf  # m from the leg
        self._last_about: Self | None = None  # tick after tick asks for the same
        self._last_flown: Self | None = None
        self._limits: tuple[Ownship, Limits] | None = None  # the last that were asked for
        self._envelope = envelope.envelope_of(config.airspace, fence.ceiling, terrain, None)

    @property
    def terrain(self) -> Terrain:
        return self._envelope.terrain

    @property
    def margin(self) -> float:
        """The most metres by which the margins keep the vehicle from a place."""
        return math.hypot(self._settings.fence_margin, self._settings.vertical_margin)

    def flown_by(self, airframe: Airframe) -> Self:
        if airframe == self.airframe:
            return self
        if self._last_flown is None or self._last_flown.airframe != airframe:
            other = self._copy()
            other.airframe = airframe
            self._last_flown = other
        return self._last_flown

    def about(self, leg: Leg | None, reach: float = math.inf) -> Self:
        """Returns this airspace with the envelope about that leg, at most `reach` metres wide."""
        reach = min(reach, self._settings.max_detour)
        other = self._last_about
        if self._is_about(leg, reach):
            return self
        if other is None or not other._is_about(leg, reach):
            other = self._copy()
            other._leg = leg
            other.reach = reach
            self._last_about = other
            other._envelope = other._new_envelope(leg)
        return other

    def envelope_about(self, leg: Leg | None) -> Envelope:
        same = leg is None or self._is_about(leg, self.reach)
        return self._envelope if same else self._new_envelope(leg)

    def _copy(self) -> Self:
        other = copy.copy(self)
        other._last_about = other._last_flown = other._limits = None
        return other

    def _is_about(self, leg: Leg | None, reach: float) -> bool:
        return (type(leg), leg, reach) == (type(self._leg), self._leg, self.reach)

    def _new_envelope(self, leg: Leg | None) -> Envelope:
        return envelope.envelope_of(
            self._settings, self._fence_ceiling, self.terrain, leg, self.reach
        )

    def limits(self, ownship: Ownship) -> Limits:
        """Every stage of a tick asks about the same state, so the answer is worked out once."""
        if self._limits is None or self._limits[0] is not ownship:
            bounds = Bounds(self._envelope, self._zones, self._edges, self._settings)
            self._limits = ownship, self.airframe.limits(bounds, ownship)
        return self._limits[1]

    def limit(self, ownship: Ownship, velocity: Vector) -> Vector:
        return admissible(self.limits(ownship), *velocity)

    def band(self, position: Vector) -> envelope.Band:
        return envelope.band(self._envelope, float(position[0]), float(position[1]))

    def confines(self, position: Vector) -> bool:
        """True if a vehicle there is taking off or landing, and too low to move sideways."""
        return envelope.is_confined_to_spot(self._envelope, self.band(position), -position[2])

    def allows(self, start: Vector, end: Vector) -> bool:
        """True if the straight line between two places keeps to the fence and the envelope."""
        slack = 2.0 * self._settings.vertical_margin
        for north, east, down in np.linspace(start, end, PATH_SAMPLES).tolist():
            there = self.band((north, east, down))
            outside = there.distance > self._envelope.narrow
            floor = there.open_floor - self._envelope.slack if outside else there.floor - slack
            if not floor <= -down <= there.ceiling + slack:
                return False
        return not self.blocked(start, end)

    def allows_as_route(self, start: Vector, end: Vector) -> bool:
        """True if a new leg there would keep to the fence, the floor and the ceiling."""
        settings = self._settings
        highest = self._fence_ceiling or math.inf
        for north, east, down in np.linspace(start, end, PATH_SAMPLES).tolist():
            height = ground(self.terrain, north, east)
            above = -down - (0.0 if math.isnan(height) else height)
            if not settings.floor <= above <= settings.ceiling or -down > highest:
                return False
        return not self.blocked(start, end)

    def blocked(self, start: Vector, end: Vector) -> bool:
        """True if the straight line between two places crosses the fence."""
        north, east = float(start[0]), float(start[1])
        along = end[0] - north, end[1] - east
        return bool(self._zones) and time_to_fence(self._edges, north, east, *along) <= 1.0

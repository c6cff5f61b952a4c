"""The velocity obstacle of Fiorini and Shiller, with a margin that grows with look-ahead time.

An intruder flies on at its present velocity. A velocity is inside its obstacle if, at some time t
within the look-ahead, the vehicle would be in a cylinder of

    radius = factor · horizontal separation + spread · t
    half height = factor · vertical separation + rise · t.

`caution` multiplies all that this adds to the separation.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Array, Decision, Kind, Ownship, Vector, vector
from companion.planning.airspace import Airspace
from companion.planning.fence import time_to_fence
from companion.planning.limits import Limits
from companion.traffic.track import Track
from sitl.campaign.pilots import Baseline


class Margin(NamedTuple):
    look_ahead: float  # s
    factor: float  # without it the vehicle would graze the cylinder, and noise would do the rest
    spread: float  # m/s
    rise: float  # m/s
    window: float  # s of positions that give the velocity, where none is reported

    def times(self, caution: float) -> "Margin":
        factor = 1.0 + caution * (self.factor - 1.0)
        return self._replace(factor=factor, spread=caution * self.spread, rise=caution * self.rise)


# Chosen in campaigns on the odd-numbered recorded tracks.
MARGINS: dict[Kind, Margin] = {
    "drone": Margin(10.0, 2.0, 2.0, 0.6, 1.0),
    "crewed": Margin(70.0, 1.5, 3.0, 3.0, 3.0),
}
STEADINESS = 0.3  # cost of leaving the last choice, over that of leaving v_des; stops dithering
INSTANTS = 40  # at which the look-ahead is checked
HEADINGS = 24
SPEEDS = (0.25, 0.5, 0.75, 1.0)  # × the top speed
NUDGES = (0.0, 0.75, 1.5)  # m/s from v_des, since the grid alone is coarse there

_ANGLES = np.linspace(0.0, 2.0 * math.pi, HEADINGS, endpoint=False)
_COMPASS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_GRID = np.concatenate([np.zeros((1, 2)), *(speed * _COMPASS for speed in SPEEDS)])
_NEAR = np.unique(np.concatenate([nudge * _COMPASS[::3] for nudge in NUDGES]), axis=0)


class StraightVo(Baseline):
    def __init__(self, config: Config, margins: Mapping[Kind, Margin] = MARGINS) -> None:
        super().__init__(config)
        self._margins = {
            kind: each.times(config.of(kind).caution) for kind, each in margins.items()
        }
        self._airspace = Airspace(config)
        self._last: Vector | None = None

    def decide(self, ownship: Ownship, desired: Vector, airspace: Airspace) -> Decision:
        """The velocity outside every obstacle that is closest to v_des, or else the least bad."""
        self._airspace = airspace
        tracks = self.table.tracks
        limits = airspace.limits(ownship)
        desired = airspace.limit(ownship, desired)
        threats = tuple(
            name
            for name, track in tracks.items()
            if self._depths(track, ownship, limits, np.array([desired]))[0] > 0.0
        )
        if not threats:
            self._last = None
            return Decision(desired, "clear")
        last = self._airspace.limit(ownship, self._last or desired)
        candidates = np.vstack([desired, last, _candidates(limits, desired)])
        depths = np.sum([self._depths(t, ownship, limits, candidates) for t in tracks.values()], 0)
        costs = np.linalg.norm(candidates - desired, axis=1)
        costs += STEADINESS * np.linalg.norm(candidates - last, axis=1)
        best = np.lexsort((costs, depths))[0]
        self._last = vector(candidates[best])
        return Decision(self._last, "infeasible" if depths[best] else "avoiding", threats)

    def _depths(self, track: Track, ownship: Ownship, limits: Limits, velocities: Array) -> Array:
        """How deep in the cylinder each velocity leads, and for how long. 0 if never inside."""
        margin = self._margins[track.kind]
        separation = self.config.of(track.kind)
        ahead = np.linspace(0.0, margin.look_ahead, INSTANTS + 1)[1:]
        since = ahead + ownship.time - track.newest.time
        other = np.outer(velocity_of(track, margin.window), since)
        other += np.subtract(track.newest.position, ownship.position)[:, None]
        north, east, down = self._paths(ownship, limits, velocities, ahead)
        radius = margin.factor * separation.separation_horizontal + margin.spread * ahead
        height = margin.factor * separation.separation_vertical + margin.rise * ahead
        level = np.sqrt((north - other[0]) ** 2 + (east - other[1]) ** 2) / radius
        top, bottom = np.array(track.newest.bands).T
        apart = down - other[2]
        vertical = np.maximum(np.maximum(top.min() - apart, apart - bottom.max()), 0.0) / height
        inside = 1.0 - np.maximum(level, vertical * track.newest.altitude_known)
        depths: Array = (np.maximum(inside, 0.0) ** 2).sum(axis=1)
        return depths

    def _paths(
        self, ownship: Ownship, limits: Limits, velocities: Array, ahead: Array
    ) -> tuple[Array, Array, Array]:
        """Displacements, (n, k) each. The vehicle lags, and stops at a fence, floor or ceiling."""
        vehicle = self.config.vehicle
        flown = ahead
        if len(limits.edges):
            stops = [time_to_fence(limits.edges, 0.0, 0.0, n, e) for n, e, _ in velocities.tolist()]
            flown = np.minimum(ahead, np.array(stops)[:, None])
        here = self._airspace.band(ownship.position)
        height = -ownship.position[2]
        room_up = max(here.ceiling - height, 0.0)
        room_down = max(height - here.floor, 0.0)
        late = np.minimum(ahead, vehicle.delay + vehicle.lag)
        vertical_late = np.minimum(ahead, vehicle.vertical_delay + vehicle.vertical_lag)
        wanted = velocities.T[..., None]
        lag = (ownship.velocity - velocities).T[..., None]
        return (
            wanted[0] * flown + lag[0] * late,
            wanted[1] * flown + lag[1] * late,
            np.clip(wanted[2] * ahead + lag[2] * vertical_late, -room_up, room_down),
        )


def velocity_of(track: Track, window: float) -> Array:
    """Returns the reported velocity, or else the mean over that many seconds."""
    history = track.history
    earlier = max(int(np.searchsorted(history.times, history.time - window + 0.1)) - 1, 0)
    span = history.time - history.times[earlier]
    slope = (history.positions[-1] - history.positions[earlier]) / max(span, 0.1)
    return np.where(np.isnan(history.velocities[-1]), slope, history.velocities[-1])


def _candidates(limits: Limits, desired: Vector) -> Array:
    """Velocities that keep the speed limits, the floor, the ceiling and the fence, (n, 3)."""
    level = np.concatenate([limits.max_speed * _GRID, desired[:2] + _NEAR])
    level *= limits.max_speed / np.maximum(np.hypot(*level.T), limits.max_speed)[:, None]
    level = level[(level @ limits.planes[:, :2].T <= limits.planes[:, 2] + 1e-9).all(axis=1)]
    shares = np.array([0.0, 0.5, 1.0])
    downs = np.concatenate([[desired[2]], shares * limits.min_down, shares * limits.max_down])
    downs = np.unique(np.clip(downs, limits.min_down, limits.max_down))
    return np.column_stack([np.repeat(level, len(downs), axis=0), np.tile(downs, len(level))])

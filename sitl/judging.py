"""Measures true paths against the cylinders and the airspace. Shares no code with the planner."""

from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path as Outline

from companion.config import Config
from companion.model import Array, Kind, Zone

FINE = 0.02  # s between the samples that are judged: a metre for an aircraft at 50 m/s


@dataclass(frozen=True)
class Approach:
    """The moment at which an aircraft was deepest in, or nearest to, its separation cylinder."""

    name: str
    kind: Kind
    time: float
    horizontal: float  # m
    vertical: float  # m
    ratio: float  # the larger of the two over its limit: below 1, separation is lost
    collision: bool

    @property
    def separation_lost(self) -> bool:
        return self.ratio < 1.0


def resampled(times: Array, positions: Array, at: Array) -> Array:
    return np.column_stack([np.interp(at, times, axis) for axis in positions.T])


def closest_approach(
    name: str, kind: Kind, times: Array, offsets: Array, config: Config
) -> Approach:
    """`offsets` run from the ownship to the aircraft, and change linearly between `times`."""
    fine = np.append(np.arange(times[0], times[-1], FINE), times[-1])
    north, east, down = resampled(times, offsets, fine).T
    level, vertical, limits = np.hypot(north, east), np.abs(down), config.of(kind)
    ratios = np.maximum(level / limits.separation_horizontal, vertical / limits.separation_vertical)
    at = ratios.argmin()
    collided = (
        (level < limits.collision_horizontal) & (vertical < limits.collision_vertical)
    ).any()
    return Approach(
        name, kind, *(float(v[at]) for v in (fine, level, vertical, ratios)), bool(collided)
    )


def airspace_kept(positions: Array, config: Config, zones: tuple[Zone, ...] = ()) -> bool:
    """Did the path stay within the floor, the ceiling and the fence, or no further out than it began?"""
    heights, airspace = -positions[:, 2], config.airspace
    low, high = min(airspace.floor, heights[0] - 1.0), max(airspace.ceiling, heights[0] + 1.0)
    if airspace.floor <= heights[0] <= airspace.ceiling:
        low, high = airspace.floor, airspace.ceiling
    every = (*zones, *(zone.zone() for zone in airspace.zones))
    return bool(low <= heights.min() and heights.max() <= high) and all(
        (inside(zone, positions) == zone.inclusion).all() for zone in every
    )


def inside(zone: Zone, positions: Array) -> Array:
    if zone.radius:
        return np.asarray(np.linalg.norm(positions[:, :2] - zone.points[0], axis=1) < zone.radius)
    return np.asarray(Outline(zone.points).contains_points(positions[:, :2]))

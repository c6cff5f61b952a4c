"""Measures true paths against the airspace. Shares no code with the planner."""

import numpy as np
from matplotlib.path import Path as Outline

from companion.config import Config
from companion.model import Array, Zone


def airspace_kept(positions: Array, config: Config, zones: tuple[Zone, ...] = ()) -> bool:
    """Did the path keep to the fence and to the height band, or go no further out of that?"""
    heights, airspace = -positions[:, 2], config.airspace
    low, high = min(airspace.floor, heights[0] - 1.0), max(airspace.ceiling, heights[0] + 1.0)
    if airspace.floor <= heights[0] <= airspace.ceiling:
        low, high = airspace.floor, airspace.ceiling
    within = bool(low <= heights.min() and heights.max() <= high)
    return within and fence_kept(positions, config, zones)


def fence_kept(positions: Array, config: Config, zones: tuple[Zone, ...] = ()) -> bool:
    every = (*zones, *(zone.zone() for zone in config.airspace.zones))
    return all((inside(zone, positions) == zone.inclusion).all() for zone in every)


def inside(zone: Zone, positions: Array) -> Array:
    if zone.radius:
        return np.asarray(np.linalg.norm(positions[:, :2] - zone.points[0], axis=1) < zone.radius)
    return np.asarray(Outline(zone.points).contains_points(positions[:, :2]))

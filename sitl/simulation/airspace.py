"""Measures true paths against the airspace. Shares no code with the planner."""

from collections.abc import Sequence

import numpy as np
from matplotlib.path import Path as Outline
from numpy.typing import NDArray

from companion.config import Config
from companion.model import Array, Zone


def airspace_kept(positions: Array, config: Config, zones: tuple[Zone, ...] = ()) -> bool:
    """Did the path keep to the fence and to the height band, or go no further out of that?"""
    heights = -positions[:, 2]
    airspace = config.airspace
    low, high = min(airspace.floor, heights[0] - 1.0), max(airspace.ceiling, heights[0] + 1.0)
    if airspace.floor <= heights[0] <= airspace.ceiling:
        low, high = airspace.floor, airspace.ceiling
    within = bool(low <= heights.min() and heights.max() <= high)
    return within and fence_kept(positions, config, zones)


def fence_kept(
    positions: Array, config: Config, zones: tuple[Zone, ...] = (), any_inclusion: bool = False
) -> bool:
    """`zones` are the autopilot's, and `any_inclusion` is as for `allowed`."""
    configured = [zone.zone() for zone in config.airspace.zones]
    return bool((allowed(zones, positions, any_inclusion) & allowed(configured, positions)).all())


def allowed(
    zones: Sequence[Zone], positions: Array, any_inclusion: bool = False
) -> NDArray[np.bool_]:
    """For each position, whether it is inside every inclusion zone and outside all the others.

    With `any_inclusion`, as on PX4 v1.14, it is enough to be inside one inclusion zone.
    """
    kept = np.ones(len(positions), bool)
    included = [inside(zone, positions) for zone in zones if zone.inclusion]
    if included:
        kept &= np.any(included, axis=0) if any_inclusion else np.all(included, axis=0)
    for zone in zones:
        kept &= zone.inclusion or ~inside(zone, positions)
    return np.asarray(kept)


def inside(zone: Zone, positions: Array) -> NDArray[np.bool_]:
    if zone.radius:
        return np.asarray(np.linalg.norm(positions[:, :2] - zone.points[0], axis=1) < zone.radius)
    return np.asarray(Outline(zone.points).contains_points(positions[:, :2]))

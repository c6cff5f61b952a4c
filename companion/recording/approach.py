"""How close another aircraft came. Shares no code with the planner, which it is used to judge."""

from dataclasses import dataclass

import numpy as np

from companion.config import Config
from companion.config.kinds import KindSettings
from companion.model import Array, Kind

APPROACH_STEP = 0.02  # s between the samples that are judged: a metre for an aircraft at 50 m/s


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


def separations(offsets: Array, limits: KindSettings) -> tuple[Array, Array, Array]:
    """Horizontal and vertical distance, and the larger of the two over its limit."""
    level = np.hypot(offsets[:, 0], offsets[:, 1])
    vertical = np.abs(offsets[:, 2])
    return (
        level,
        vertical,
        np.maximum(level / limits.separation_horizontal, vertical / limits.separation_vertical),
    )


def closest_approach(
    name: str, kind: Kind, times: Array, offsets: Array, config: Config
) -> Approach:
    """`offsets` run from the ownship to the aircraft, and change linearly between `times`."""
    fine = np.append(np.arange(times[0], times[-1], APPROACH_STEP), times[-1])
    limits = config.of(kind)
    level, vertical, ratios = separations(resampled(times, offsets, fine), limits)
    at = ratios.argmin()
    collided = (
        (level < limits.collision_horizontal) & (vertical < limits.collision_vertical)
    ).any()
    time, horizontal, height, ratio = (float(each[at]) for each in (fine, level, vertical, ratios))
    return Approach(name, kind, time, horizontal, height, ratio, bool(collided))

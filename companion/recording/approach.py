"""How close another aircraft came. Shares no code with the planner, which it is used to judge."""

from dataclasses import dataclass, replace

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
    # At the moment of the least distance, which may be another:
    least_time: float
    least_distance: float
    least_horizontal: float
    least_vertical: float

    @property
    def separation_lost(self) -> bool:
        return self.ratio < 1.0

    @property
    def moment(self) -> float:
        """The time that matters most: the deepest if separation was lost, and else the nearest."""
        return self.time if self.separation_lost else self.least_time

    def with_least_of(self, other: "Approach") -> "Approach":
        return replace(
            self,
            least_time=other.least_time,
            least_distance=other.least_distance,
            least_horizontal=other.least_horizontal,
            least_vertical=other.least_vertical,
        )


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
    collided = (level < limits.collision_horizontal) & (vertical < limits.collision_vertical)
    deepest = ratios.argmin()
    distances = np.hypot(level, vertical)
    nearest = distances.argmin()
    return Approach(
        name,
        kind,
        time=float(fine[deepest]),
        horizontal=float(level[deepest]),
        vertical=float(vertical[deepest]),
        ratio=float(ratios[deepest]),
        collision=bool(collided.any()),
        least_time=float(fine[nearest]),
        least_distance=float(distances[nearest]),
        least_horizontal=float(level[nearest]),
        least_vertical=float(vertical[nearest]),
    )

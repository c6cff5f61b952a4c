"""Are the futures' weights probabilities? Of events given p, a share p should happen.

The event is the one that avoidance cares about: the aircraft enters a separation cylinder within
the horizon. The cylinders are placed from past positions alone, so neither the truth nor the
futures choose the questions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from companion.config.kinds import KindSettings
from companion.model import Array, Kind

EDGES = (0.0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)  # fine near zero, where a planner decides
PROBES = 32  # cylinders for each forecast
WINDOW = 3.0  # s of past positions that give the line along which they are scattered
SCATTER = 0.4  # × the distance flown along that line, so that turns and stops meet cylinders too


@dataclass(frozen=True)
class Bin:
    kind: Kind
    low: float
    high: float
    events: int
    forecast: float  # their mean probability
    observed: float  # the share of them that happened


def probes(times: Array, positions: Array, limits: KindSettings, rng: Generator) -> Array:
    """Centres of cylinders ahead of the newest position, (n, 3). None holds the aircraft yet."""
    earlier = max(int(np.searchsorted(times, times[-1] - WINDOW, side="right")) - 1, 0)
    velocity = (positions[-1] - positions[earlier]) / max(times[-1] - times[earlier], 1e-9)
    flown = np.outer(rng.uniform(0.0, limits.horizon, PROBES), velocity)
    level = limits.separation_horizontal + SCATTER * np.hypot(flown[:, 0], flown[:, 1])
    vertical = limits.separation_vertical + SCATTER * np.abs(flown[:, 2])
    centres = positions[-1] + flown + rng.normal(0.0, np.column_stack([level, level, vertical]))
    return centres[~_enters(positions[None, -1:], centres, limits)[0]]


def events(
    paths: NDArray[np.floating], weights: Array, truth: Array, centres: Array, limits: KindSettings
) -> Array:
    """For each cylinder, the forecast probability of entry, and 1 if the truth entered: (n, 2).

    The paths and the truth are at the same times, so an entry between samples counts for neither.
    """
    return np.column_stack(
        [weights @ _enters(paths, centres, limits), _enters(truth[None], centres, limits)[0]]
    )


def binned(kind: Kind, scored: Array) -> Iterator[Bin]:
    """The rows of `events`, gathered by probability. Empty bins are left out."""
    places = np.searchsorted(EDGES[1:-1], scored[:, 0], side="right")
    for place, (low, high) in enumerate(pairwise(EDGES)):
        if len(members := scored[places == place]):
            forecast, observed = members.mean(axis=0).tolist()
            yield Bin(kind, low, high, len(members), forecast, observed)


def _enters(paths: NDArray[np.floating], centres: Array, limits: KindSettings) -> NDArray[np.bool_]:
    """(paths, cylinders)"""
    north, east, down = (paths[..., axis, None] - centres[:, axis] for axis in range(3))
    inside = north**2 + east**2 < limits.separation_horizontal**2
    return np.asarray((inside & (np.abs(down) < limits.separation_vertical)).any(axis=1))

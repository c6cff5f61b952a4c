"""What sensors and links do to a flight before its reports arrive."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from companion.model import Array, Kind
from sitl.prior.signals import DT, SAMPLES, TIMES, lag, spread, wander

__all__ = ["TIMES", "heard", "measure", "reported_velocities"]

FOOT = 0.3048  # m
RELAYED = 0.25  # share of crewed flights that come through a ground receiver
WITH_VELOCITY = 0.4  # share of flights


def _relayed(rng: Generator, truth: Array) -> Array:
    """ADS-B from a ground receiver: stamped on arrival, with its gaps filled by straight lines."""
    seconds = np.arange(0.0, SAMPLES * DT + 1.0)
    kept = rng.random(len(seconds)) > spread(rng, 0.03, 0.5)
    for start in rng.integers(len(seconds), size=rng.poisson(1.0)):
        kept[start : start + round(spread(rng, 3.0, 20.0))] = False
    kept[[0, -1]] = True
    stamps = seconds[kept]
    taken = stamps + rng.normal(0.0, spread(rng, 0.1, 0.5), len(stamps))
    north, east, down = (np.interp(taken, TIMES, axis) for axis in truth.T)
    # Noise ahead of the rounding makes a height near the edge of a step flicker between two.
    down += rng.normal(0.0, spread(rng, 0.3, 3.0), len(stamps))
    step = FOOT * (100.0 if rng.random() < 0.6 else 25.0)
    offset = step * rng.random()
    down = np.round((down + offset) / step) * step - offset
    return np.column_stack([np.interp(TIMES, stamps, axis) for axis in (north, east, down)])


def measure(rng: Generator, kind: Kind, truth: Array) -> Array:
    """Positions as a sensor gives them: off in time, noisy and in steps."""
    crewed = kind == "crewed"
    if crewed and rng.random() < RELAYED:
        return _relayed(rng, truth)
    clock: Array = np.zeros(SAMPLES)
    fault = rng.random()
    if fault < (0.2 if crewed else 0.1):
        clock = rng.uniform(-1.0, 1.0, SAMPLES) * spread(rng, 0.02, 0.5 if crewed else 0.2)
    elif fault < (0.31 if crewed else 0.12):  # a clock that drifts and skips whole seconds
        clock = (TIMES / spread(rng, 5.0, 80.0) + rng.random()) % 1.0 * rng.choice([-1.0, 1.0])
    elif fault < (0.37 if crewed else 0.15):  # fixes that are now and then a second old
        clock -= np.repeat(rng.random(SAMPLES // 10) < spread(rng, 0.02, 0.3), 10)
    if rng.random() < 0.15:  # a fix that freezes for a moment and then catches up
        for start in rng.integers(SAMPLES - 40, size=rng.integers(1, 6)):
            frozen = slice(start, start + rng.integers(5, 25))
            clock[frozen] = TIMES[start] - TIMES[frozen]
    measured = np.column_stack([np.interp(TIMES + clock, TIMES, axis) for axis in truth.T])

    noise = spread(rng, 0.1, 4.0 if crewed else 1.5) if rng.random() < 0.4 else 0.01
    measured += rng.normal(0.0, noise, (SAMPLES, 3)) * (1.0, 1.0, rng.uniform(0.5, 1.5))
    drift = spread(rng, 0.03, 1.5)
    measured += np.column_stack([lag(wander(rng, 20.0, drift), 1.0) for _ in range(3)])
    level = rng.choice([0.01, 1.5, 5.0], p=[0.45, 0.45, 0.1] if crewed else [0.93, 0.06, 0.01])
    vertical = rng.choice(
        [0.01, 0.1, 0.5, 1.0, 25.0 * FOOT],
        p=[0.2, 0.05, 0.05, 0.45, 0.25] if crewed else [0.55, 0.25, 0.1, 0.07, 0.03],
    )
    steps = np.array([level, level * rng.uniform(0.6, 1.2), vertical])
    stepped: Array = np.round(measured / steps) * steps
    return stepped


def reported_velocities(rng: Generator, truth: Array) -> Array:
    velocities = np.full(truth.shape, math.nan)
    if rng.random() < WITH_VELOCITY:
        velocities = lag(np.gradient(truth, DT, axis=0), spread(rng, 0.03, 0.8))
        velocities += rng.normal(0.0, spread(rng, 0.01, 0.5), truth.shape)
        if rng.random() < 0.3:
            velocities[:, 2] = math.nan
    return velocities


def heard(rng: Generator) -> NDArray[np.int64]:
    """The samples that arrive as reports: a rate from 0.2 to 5 Hz, with jitter, loss and gaps.

    A track thins faster reports to 5 Hz.
    """
    period = rng.choice([2, 5, 10, 20, 30, 50], p=[0.1, 0.08, 0.68, 0.07, 0.03, 0.04])
    indices = np.arange(period, SAMPLES - period, period)
    if rng.random() < 0.25:
        indices += rng.integers(-(period // 3), period // 3 + 1, len(indices))
    if rng.random() < 0.25:
        indices = indices[rng.random(len(indices)) > spread(rng, 0.02, 0.4)]
    if rng.random() < 0.15:
        start = rng.integers(SAMPLES // 2)
        indices = indices[(indices < start) | (indices > start + spread(rng, 3.0, 30.0) / DT)]
    return indices

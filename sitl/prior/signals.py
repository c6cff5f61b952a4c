"""The random signals that generated flights are built from, each one flight long."""

import math

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from companion.model import Array

DT = 0.1  # s between samples
SAMPLES = 3000
GRAVITY = 9.81  # m/s²
TIMES: Array = np.arange(SAMPLES, dtype=float) * DT


def spread(rng: Generator, low: float, high: float) -> float:
    """Log-uniform between two bounds."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def lag(signal: Array, time_constant: float) -> Array:
    keep = math.exp(-DT / time_constant)
    lagged: Array = lfilter([1.0 - keep], [1.0, -keep], signal - signal[0], axis=0) + signal[0]
    return lagged


def wander(rng: Generator, time_constant: float, size: float) -> Array:
    """A random drift about zero with standard deviation `size`."""
    keep = math.exp(-DT / time_constant)
    noise = rng.normal(0.0, size * math.sqrt(1.0 - keep**2), SAMPLES)
    noise[0] = rng.normal(0.0, size)
    drift: Array = lfilter([1.0], [1.0, -keep], noise)
    return drift


def held(values: Array, durations: Array) -> Array:
    """Each value for its duration, cut or repeated to the length of a flight."""
    counts = np.diff(np.ceil(np.cumsum(durations) / DT).astype(int), prepend=0)
    return np.resize(np.repeat(values, counts), SAMPLES)


def underway(rng: Generator, values: Array, durations: Array) -> Array:
    """Like `held`, from a random moment, so that a flight does not begin with a fresh leg."""
    ends = np.cumsum(durations)
    start = rng.uniform(0.0, max(ends[-1] - SAMPLES * DT, 0.0))
    first = np.searchsorted(ends, start)
    left = np.minimum(ends[first:] - start, SAMPLES * DT)
    return held(values[first:], np.diff(left, prepend=0.0))


def alternate(first: Array, second: Array) -> Array:
    return np.column_stack([first, second]).ravel()


def corrected(rng: Generator, time_constant: float, size: float) -> Array:
    """The rate of an error that a pilot keeps correcting, so that it stays near `size`."""
    error = lag(lag(wander(rng, time_constant, size), 0.2 * time_constant), 1.5)
    return np.diff(error, prepend=error[0]) / DT


def bursts(rng: Generator, active: float, idle: float, size: float, ahead: float = 0.5) -> Array:
    """A control that is moved for about `active` seconds and left for about `idle`."""
    count = 2 * int(SAMPLES * DT / (active + idle)) + 6
    values = (
        size * rng.uniform(0.15, 1.0, count) ** 0.6 * np.where(rng.random(count) < ahead, 1, -1)
    )
    rests = rng.random(count) < 0.5
    durations = np.where(rests, idle, active) * rng.lognormal(-0.3, 0.8, count)
    return held(np.where(rests, 0.0, values), durations)


def flown(course: Array, speed: Array, climb: Array) -> Array:
    return np.column_stack([speed * np.cos(course), speed * np.sin(course), -climb])


def wind(rng: Generator, size: float, vertical: float = 1.0) -> Array:
    """A steady wind with gusts. `vertical` is the share of up and down gusts left uncorrected."""
    gust = spread(rng, 0.02, 0.5)
    steady = np.append(rng.normal(0.0, size * rng.random(), 2), 0.0)
    gusts = [
        lag(wander(rng, 5.0, gust * share), 0.7) if share else np.zeros(SAMPLES)
        for share in (1.0, 1.0, vertical)
    ]
    return steady + np.column_stack(gusts)

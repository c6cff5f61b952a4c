"""The errors of ADS-B: what the app is told of an aircraft's true path."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from companion.model import Array, Report
from companion.traffic.sighting import FOOT

ALTITUDE_STEP = 25.0 * FOOT
CORRELATION_TIME = 300.0  # s, of the position's error


class Errors(NamedTuple):
    """Each error is a standard deviation."""

    position: float  # m on each horizontal axis; it drifts slowly
    velocity: float  # m/s on each of the three axes; it is new in each report
    received: float  # share of the reports, of which one is sent each second
    accuracy: float  # m, as the aircraft states it


ERRORS = {
    "clean": Errors(1.5, 0.15, 1.0, 10.0),  # a GNSS receiver with satellite augmentation
    "worst": Errors(75.6, 1.22, 0.63, 185.0),  # the worst that DO-365 permits
}


def drift(errors: Errors, seconds: int, rng: Generator) -> Array:
    """Returns the position's error (seconds, 2), which is a first-order Gauss-Markov process."""
    kept = math.exp(-1.0 / CORRELATION_TIME)
    offsets: Array = rng.normal(0.0, errors.position, (seconds, 2))
    for second in range(1, seconds):
        offsets[second] = kept * offsets[second - 1] + math.sqrt(1.0 - kept**2) * offsets[second]
    return offsets


def reports(positions: Array, velocities: Array, errors: Errors, rng: Generator) -> list[Report]:
    """The path has a position and a velocity for each second."""
    level = positions[:, :2] + drift(errors, len(positions), rng)
    shift = rng.uniform(0.0, ALTITUDE_STEP)  # the steps count from sea level, not from the ground
    downs = np.round((positions[:, 2] + shift) / ALTITUDE_STEP) * ALTITUDE_STEP - shift
    told = velocities + rng.normal(0.0, errors.velocity, velocities.shape)
    return [
        Report("intruder", time, (*level[time], downs[time]), told[time], accuracy=errors.accuracy)
        for time in np.flatnonzero(rng.random(len(positions)) < errors.received).tolist()
    ]

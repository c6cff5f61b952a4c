"""Generated flights as training sequences, through the same features that flight uses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from companion.prediction import features
from companion.prediction.network import Floats
from sitl.prior import defects, flights

STEPS = 48  # in one sequence
LAST_REPORT = flights.SAMPLES - round(features.KNOTS[-1] / flights.DT) - 20  # leaves a whole future
FROM_FIRST_REPORT = 0.3  # share of sequences that start with a new track


class Dataset(NamedTuple):
    inputs: Floats  # (n, STEPS, INPUTS)
    targets: Floats  # (n, STEPS, OUTPUTS)
    scales: Floats  # (n, STEPS, 3), m/s for one unit of output
    used: Floats  # (n, STEPS), zero after a short sequence ends
    crewed: Floats  # (n, 1)


def build(rng: Generator, count: int, advance: Callable[[], None]) -> Dataset:
    widths = ((STEPS, features.INPUTS), (STEPS, features.OUTPUTS), (STEPS, 3), (STEPS,), (1,))
    data = Dataset(*(np.zeros((count, *width), np.float32) for width in widths))
    for row in range(count):
        if row % 2 == 0:  # two sequences from each flight
            kind, truth = flights.generate(rng)
            measured = defects.measure(rng, kind, truth)
            velocities = defects.reported_velocities(rng, truth)
        heard = defects.heard(rng)
        heard = heard[(heard >= rng.integers(flights.SAMPLES // 4)) & (heard < LAST_REPORT)]
        times, positions = defects.TIMES[heard], measured[heard]
        steps = features.pick_steps(times, len(times))
        first = 0 if rng.random() < FROM_FIRST_REPORT else rng.integers(max(1, len(steps) - STEPS))
        steps = steps[first : first + STEPS]
        inputs, frames = features.encode(
            times, positions, velocities[heard], steps, kind == "crewed"
        )
        targets, _ = features.targets(
            defects.TIMES, measured, times[steps], positions[steps], frames
        )
        used = row, slice(len(steps))
        data.inputs[used], data.targets[used], data.used[used] = inputs, targets, 1.0
        data.scales[used] = frames[:, features.SCALE :]
        data.crewed[row] = kind == "crewed"
        advance()
    return data

"""Generated flights as training sequences, through the same features that flight uses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from companion.prediction import features, paths
from companion.prediction.network import Floats
from sitl.prior import defects, flights

STEPS = 48  # in one sequence
CHOSEN = 5  # steps of it whose futures the mixture head learns
FUTURE = 1 + max(map(len, paths.KNOTS.values()))  # rows that describe one future
LAST_REPORT = flights.SAMPLES - round(paths.KNOTS["crewed"][-1] / flights.DT) - 20
FROM_FIRST_REPORT = 0.3  # share of sequences that start with a new track


class Dataset(NamedTuple):
    inputs: Floats  # (n, STEPS, INPUTS)
    targets: Floats  # (n, STEPS, OUTPUTS)
    scales: Floats  # (n, STEPS, 3), m/s for one unit of output
    used: Floats  # (n, STEPS), zero after a short sequence ends
    crewed: Floats  # (n, 1)
    frames: Floats  # (n, CHOSEN, FRAME)
    futures: Floats  # (n, CHOSEN, FUTURE, 3): the error of the report, then the true velocities
    chosen: NDArray[np.int64]  # (n, CHOSEN)


def build(rng: Generator, count: int, advance: Callable[[], None]) -> Dataset:
    widths = ((STEPS, features.INPUTS), (STEPS, features.OUTPUTS), (STEPS, 3), (STEPS,), (1,))
    chosen = ((CHOSEN, features.FRAME), (CHOSEN, FUTURE, 3))
    arrays = [np.zeros((count, *width), np.float32) for width in (*widths, *chosen)]
    data = Dataset._make([*arrays, np.zeros((count, CHOSEN), np.int64)])
    for row in range(count):
        if row % 2 == 0:  # two sequences from each flight
            kind, truth = flights.generate(rng)
            measured = defects.measure(rng, kind, truth)
            velocities = defects.reported_velocities(rng, truth)
            motion = np.gradient(truth, flights.DT, axis=0)
        heard = defects.heard(rng)
        heard = heard[(heard >= rng.integers(flights.SAMPLES // 4)) & (heard < LAST_REPORT)]
        times = defects.TIMES[heard]
        positions = measured[heard]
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
        data.inputs[used] = inputs
        data.targets[used] = targets
        data.used[used] = 1.0
        data.scales[used] = frames[:, features.SCALE :]
        data.crewed[row] = kind == "crewed"
        data.chosen[row] = picks = rng.integers(len(steps), size=CHOSEN)
        samples = heard[steps[picks]]
        later = samples[:, None] + np.round(paths.KNOTS[kind] / flights.DT).astype(int)
        data.frames[row] = frames[picks]
        data.futures[row, :, 0] = truth[samples] - measured[samples]
        data.futures[row, :, 1 : 1 + later.shape[1]] = motion[later]
        advance()
    return data

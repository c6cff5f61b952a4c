"""Flights as training sequences, through the same features that flight uses."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from companion.model import Array, Kind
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
    known: Floats  # (n, STEPS, KNOTS), zero after a short sequence ends, or its flight
    crewed: Floats  # (n, 1)
    frames: Floats  # (n, CHOSEN, FRAME)
    futures: Floats  # (n, CHOSEN, FUTURE, 3): the error of the report, then the true velocities
    chosen: NDArray[np.int64]  # (n, CHOSEN), or -1 if the flight ends too soon for any


class Flown(NamedTuple):
    """A flight and its reports. The arrays have a row for every DT."""

    kind: Kind
    truth: Array
    measured: Array
    velocities: Array  # as reported, NaN where not
    heard: NDArray[np.int64]  # the rows that are reports


def generated(rng: Generator) -> Iterator[Flown]:
    """Each flight comes twice, with other reports."""
    while True:
        kind, truth = flights.generate(rng)
        measured = defects.measure(rng, kind, truth)
        velocities = defects.reported_velocities(rng, truth)
        for _ in range(2):
            heard = defects.heard(rng)
            heard = heard[(heard >= rng.integers(flights.SAMPLES // 4)) & (heard < LAST_REPORT)]
            yield Flown(kind, truth, measured, velocities, heard)


def build(
    rng: Generator, count: int, advance: Callable[[], None], source: Iterator[Flown] | None = None
) -> Dataset:
    """Takes one sequence from each flight of the `source`, or else from generated flights."""
    source = source or generated(rng)
    widths = (features.INPUTS, features.OUTPUTS, 3, len(features.KNOTS))
    shapes = (*((STEPS, each) for each in widths), (1,), (CHOSEN, features.FRAME))
    arrays = [np.zeros((count, *shape), np.float32) for shape in (*shapes, (CHOSEN, FUTURE, 3))]
    data = Dataset._make([*arrays, np.full((count, CHOSEN), -1)])
    for row in range(count):
        _fill(data, row, next(source), rng)
        advance()
    return data


def _fill(data: Dataset, row: int, flown: Flown, rng: Generator) -> None:
    kind, truth, measured, velocities, heard = flown
    grid = flights.DT * np.arange(len(truth), dtype=float)
    times = grid[heard]
    positions = measured[heard]
    steps = features.pick_steps(times, len(times))
    first = 0 if rng.random() < FROM_FIRST_REPORT else rng.integers(max(1, len(steps) - STEPS))
    steps = steps[first : first + STEPS]
    inputs, frames = features.encode(times, positions, velocities[heard], steps, kind == "crewed")
    targets, known = features.targets(grid, measured, times[steps], positions[steps], frames)
    used = row, slice(len(steps))
    data.inputs[used] = inputs
    data.targets[used] = targets
    data.known[used] = known[:, ::3]
    data.scales[used] = frames[:, features.SCALE :]
    data.crewed[row] = kind == "crewed"
    ahead = np.round(paths.KNOTS[kind] / flights.DT).astype(int)
    if whole := np.count_nonzero(heard[steps] + ahead[-1] < len(truth)):
        data.chosen[row] = picks = rng.integers(whole, size=CHOSEN)
        samples = heard[steps[picks]]
        data.frames[row] = frames[picks]
        data.futures[row, :, 0] = truth[samples] - measured[samples]
        motion = np.gradient(truth, flights.DT, axis=0)
        data.futures[row, :, 1 : 1 + len(ahead)] = motion[samples[:, None] + ahead]

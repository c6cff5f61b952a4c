"""Draws the tracks of crewed aircraft from an encounter model, many at a time."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from companion.model import Array
from sitl.risk.model_file import ACCELERATION, CLIMB, HEIGHT, NEXT, RATES, SPEED, TURN, Model, Node

Indices = NDArray[np.int64]
Bins = dict[str, Indices]  # for each variable, the bin of each aircraft
Rates = dict[str, Array]  # for each rate, the value of each aircraft

USUAL_SPEEDS = (0.01, 0.99)  # quantiles of the model's speeds, between which a track is held


class Tracks(NamedTuple):
    """There is a sample for each second. At the present one, each heads north over the origin."""

    positions: Array  # (tracks, seconds, 3), with the ground at a down of zero
    velocities: Array  # (tracks, seconds, 3)
    airborne: NDArray[np.bool_]  # (tracks, seconds): False before a take-off and after a landing


def initial_bins(model: Model, rng: Generator, count: int) -> Bins:
    bins: Bins = {}
    for node in model.initial:
        bins[node.label] = _drawn(node, bins, rng, np.zeros(count, np.int64))
    return bins


def next_bins(model: Model, bins: Bins, rng: Generator) -> Bins:
    """Returns the bins of the following second, in which only the three rates differ."""
    known = dict(bins)
    for node in model.transition:
        known[node.label] = _drawn(node, known, rng, bins[node.label.removesuffix(NEXT)])
    return bins | {label: known[label + NEXT] for label in RATES}


def _drawn(node: Node, bins: Bins, rng: Generator, unseen: Indices) -> Indices:
    """Where the model has no counts for the parents' bins, the bin is the one in `unseen`."""
    totals = node.totals[tuple(bins[parent] for parent in node.parents)]
    thresholds = rng.random(len(unseen)) * totals[..., -1]
    return np.where(totals[..., -1] > 0.0, (totals <= thresholds[:, None]).sum(axis=1), unseen)


def values_in(model: Model, label: str, bins: Indices, rng: Generator) -> Array:
    """A value is uniform in its bin, except that the bin about zero means exactly zero."""
    low, high = model.edges[label][bins], model.edges[label][bins + 1]
    return np.where(low * high < 0.0, 0.0, low + rng.random(len(bins)) * (high - low))


def rates(model: Model, bins: Bins, present: Rates, rng: Generator) -> Iterator[Rates]:
    """Yields the acceleration, climb and turn of each following second."""
    values = dict(present)
    while True:
        before = bins
        bins = next_bins(model, bins, rng)
        for label in RATES:
            again = rng.random(len(bins[label])) < model.resample_rates[label]
            fresh = values_in(model, label, bins[label], rng)
            values[label] = np.where(again | (bins[label] != before[label]), fresh, values[label])
        yield dict(values)


def usual_speeds(model: Model) -> tuple[float, float]:
    counts = next(node.counts for node in model.initial if node.label == SPEED)
    totals = np.cumsum([0.0, *counts.reshape(-1, counts.shape[-1]).sum(axis=0)])
    slowest, fastest = np.interp(USUAL_SPEEDS, totals / totals[-1], model.edges[SPEED]).tolist()
    return slowest, fastest


def draw_tracks(model: Model, rng: Generator, count: int, before: int, after: int) -> Tracks:
    """Draws aircraft as the model has them, with that many seconds of their past and their future.

    None is dropped, since that would leave too few that climb or descend near the ground.
    """
    bins = initial_bins(model, rng, count)
    height, speed = (values_in(model, label, bins[label], rng) for label in (HEIGHT, SPEED))
    present = {label: values_in(model, label, bins[label], rng) for label in RATES}
    # A rate moves mostly to the next bin, and such a chain looks the same in both directions.
    past = list(islice(rates(model, bins, present, rng), before))
    history = [*reversed(past), present, *islice(rates(model, bins, present, rng), after)]
    accelerations, climbs, turns = (
        np.column_stack([each[label] for each in history]) for label in (ACCELERATION, CLIMB, TURN)
    )
    speeds = np.clip(speed[:, None] + _integral(accelerations, before), *usual_speeds(model))
    heights = height[:, None] + _integral(climbs, before)
    level = np.sqrt(np.maximum(speeds**2 - climbs**2, 0.0))
    courses = _integral(turns, before)
    north = level * np.cos(courses)
    east = level * np.sin(courses)
    positions = np.stack([_integral(north, before), _integral(east, before), -heights], axis=2)
    since = np.logical_and.accumulate(heights[:, before::-1] > 0.0, axis=1)
    until = np.logical_and.accumulate(heights[:, before:] > 0.0, axis=1)
    airborne = np.hstack([since[:, :0:-1], until])
    return Tracks(positions, np.stack([north, east, -climbs], axis=2), airborne)


def _integral(rates: Array, zero: int) -> Array:
    """Each rate changes steadily from one second to the next. The integral is 0 at that sample."""
    totals: Array = np.cumsum(rates, axis=1) - rates / 2.0
    return totals - totals[:, zero, None]

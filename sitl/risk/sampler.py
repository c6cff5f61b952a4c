"""Draws the tracks of crewed aircraft from an encounter model, many at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from companion.model import Array
from sitl.risk.model_file import ACCELERATION, CLIMB, HEIGHT, NEXT, RATES, SPEED, TURN, Model, Node

Indices = NDArray[np.int64]
Bins = dict[str, Indices]  # for each variable, the bin of each aircraft

USUAL_SPEEDS = (0.01, 0.99)  # quantiles of the model's speeds, between which a track must stay


class Tracks(NamedTuple):
    """Each starts above the origin, heading north. There is a sample for each second."""

    positions: Array  # (tracks, seconds, 3), with the ground at a down of zero
    velocities: Array  # (tracks, seconds, 3)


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


def rates(model: Model, bins: Bins, rng: Generator) -> Iterator[dict[str, Array]]:
    """Yields the acceleration, climb and turn of each second, starting from those bins."""
    values = {label: values_in(model, label, bins[label], rng) for label in RATES}
    while True:
        yield dict(values)
        before = bins
        bins = next_bins(model, bins, rng)
        for label in RATES:
            again = rng.random(len(bins[label])) < model.resample_rates[label]
            fresh = values_in(model, label, bins[label], rng)
            values[label] = np.where(again | (bins[label] != before[label]), fresh, values[label])


def usual_speeds(model: Model) -> tuple[float, float]:
    counts = next(node.counts for node in model.initial if node.label == SPEED)
    totals = np.cumsum([0.0, *counts.reshape(-1, counts.shape[-1]).sum(axis=0)])
    slowest, fastest = np.interp(USUAL_SPEEDS, totals / totals[-1], model.edges[SPEED]).tolist()
    return slowest, fastest


def draw_tracks(model: Model, rng: Generator, count: int, seconds: int) -> Tracks:
    """Draws that many, and returns those that keep to the model's heights and usual speeds."""
    bins = initial_bins(model, rng, count)
    height, speed = (values_in(model, label, bins[label], rng) for label in (HEIGHT, SPEED))
    history = [each for each, _ in zip(rates(model, bins, rng), range(seconds + 1), strict=False)]
    accelerations, climbs, turns = (
        np.column_stack([each[label] for each in history]) for label in (ACCELERATION, CLIMB, TURN)
    )
    speeds = speed[:, None] + _integral(accelerations)
    heights = height[:, None] + _integral(climbs)
    (slowest, fastest) = usual_speeds(model)
    levels = model.edges[HEIGHT]
    flyable = (slowest <= speeds) & (speeds <= fastest) & (np.abs(climbs) < speeds)
    kept = (flyable & (levels[0] <= heights) & (heights <= levels[-1])).all(axis=1)
    level = np.sqrt(speeds[kept] ** 2 - climbs[kept] ** 2)
    courses = _integral(turns[kept])
    north, east = level * np.cos(courses), level * np.sin(courses)
    positions = np.stack([_integral(north), _integral(east), -heights[kept]], axis=2)
    return Tracks(positions, np.stack([north, east, -climbs[kept]], axis=2))


def _integral(rates: Array) -> Array:
    """Each rate changes steadily from one second to the next."""
    return np.cumsum(rates, axis=1) - (rates + rates[:, :1]) / 2.0

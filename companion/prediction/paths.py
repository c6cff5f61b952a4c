"""An aircraft's sampled futures: velocities at knots, and a steady acceleration between them."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from companion.kernels import compiled
from companion.model import Array, Futures, Kind
from companion.prediction.network import Floats
from companion.prediction.tube import Tube
from companion.traffic.performance import Performance, performance

# Seconds after the last report. Past the last knot a future flies straight on.
KNOTS: dict[Kind, Array] = {
    "drone": np.array([0.0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 18]),
    "crewed": np.array([0.0, 2, 5, 9, 14, 19, 24, 29, 34, 39, 44, 50, 56, 63, 71, 80, 90, 100]),
}
SURPRISE_KNOT = 3  # the knot by which a surprise is too late to dodge
# A drone is acted on at a smaller probability, which takes more samples to see.
COUNT: dict[Kind, int] = {"drone": 256, "crewed": 128}


@dataclass(frozen=True, slots=True, eq=False)
class Paths:
    """The futures run along the last axis, so that loops over them use vector instructions."""

    times: Array  # (k,)
    positions: Floats  # (k, 3, n)
    velocities: Floats  # (k, 3, n)
    weights: Array  # (n,)
    spread: tuple[float, float]  # m, the mean level and vertical deviation at SURPRISE_KNOT
    # Futures that are too rare to be forecast, and that the planner must be ready for all the same.
    feared: "Paths | None" = None

    @classmethod
    def flown(
        cls,
        kind: Kind,
        time: float,
        starts: Array,
        wanted: Array,
        weights: Array,
        knots: Array | None = None,
    ) -> "Paths":
        """From `starts` (3, n) at `time`, as near the `wanted` velocities as that kind can fly."""
        knots = KNOTS[kind] if knots is None else knots
        velocities = np.array(wanted, np.float32, order="C")
        north, east, down = velocities[0].mean(axis=1).tolist()
        limits = performance(kind, math.hypot(north, east, down), down)
        positions = np.empty_like(velocities)
        positions[0] = starts
        _fly(knots, positions, velocities, limits)
        return cls.through(time + knots, positions, velocities, weights)

    @classmethod
    def through(
        cls, times: Array, positions: Floats, velocities: Floats, weights: Array
    ) -> "Paths":
        north, east, down = np.abs(
            positions[SURPRISE_KNOT].T - positions[SURPRISE_KNOT] @ weights
        ).T
        spread = float(np.hypot(north, east) @ weights), float(down @ weights)
        return cls(times, positions, velocities, weights, spread)

    @classmethod
    def spanning(cls, tube: Tube, kind: Kind, radius: float, count: int) -> "Paths":
        """For a predictor with one mode: its ellipsoids as Gaussians, `radius` deviations wide."""
        knots = KNOTS[kind]
        forecast = tube.at(tube.times[0] + knots)
        spread = (
            np.linalg.cholesky(forecast.shapes + 1e-6 * np.eye(3)) @ normal_draws(count) / radius
        )
        places = forecast.centers[..., None] + spread
        velocities = np.gradient(places, knots, axis=0)
        return cls.flown(kind, tube.times[0], places[0], velocities, np.full(count, 1.0 / count))

    def joined(self, other: "Paths", share: float) -> "Paths":
        """The other futures get that share of the weight. Their knots may go on for longer."""
        positions = _places(self.times, self.positions, self.velocities, other.times)
        velocities = self.velocities[np.minimum(np.arange(len(other.times)), len(self.times) - 1)]
        return Paths(
            other.times,
            np.concatenate([positions, other.positions], axis=2),
            np.concatenate([velocities, other.velocities], axis=2),
            np.concatenate([(1.0 - share) * self.weights, share * other.weights]),
            self.spread,
            self.feared,
        )

    def at(self, times: Array) -> Futures:
        places = _places(self.times, self.positions, self.velocities, times)
        return Futures(times, places.transpose(2, 0, 1), self.weights)

    def with_feared_at(self, times: Array) -> Futures:
        """The weight of the feared futures comes on top, so the sum may be over 1."""
        if self.feared is None:
            return self.at(times)
        both = self.at(times), self.feared.at(times)
        paths = np.concatenate([each.paths for each in both])
        return Futures(times, paths, np.concatenate([each.weights for each in both]))


def strata(seed: int, *shape: int) -> Array:
    """Uniform draws that fill (0, 1) evenly along the last axis: a Latin hypercube."""
    evenly = np.broadcast_to((np.arange(shape[-1]) + 0.5) / shape[-1], shape)
    return np.random.default_rng(seed).permuted(evenly, axis=-1)


@cache
def uniform_draws(count: int) -> Array:
    """(count,) between 0 and 1"""
    return strata(1, count)


@cache
def normal_draws(count: int, axes: int = 3) -> Array:
    """(axes, count)"""
    draws: Array = ndtri(strata(0, axes, count))
    return draws


@compiled(nogil=True, error_model="numpy")
def _fly(knots: Array, positions: Floats, velocities: Floats, limits: Performance) -> None:
    """Hold the velocities to the limits, and fill in the positions after the first."""
    v = velocities
    for k in range(len(knots)):
        span = knots[k] - knots[max(k - 1, 0)]
        for n in range(v.shape[2]):
            north, east, down = float(v[k, 0, n]), float(v[k, 1, n]), float(v[k, 2, n])
            speed = math.sqrt(north * north + east * east)
            wanted = min(speed, limits.speed)
            down = min(max(down, -limits.climb), limits.climb)
            if not k:
                share = wanted / (speed + 1e-9)
                v[0, 0, n] = north * share
                v[0, 1, n] = east * share
                v[0, 2, n] = down
                continue
            last_north = v[k - 1, 0, n]
            last_east = v[k - 1, 1, n]
            last_down = v[k - 1, 2, n]
            last = math.sqrt(last_north * last_north + last_east * last_east)
            wanted = min(max(wanted, last - limits.along * span), last + limits.along * span)
            share = wanted / (speed + 1e-9)
            north, east = north * share - last_north, east * share - last_east
            share = min(1.0, limits.across * span / math.sqrt(north * north + east * east + 1e-12))
            down = min(max(down - last_down, -limits.vertical * span), limits.vertical * span)
            v[k, 0, n] = last_north + share * north
            v[k, 1, n] = last_east + share * east
            v[k, 2, n] = last_down + down
            for axis in range(3):
                moved = 0.5 * span * (v[k - 1, axis, n] + v[k, axis, n])
                positions[k, axis, n] = positions[k - 1, axis, n] + moved


@compiled(nogil=True)
def _places(knots: Array, positions: Floats, velocities: Floats, times: Array) -> Floats:
    places = np.empty((len(times), 3, positions.shape[2]), np.float32)
    for index, time in enumerate(times):
        k = max(int(np.searchsorted(knots, time, side="right")) - 1, 0)
        after = min(k + 1, len(knots) - 1)
        since = max(time - knots[k], 0.0)
        late = np.float32(0.5 * since * since / (knots[after] - knots[k]) if after > k else 0.0)
        early = np.float32(since - late)
        for axis in range(3):
            place = places[index, axis]
            start = positions[k, axis]
            first, second = velocities[k, axis], velocities[after, axis]
            for n in range(len(place)):
                place[n] = start[n] + early * first[n] + late * second[n]
    return places

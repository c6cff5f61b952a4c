"""Takes the noise out of positions that come with a good velocity.

Dead reckoning on the reported velocities gives the shape of the path. What is left of the
positions is then an offset that changes slowly, plus their noise. It is smoothed as hard as best
predicts the next report. A velocity that the positions plainly contradict is dropped.

An offset may also wander, by the sender's admitted error or by the summed noise of its velocities.
That is not motion, so the shape then comes from the velocities alone, after `trend.py`.
Coarse positions with no velocity go to `estimate.py`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from companion.kernels import compiled
from companion.model import Array, Kind
from companion.prediction import estimate, trend
from companion.prediction.features import pick_steps
from companion.traffic.noise import (
    COARSE,
    LEAST_SCATTER,
    MOST_ERROR,
    MOST_HEIGHT_ERROR,
    MOST_REPORTS,
    scatter,
)
from companion.traffic.track import History

GAINS = np.array([0.0, 0.05, 0.12, 0.25, 0.5])  # of the smoother; 0 is a plain mean
WORTHWHILE_ERROR = 0.9  # share of each position's own squared error below which it is used
# The positions contradict the velocity if, over the last seconds, they drift from it by this many
# m/s and this share of the speed, and by that many standard errors.
DRIFT_WINDOW = 8.0
ALLOWED_DRIFT = 1.5
DRIFT_SHARE = 0.3
SURE_SCORE = 6.0
WANDER = 2.0  # standard errors within which an offset's changes count as error
NOISY_VELOCITY = 0.5  # m/s; a drone's velocity changes by as much in earnest, and is left alone
ALTITUDE_NOISE = 2.0  # m, of an altitude that the aircraft sends
STIFFNESS = 5.0  # λ of the trend filter, for each m/s of noise


class Smoothed(NamedTuple):
    history: History
    noise: Array  # m on each axis, that was removed
    doubt: Array  # (6, 6): times a standard normal draw, an error of the last position and velocity

    @property
    def speed_doubt(self) -> tuple[float, float]:
        """The standard error of the velocity in m/s, on the worse level axis and vertically."""
        north, east, down = np.linalg.norm(self.doubt[3:], axis=1).tolist()
        return max(north, east), down


def smoothed(history: History) -> Smoothed:
    coarse = history.noise
    positions = history.positions
    velocities = history.velocities
    removed = np.zeros(3)
    doubt = np.zeros(3)
    if not math.isnan(velocities[-1, 0]):
        velocities, summed = _steadied(history)
        admitted = np.array([1.0, 1.0, 0.0]) * (coarse and max(coarse, history.error))
        positions, velocities, removed, doubt = _smooth(
            history.times, positions, velocities, coarse, WANDER * np.hypot(admitted, summed)
        )
    result = replace(history, positions=positions, velocities=velocities)
    stated = np.zeros(3) if history.covariances is None else history.covariances[-1].diagonal()
    is_vague = math.sqrt(stated.max()) > COARSE[history.kind] / 2.0
    known = ~np.isnan(velocities[:, 0])
    is_reckoned = known[-1] and _are_enough(int(known.sum()), len(known))
    if (coarse or is_vague) and not is_reckoned and len(positions) > 1:
        return _estimated(result)
    height = min(math.sqrt(stated[2]), MOST_HEIGHT_ERROR[history.kind])
    doubt = np.maximum(doubt, (history.error, history.error, height))
    return Smoothed(result, removed, np.diag([*doubt, 0.0, 0.0, 0.0]))


def _estimated(history: History) -> Smoothed:
    """Its history is shorter, since older positions would cost much and add little."""
    kind = history.kind
    steps = pick_steps(history.times, estimate.MOST_POSITIONS)
    if history.covariances is None:
        measured = np.diag(np.square([history.noise, history.noise, ALTITUDE_NOISE]))
        covariances = np.tile(measured, (len(steps), 1, 1))
        offset = np.diag(np.square([history.error, history.error, 0.0]))
    else:
        covariances = history.covariances[steps]
        offset = LEAST_SCATTER**2 * covariances[-1]
    times = history.times[steps]
    positions, covariance = estimate.estimate(kind, times, history.positions[steps], covariances)
    covariance[:3, :3] += offset
    return Smoothed(
        replace(history, times=times, positions=positions, velocities=history.velocities[steps]),
        np.sqrt(covariances[-1].diagonal()),
        _bounded(estimate.square_root(covariance), kind),
    )


def _bounded(root: Array, kind: Kind) -> Array:
    """Shrinks the errors along each axis on which the position's is too great for the futures."""
    most = np.array([MOST_ERROR[kind], MOST_ERROR[kind], MOST_HEIGHT_ERROR[kind]])
    axes, sizes, _ = np.linalg.svd(root[:3] / most[:, None])
    shrinking = most[:, None] * (axes / np.maximum(sizes, 1.0)) @ (axes.T / most)
    return np.vstack([shrinking @ root[:3], shrinking @ root[3:]])


def _steadied(history: History) -> tuple[Array, Array]:
    """Returns the velocities without their noise, if there is enough of it to matter.

    Also returns the metres on each axis that this noise adds up to, in dead reckoning.
    """
    times = history.times
    velocities = history.velocities.copy()
    summed = np.zeros(3)
    if history.kind == "drone":
        return velocities, summed
    for axes, fit in (([0, 1], trend.in_ramps), ([2, 2], trend.in_steps)):
        known = ~np.isnan(velocities[:, axes[0]])
        rows = np.column_stack([times, velocities[:, axes]])[known]
        if (noise := scatter(rows[-MOST_REPORTS:])) > NOISY_VELOCITY:
            velocities[np.ix_(known, axes)] = fit(rows[:, 0], rows[:, 1:], STIFFNESS * noise)
            summed[axes] = noise * np.linalg.norm(np.diff(rows[:, 0]))
    return velocities, summed


@compiled(nogil=True)
def _are_enough(velocities: int, reports: int) -> bool:
    return velocities >= max(2, reports // 2)


@compiled(nogil=True)
def _smooth(
    times: Array, positions: Array, velocities: Array, coarse: float, wander: Array
) -> tuple[Array, Array, Array, Array]:
    """`coarse` is the noise that the level positions are known to have, or 0.

    `wander` is how far the offset may stray on each axis and still be error.
    """
    result = positions.copy()
    believed = velocities.copy()
    removed = np.zeros(3)
    doubt = np.zeros(3)
    speed = math.sqrt(np.nansum(velocities[-1] ** 2))
    for axis in range(3):
        known = np.flatnonzero(~np.isnan(velocities[:, axis]))
        if not _are_enough(len(known), len(times)):
            continue
        speeds = np.interp(times, times[known], velocities[known, axis])
        reckoned = np.zeros(len(times))
        reckoned[1:] = np.cumsum(0.5 * (speeds[1:] + speeds[:-1]) * np.diff(times))
        offsets = positions[:, axis] - reckoned
        least = coarse if axis < 2 else 0.0
        if _drifts(times, offsets, max(ALLOWED_DRIFT, DRIFT_SHARE * speed), least):
            if axis < 2:
                return (
                    positions.copy(),
                    np.full_like(velocities, np.nan),
                    0.0 * removed,
                    0.0 * doubt,
                )
            believed[:, axis] = np.nan
            continue
        errors = np.array([_follow(offsets, gain)[1] for gain in GAINS])
        best = errors.argmin()
        # A few reports cannot show which to believe, and a velocity is the more exact as a rule.
        helps = errors[best] < (WORTHWHILE_ERROR + 2.0 / len(times)) * _follow(offsets, 1.0)[1]
        wanders = offsets.std() < wander[axis]
        if least or helps or wanders:
            gain = max(GAINS[best], 1.0 / len(times))
            levels = _follow(offsets, GAINS[best])[0]
            for index in range(len(times) - 2, -1, -1):  # and back, so the past gains too
                levels[index] += (1.0 - max(gain, 1.0 / (index + 1))) * (
                    levels[index + 1] - levels[index]
                )
            result[:, axis] = reckoned + (np.full_like(levels, levels[-1]) if wanders else levels)
            variance = errors[best] / (len(times) - 1)
            removed[axis] = math.sqrt(variance)
            doubt[axis] = math.sqrt(variance * gain)
    return result, believed, removed, doubt


@compiled(nogil=True)
def _drifts(times: Array, offsets: Array, allowed: float, noise: float) -> bool:
    """True if the slope of a line through the latest offsets is surely more than `allowed`."""
    first = min(int(np.searchsorted(times, times[-1] - DRIFT_WINDOW)), len(times) - 4)
    if first < 0:
        return False
    ago = times[first:] - times[first:].mean()
    apart = offsets[first:] - offsets[first:].mean()
    slope = (ago * apart).sum() / (ago * ago).sum()
    scatter = max(((apart - slope * ago) ** 2).sum() / (len(ago) - 2), noise * noise)
    return bool(abs(slope) > max(allowed, SURE_SCORE * math.sqrt(scatter / (ago * ago).sum())))


@compiled(nogil=True)
def _follow(values: Array, gain: float) -> tuple[Array, float]:
    """Exponential smoothing, and the summed squares of its errors one step ahead."""
    levels = values.copy()
    error = 0.0
    for index in range(1, len(values)):
        miss = values[index] - levels[index - 1]
        levels[index] = levels[index - 1] + max(gain, 1.0 / (index + 1)) * miss
        error += miss * miss
    return levels, error

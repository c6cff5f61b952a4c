"""Takes the noise out of positions that come with a good velocity.

Dead reckoning on the reported velocities gives the shape of the path. What is left of the
positions is then an offset that changes slowly, plus their noise. It is smoothed as hard as best
predicts the next report. A velocity that the positions plainly contradict is dropped.
Coarse positions with no velocity go to `kalman.py`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numba
import numpy as np

from companion.model import Array
from companion.prediction import kalman
from companion.traffic.track import History

GAINS = np.array([0.0, 0.05, 0.12, 0.25, 0.5])  # of the smoother; 0 is a plain mean
WORTHWHILE_ERROR = 0.9  # share of each position's own squared error below which it is used
# The positions contradict the velocity if, over the last seconds, they drift from it by this many
# m/s and this share of the speed, and by that many standard errors.
DRIFT_WINDOW, ALLOWED_DRIFT, DRIFT_SHARE, SURE_SCORE = 8.0, 1.5, 0.3, 6.0


class Smoothed(NamedTuple):
    history: History
    noise: Array  # m on each axis, that was removed
    doubt: Array  # m on each axis, the standard error that is left in the last position
    speed_doubt: float = 0.0  # m/s on each level axis, likewise


def smoothed(history: History) -> Smoothed:
    kind, coarse, positions, velocities = (
        history.kind,
        history.noise,
        history.positions,
        history.velocities,
    )
    removed, doubt = np.zeros(3), np.zeros(3)
    if not math.isnan(velocities[-1, 0]):
        positions, velocities, removed, doubt = _smooth(
            history.times, positions, velocities, coarse
        )
    speed_doubt = 0.0
    if coarse and not removed[:2].any() and len(positions) > 1:
        settings = coarse, kalman.AGILITY[kind], kalman.ANY_SPEED[kind]
        positions, error, speed_doubt = kalman.filtered(history.times, positions, *settings)
        removed[:2], doubt[:2] = coarse, error
    result = replace(history, positions=positions, velocities=velocities)
    return Smoothed(
        result, removed, np.maximum(doubt, (history.error, history.error, 0.0)), speed_doubt
    )


@numba.njit(cache=True, nogil=True)
def _smooth(
    times: Array, positions: Array, velocities: Array, coarse: float
) -> tuple[Array, Array, Array, Array]:
    """`coarse` is the noise that the level positions are known to have, or 0."""
    result, believed, removed, doubt = positions.copy(), velocities.copy(), np.zeros(3), np.zeros(3)
    speed = math.sqrt(np.nansum(velocities[-1] ** 2))
    for axis in range(3):
        known = np.flatnonzero(~np.isnan(velocities[:, axis]))
        if len(known) < max(2, len(times) // 2):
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
        if least or errors[best] < (WORTHWHILE_ERROR + 2.0 / len(times)) * _follow(offsets, 1.0)[1]:
            gain = max(GAINS[best], 1.0 / len(times))
            levels = _follow(offsets, GAINS[best])[0]
            for index in range(len(times) - 2, -1, -1):  # and back, so the past gains too
                levels[index] += (1.0 - max(gain, 1.0 / (index + 1))) * (
                    levels[index + 1] - levels[index]
                )
            result[:, axis] = reckoned + levels
            variance = errors[best] / (len(times) - 1)
            removed[axis], doubt[axis] = math.sqrt(variance), math.sqrt(variance * gain)
    return result, believed, removed, doubt


@numba.njit(cache=True, nogil=True)
def _drifts(times: Array, offsets: Array, allowed: float, noise: float) -> bool:
    """True if the slope of a line through the latest offsets is surely more than `allowed`."""
    first = min(int(np.searchsorted(times, times[-1] - DRIFT_WINDOW)), len(times) - 4)
    if first < 0:
        return False
    ago, apart = times[first:] - times[first:].mean(), offsets[first:] - offsets[first:].mean()
    slope = (ago * apart).sum() / (ago * ago).sum()
    scatter = max(((apart - slope * ago) ** 2).sum() / (len(ago) - 2), noise * noise)
    return bool(abs(slope) > max(allowed, SURE_SCORE * math.sqrt(scatter / (ago * ago).sum())))


@numba.njit(cache=True, nogil=True)
def _follow(values: Array, gain: float) -> tuple[Array, float]:
    """Exponential smoothing, and the summed squares of its errors one step ahead."""
    levels, error = values.copy(), 0.0
    for index in range(1, len(values)):
        miss = values[index] - levels[index - 1]
        levels[index] = levels[index - 1] + max(gain, 1.0 / (index + 1)) * miss
        error += miss * miss
    return levels, error

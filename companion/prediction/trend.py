"""Takes the noise out of reported velocities, and keeps the corners where a manoeuvre begins.

An aircraft flies straight, or turns or climbs steadily, and seldom changes from one to another. A
linear filter would leave slow wiggles, which the network reads as a restless pilot. So this is the
ℓ1 trend filter (Kim, Koh, Boyd and Gorinevsky, 2009), which finds the x with the least

    ½ Σ |x − velocity|² + λ Σ |change|,

where the changes are those of x itself, or of its slope.
"""

import numpy as np
from scipy.linalg import solveh_banded

from companion.model import Array

ROUNDS = 8  # of reweighted least squares
FIRST_CHANGE = 0.3  # that the weights begin with
LEAST_CHANGE = 1e-3  # that they never go below


def in_steps(times: Array, values: Array, stiffness: float) -> Array:
    """Fits `values` (n, axes) with stretches that are constant, as a climb is. λ is `stiffness`."""
    return _filtered(np.outer((-1.0, 1.0), np.ones(len(times) - 1)), values, stiffness)


def in_ramps(times: Array, values: Array, stiffness: float) -> Array:
    """Likewise with stretches that change steadily, as the velocity does in a turn."""
    rates = 1.0 / np.diff(times)
    return _filtered(np.array([rates[:-1], -rates[:-1] - rates[1:], rates[1:]]), values, stiffness)


def _filtered(stencil: Array, values: Array, stiffness: float) -> Array:
    """Each column of the `stencil` weighs neighbouring values into one change."""
    (width, count) = stencil.shape
    trend = values
    changes = np.full(count, FIRST_CHANGE)
    for _ in range(ROUNDS):
        weights = stiffness / (changes + LEAST_CHANGE)
        bands = np.zeros((width, len(values)))
        bands[0] = 1.0
        for row in range(width):
            bands[: width - row, row : row + count] += weights * stencil[row] * stencil[row:]
        trend = solveh_banded(bands, values, lower=True, check_finite=False)
        terms = (stencil[row, :, None] * trend[row : row + count] for row in range(width))
        changes = np.linalg.norm(sum(terms), axis=1)
    return trend

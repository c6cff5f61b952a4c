"""Makes the futures of a user's own predictor into the ellipsoids and paths that the app reads."""

from collections.abc import Callable, Sequence

import numpy as np

from companion.errors import InputError
from companion.model import Array, Futures, Report
from companion.prediction.estimate import square_root
from companion.prediction.paths import KNOTS, Paths
from companion.prediction.predictor import gaussian_radius
from companion.prediction.tube import Tube

Predict = Callable[[Sequence[Report], Array], Futures]

MOST_FUTURES = 1024
FURTHEST = 1e6  # m from home
LEAST_RADIUS = 0.3  # m


def predicted(predict: Predict, reports: Sequence[Report], gamma: float) -> tuple[Tube, Paths]:
    """The ellipsoids are those of a Gaussian with the futures' mean and covariance."""
    newest = reports[-1]
    times = newest.time + KNOTS[newest.kind]
    places, weights = _checked(predict(reports, times.copy()), len(times))
    centers = places @ weights
    offsets = places - centers[..., None]
    shapes = (offsets * weights) @ offsets.mT * gaussian_radius(gamma) ** 2
    tube = Tube(times, centers, square_root(shapes + LEAST_RADIUS**2 * np.eye(3)))
    velocities = np.gradient(places, times, axis=0)
    positions, speeds = (np.array(each, np.float32, order="C") for each in (places, velocities))
    return tube, Paths.through(times, positions, speeds, weights)


def _checked(futures: Futures, knots: int) -> tuple[Array, Array]:
    """Returns the places (k, 3, n), and weights that sum to 1."""
    paths = np.asarray(futures.paths, float)
    weights = np.asarray(futures.weights, float)
    count = len(weights)
    if not 1 <= count <= MOST_FUTURES or paths.shape != (count, knots, 3) or weights.ndim != 1:
        raise InputError(
            f"predict must give 1 to {MOST_FUTURES} weights, and for each a path of shape "
            f"({knots}, 3), not {weights.shape} and {paths.shape}"
        )
    if not (np.abs(paths).max() < FURTHEST and weights.min() >= 0.0 and 0 < weights.sum() < np.inf):
        raise InputError("predict must give finite paths, and weights of 0 or more, not all 0")
    return paths.transpose(1, 2, 0), weights / weights.sum()

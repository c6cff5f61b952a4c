"""Finds the path behind coarse positions that come with no velocity, as from a radar or a camera.

The network would read their noise as manoeuvring. This is a Gaussian process, and gives what a
Kalman smoother would: the aircraft flies at nearly constant velocity, and each position has an
error of its own shape. The aircraft may be steady or agile, and the errors may be new in each
report or last for some seconds, as a camera's ranges do. The likeliest of those four is taken.
"""

from typing import NamedTuple

import numpy as np

from companion.model import Array, Kind

MOST_POSITIONS = 24
# Level and vertical: m²/s³ of white acceleration in steady flight, and m/s on an axis, a priori.
AGILITY: dict[Kind, tuple[float, float]] = {"drone": (1.0, 0.3), "crewed": (0.5, 0.1)}
ANY_SPEED: dict[Kind, tuple[float, float]] = {"drone": (10.0, 2.0), "crewed": (50.0, 2.5)}
AGILE = 16.0  # times the steady level agility
AGILE_ODDS = 0.15
CORRELATION_TIME = 5.0  # s
WHITE_SHARE = 0.1  # of the variance of an error that lasts
ANY_PLACE = 100.0  # times the variance of the last position, a priori
LEAST_VARIANCE = 0.01  # m²


class Estimate(NamedTuple):
    positions: Array  # (n, 3)
    covariance: Array  # (6, 6), of the last position and the velocity there


def estimate(kind: Kind, times: Array, positions: Array, covariances: Array) -> Estimate:
    ago = times[-1] - times
    covariances = covariances + LEAST_VARIANCE * np.eye(3)
    place = ANY_PLACE * np.trace(covariances[-1]) * np.eye(3)
    speed = np.diag(np.square(np.take(ANY_SPEED[kind], (0, 0, 1))))
    # The covariance of the present position and velocity with each true position, and theirs.
    present = np.vstack([np.tile(place, len(ago)), np.kron(-ago, speed)])
    straight = np.tile(place, (len(ago), len(ago))) + np.kron(np.outer(ago, ago), speed)
    paths = [straight + _wander(ago, kind, factor) for factor in (1.0, AGILE)]
    errors = _errors(ago, covariances)
    models = np.array([path + error for path in paths for error in errors])

    offsets = (positions - positions[-1]).ravel()
    weights = np.linalg.solve(models, offsets[:, None])[..., 0]
    evidence = -0.5 * (weights @ offsets + np.linalg.slogdet(models)[1])
    best = int(np.argmax(evidence + np.repeat(np.log([1.0, AGILE_ODDS]), len(errors))))
    prior = np.diag([*place.diagonal(), *speed.diagonal()])
    return Estimate(
        positions[-1] + (paths[best // len(errors)] @ weights[best]).reshape(-1, 3),
        prior - present @ np.linalg.solve(models[best], present.T),
    )


def square_root(covariances: Array) -> Array:
    """Returns the symmetric one of each."""
    variances, axes = np.linalg.eigh(covariances)
    roots: Array = (axes * np.sqrt(np.maximum(variances, 0.0))[..., None, :]) @ axes.mT
    return roots


def _wander(ago: Array, kind: Kind, factor: float) -> Array:
    """Returns the covariance of how far the aircraft was from its present straight line."""
    level, vertical = AGILITY[kind]
    nearer = np.minimum.outer(ago, ago)
    further = np.maximum.outer(ago, ago)
    integrated = nearer**2 * (3.0 * further - nearer) / 6.0
    return np.kron(integrated, np.diag([factor * level, factor * level, vertical]))


def _errors(ago: Array, covariances: Array) -> list[Array]:
    """Returns the covariance of all the errors: if they are white, and if they last."""
    roots = square_root(covariances).reshape(-1, 3)
    white = np.eye(len(ago))
    lasting = np.exp(-np.abs(np.subtract.outer(ago, ago)) / CORRELATION_TIME)
    lasting += WHITE_SHARE * (white - lasting)
    return [roots @ roots.T * each.repeat(3, 0).repeat(3, 1) for each in (white, lasting)]

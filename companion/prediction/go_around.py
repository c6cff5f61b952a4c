"""The futures of an aircraft that follows its site's pattern, and then gives up its landing.

That is too rare for a memory to expect, and shows too late for an escape.
"""

import math

import numpy as np

from companion.prediction.paths import Paths, strata

COUNT = 64
WEIGHT = 0.6  # of them all, if the site has the whole weight
LATEST = 70.0  # s from now by which it goes around
MOST_TURN = math.radians(55.0)  # to either side
TURN_TIME = 15.0  # s
MOST_CLIMB = 2.5  # m/s; a faster climb is soon out of the way
LEAST_DESCENT = 1.0  # m/s, without which there is no landing to give up

_WHEN, _TURN, _CLIMB = strata(2, 3, COUNT)


def go_arounds(site: Paths, share: float) -> Paths | None:
    """Each leaves one of the `site`'s futures on its way down. The site has that `share`."""
    knots = site.times - site.times[0]
    followed = np.arange(COUNT) % len(site.weights)
    leaves = np.searchsorted(knots, LATEST * _WHEN, side="right") - 1
    north, east, down = site.velocities[leaves, :, followed].T
    if not (landing := down > LEAST_DESCENT).any():
        return None
    since = knots[:, None] - knots[leaves]
    turns = MOST_TURN * (2.0 * _TURN - 1.0) * np.minimum(since / TURN_TIME, 1.0)
    level = (north + 1j * east) * np.exp(1j * turns)
    away = np.stack(np.broadcast_arrays(level.real, level.imag, -MOST_CLIMB * _CLIMB), axis=1)
    wanted = np.where(since[:, None] > 0.0, away, site.velocities[..., followed])[..., landing]
    weights = np.full(landing.sum(), WEIGHT * share / COUNT)
    start = site.positions[0, :, :1].astype(float)
    return Paths.flown("crewed", site.times[0], start, wanted, weights, knots)

"""Kalman filters at nearly constant velocity, which say where each local track's next plot is due.

They allow for a hard turn, and for errors well beyond the stated ones. No forecast rests on them.
"""

import math

import numpy as np

from companion.kernels import compiled
from companion.model import Array, Kind, Report

# level and vertical: m²/s³ of white acceleration, and m/s and m of standard deviation
AGILITY: dict[Kind, tuple[float, float]] = {"drone": (8.0, 2.0), "crewed": (12.0, 2.0)}
ANY_SPEED: dict[Kind, tuple[float, float]] = {"drone": (15.0, 4.0), "crewed": (70.0, 8.0)}
LEAST_ERROR: dict[Kind, float] = {"drone": 1.5, "crewed": 6.0}
STATED_SPEED_ERROR = 10.0  # m/s
ANY_HEIGHT = 1e4  # m of standard deviation, for a plot with no altitude
TAILS = 4.0  # degrees of freedom of Student's distribution, which a plot's miss follows
SAME_SCAN = 0.005  # s


class Filters:
    """Each has a slot. Its state is a position and a velocity."""

    def __init__(self, slots: int) -> None:
        self._states = np.zeros((slots, 6))
        self._covariances = np.zeros((slots, 6, 6))
        self.times = np.full(slots, -math.inf)
        self._agilities = np.zeros((slots, 3))

    def start(self, slot: int, plot: Report) -> tuple[Array, Array]:
        """Returns the new state and its covariance, as `update` does."""
        level, vertical = ANY_SPEED[plot.kind]
        level = STATED_SPEED_ERROR if plot.velocity else level
        state = np.array([*plot.position, *(plot.velocity or (0.0, 0.0, 0.0))])
        covariance = np.diag(np.square([0.0, 0.0, 0.0, level, level, vertical]))
        covariance[:3, :3] = noise_of(plot)
        self._agilities[slot] = np.take(AGILITY[plot.kind], (0, 0, 1))
        return self._keep(slot, plot.time, state, covariance)

    def update(self, slot: int, plot: Report) -> tuple[Array, Array]:
        span = plot.time - self.times[slot]
        motion = np.eye(6) + span * np.eye(6, k=3)
        wander = np.array([[span**3 / 3.0, span**2 / 2.0], [span**2 / 2.0, span]])
        state = motion @ self._states[slot]
        covariance = motion @ self._covariances[slot] @ motion.T
        covariance += np.kron(wander, np.diag(self._agilities[slot]))
        gain = np.linalg.solve(covariance[:3, :3] + noise_of(plot), covariance[:3]).T
        state += gain @ (plot.position - state[:3])
        return self._keep(slot, plot.time, state, covariance - gain @ covariance[:3])

    def _keep(self, slot: int, time: float, state: Array, covariance: Array) -> tuple[Array, Array]:
        self.times[slot] = time
        self._states[slot] = state
        self._covariances[slot] = covariance
        return state, covariance

    def fits(self, plot: Report, life: float) -> Array:
        """Returns for each the logarithm of the plot's likelihood, per m² of ground.

        It is minus infinity for one that has had its plot of this scan, or none for `life` seconds.
        """
        filters = self._states, self._covariances, self._agilities, plot.time - self.times
        return _fits(*filters, np.array(plot.position), noise_of(plot), life)


def noise_of(plot: Report) -> Array:
    noise: Array = (LEAST_ERROR[plot.kind] ** 2 + plot.accuracy**2 / 6.0) * np.eye(3)
    noise += plot.covariance or 0.0
    noise[2, 2] += 0.0 if plot.altitude_known else ANY_HEIGHT**2
    return noise


@compiled(nogil=True)
def _fits(
    states: Array,
    covariances: Array,
    agilities: Array,
    spans: Array,
    position: Array,
    noise: Array,
    life: float,
) -> Array:
    """A miss in height only counts against, so plots with and without one can be compared."""
    fits = np.full(len(spans), -np.inf)
    spread = np.empty((3, 3))
    miss = np.empty(3)
    for slot, span in enumerate(spans):
        if not SAME_SCAN < span <= life:
            continue
        known = covariances[slot]
        for i in range(3):
            miss[i] = position[i] - states[slot, i] - span * states[slot, 3 + i]
            for j in range(3):
                moved = known[i, 3 + j] + known[3 + i, j] + span * known[3 + i, 3 + j]
                spread[i, j] = noise[i, j] + known[i, j] + span * moved
            spread[i, i] += agilities[slot, i] * span**3 / 3.0
        area = spread[0, 0] * spread[1, 1] - spread[0, 1] ** 2
        level = spread[1, 1] * miss[0] ** 2 + spread[0, 0] * miss[1] ** 2
        level = (level - 2.0 * spread[0, 1] * miss[0] * miss[1]) / area
        vertical = miss[2] ** 2 / spread[2, 2]
        fit = -math.log(2.0 * math.pi * math.sqrt(area))
        fit -= (TAILS + 2.0) / 2.0 * math.log1p(level / TAILS)
        fits[slot] = fit - (TAILS + 1.0) / 2.0 * math.log1p(max(vertical - 1.0, 0.0) / TAILS)
    return fits

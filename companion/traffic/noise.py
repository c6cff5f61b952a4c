"""How noisy an aircraft's positions are, by its own word and by what they show."""

import math
from collections import deque

import numpy as np

from companion.kernels import compiled
from companion.model import Array, Kind, Report

RADIUS_95 = 2.45  # standard errors that hold 95 % of the positions on a plane
# m of standard deviation. Below it, smoothing would hide more of a turn than it gains.
COARSE: dict[Kind, float] = {"drone": 4.5, "crewed": 6.0}
# m. Futures that are spread much wider than the separation would all miss, and hide the aircraft.
MOST_ERROR: dict[Kind, float] = {"drone": 7.5, "crewed": 300.0}
MOST_HEIGHT_ERROR: dict[Kind, float] = {"drone": 4.6, "crewed": 76.0}
LEAST_SCATTER = 0.25  # of a stated error, the rest of which may be a steady offset
# reports that the noise is estimated from, and s between them
LEAST_REPORTS = 8
MOST_REPORTS = 40
REPORT_INTERVAL = 0.4
MEDIAN_PRODUCT = 0.42  # of two neighbouring residuals, over minus the variance of white noise


def stated_error(report: Report) -> float:
    """The standard error on each level axis, in m, as far as the futures are to show it."""
    return min(widest_error(report), MOST_ERROR[report.kind])


def widest_error(report: Report) -> float:
    error = report.accuracy / RADIUS_95
    if report.covariance is not None:
        (north, shared, _), (_, east, _), _ = report.covariance
        widest = (north + east) / 2.0 + math.hypot((north - east) / 2.0, shared)
        error = max(error, math.sqrt(widest))
    return error


class NoiseMeter:
    """It also sees the reports near a track that fit none, since noise makes them look wild."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, float, float]] = deque(maxlen=MOST_REPORTS)

    def add(self, report: Report) -> None:
        if not self._rows or report.time - self._rows[-1][0] >= REPORT_INTERVAL:
            self._rows.append((report.time, *report.position[:2]))

    def coarseness(self, newest: Report) -> float:
        """The standard deviation of the noise, or 0 if that is too small to matter."""
        measured = scatter(np.array(self._rows))
        stated = stated_error(newest)
        noise = stated if math.isnan(measured) else max(measured, LEAST_SCATTER * stated)
        return noise if noise > COARSE[newest.kind] else 0.0


@compiled(nogil=True)
def scatter(rows: Array) -> float:
    """The standard deviation of positions in rows of time, north and east, or NaN from too few.

    A residual is how far a position lies off the line between its neighbours. Noise makes
    neighbouring residuals point opposite ways, and a turn makes them point the same way. The
    median ignores a single jump.
    """
    times = rows[:, 0]
    if len(times) < LEAST_REPORTS:
        return math.nan
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    products = np.empty((2, len(times) - 3))
    for axis in range(2):
        line = rows[:, 1 + axis]
        residuals = line[1:-1] - line[:-2] * (1.0 - share) - line[2:] * share
        products[axis] = residuals[1:] * residuals[:-1]
    return math.sqrt(max(-np.median(products), 0.0) / MEDIAN_PRODUCT)

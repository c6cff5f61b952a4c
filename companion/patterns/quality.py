"""Which traffic is good enough to learn from, or to be compared with what was learnt."""

import numpy as np

from companion.model import Array, Report
from companion.traffic.noise import LEAST_REPORTS, scatter

WORST_ACCURACY = 50.0  # m; ADS-B with a modern GNSS states 30 m or better
MOST_SCATTER = 15.0  # m of standard deviation; uneven delays alone give an airplane some metres
MOST_DOUBT = 30.0  # m between the reported level and any other at which the aircraft may be
# m/s that no aircraft near the ground keeps up
TOP_SPEED = 160.0
TOP_CLIMB = 25.0


def is_sound(report: Report) -> bool:
    """True of a crewed aircraft whose position and altitude are both well known."""
    if report.kind != "crewed" or not report.altitude_known or report.accuracy > WORST_ACCURACY:
        return False
    if report.covariance is not None and np.diagonal(report.covariance).max() > MOST_SCATTER**2:
        return False
    return all(top >= -MOST_DOUBT and bottom <= MOST_DOUBT for top, bottom in report.levels)


def is_flyable(rows: Array) -> bool:
    """True if rows of time, north, east and down show a path that is neither noisy nor absurd."""
    if len(rows) < LEAST_REPORTS:
        return False
    spans, *moves = np.diff(rows, axis=0).T
    speeds = np.hypot(moves[0], moves[1]) / spans
    climbs = np.abs(moves[2]) / spans
    if np.median(speeds) > TOP_SPEED or np.median(climbs) > TOP_CLIMB:
        return False
    level, vertical = (scatter(np.take(rows, axes, axis=1)) for axes in ((0, 1, 2), (0, 3, 3)))
    return max(level, vertical) <= MOST_SCATTER

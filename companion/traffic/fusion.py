"""Whether a sensor sees an aircraft that already has a track, and which source is the better."""

import math
from dataclasses import replace

import numpy as np

from companion.model import Band, Kind, Report, level_range
from companion.traffic import gates
from companion.traffic.noise import MOST_HEIGHT_ERROR, widest_error
from companion.traffic.plot_filters import noise_of
from companion.traffic.plots import LocalTrack
from companion.traffic.track import Track

# The squared standard errors within which the two become one aircraft, and stay so.
JOINING = 14.0
PARTING = 30.0
LONGEST_SILENCE = 20.0  # s, after which a track could be any aircraft's
# Standard deviations: s between two sources' clocks, m/s between their velocities, and m/s².
TIMING_ERROR = 0.5
SPEED_ERROR = 3.0
ACCELERATION: dict[Kind, float] = {"drone": 0.5, "crewed": 1.0}
# A source takes over if it is this many times better, and by this many metres more.
CLEARLY_BETTER = 1.5
SLACK = 5.0
FRESH = 2.5  # s for which a position is as good as new
AGEING = 3.0  # m/s²; after that, its error grows by this times the square of the time
HEIGHT_ERRORS = 2.0  # standard errors that a height may be off by
UNSEEN_CLIMB = 2.0  # m/s


def mismatch(track: Track, local: LocalTrack) -> float:
    """Returns the squared standard errors between their positions and their velocities."""
    plot = local.plots[-1]
    last = track.newest
    elapsed = plot.time - last.time
    if abs(elapsed) > LONGEST_SILENCE:
        return math.inf
    velocity = np.array(last.velocity or track.velocity or local.velocity)
    offset = plot.position - (last.position + elapsed * velocity)
    top, bottom = np.subtract(level_range(last.levels), level_range(plot.levels)[::-1])
    offset[2] -= np.clip(offset[2], top, bottom)
    drift = ACCELERATION[track.kind] * abs(elapsed)
    scatter = 0.0 if last.velocity else math.sqrt(2.0) * widest_error(last) / track.baseline
    speed_error = math.hypot(SPEED_ERROR, drift, scatter)
    spread = noise_of(replace(plot, kind=track.kind)) + noise_of(last)
    spread += np.diag(np.square(np.take(gates.SAME_PLACE[track.kind], (0, 0, 1)) / 3.0))
    spread += np.outer(velocity, velocity) * TIMING_ERROR**2
    spread += (speed_error * elapsed / 2.0) ** 2 * np.eye(3)
    apart = (local.velocity - velocity)[:2]
    speeds = local.velocity_covariance[:2, :2] + speed_error**2 * np.eye(2)
    return float(offset @ np.linalg.solve(spread, offset) + apart @ np.linalg.solve(speeds, apart))


def outdoes(report: Report, newest: Report) -> bool:
    """True if a report from another source places the aircraft clearly better than the last."""
    if report.covariance is None and newest.covariance is None:
        return False  # these are one transmission, heard twice
    now = max(report.time, newest.time)
    theirs, ours = (
        widest_error(each) + AGEING * max(now - each.time - FRESH, 0.0) ** 2
        for each in (report, newest)
    )
    return CLEARLY_BETTER * theirs + SLACK < ours


def with_better_height(report: Report, other: Report) -> Report:
    """Returns the report with the other's height, if that is clearly the better known."""
    elapsed = abs(report.time - other.time)
    top, bottom = _band(other, UNSEEN_CLIMB * elapsed)
    own_top, own_bottom = _band(report, 0.0)
    if not CLEARLY_BETTER * (bottom - top) + SLACK < own_bottom - own_top:
        return report
    north, east, down = report.position
    covariance = report.covariance
    if not report.altitude_known or covariance is not None:  # else its own shows the climb best
        down = (top + bottom) / 2.0
    if covariance is not None:
        (nn, ne, _), (_, ee, _), _ = covariance
        covariance = (nn, ne, 0.0), (ne, ee, 0.0), (0.0, 0.0, ((bottom - top) / 4.0) ** 2)
    return replace(
        report,
        position=(north, east, down),
        altitude_known=True,
        levels=((top - down, bottom - down),),
        covariance=covariance,
    )


def with_height_bounded(report: Report) -> Report:
    """A height error too great for the futures becomes a band of levels, which is all avoided."""
    if report.covariance is None:
        return report
    excess = math.sqrt(report.covariance[2][2]) - MOST_HEIGHT_ERROR[report.kind]
    if excess <= 0.0:
        return report
    return replace(report, levels=tuple((a - excess, b + excess) for a, b in report.bands))


def _band(report: Report, margin: float) -> Band:
    """Returns the levels between which the aircraft is, in metres down from home."""
    if not report.altitude_known:
        return -math.inf, math.inf
    if report.covariance is not None:
        margin += HEIGHT_ERRORS * math.sqrt(report.covariance[2][2])
    top, bottom = level_range(report.levels)
    return report.position[2] + top - margin, report.position[2] + bottom + margin

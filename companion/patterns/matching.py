"""Finds the moments at which earlier aircraft were like this one, and what they did next.

This is forecasting by analogues. `docs/method.md` gives the method, and how its scales were chosen.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.kernels import compiled
from companion.model import Array
from companion.patterns.memory import STEP, Table

Indices = NDArray[np.int64]

LAGS = np.array([0.0, 4.0, 16.0])  # s ago at which two aircraft's positions are compared
LAST = 2  # the second of those lags, in points
EARLIER = 8  # the third
WORST_MISMATCH = 24.0
FULL_LIKENESS = 0.4  # from which an earlier aircraft counts as just like this one
PERIOD_VOTES = 3.0  # aircraft that all the traffic of one period counts as, at most
LAST_LEG = 5  # points that give the course on which a passage goes on after its end


class Scales(NamedTuple):
    """A difference of one scale adds 1 to the mismatch between two aircraft."""

    position: float = 600.0  # m
    height: float = 80.0  # m
    velocity: float = 10.0  # m/s
    turn: float = 12.0  # m/s by which the velocity has changed since the earlier lag
    climb: float = 3.0  # m/s
    unseen: float = 1.0  # added if only one of the two had been heard at the earlier lag
    evidence: float = 500.0  # m; only an aircraft that was this near shows a pattern here


SCALES = Scales()
TAIL = 0.4  # of the weights: the larger, the more a poor match counts
SHARPENING = 1.2  # how much the best matches are favoured, as the evidence grows
PACE = 0.5  # power of the ratio of speeds, by which a continuation is flown faster or slower
# s in which a continuation forgets how the two aircraft differed. Aircraft that begin a little
# apart end at the same runway.
VELOCITY_FADE = 30.0
POSITION_FADE = 50.0


class Analogues(NamedTuple):
    points: Indices  # of the table: one for each time that an aircraft came by
    passages: Indices
    weights: Array  # which sum to 1
    evidence: float  # about how many different aircraft were just like this one


def analogues(table: Table, trail: Array) -> Analogues | None:
    """`trail` holds the aircraft's positions at the LAGS. The last is NaN if it is too new."""
    found = np.empty((len(table.points) // 4 + len(table.ends), 4))
    found = found[: _search(table.points, table.starts, table.ends, trail, SCALES, found)]
    if not len(found):
        return None
    (points, passages) = found.T[:2].astype(np.int64)
    (mismatches, distances) = found.T[2:]
    groups = table.aircraft[passages], table.periods[passages]
    likeness = np.exp(-0.5 * (mismatches + np.square(distances / SCALES.evidence)))
    likeness = np.minimum(likeness / FULL_LIKENESS, 1.0) * table.freshness[passages]
    evidence = float(_votes(likeness, *groups).sum())
    power = (1.0 + SHARPENING * math.log1p(evidence)) / TAIL
    weights = (1.0 + 0.5 * TAIL * mismatches) ** -power * table.freshness[passages]
    weights = _votes(weights, *groups)
    return Analogues(points, passages, weights / weights.sum(), evidence)


def _votes(weights: Array, aircraft: Indices, periods: Indices) -> Array:
    """An aircraft counts once however often it came, and a period as a few however crowded."""
    return _limited(_limited(weights, aircraft, 1.0), periods, PERIOD_VOTES)


@compiled(nogil=True)
def _limited(weights: Array, groups: Indices, most: float) -> Array:
    """Scales each group's weights down, until they add up to `most` times its largest."""
    order = np.argsort(groups)
    limited = weights.copy()
    first = 0
    for end in range(1, len(order) + 1):
        if end == len(order) or groups[order[end]] != groups[order[first]]:
            total = 1e-300
            largest = 0.0
            for index in order[first:end]:
                total = total + weights[index]
                largest = max(largest, weights[index])
            for index in order[first:end]:
                limited[index] *= min(most * largest / total, 1.0)
            first = end
    return limited


# It allocates nothing, since counting references to the arrays would take most of its time.
@compiled(nogil=True, _nrt=False, error_model="numpy", fastmath={"arcp"})
def _search(
    points: NDArray[np.int16],
    starts: Indices,
    ends: Indices,
    trail: Array,
    scales: Scales,
    found: Array,
) -> int:
    """Fills `found` with the point, passage, mismatch and distance of each visit's best match.

    Returns the number of visits.
    """
    count = 0
    for passage in range(len(ends)):
        first = starts[passage]
        best = WORST_MISMATCH
        for point in range(first, ends[passage] + 1):
            north, east = points[point, 0] - trail[0, 0], points[point, 1] - trail[0, 1]
            mismatch = (north * north + east * east) / scales.position**2
            mismatch += ((points[point, 2] - trail[0, 2]) / scales.height) ** 2
            if mismatch < WORST_MISMATCH:
                mismatch += _motion_mismatch(points, first, point, trail, scales)
            if point == ends[passage] or mismatch >= WORST_MISMATCH:  # the visit is over
                count = count + (best < WORST_MISMATCH)
                best = WORST_MISMATCH
            elif mismatch < best and count < len(found):
                best = found[count, 2] = mismatch
                found[count, 0] = point
                found[count, 1] = passage
                found[count, 3] = math.sqrt(north * north + east * east)
    return count


@compiled(nogil=True, inline="always")
def _motion_mismatch(
    points: NDArray[np.int16], first: int, point: int, trail: Array, scales: Scales
) -> float:
    last = max(point - LAST, first)
    heard = point - EARLIER >= first
    both = heard and not math.isnan(trail[2, 0])
    mismatch = 0.0 if both or (not heard and math.isnan(trail[2, 0])) else scales.unseen
    for axis in range(2):
        moved = float(points[last + LAST, axis]) - points[last, axis]
        faster = (moved - trail[0, axis] + trail[1, axis]) / LAGS[1]
        mismatch += (faster / scales.velocity) ** 2
        if mismatch >= WORST_MISMATCH:
            return mismatch
        if both:
            moved = float(points[last, axis]) - points[point - EARLIER, axis]
            before = (moved - trail[1, axis] + trail[2, axis]) / (LAGS[2] - LAGS[1])
            mismatch += ((before - faster) / scales.turn) ** 2
    if both:
        sunk = float(points[point, 2]) - points[point - EARLIER, 2]
        mismatch += ((sunk - trail[0, 2] + trail[2, 2]) / LAGS[2] / scales.climb) ** 2
    return mismatch


def continuations(table: Table, found: Analogues, trail: Array, knots: Array, count: int) -> Array:
    """Returns the velocities (knots, 3, count) of equally likely paths that the analogues give."""
    chosen = np.searchsorted(np.cumsum(found.weights), (np.arange(count) + 0.5) / count)
    points = found.points[chosen]
    passages = found.passages[chosen]
    # The mean velocity about each knot, so that the path which is flown from them does not drift.
    edges = np.concatenate([[0.0], (knots[1:] + knots[:-1]) / 2.0, knots[-1:]])
    bounds = table.starts[passages], table.starts[passages + 1] - 1
    moved = _flown(table.points, points, *bounds, trail, edges)
    velocities: Array = np.diff(moved, axis=0) / np.diff(edges)[:, None, None]
    return velocities


@compiled(nogil=True)
def _flown(
    points: NDArray[np.int16],
    matches: Indices,
    firsts: Indices,
    lasts: Indices,
    trail: Array,
    seconds: Array,
) -> Array:
    """Returns how far each match had moved (seconds, 3, matches), as if it were this aircraft."""
    moved = np.empty((len(seconds), 3, len(matches)))
    velocity = (trail[0] - trail[1]) / LAGS[1]
    for number, match in enumerate(matches):
        before = max(match - LAST, firsts[number])
        last = lasts[number]
        theirs = (points[before + LAST].astype(np.float64) - points[before]) / LAGS[1]
        ratio = math.hypot(velocity[0], velocity[1]) / (math.hypot(theirs[0], theirs[1]) + 1e-6)
        pace = min(max(ratio, 0.5), 2.0) ** PACE
        for index, time in enumerate(seconds):
            at = match + pace * time / STEP
            start, end = (int(at), int(at) + 1) if at < last else (last - LAST_LEG, last)
            share = (at - start) / (end - start)
            apart = math.exp(-((time / POSITION_FADE) ** 2))
            drift = time * math.exp(-time / VELOCITY_FADE)
            for axis in range(3):
                there = points[start, axis] * (1.0 - share) + points[end, axis] * share
                there += apart * (trail[0, axis] - points[match, axis])
                if axis < 2:
                    there += drift * (velocity[axis] - pace * theirs[axis])
                moved[index, axis, number] = there - trail[0, axis]
    return moved

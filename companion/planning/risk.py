"""The probability of losing separation on a path, from each aircraft's sampled futures.

The ownship's path and each future are straight between knots, and every such segment is tested
whole, so nothing slips through between two time steps. For one aircraft,

    P(loss) = Σₙ weightₙ · [future n enters the separation cylinder about the path],

and aircraft count as independent. The NPVO is the set of velocities for which this is too high.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.model import Array, Vector
from companion.planning.compiled import inlined, kernel, leaf, vectorised
from companion.planning.limits import Limits, Response
from companion.planning.motion import admissible, trace

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]
Point = tuple[np.float32, np.float32, np.float32]

ESCAPE_HEADINGS = 12
ALL_SEGMENTS = np.array([2**30, 2**30])  # segments of each kind's path
NOTHING = np.float32(0.0)
ONE = np.float32(1.0)
TINY = np.float32(1e-6)


class Traffic(NamedTuple):
    """The futures that the vehicle could meet, relative to it, and how it can move among them."""

    paths: Floats  # (aircraft, knots, 3, futures)
    boxes: Floats  # (aircraft, knots, 2, 3): the least and the most of each coordinate
    weights: Floats  # (aircraft, futures)
    counts: Indices  # how many futures each has
    cylinders: Floats  # (aircraft, 4): radius and half-height of separation, and of collision
    kinds: Indices  # each aircraft's row of `ahead`
    ahead: Array  # (kinds, knots): seconds from now
    undisturbed: Array  # (kinds, knots, 3): the vehicle's path if it is left alone
    response: Response
    limits: Limits


class RiskCosts(NamedTuple):
    """What a loss of separation costs."""

    worth: Array  # for each aircraft, m/s for a certain one now
    fades: Array  # (kinds, knots): the share of that in the segment that starts there
    soft_edge: float
    collision: float
    climbing: float  # m/s for any climb beyond v_des
    descending: float


@vectorised
def place(futures: Floats, origin: Vector, paths: Floats, boxes: Floats) -> None:
    """Fill one aircraft's `paths` and `boxes` from its futures (knots, 3, n)."""
    for knot in range(len(futures)):
        for axis in range(3):
            source = futures[knot, axis]
            line = paths[knot, axis]
            shift = np.float32(origin[axis])
            # As integers in centimetres, the search for the extremes takes vector instructions.
            least = np.int32(2**31 - 1)
            most = np.int32(-(2**31))
            for n in range(len(source)):
                line[n] = source[n] - shift
                whole = np.int32(line[n] * np.float32(100.0))
                least = np.int32(min(least, whole))
                most = np.int32(max(most, whole))
            boxes[knot, 0, axis] = 0.01 * (least - 1)
            boxes[knot, 1, axis] = 0.01 * (most + 1)


@leaf
def _apart(boxes: Floats, path: Array, knot: int, radius: float, half_height: float) -> bool:
    """True if the segment stays outside that cylinder about the box of all futures."""
    for axis in range(2, -1, -1):
        size = half_height if axis == 2 else radius
        start, end = path[knot, axis], path[knot + 1, axis]
        if min(boxes[knot, 0, axis] - start, boxes[knot + 1, 0, axis] - end) > size:
            return True
        if min(start - boxes[knot, 1, axis], end - boxes[knot + 1, 1, axis]) > size:
            return True
    return False


@inlined
def _point(path: Array, knot: int) -> Point:
    return np.float32(path[knot, 0]), np.float32(path[knot, 1]), np.float32(path[knot, 2])


@inlined
def _approach(
    first: Floats, second: Floats, n: int, start: Point, end: Point, radius: np.float32
) -> tuple[np.float32, np.float32]:
    """The least level distance in a segment, and the least vertical one while within `radius`."""
    x, y, z = first[0, n] - start[0], first[1, n] - start[1], first[2, n] - start[2]
    dx, dy, dz = second[0, n] - end[0] - x, second[1, n] - end[1] - y, second[2, n] - end[2] - z
    inverse = ONE / (dx * dx + dy * dy + TINY)
    abeam = -(x * dx + y * dy) * inverse
    half = np.sqrt(max(abeam * abeam + (radius * radius - x * x - y * y) * inverse, NOTHING))
    nearest = min(max(abeam, NOTHING), ONE)
    enters = z + dz * min(max(abeam - half, NOTHING), ONE)
    leaves = z + dz * min(max(abeam + half, NOTHING), ONE)
    x, y = x + nearest * dx, y + nearest * dy
    return np.sqrt(x * x + y * y), max(max(min(enters, leaves), -max(enters, leaves)), NOTHING)


@vectorised
def _mark(traffic: Traffic, aircraft: int, path: Array, lost: Floats) -> tuple[float, int]:
    """Set `lost` to 1 for each future that loses separation. Returns their probability, and the
    first segment in which any does."""
    paths = traffic.paths[aircraft]
    weights = traffic.weights[aircraft]
    radius = traffic.cylinders[aircraft, 0]
    half_height = traffic.cylinders[aircraft, 1]
    lost[:] = 0.0
    total = NOTHING
    soonest = len(path)
    for knot in range(len(path) - 1):
        if _apart(traffic.boxes[aircraft], path, knot, radius, half_height):
            continue
        first = paths[knot]
        second = paths[knot + 1]
        total = NOTHING
        start, end = _point(path, knot), _point(path, knot + 1)
        for n in range(traffic.counts[aircraft]):
            level, vertical = _approach(first, second, n, start, end, radius)
            lost[n] = ONE if (level < radius) & (vertical < half_height) else lost[n]
            total += lost[n] * weights[n]
        if total > 0.0:
            soonest = min(soonest, knot)
    return min(float(total), 1.0), soonest


@kernel
def manoeuvre(traffic: Traffic, paths: Array, velocity: Vector) -> None:
    """Fill `paths` (kinds, knots, 3) for a vehicle that is asked for `velocity` from now on."""
    response = traffic.response
    limits = traffic.limits
    for kind in range(traffic.kinds.min(), traffic.kinds.max() + 1):
        ahead = traffic.ahead[kind]
        undisturbed = traffic.undisturbed[kind]
        trace(paths[kind], ahead, response, limits, undisturbed, 0.0, velocity)


@kernel
def _risks_on(traffic: Traffic, paths: Array, segments: Indices) -> tuple[Array, Array]:
    lost = np.empty(traffic.paths.shape[3], np.float32)
    chances = np.empty(len(traffic.kinds))
    times = np.empty(len(traffic.kinds))
    for aircraft, kind in enumerate(traffic.kinds):
        chances[aircraft], knot = _mark(traffic, aircraft, paths[kind, : segments[kind] + 1], lost)
        times[aircraft] = traffic.ahead[kind, knot] if chances[aircraft] else math.inf
    return chances, times


def risks_ahead(traffic: Traffic, segments: Indices = ALL_SEGMENTS) -> tuple[Array, Array]:
    """For each aircraft: the probability of losing separation, and the seconds to the first loss.

    The vehicle is left alone. Only so many `segments` of each kind's path are looked at.
    """
    return _risks_on(traffic, traffic.undisturbed, segments)


@kernel
def risks_of(traffic: Traffic, velocity: Vector) -> Array:
    """For each aircraft, the probability of losing separation in a manoeuvre at that velocity."""
    paths = np.empty_like(traffic.undisturbed)
    manoeuvre(traffic, paths, velocity)
    return _risks_on(traffic, paths, ALL_SEGMENTS.copy())[0]


def combined(chances: Array) -> float:
    """The probability of at least one of independent events."""
    return 1.0 - float(np.prod(1.0 - chances))


@kernel
def risks_of_waiting(
    traffic: Traffic, heading: float, waits: Array, later: tuple[Limits, Limits]
) -> Array:
    """For each aircraft, the probability of the futures that meet the vehicle and leave no escape.

    The escape begins after their kind's wait, within the limits that hold `later`. It counts as far
    as it is likely to clear the other aircraft.
    """
    count = len(traffic.kinds)
    limits = traffic.limits
    response = traffic.response
    paths = np.empty((*traffic.ahead.shape, 3))
    others = np.empty(count)
    lost = np.empty((count, traffic.paths.shape[3]), np.float32)
    doomed = np.empty_like(lost)
    for a in range(count):
        _mark(traffic, a, traffic.undisturbed[traffic.kinds[a]], doomed[a])
    for spoke in range(ESCAPE_HEADINGS + 1):  # the last one stops
        angle = heading + 2.0 * math.pi * spoke / ESCAPE_HEADINGS
        speed = limits.max_speed if spoke < ESCAPE_HEADINGS else 0.0
        for down in (limits.min_down, limits.max_down):
            escape = admissible(limits, speed * math.cos(angle), speed * math.sin(angle), down)
            for kind in range(traffic.kinds.min(), traffic.kinds.max() + 1):
                ahead = traffic.ahead[kind]
                undisturbed = traffic.undisturbed[kind]
                trace(paths[kind], ahead, response, later[kind], undisturbed, waits[kind], escape)
            for a in range(count):
                others[a] = max(1.0 - _mark(traffic, a, paths[traffic.kinds[a]], lost[a])[0], 1e-6)
            clears_all = others.prod()
            for a in range(count):
                blocked = np.float32(1.0 - clears_all / others[a])
                for n in range(traffic.counts[a]):
                    doomed[a, n] = min(doomed[a, n], max(lost[a, n], blocked))
    return np.array([(doomed[a] * traffic.weights[a]).sum() for a in range(count)], np.float64)


@vectorised
def danger(
    traffic: Traffic, costs: RiskCosts, paths: Array, room: Floats, order: Indices, enough: float
) -> float:
    """Returns the expected cost of `paths`, in m/s. It gives up once that is past `enough`.

    The aircraft are taken in that `order`, in which the costliest moves to the front. The next
    paths are much the same, and so are given up sooner.

    A future costs the worst of its segments, where each cylinder has a soft edge. Time spent deep
    inside adds to that, so that there is a best way out when a loss is certain.
    """
    total = 0.0
    grown = np.float32(1.0 + costs.soft_edge)
    worst = room
    slope = np.float32(1.0 / costs.soft_edge)
    collision = np.float32(costs.collision)
    costliest = 0
    most = 0.0
    for rank, aircraft in enumerate(order):
        kind = traffic.kinds[aircraft]
        before = total
        futures = traffic.paths[aircraft]
        weights = traffic.weights[aircraft]
        path = paths[kind]
        sizes = traffic.cylinders[aircraft]
        wide = ONE / sizes[0]
        tall = ONE / sizes[1]
        core_wide = ONE / sizes[2]
        core_tall = ONE / sizes[3]
        radius = grown * sizes[0]
        half_height = grown * sizes[1]
        touched = False
        for knot in range(len(path) - 1):
            if _apart(traffic.boxes[aircraft], path, knot, radius, half_height):
                continue
            if not touched:
                worst[:] = 0.0
                touched = True
            first = futures[knot]
            second = futures[knot + 1]
            worth = np.float32(costs.worth[aircraft] * costs.fades[kind, knot])
            start, end = _point(path, knot), _point(path, knot + 1)
            added = NOTHING
            depth = NOTHING
            for n in range(traffic.counts[aircraft]):
                level, vertical = _approach(first, second, n, start, end, radius)
                loss = min(max((grown - max(level * wide, vertical * tall)) * slope, NOTHING), ONE)
                core = (grown - max(level * core_wide, vertical * core_tall)) * slope
                core = min(max(core, NOTHING), ONE)
                rise = max(worth * (loss * loss + collision * core * core) - worst[n], NOTHING)
                worst[n] += rise
                added += weights[n] * rise
                inside = max(ONE - level * wide, NOTHING) * max(ONE - vertical * tall, NOTHING)
                depth += weights[n] * inside
            total += float(added + worth * depth)
            if total >= enough:
                break
        if total - before > most:
            costliest = rank
            most = total - before
        if total >= enough:
            break
    for rank in range(costliest, 0, -1):
        order[rank], order[rank - 1] = order[rank - 1], order[rank]
    return total

"""Where the vehicle will be if it is asked for a velocity."""

import math
from typing import NamedTuple

from companion.model import Array, Vector
from companion.planning.compiled import leaf
from companion.planning.envelope import band
from companion.planning.fence import time_to_fence
from companion.planning.limits import FORESIGHT, VERTICAL_GAIN, Limits


class Response(NamedTuple):
    """The vehicle follows a new velocity after a dead time, at a bounded acceleration.

    The dead time is the delay and the lag together, which leaves the same final offset as they do.
    """

    velocity: Vector
    dead_time: float
    acceleration: float
    vertical_dead_time: float
    vertical_acceleration: float


@leaf
def _ramp(time: float, dead_time: float, duration: float) -> float:
    """Seconds' worth of a change of velocity that has been flown by `time`."""
    moving = max(time - dead_time, 0.0)
    return moving - 0.5 * duration if moving >= duration else 0.5 * moving * moving / duration


@leaf
def trace(
    path: Array,
    ahead: Array,
    response: Response,
    limits: Limits,
    first: Vector,
    wait: float,
    then: Vector,
    bounded: bool,
) -> None:
    """Fill `path` for the times `ahead`: `first` is asked for during `wait` seconds, `then` after.

    If `bounded`, the vehicle stops at the fence and keeps to the envelope. Otherwise it only levels
    off at the route's height, as the autopilot would.
    """
    now = response.velocity
    early = first[0] - now[0], first[1] - now[1], first[2] - now[2]
    late = then[0] - first[0], then[1] - first[1], then[2] - first[2]
    early_level = math.sqrt(early[0] ** 2 + early[1] ** 2) / response.acceleration
    late_level = math.sqrt(late[0] ** 2 + late[1] ** 2) / response.acceleration
    early_vertical = abs(early[2]) / response.vertical_acceleration
    late_vertical = abs(late[2]) / response.vertical_acceleration
    stop = math.inf
    if bounded and len(limits.edges):
        free = time_to_fence(limits.edges, first[0] * wait, first[1] * wait, then[0], then[1])
        stop = wait + max(
            free - limits.margin / (math.hypot(then[0], then[1]) + 1e-9), response.dead_time
        )
    for knot in range(len(ahead)):
        time = min(ahead[knot], stop)
        one = _ramp(time, response.dead_time, early_level)
        two = _ramp(time - wait, response.dead_time, late_level)
        path[knot, 0] = now[0] * time + early[0] * one + late[0] * two
        path[knot, 1] = now[1] * time + early[1] * one + late[1] * two
        time = ahead[knot]
        down = now[2] * time + early[2] * _ramp(time, response.vertical_dead_time, early_vertical)
        down += late[2] * _ramp(time - wait, response.vertical_dead_time, late_vertical)
        path[knot, 2] = down
    if limits.envelope.routed:
        _level_off(path, ahead, limits, wait if bounded else math.inf)
    if bounded:
        _confine(path, ahead, limits)


@leaf
def _level_off(path: Array, ahead: Array, limits: Limits, until: float) -> None:
    """The autopilot's own climb or descent, which lasts `until` then, ends at the route."""
    at, envelope = limits.position, limits.envelope
    start, goal, excess = envelope.start[2] - at[2], envelope.goal[2] - at[2], 0.0
    for knot in range(len(ahead)):
        if ahead[knot] <= until:
            down = path[knot, 2]
            excess = down - min(max(down, min(start, goal, 0.0)), max(start, goal, 0.0))
        path[knot, 2] -= excess


@leaf
def _confine(path: Array, ahead: Array, limits: Limits) -> None:
    """Fly the path again step by step, as the limits on velocity will let it be flown."""
    at, envelope = limits.position, limits.envelope
    north, east, height, here = 0.0, 0.0, -at[2], band(envelope, at[0], at[1])
    last = path[0, 0], path[0, 1], path[0, 2]
    for knot in range(1, len(ahead)):
        span, wish = ahead[knot] - ahead[knot - 1], (path[knot, 0], path[knot, 1], path[knot, 2])
        step, last = (wish[0] - last[0], wish[1] - last[1], last[2] - wish[2]), wish
        there = band(envelope, at[0] + north + step[0], at[1] + east + step[1])
        low = max(height, height + 0.5 * step[2]) < here.open_floor - envelope.slack
        inside = here.distance <= envelope.narrow
        radius = (envelope.narrow if low and inside else envelope.wide) - limits.margin
        share = 1.0
        if there.distance > max(radius, here.distance):
            share = max(radius - here.distance, 0.0) / (there.distance - here.distance)
        outside = not (low and inside) and there.distance > envelope.narrow - limits.margin
        floor = there.open_floor if outside else there.floor
        before = here.open_floor if outside else here.floor
        rise = floor - max(height, before)
        if floor > there.ceiling + envelope.slack and envelope.routed:
            share = 0.0
        elif rise > 0.0:  # it gets up a slope no faster than it can climb
            share = min(share, limits.max_climb * span / rise)
        north, east = north + share * step[0], east + share * step[1]
        here = there if share == 1.0 else band(envelope, at[0] + north, at[1] + east)
        floor = here.open_floor if outside else here.floor
        eased = min(1.0, VERTICAL_GAIN * span / (1.0 + 0.5 * VERTICAL_GAIN * span))
        up, down = (here.ceiling - height) * eased, (floor - height) * eased
        if not envelope.routed:  # outside the band on the operator's orders: only no further
            up, down = max(up, 0.0), min(down, 0.0)
        if floor > before:  # the limits start the climb for rising ground ahead of time
            later = FORESIGHT / span * share
            far = band(envelope, at[0] + north + later * step[0], at[1] + east + later * step[1])
            coming = far.open_floor if outside else far.floor
            down = max(down, floor - height, (coming - height) * span / (span + FORESIGHT))
        up, down = max(up, -limits.max_descent * span), min(down, limits.max_climb * span)
        height += max(min(step[2], up), down)
        path[knot, 0], path[knot, 1], path[knot, 2] = north, east, -height - at[2]

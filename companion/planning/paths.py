"""The paths that the vehicle would fly: along its trajectory, or off it at some velocity."""

import math
from typing import NamedTuple

from companion.model import Array, Vector
from companion.planning.compiled import leaf
from companion.planning.envelope import STAYING, band, is_confined_to_spot, is_over_spot
from companion.planning.fence import time_to_fence
from companion.planning.limits import FORESIGHT, VERTICAL_GAIN, Limits

SETTLING_TIME = 5.0  # s that the vehicle takes at least to get onto its line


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
def follow_corners(
    path: Array, ahead: Array, response: Response, times: Array, corners: Array, arrival: float
) -> None:
    """Fill `path`, for the times `ahead`, with a trajectory as the vehicle would fly it.

    It takes a moment to change from its present velocity, which leaves it off the line. That offset
    fades until its `arrival` at the first waypoint, which it does reach.
    """
    now = response.velocity
    first = max(times[1], 1e-3)
    change = (
        corners[1, 0] / first - now[0],
        corners[1, 1] / first - now[1],
        corners[1, 2] / first - now[2],
    )
    level, vertical = _durations(response, change)
    for knot, time in enumerate(ahead):
        after = 1
        while after < len(times) - 1 and times[after] < time:
            after += 1
        share = min((time - times[after - 1]) / (times[after] - times[after - 1]), 1.0)
        fade = max(1.0 - time / max(arrival, SETTLING_TIME), 0.0)
        for axis in range(3):
            if axis < 2:
                late = time - _ramp(time, response.dead_time, level)
            else:
                late = time - _ramp(time, response.vertical_dead_time, vertical)
            on_line = corners[after - 1, axis] * (1.0 - share) + corners[after, axis] * share
            path[knot, axis] = on_line - fade * change[axis] * late


@leaf
def _durations(response: Response, change: Vector) -> tuple[float, float]:
    """Returns the seconds that a change of velocity takes, over the ground and in height."""
    level = math.sqrt(change[0] ** 2 + change[1] ** 2) / response.acceleration
    return level, abs(change[2]) / response.vertical_acceleration


@leaf
def trace(
    path: Array,
    ahead: Array,
    response: Response,
    limits: Limits,
    undisturbed: Array,
    wait: float,
    velocity: Vector,
) -> None:
    """Fill `path` for the times `ahead`, for a manoeuvre at `velocity` that begins after `wait`.

    Until then the vehicle is on the `undisturbed` path. After that it stops at the fence and keeps
    to the envelope.
    """
    start = (0.0, 0.0, 0.0)
    now = response.velocity
    if wait > 0.0:
        start, now = _state_at(undisturbed, ahead, wait)
    change = velocity[0] - now[0], velocity[1] - now[1], velocity[2] - now[2]
    level, vertical = _durations(response, change)
    stop = math.inf
    if len(limits.edges):
        free = time_to_fence(limits.edges, start[0], start[1], velocity[0], velocity[1])
        speed = math.hypot(velocity[0], velocity[1]) + 1e-9
        stop = max(free - limits.margin / speed, response.dead_time)
    for knot in range(len(ahead)):
        time = ahead[knot] - wait
        if time <= 0.0:
            for axis in range(3):
                path[knot, axis] = undisturbed[knot, axis]
            continue
        moving = min(time, stop)
        flown = _ramp(moving, response.dead_time, level)
        path[knot, 0] = start[0] + now[0] * moving + change[0] * flown
        path[knot, 1] = start[1] + now[1] * moving + change[1] * flown
        flown = _ramp(time, response.vertical_dead_time, vertical)
        path[knot, 2] = start[2] + now[2] * time + change[2] * flown
    _confine(path, ahead, limits, wait)


@leaf
def _state_at(path: Array, ahead: Array, time: float) -> tuple[Vector, Vector]:
    """Returns the position and the velocity on a path at that time."""
    knot = 0
    while knot < len(ahead) - 2 and not ahead[knot] <= time < ahead[knot + 1]:
        knot += 1
    span = ahead[knot + 1] - ahead[knot]
    since = time - ahead[knot]
    velocity = (
        (path[knot + 1, 0] - path[knot, 0]) / span,
        (path[knot + 1, 1] - path[knot, 1]) / span,
        (path[knot + 1, 2] - path[knot, 2]) / span,
    )
    position = (
        path[knot, 0] + since * velocity[0],
        path[knot, 1] + since * velocity[1],
        path[knot, 2] + since * velocity[2],
    )
    return position, velocity


@leaf
def _confine(path: Array, ahead: Array, limits: Limits, wait: float) -> None:
    """Fly the path again from `wait` on, step by step, as the limits on velocity will let it."""
    at = limits.position
    envelope = limits.envelope
    north = 0.0
    east = 0.0
    height = -at[2]
    here = band(envelope, at[0], at[1])
    last = path[0, 0], path[0, 1], path[0, 2]
    confined = False
    for knot in range(1, len(ahead)):
        span = ahead[knot] - ahead[knot - 1]
        asked = (path[knot, 0], path[knot, 1], path[knot, 2])
        step = (asked[0] - last[0], asked[1] - last[1], last[2] - asked[2])
        last = asked
        if ahead[knot] <= wait:
            north = asked[0]
            east = asked[1]
            height = -at[2] - asked[2]
            here = band(envelope, at[0] + north, at[1] + east)
            continue
        eased = min(1.0, VERTICAL_GAIN * span / (1.0 + 0.5 * VERTICAL_GAIN * span))
        # An escape that begins low down does not count on a dash once it has climbed.
        confined = confined or is_confined_to_spot(envelope, here, height)
        staying = is_over_spot(envelope, here) and math.hypot(step[0], step[1]) < STAYING * span
        if confined or staying:
            down = min((envelope.spot_floor - height) * eased, limits.max_climb * span)
            # A climb that the limits force is over once the floor is reached.
            rise = 0.0 if 0.0 < step[2] <= -limits.max_down * span + 1e-6 else step[2]
            height += max(min(rise, max((here.ceiling - height) * eased, 0.0)), down)
            path[knot, 0] = north
            path[knot, 1] = east
            path[knot, 2] = -height - at[2]
            continue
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
        up = (here.ceiling - height) * eased
        down = (floor - height) * eased
        if not envelope.routed:  # outside the band on the operator's orders: only no further
            up = max(up, 0.0)
            down = min(down, 0.0)
        if floor > before:  # the limits start the climb for rising ground ahead of time
            later = FORESIGHT / span * share
            far = band(envelope, at[0] + north + later * step[0], at[1] + east + later * step[1])
            coming = far.open_floor if outside else far.floor
            down = max(down, floor - height, (coming - height) * span / (span + FORESIGHT))
        up = max(up, -limits.max_descent * span)
        down = min(down, limits.max_climb * span)
        height += max(min(step[2], up), down)
        path[knot, 0] = north
        path[knot, 1] = east
        path[knot, 2] = -height - at[2]

"""The path that a multicopter would fly at a new velocity, and the velocities that are tried."""

import math

import numpy as np

from companion.model import Array, Vector
from companion.planning.airframes.hover_limits import FORESIGHT, VERTICAL_GAIN, within_planes
from companion.planning.compiled import kernel, leaf
from companion.planning.envelope import STAYING, band, is_confined_to_spot, is_over_spot
from companion.planning.fence import time_to_fence
from companion.planning.limits import Limits, Response
from companion.planning.paths import durations, put, ramp, sink_at, state_at

RINGS = np.array(
    [0.04, 0.09, 0.15, 0.23, 0.32, 0.43, 0.56, 0.72, 0.9, 1.15, 1.5, 2.0]
)  # × top speed
SPOKES = 24
VERTICAL_SHARES = np.array(
    [-1.0, -0.6, -0.3, 0.5, 1.0]
)  # × the fastest climb (negative) or descent


@kernel
def hover_grid(limits: Limits, desired: Vector, previous: Vector, stride: int) -> Array:
    """Admissible velocities, nearest rings first. A `stride` of 2 keeps a quarter of them."""
    north, east, down = desired
    grid = np.empty((1 + (len(VERTICAL_SHARES) + 1) * (1 + len(RINGS) * SPOKES), 3))
    count = put(grid, 0, within_planes(limits, *previous))
    heading = math.atan2(east, north)
    for ring in range(-1, len(RINGS), stride):
        radius = limits.max_speed * RINGS[ring] if ring >= 0 else 0.0
        inner = limits.max_speed * RINGS[ring - stride] if ring >= stride else 0.0
        for spoke in range(0, SPOKES if radius else 1, stride):
            angle = heading + 2.0 * math.pi * spoke / SPOKES
            cos, sin = math.cos(angle), math.sin(angle)
            if inner and math.hypot(north + inner * cos, east + inner * sin) > limits.max_speed:
                continue  # the ring before already reached the top speed this way
            x, y, z = within_planes(limits, north + radius * cos, east + radius * sin, down)
            count = put(grid, count, (x, y, z))
            for share in VERTICAL_SHARES:
                count = put(grid, count, (x, y, sink_at(limits, share)))
    return grid[:count]


@leaf
def hover_trace(
    path: Array,
    ahead: Array,
    response: Response,
    limits: Limits,
    undisturbed: Array,
    wait: float,
    velocity: Vector,
) -> None:
    """It stops at the fence, and keeps to the envelope."""
    start = (0.0, 0.0, 0.0)
    now = response.velocity
    if wait > 0.0:
        start, now = state_at(undisturbed, ahead, wait)
    change = velocity[0] - now[0], velocity[1] - now[1], velocity[2] - now[2]
    level, vertical = durations(response, change)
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
        flown = ramp(moving, response.dead_time, level)
        path[knot, 0] = start[0] + now[0] * moving + change[0] * flown
        path[knot, 1] = start[1] + now[1] * moving + change[1] * flown
        flown = ramp(time, response.vertical_dead_time, vertical)
        path[knot, 2] = start[2] + now[2] * time + change[2] * flown
    _confine(path, ahead, limits, wait)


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

"""The path that a wing would fly on a new course, and the courses that are worth a try."""

import math

import numpy as np

from companion.model import Array, Vector
from companion.planning.airframes.turns import flown, wrapped
from companion.planning.airframes.wing_limits import STRAYING, flyable
from companion.planning.compiled import kernel, leaf
from companion.planning.envelope import band, off_leg
from companion.planning.fence import nearest_edge
from companion.planning.limits import Limits, Response
from companion.planning.paths import put, ramp, sink_at, state_at

HEIGHT_TIME = 3.5  # s in which it closes all but a third of the way to a height
# Degrees from v_des, to each side.
CHANGES = np.radians([0.0, 4.0, 9.0, 16.0, 26.0, 40.0, 56.0, 74.0, 94.0, 118.0, 146.0, 175.0])
VERTICAL_SHARES = np.array([-1.0, -0.4, 0.5, 1.0])  # × the fastest climb (negative) or descent


@kernel
def wing_grid(limits: Limits, desired: Vector, previous: Vector) -> Array:
    """Returns the last decision, and then flyable velocities, the nearest to v_des first."""
    grid = np.empty((1 + 2 * len(CHANGES) * (len(VERTICAL_SHARES) + 1), 3))
    count = put(grid, 0, flyable(limits, *previous))
    course = math.atan2(desired[1], desired[0])
    for index in range(1, 2 * len(CHANGES)):
        angle = course + CHANGES[index // 2] * (1.0 if index % 2 == 0 else -1.0)
        asked = (math.cos(angle), math.sin(angle)) if index > 1 else (desired[0], desired[1])
        north, east, down = flyable(limits, asked[0], asked[1], desired[2])
        if ((grid[1:count, 0] == north) & (grid[1:count, 1] == east)).any():
            continue
        count = put(grid, count, (north, east, down))
        for share in VERTICAL_SHARES:
            count = put(grid, count, (north, east, sink_at(limits, share)))
    return grid[:count]


@leaf
def wing_trace(
    path: Array,
    ahead: Array,
    response: Response,
    limits: Limits,
    undisturbed: Array,
    wait: float,
    velocity: Vector,
) -> None:
    """It turns onto the course of that velocity, and along any boundary that it comes to."""
    start = (0.0, 0.0, 0.0)
    now = response.velocity
    if wait > 0.0:
        start, now = state_at(undisturbed, ahead, wait)
    turning = limits.turning
    at = limits.position
    north, east, height = start[0], start[1], -at[2] - start[2]
    course = math.atan2(now[1], now[0])
    wanted = math.atan2(velocity[1], velocity[0])
    # A climb or a descent that the limits force is over once they are kept.
    forced = velocity[2] in (limits.min_down, limits.max_down) and (
        limits.min_down * limits.max_down > 0.0
        and abs(velocity[2]) <= min(abs(limits.min_down), abs(limits.max_down))
    )
    change = (0.0 if forced else velocity[2]) - now[2]
    vertical = abs(change) / response.vertical_acceleration
    before = sunk = 0.0
    for knot in range(len(ahead)):
        time = ahead[knot] - wait
        if time <= 0.0:
            for axis in range(3):
                path[knot, axis] = undisturbed[knot, axis]
            continue
        span = time - before
        straight = min(max(response.dead_time - before, 0.0), span)
        north, east = north + straight * now[0], east + straight * now[1]
        here = band(limits.envelope, at[0] + north, at[1] + east)
        low = height < here.open_floor and here.distance <= limits.envelope.narrow
        kept = _within_bounds(limits, north, east, course, wanted, span, low)
        to_north, to_east, course = flown(turning, course, kept, span - straight)
        north, east = north + to_north, east + to_east
        sinks = now[2] * time + change * ramp(time, response.vertical_dead_time, vertical)
        eased = min(span / (HEIGHT_TIME + 0.5 * span), 1.0)
        up = (here.ceiling - turning.below_ceiling - height) * eased
        down = (here.open_floor + turning.above_floor - height) * eased
        down = min(down, limits.max_climb * min(span, max(time - response.vertical_dead_time, 0.0)))
        height += max(min(sunk - sinks, max(up, -limits.max_descent * span)), down)
        before, sunk = time, sinks
        path[knot, 0] = north
        path[knot, 1] = east
        path[knot, 2] = -height - at[2]


@leaf
def _within_bounds(
    limits: Limits, north: float, east: float, course: float, wanted: float, span: float, low: bool
) -> float:
    """Returns the course nearest to the wanted one, on which it can still turn away in time."""
    envelope = limits.envelope
    turning = limits.turning
    left = math.inf
    toward = 0.0, 0.0
    if envelope.routed:
        toward = off_leg(envelope, limits.position[0] + north, limits.position[1] + east)
        reach = envelope.narrow - STRAYING if low else envelope.wide - turning.room
        left = reach - math.hypot(*toward)
    if len(limits.edges):
        to_fence = nearest_edge(limits.edges, north, east)
        if math.hypot(*to_fence) - turning.room < left:
            toward = to_fence
            left = math.hypot(*to_fence) - turning.room
    step = span * (turning.airspeed + abs(turning.wind_north) + abs(turning.wind_east))
    if left > turning.radius + step:
        return wanted
    outward = math.atan2(toward[1], toward[0])
    steepest = math.acos(min(max(1.0 - left / turning.radius, 0.0), 1.0))
    steepest = min(steepest, math.asin(min(max(left / step, -0.5), 1.0)))
    if abs(wrapped(wanted - outward)) >= 0.5 * math.pi - steepest:
        return wanted
    return outward + math.copysign(0.5 * math.pi - steepest, wrapped(course - outward))

"""The path that the vehicle flies if it is left alone, and what any airframe's paths share."""

import math

from companion.model import Array, Vector
from companion.planning.compiled import leaf
from companion.planning.limits import Limits, Response

SETTLING_TIME = 5.0  # s that the vehicle takes at least to get onto its line


@leaf
def ramp(time: float, dead_time: float, duration: float) -> float:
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
    level, vertical = durations(response, change)
    for knot, time in enumerate(ahead):
        after = 1
        while after < len(times) - 1 and times[after] < time:
            after += 1
        share = min((time - times[after - 1]) / (times[after] - times[after - 1]), 1.0)
        fade = max(1.0 - time / max(arrival, SETTLING_TIME), 0.0)
        for axis in range(3):
            if axis < 2:
                late = time - ramp(time, response.dead_time, level)
            else:
                late = time - ramp(time, response.vertical_dead_time, vertical)
            on_line = corners[after - 1, axis] * (1.0 - share) + corners[after, axis] * share
            path[knot, axis] = on_line - fade * change[axis] * late


@leaf
def durations(response: Response, change: Vector) -> tuple[float, float]:
    """Returns the seconds that a change of velocity takes, over the ground and in height."""
    level = math.sqrt(change[0] ** 2 + change[1] ** 2) / response.acceleration
    return level, abs(change[2]) / response.vertical_acceleration


@leaf
def state_at(path: Array, ahead: Array, time: float) -> tuple[Vector, Vector]:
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
def put(grid: Array, index: int, velocity: Vector) -> int:
    grid[index, 0], grid[index, 1], grid[index, 2] = velocity
    return index + 1


@leaf
def sink_at(limits: Limits, share: float) -> float:
    """Returns that share of the fastest descent, or if it is negative, of the fastest climb."""
    down = -share * limits.min_down if share < 0.0 else share * limits.max_down
    return min(max(down, limits.min_down), limits.max_down)

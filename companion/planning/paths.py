"""Where the vehicle will be if it is asked for a velocity."""

import math
from typing import NamedTuple

from companion.model import Array, Vector
from companion.planning.airspace import VERTICAL_GAIN, Limits, time_to_fence
from companion.planning.compiled import leaf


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

    If `bounded`, the vehicle levels off at the floor or the ceiling and stops at the fence.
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
        if bounded and down * then[2] > 0.0:
            room = limits.room_down if down > 0.0 else limits.room_up
            easing = min(abs(then[2]) / VERTICAL_GAIN, room)
            beyond = abs(down) - (room - easing)
            if beyond > 0.0:
                path[knot, 2] = math.copysign(room - easing * easing / (easing + beyond), down)

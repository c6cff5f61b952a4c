"""The Nonlinear Probabilistic Velocity Obstacle: does a velocity meet a forecast, and how badly?

The ownship's path and each forecast are straight between knots, and every such segment is tested
whole, so nothing slips through between two time steps. A segment's clearance is the factor by
which the ellipsoid could grow before it, with the separation cylinder added, would touch the
path: 1 or more is safe. It comes from a separating plane, so it is never too high.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from companion.model import Array, Vector
from companion.planning.airspace import VERTICAL_GAIN, Limits, time_to_fence

kernel = numba.njit(cache=True, error_model="numpy", fastmath={"contract", "arcp"})

# Columns of a segment. Each end has a centre, a horizontal shape and a vertical radius.
NORTH, EAST, DOWN, XX, XY, YY, TALL, END = range(8)
GROWN_XX, GROWN_XY, GROWN_YY, REACH, RADIUS, HALF_HEIGHT = range(2 * END, 2 * END + 6)
CORE_RADIUS, CORE_HALF_HEIGHT, DENSITY, TIME, COLUMNS = range(2 * END + 6, 2 * END + 11)
FALL_OFF = 4.0  # how fast the chance of a conflict falls with clearance
DEPTH_COST, COLLISION_COST = 2.0, 10.0  # beside 1 for touching the separation cylinder


class Response(NamedTuple):
    """The vehicle follows a new velocity after a dead time, at a bounded acceleration."""

    velocity: Vector
    dead_time: float
    acceleration: float
    vertical_dead_time: float
    vertical_acceleration: float


class Scene(NamedTuple):
    """The segments that the ownship could reach, soonest first, relative to where it is."""

    segments: Array  # (s, COLUMNS)
    knots: NDArray[np.int64]  # (s,) where in `ahead` each starts
    owners: NDArray[np.int64]  # (s,) whose each is
    ahead: Array  # the times of all kinds' knots, one kind after another
    response: Response
    limits: Limits


@kernel
def segments_within_reach(
    centers: Array,
    shapes: Array,
    cylinders: Array,
    firsts: NDArray[np.int64],
    ahead: Array,
    speeds: Vector,
) -> tuple[Array, NDArray[np.int64], NDArray[np.int64]]:
    """`cylinders` holds separation and collision sizes; `speeds` the most level, up and down."""
    count, steps = centers.shape[0], centers.shape[1] - 1
    segments = np.empty((count * steps, COLUMNS))
    knots, owners = np.empty(count * steps, np.int64), np.empty(count * steps, np.int64)
    kept = 0
    for step in range(steps):
        for owner in range(count):
            row, knot = segments[kept], firsts[owner] + step
            radius, half_height = cylinders[owner, 0], cylinders[owner, 1]
            for end in range(2):
                _describe(row[end * END :], centers[owner, step + end], shapes[owner, step + end])
            xx, xy, yy = row[END + XX], row[END + XY], row[END + YY]
            widest = max(_major(row[XX], row[XY], row[YY]), _major(xx, xy, yy))
            tall, time = max(row[TALL], row[END + TALL]), ahead[knot + 1]
            level = _nearest(row[NORTH], row[EAST], row[END + NORTH], row[END + EAST])
            if (
                level > radius + widest + speeds[0] * time
                or min(row[DOWN], row[END + DOWN]) > half_height + tall + speeds[2] * time
                or max(row[DOWN], row[END + DOWN]) < -half_height - tall - speeds[1] * time
            ):
                continue
            # The ellipse with the radius added to both axes, (√Σ + r)², only to aim the plane.
            area = math.sqrt(max(xx * yy - xy * xy, 0.0))
            gain = 2.0 * radius / math.sqrt(xx + yy + 2.0 * area)
            row[GROWN_XX] = xx + gain * (xx + area) + radius**2
            row[GROWN_YY] = yy + gain * (yy + area) + radius**2
            row[GROWN_XY] = xy + gain * xy
            row[REACH], row[TIME] = radius + widest, ahead[knot]
            for size in range(4):
                row[RADIUS + size] = cylinders[owner, size]
            # A wide ellipsoid spreads its probability thin.
            thin = radius**2 / (radius**2 + area / FALL_OFF**2)
            row[DENSITY] = thin * half_height / (half_height + tall / FALL_OFF)
            knots[kept], owners[kept] = knot, owner
            kept += 1
    return segments[:kept], knots[:kept], owners[:kept]


@kernel
def _describe(out: Array, center: Array, shape: Array) -> None:
    """An upright ellipsoid that holds the given one: the same one unless that is tilted."""
    xx, xy, yy, zz = shape[0, 0] + 1e-6, shape[0, 1], shape[1, 1] + 1e-6, shape[2, 2] + 1e-6
    xz, yz = shape[0, 2], shape[1, 2]
    tilt = (yy * xz * xz - 2.0 * xy * xz * yz + xx * yz * yz) / (max(xx * yy - xy * xy, 1e-12) * zz)
    grow = 1.0 + math.sqrt(min(max(tilt, 0.0), 1.0))
    out[NORTH], out[EAST], out[DOWN] = center[0], center[1], center[2]
    out[XX], out[XY], out[YY], out[TALL] = grow * xx, grow * xy, grow * yy, math.sqrt(grow * zz)


@kernel
def _major(xx: float, xy: float, yy: float) -> float:
    return math.sqrt(0.5 * (xx + yy) + math.sqrt(0.25 * (xx - yy) ** 2 + xy * xy))


@kernel
def _nearest(x0: float, y0: float, x1: float, y1: float) -> float:
    """Distance from the origin to a segment."""
    dx, dy = x1 - x0, y1 - y0
    share = min(max(-(x0 * dx + y0 * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    return math.sqrt((x0 + share * dx) ** 2 + (y0 + share * dy) ** 2)


@kernel
def _ramp(time: float, dead_time: float, duration: float) -> float:
    """Seconds' worth of a change of velocity that has been flown by `time`."""
    moving = max(time - dead_time, 0.0)
    return moving - 0.5 * duration if moving >= duration else 0.5 * moving * moving / duration


@kernel
def trace(
    path: Array, scene: Scene, first: Vector, wait: float, then: Vector, bounded: bool
) -> None:
    """Fill `path` with where the vehicle is at each knot: `first` for `wait` seconds, `then` after.

    If `bounded`, it levels off at the floor or the ceiling and stops at the fence.
    """
    response, limits = scene.response, scene.limits
    now = response.velocity
    early = first[0] - now[0], first[1] - now[1], first[2] - now[2]
    late = then[0] - first[0], then[1] - first[1], then[2] - first[2]
    early_level = math.hypot(early[0], early[1]) / response.acceleration
    late_level = math.hypot(late[0], late[1]) / response.acceleration
    early_vertical = abs(early[2]) / response.vertical_acceleration
    late_vertical = abs(late[2]) / response.vertical_acceleration
    stop = math.inf
    if bounded and len(limits.edges):
        edges = limits.edges - np.array([first[0], first[1]]) * wait if wait else limits.edges
        speed = math.hypot(then[0], then[1]) + 1e-9
        stop = wait + max(
            time_to_fence(edges, then[0], then[1]) - limits.margin / speed, response.dead_time
        )
    for knot in range(len(path)):
        time = min(scene.ahead[knot], stop)
        one = _ramp(time, response.dead_time, early_level)
        two = _ramp(time - wait, response.dead_time, late_level)
        path[knot, 0] = now[0] * time + early[0] * one + late[0] * two
        path[knot, 1] = now[1] * time + early[1] * one + late[1] * two
        time = scene.ahead[knot]
        down = now[2] * time + early[2] * _ramp(time, response.vertical_dead_time, early_vertical)
        down += late[2] * _ramp(time - wait, response.vertical_dead_time, late_vertical)
        if bounded and down * then[2] > 0.0:
            room = limits.room_down if down > 0.0 else limits.room_up
            easing = min(abs(then[2]) / VERTICAL_GAIN, room) + 1e-9
            if abs(down) > room - easing:
                down = math.copysign(
                    room - easing * math.exp((room - easing - abs(down)) / easing), down
                )
        path[knot, 2] = down


@numba.njit(cache=True, error_model="numpy", inline="always")
def _clearance(segments: Array, index: int, path: Array, knot: int) -> tuple[float, float, float]:
    """The squared clearance, and the least level and vertical distance to the centre."""
    s = segments
    z0, z1 = path[knot, 2] - s[index, DOWN], path[knot + 1, 2] - s[index, END + DOWN]
    gap, vertical = 0.0, 0.0
    if z0 * z1 > 0.0:
        gap, half_height = min(abs(z0), abs(z1)), s[index, HALF_HEIGHT]
        vertical = min(
            (abs(z0) - half_height) / s[index, TALL], (abs(z1) - half_height) / s[index, END + TALL]
        )
        if vertical >= 1.0:
            return 1.0, math.inf, gap
    x0, y0 = path[knot, 0] - s[index, NORTH], path[knot, 1] - s[index, EAST]
    x1, y1 = path[knot + 1, 0] - s[index, END + NORTH], path[knot + 1, 1] - s[index, END + EAST]
    distance = _nearest(x0, y0, x1, y1)
    if distance >= s[index, REACH]:
        return 1.0, distance, gap
    # The plane touches the grown ellipse where the segment comes nearest in that ellipse's metric.
    xx, xy, yy = s[index, GROWN_YY], -s[index, GROWN_XY], s[index, GROWN_XX]
    dx, dy = x1 - x0, y1 - y0
    ux, uy = xx * dx + xy * dy, xy * dx + yy * dy
    share = min(max(-(x0 * ux + y0 * uy) / (dx * ux + dy * uy + 1e-12), 0.0), 1.0)
    nx, ny = xx * x0 + xy * y0 + share * ux + 1e-9, xy * x0 + yy * y0 + share * uy
    taken = s[index, RADIUS] * math.sqrt(nx * nx + ny * ny)
    a, b, c = nx * nx, 2.0 * nx * ny, ny * ny
    level = min(
        (nx * x0 + ny * y0 - taken)
        / math.sqrt(a * s[index, XX] + b * s[index, XY] + c * s[index, YY]),
        (nx * x1 + ny * y1 - taken)
        / math.sqrt(a * s[index, END + XX] + b * s[index, END + XY] + c * s[index, END + YY]),
    )
    return max(level, 0.0) ** 2 + max(vertical, 0.0) ** 2, distance, gap


@kernel
def first_conflict(scene: Scene, path: Array, start: int) -> int:
    """A segment that the path meets, looking from `start` on and then from 0; or -1 if safe."""
    segments, knots = scene.segments, scene.knots
    for offset in range(len(knots)):
        index = start + offset - (len(knots) if start + offset >= len(knots) else 0)
        if _clearance(segments, index, path, knots[index])[0] < 1.0:
            return index
    return -1


@kernel
def conflict_times(scene: Scene, velocity: Vector, count: int) -> Array:
    """For each of `count` obstacles, when this velocity first meets it; infinity for never."""
    path, times = np.empty((len(scene.ahead), 3)), np.full(count, math.inf)
    trace(path, scene, velocity, 0.0, velocity, False)
    segments, knots, owners = scene.segments, scene.knots, scene.owners
    for index in range(len(knots)):
        if _clearance(segments, index, path, knots[index])[0] < 1.0:
            times[owners[index]] = min(times[owners[index]], segments[index, TIME])
    return times


@kernel
def danger(scene: Scene, path: Array, enough: float) -> float:
    """How bad an unsafe path is, summed over its segments. Gives up once past `enough`.

    Outside the separation cylinder this stands for the chance of being in it. Inside, it rises
    with depth, and much faster inside the collision cylinder.
    """
    s, knots, total = scene.segments, scene.knots, 0.0
    for index in range(len(knots)):
        squared, distance, gap = _clearance(s, index, path, knots[index])
        if squared < 1.0:
            cost = (1.0 - math.sqrt(squared)) ** FALL_OFF
            cost += DEPTH_COST * _depth(distance / s[index, RADIUS], gap / s[index, HALF_HEIGHT])
            cost += COLLISION_COST * _depth(
                distance / s[index, CORE_RADIUS], gap / s[index, CORE_HALF_HEIGHT]
            )
            total += cost * s[index, DENSITY]
            if total >= enough:
                break
    return total


@kernel
def _depth(level: float, vertical: float) -> float:
    """1 at a cylinder's centre and 0 outside, with a slope along both axes everywhere between."""
    return max(1.0 - level, 0.0) * max(1.0 - vertical, 0.0)

"""The paper's Nonlinear Probabilistic Velocity Obstacle: does a path meet an ellipsoid?

The ownship's path and each forecast are straight between knots, and every such segment is tested
whole, so nothing slips through between two time steps. A segment's clearance is the factor by
which the ellipsoid could grow before it, with the separation cylinder added, would touch the
path: 1 or more is outside the NPVO. It comes from a separating plane, so it is never too high.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.model import Array, Vector
from companion.planning.compiled import inlined, kernel, leaf
from companion.planning.limits import Limits, Response

Indices = NDArray[np.int64]

# Columns of a segment. Each end has a centre, a horizontal shape and a vertical radius.
NORTH, EAST, DOWN, XX, XY, YY, TALL, END = range(8)
GROWN_XX, GROWN_XY, GROWN_YY, REACH, RADIUS, HALF_HEIGHT = range(2 * END, 2 * END + 6)
COLUMNS = 2 * END + 6


class Scene(NamedTuple):
    """The ellipsoids, relative to the vehicle, and how it can move among them."""

    segments: Array
    knots: Indices  # where in `ahead` each segment starts
    ahead: Array  # the times of the knots, one kind of aircraft after another
    undisturbed: Array  # the vehicle's path at those times, if it is left alone
    response: Response
    limits: Limits


@kernel
def segments_within_reach(
    centers: Array,
    shapes: Array,
    cylinders: Array,
    firsts: Indices,
    ahead: Array,
    speeds: Vector,
) -> tuple[Array, Indices, Indices]:
    """The segments that the ownship could come near, soonest first, with their knots and owners.

    For each aircraft, `cylinders` starts with the separation's sizes, and `firsts` where
    its knots start in `ahead`. `speeds` are the most level, up and down.
    """
    count = centers.shape[0]
    steps = centers.shape[1] - 1
    segments = np.empty((count * steps, COLUMNS))
    knots = np.empty(count * steps, np.int64)
    owners = np.empty(count * steps, np.int64)
    kept = 0
    for step in range(steps):
        for owner in range(count):
            row = segments[kept]
            knot = firsts[owner] + step
            radius = cylinders[owner, 0]
            half_height = cylinders[owner, 1]
            for end in range(2):
                _describe(row[end * END :], centers[owner, step + end], shapes[owner, step + end])
            xx = row[END + XX]
            xy = row[END + XY]
            yy = row[END + YY]
            reach = radius + max(_major(row[XX], row[XY], row[YY]), _major(xx, xy, yy))
            tall = max(row[TALL], row[END + TALL])
            time = ahead[knot + 1]
            level = _nearest(row[NORTH], row[EAST], row[END + NORTH], row[END + EAST])
            if (
                level > reach + speeds[0] * time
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
            row[REACH] = reach
            row[RADIUS] = radius
            row[HALF_HEIGHT] = half_height
            knots[kept] = knot
            owners[kept] = owner
            kept += 1
    return segments[:kept], knots[:kept], owners[:kept]


@leaf
def _describe(out: Array, center: Array, shape: Array) -> None:
    """An upright ellipsoid that holds the given one: the same one unless that is tilted."""
    xx = shape[0, 0] + 1e-6
    xy = shape[0, 1]
    yy = shape[1, 1] + 1e-6
    zz = shape[2, 2] + 1e-6
    xz = shape[0, 2]
    yz = shape[1, 2]
    tilt = (yy * xz * xz - 2.0 * xy * xz * yz + xx * yz * yz) / (max(xx * yy - xy * xy, 1e-12) * zz)
    grow = 1.0 + math.sqrt(min(max(tilt, 0.0), 1.0))
    out[NORTH] = center[0]
    out[EAST] = center[1]
    out[DOWN] = center[2]
    out[XX] = grow * xx
    out[XY] = grow * xy
    out[YY] = grow * yy
    out[TALL] = math.sqrt(grow * zz)


@leaf
def _major(xx: float, xy: float, yy: float) -> float:
    return math.sqrt(0.5 * (xx + yy) + math.sqrt(0.25 * (xx - yy) ** 2 + xy * xy))


@leaf
def _nearest(x0: float, y0: float, x1: float, y1: float) -> float:
    """Distance from the origin to a segment."""
    dx, dy = x1 - x0, y1 - y0
    share = min(max(-(x0 * dx + y0 * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
    return math.sqrt((x0 + share * dx) ** 2 + (y0 + share * dy) ** 2)


@inlined
def _clearance(s: Array, index: int, path: Array, knot: int) -> float:
    """The squared clearance, or just 1 where it is plainly more."""
    z0 = path[knot, 2] - s[index, DOWN]
    z1 = path[knot + 1, 2] - s[index, END + DOWN]
    vertical = 0.0
    if z0 * z1 > 0.0:
        half_height = s[index, HALF_HEIGHT]
        vertical = min(
            (abs(z0) - half_height) / s[index, TALL], (abs(z1) - half_height) / s[index, END + TALL]
        )
        if vertical >= 1.0:
            return 1.0
    x0 = path[knot, 0] - s[index, NORTH]
    y0 = path[knot, 1] - s[index, EAST]
    x1 = path[knot + 1, 0] - s[index, END + NORTH]
    y1 = path[knot + 1, 1] - s[index, END + EAST]
    if _nearest(x0, y0, x1, y1) >= s[index, REACH]:
        return 1.0
    # The plane touches the grown ellipse where the segment comes nearest in that ellipse's metric.
    xx = s[index, GROWN_YY]
    xy = -s[index, GROWN_XY]
    yy = s[index, GROWN_XX]
    dx, dy = x1 - x0, y1 - y0
    ux = xx * dx + xy * dy
    uy = xy * dx + yy * dy
    share = min(max(-(x0 * ux + y0 * uy) / (dx * ux + dy * uy + 1e-12), 0.0), 1.0)
    nx = xx * x0 + xy * y0 + share * ux + 1e-9
    ny = xy * x0 + yy * y0 + share * uy
    taken = s[index, RADIUS] * math.sqrt(nx * nx + ny * ny)
    a = nx * nx
    b = 2.0 * nx * ny
    c = ny * ny
    level = min(
        (nx * x0 + ny * y0 - taken)
        / math.sqrt(a * s[index, XX] + b * s[index, XY] + c * s[index, YY]),
        (nx * x1 + ny * y1 - taken)
        / math.sqrt(a * s[index, END + XX] + b * s[index, END + XY] + c * s[index, END + YY]),
    )
    return max(level, 0.0) ** 2 + max(vertical, 0.0) ** 2


@leaf
def first_conflict(segments: Array, knots: Indices, path: Array, start: int) -> int:
    """A segment that the path meets, looking from `start` on and round; or -1."""
    for offset in range(len(knots)):
        index = start + offset - (len(knots) if start + offset >= len(knots) else 0)
        if _clearance(segments, index, path, knots[index]) < 1.0:
            return index
    return -1


@kernel
def met(scene: Scene) -> Indices:
    """Returns the segments that the vehicle meets if it is left alone, soonest first."""
    inside = np.zeros(len(scene.knots), np.bool_)
    for index, knot in enumerate(scene.knots):
        inside[index] = _clearance(scene.segments, index, scene.undisturbed, knot) < 1.0
    found = np.flatnonzero(inside)
    return found[np.argsort(scene.ahead[scene.knots[found]], kind="mergesort")]

"""The Nonlinear Probabilistic Velocity Obstacle: does a path meet a forecast, and how badly?

The ownship's path and each forecast are straight between knots, and every such segment is tested
whole, so nothing slips through between two time steps. A segment's clearance is the factor by
which the ellipsoid could grow before it, with the separation cylinder added, would touch the
path: 1 or more is outside the NPVO. It comes from a separating plane, so it is never too high.
"""

import math

import numpy as np
from numpy.typing import NDArray

from companion.model import Array, Vector
from companion.planning.compiled import inlined, kernel, leaf

Indices = NDArray[np.int64]

# Columns of a segment. Each end has a centre, a horizontal shape and a vertical radius.
NORTH, EAST, DOWN, XX, XY, YY, TALL, END = range(8)
GROWN_XX, GROWN_XY, GROWN_YY, REACH, RADIUS, HALF_HEIGHT = range(2 * END, 2 * END + 6)
CORE_RADIUS, CORE_HALF_HEIGHT, WEIGHT, COLUMNS = range(2 * END + 6, 2 * END + 10)

TAIL = 1.35  # the clearance out to which there is any danger; real errors have heavy tails
SPREAD = 3.0  # an ellipsoid's radius over that of the part that holds most of its probability
DEPTH_COST, COLLISION_COST = 1.0, 4.0  # beside 1 for touching the separation cylinder


@kernel
def segments_within_reach(
    centers: Array,
    shapes: Array,
    cylinders: Array,
    firsts: Indices,
    ahead: Array,
    weights: Array,
    speeds: Vector,
) -> tuple[Array, Indices, Indices]:
    """The segments that the ownship could come near, soonest first, with their knots and owners.

    For each aircraft, `cylinders` holds the separation and collision sizes, and `firsts` where
    its knots start in `ahead` and `weights`. `speeds` are the most level, up and down.
    """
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
            reach = radius + TAIL * max(_major(row[XX], row[XY], row[YY]), _major(xx, xy, yy))
            tall, time = max(row[TALL], row[END + TALL]), ahead[knot + 1]
            level = _nearest(row[NORTH], row[EAST], row[END + NORTH], row[END + EAST])
            if (
                level > reach + speeds[0] * time
                or min(row[DOWN], row[END + DOWN]) > half_height + TAIL * tall + speeds[2] * time
                or max(row[DOWN], row[END + DOWN]) < -half_height - TAIL * tall - speeds[1] * time
            ):
                continue
            # The ellipse with the radius added to both axes, (√Σ + r)², only to aim the plane.
            area = math.sqrt(max(xx * yy - xy * xy, 0.0))
            gain = 2.0 * radius / math.sqrt(xx + yy + 2.0 * area)
            row[GROWN_XX] = xx + gain * (xx + area) + radius**2
            row[GROWN_YY] = yy + gain * (yy + area) + radius**2
            row[GROWN_XY], row[REACH] = xy + gain * xy, reach
            for size in range(4):
                row[RADIUS + size] = cylinders[owner, size]
            # A wide ellipsoid spreads its probability thin.
            thin = radius**2 / (radius**2 + area / SPREAD**2)
            row[WEIGHT] = weights[knot] * thin * half_height / (half_height + tall / SPREAD)
            knots[kept], owners[kept] = knot, owner
            kept += 1
    return segments[:kept], knots[:kept], owners[:kept]


@leaf
def _describe(out: Array, center: Array, shape: Array) -> None:
    """An upright ellipsoid that holds the given one: the same one unless that is tilted."""
    xx, xy, yy, zz = shape[0, 0] + 1e-6, shape[0, 1], shape[1, 1] + 1e-6, shape[2, 2] + 1e-6
    xz, yz = shape[0, 2], shape[1, 2]
    tilt = (yy * xz * xz - 2.0 * xy * xz * yz + xx * yz * yz) / (max(xx * yy - xy * xy, 1e-12) * zz)
    grow = 1.0 + math.sqrt(min(max(tilt, 0.0), 1.0))
    out[NORTH], out[EAST], out[DOWN] = center[0], center[1], center[2]
    out[XX], out[XY], out[YY], out[TALL] = grow * xx, grow * xy, grow * yy, math.sqrt(grow * zz)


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
def _clearance(s: Array, index: int, path: Array, knot: int) -> tuple[float, float, float]:
    """The squared clearance, and the least level and vertical distance to the centre."""
    z0, z1 = path[knot, 2] - s[index, DOWN], path[knot + 1, 2] - s[index, END + DOWN]
    gap, vertical = 0.0, 0.0
    if z0 * z1 > 0.0:
        gap, half_height = min(abs(z0), abs(z1)), s[index, HALF_HEIGHT]
        vertical = min(
            (abs(z0) - half_height) / s[index, TALL], (abs(z1) - half_height) / s[index, END + TALL]
        )
        if vertical >= TAIL:
            return TAIL * TAIL, math.inf, gap
    x0, y0 = path[knot, 0] - s[index, NORTH], path[knot, 1] - s[index, EAST]
    x1, y1 = path[knot + 1, 0] - s[index, END + NORTH], path[knot + 1, 1] - s[index, END + EAST]
    distance = _nearest(x0, y0, x1, y1)
    if distance >= s[index, REACH]:
        return TAIL * TAIL, distance, gap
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


@leaf
def first_conflict(segments: Array, knots: Indices, path: Array, start: int, needed: float) -> int:
    """A segment with less than the `needed` clearance, looking from `start` on and round; or -1."""
    for offset in range(len(knots)):
        index = start + offset - (len(knots) if start + offset >= len(knots) else 0)
        if _clearance(segments, index, path, knots[index])[0] < needed * needed:
            return index
    return -1


@kernel
def clearances(segments: Array, knots: Indices, path: Array) -> Array:
    """Of each segment. Values beyond TAIL mean only that it is far."""
    result = np.empty(len(knots))
    for index in range(len(knots)):
        result[index] = math.sqrt(_clearance(segments, index, path, knots[index])[0])
    return result


@leaf
def danger(s: Array, knots: Indices, path: Array, enough: float) -> float:
    """How bad a path is, summed over its segments. Gives up once past `enough`.

    Outside the separation cylinder this stands for the chance of being in it. Inside, it rises
    with depth, and much faster inside the collision cylinder.
    """
    total = 0.0
    for index in range(len(knots)):
        squared, distance, gap = _clearance(s, index, path, knots[index])
        if squared < TAIL * TAIL:
            cost = (1.0 - math.sqrt(squared) / TAIL) ** 4
            if distance < s[index, RADIUS] and gap < s[index, HALF_HEIGHT]:
                cost += DEPTH_COST * _depth(
                    distance / s[index, RADIUS], gap / s[index, HALF_HEIGHT]
                )
                cost += COLLISION_COST * _depth(
                    distance / s[index, CORE_RADIUS], gap / s[index, CORE_HALF_HEIGHT]
                )
            total += cost * s[index, WEIGHT]
            if total >= enough:
                break
    return total


@leaf
def _depth(level: float, vertical: float) -> float:
    """1 at a cylinder's centre and 0 outside, with a slope along both axes everywhere between."""
    return max(1.0 - level, 0.0) * max(1.0 - vertical, 0.0)

"""Finds the best velocity: a grid about v_des in order of cost, then a finer search around it.

The NPVO is not convex, so a gradient solver would stop at whichever side it started on.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.model import Array, Vector
from companion.planning.airspace import admissible
from companion.planning.npvo import Scene, danger, first_conflict, kernel, trace

RINGS = np.array(
    [0.04, 0.09, 0.15, 0.23, 0.32, 0.43, 0.56, 0.72, 0.9, 1.15, 1.5, 2.0]
)  # × top speed
SPOKES = 20
LEVELS = np.array([-1.0, -0.65, -0.3, 0.5, 1.0])  # × the fastest climb (negative) or descent
REFINEMENTS = 5  # halvings of the finer search's step
SEEDS = 3  # safe grid points that are refined


class Preference(NamedTuple):
    """What a velocity costs, in m/s: mostly its distance from the desired one."""

    desired: Vector
    previous: Vector
    commitment: float  # weight of the distance from the previous decision
    wv: float
    side: Vector  # cost per m/s of change against this direction


@kernel
def cost(preference: Preference, velocity: Vector) -> float:
    change = shift = level = 0.0
    for axis in range(3):
        change += (
            (velocity[axis] - preference.desired[axis]) * (preference.wv if axis == 2 else 1.0)
        ) ** 2
        shift += (velocity[axis] - preference.previous[axis]) ** 2
    for axis in range(2):
        level -= (velocity[axis] - preference.desired[axis]) * preference.side[axis]
    vertical = (preference.desired[2] - velocity[2]) * preference.side[2]
    against = max(level, 0.0) + max(vertical, 0.0)
    return math.sqrt(change) + preference.commitment * math.sqrt(shift) + against


@kernel
def candidates(scene: Scene, preference: Preference, stride: int) -> tuple[Array, Array]:
    """Admissible velocities, cheapest first, and their costs. A `stride` of 2 thins the grid."""
    limits, (north, east, down) = scene.limits, preference.desired
    downs = np.append(
        np.where(LEVELS < 0.0, -LEVELS * limits.min_down, LEVELS * limits.max_down), down
    )
    grid = np.empty((2 + len(downs) * (1 + len(RINGS) * SPOKES), 3))
    grid[0], grid[1] = (
        admissible(limits, *preference.previous),
        admissible(limits, north, east, 0.0),
    )
    count, heading = 2, math.atan2(east, north)
    for level in downs:
        grid[count] = admissible(limits, north, east, level)
        count += 1
    for spoke in range(0, SPOKES, stride):
        angle = heading + 2.0 * math.pi * spoke / SPOKES
        cos, sin = limits.max_speed * math.cos(angle), limits.max_speed * math.sin(angle)
        for ring in RINGS[::stride]:
            x, y = north + ring * cos, east + ring * sin
            for level in downs:
                grid[count] = admissible(limits, x, y, level)
                count += 1
            if math.hypot(x, y) > limits.max_speed:
                break
    costs = np.array([cost(preference, _row(grid, index)) for index in range(count)])
    order = np.argsort(costs)
    return grid[order], costs[order]


@kernel
def _row(grid: Array, index: int) -> Vector:
    return grid[index, 0], grid[index, 1], grid[index, 2]


@kernel
def _neighbour(scene: Scene, velocity: Vector, step: float, index: int) -> Vector:
    """One of the 27 points of a cube about `velocity`."""
    return admissible(  # type: ignore[no-any-return]
        scene.limits,
        velocity[0] + step * (index % 3 - 1),
        velocity[1] + step * (index // 3 % 3 - 1),
        velocity[2] + step * (index // 9 - 1) * 0.5,
    )


@kernel
def can_wait(scene: Scene, desired: Vector, wait: float, effort: float) -> bool:
    """After `wait` seconds more of `desired`, is there a safe velocity within `effort` of it?"""
    path, blocker = np.empty((len(scene.ahead), 3)), 0
    heading = math.atan2(desired[1], desired[0])
    for ring in (0.0, 1.0, 0.5):
        for down in (desired[2] - effort, desired[2] + effort, desired[2]):
            down = min(max(down, scene.limits.min_down), scene.limits.max_down)
            reach = ring * math.sqrt(max(effort**2 - (down - desired[2]) ** 2, 0.0))
            for spoke in range(SPOKES if reach else 1):
                angle = heading + 2.0 * math.pi * spoke / SPOKES
                north, east = (
                    desired[0] + reach * math.cos(angle),
                    desired[1] + reach * math.sin(angle),
                )
                trace(path, scene, desired, wait, admissible(scene.limits, north, east, down), True)
                blocker = first_conflict(scene, path, blocker)
                if blocker < 0:
                    return True
    return False


@kernel
def closest_safe(scene: Scene, preference: Preference) -> tuple[bool, Vector]:
    """Whether there is a velocity outside the NPVO, and the cheapest."""
    grid, costs = candidates(scene, preference, 1)
    path, blocker = np.empty((len(scene.ahead), 3)), 0
    best, lowest, seeds = preference.desired, math.inf, 0
    for index in range(len(grid)):
        if seeds == SEEDS or costs[index] > 1.5 * lowest + 0.5:
            break
        velocity, price = _row(grid, index), costs[index]
        trace(path, scene, velocity, 0.0, velocity, True)
        conflict = first_conflict(scene, path, blocker)
        if conflict >= 0:
            blocker = conflict  # what stopped one velocity is likely to stop the next
            continue
        seeds += 1
        step = 0.2 * price + 0.1
        for _ in range(2 * REFINEMENTS):
            centre = velocity
            for corner in range(27):
                trial = _neighbour(scene, centre, step, corner)
                if cost(preference, trial) < price - 1e-6:
                    trace(path, scene, trial, 0.0, trial, True)
                    conflict = first_conflict(scene, path, blocker)
                    if conflict < 0:
                        velocity, price = trial, cost(preference, trial)
                    else:
                        blocker = conflict
            step *= 0.5 if velocity == centre else 0.9
        if price < lowest:
            best, lowest = velocity, price
    return seeds > 0, best


@kernel
def least_bad(scene: Scene, preference: Preference, effort_cost: float) -> tuple[float, Vector]:
    """The velocity with the least danger + `effort_cost` · cost, and that sum."""
    grid, costs = candidates(scene, preference, 2)
    path = np.empty((len(scene.ahead), 3))
    best, lowest = preference.desired, math.inf
    step, centre = 0.1 * scene.limits.max_speed, best
    for index in range(len(grid) + 3 * 27):
        if index < len(grid):
            velocity, price = _row(grid, index), effort_cost * costs[index]
        else:
            corner = (index - len(grid)) % 27
            if corner == 0:
                step, centre = 0.6 * step, best
            velocity = _neighbour(scene, centre, step, corner)
            price = effort_cost * cost(preference, velocity)
        if price < lowest:
            trace(path, scene, velocity, 0.0, velocity, True)
            total = price + danger(scene, path, lowest - price)
            if total < lowest:
                best, lowest = velocity, total
    return lowest, best

"""Finds the best velocity: a grid about v_des, then a finer search around its best points.

The NPVO is not convex, so a gradient solver would stop at whichever side it started on.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.model import Array, Vector
from companion.planning.compiled import kernel, leaf
from companion.planning.limits import Limits
from companion.planning.motion import admissible, trace, velocity_grid
from companion.planning.npvo import Scene, first_conflict
from companion.planning.paths import put
from companion.planning.risk import Indices, RiskCosts, Traffic, danger, manoeuvre
from companion.planning.sketch import Sketch

REFINEMENTS = 10  # rounds of the finer search for the closest safe velocity
SEEDS = 3  # safe grid points that are refined
LEVEL = 0.05  # m/s up or down that is no climb and no descent
CENTRE = 13  # among the 27 points of a cube


class Preference(NamedTuple):
    """What a velocity costs, in m/s: mostly its distance from the desired one."""

    desired: Vector
    previous: Vector
    commitment: float  # weight of the distance from the previous decision
    side: Vector  # cost per m/s of change against this direction


@leaf
def _shift(preference: Preference, velocity: Vector) -> float:
    north, east, down = preference.previous
    return math.sqrt(
        (velocity[0] - north) ** 2 + (velocity[1] - east) ** 2 + (velocity[2] - down) ** 2
    )


@leaf
def cost(preference: Preference, velocity: Vector) -> float:
    desired = preference.desired
    side = preference.side
    north, east, down = velocity[0] - desired[0], velocity[1] - desired[1], velocity[2] - desired[2]
    change = math.sqrt(north**2 + east**2 + down**2)
    against = max(-north * side[0] - east * side[1], 0.0) + max(-down * side[2], 0.0)
    return change + preference.commitment * _shift(preference, velocity) + against


@leaf
def _row(grid: Array, index: int) -> Vector:
    return grid[index, 0], grid[index, 1], grid[index, 2]


@leaf
def _neighbour(limits: Limits, velocity: Vector, step: float, index: int) -> Vector:
    """One of the 27 points of a flattened cube about `velocity`."""
    north, east, down = index % 3 - 1, index // 3 % 3 - 1, 0.5 * (index // 9 - 1)
    return admissible(
        limits, velocity[0] + step * north, velocity[1] + step * east, velocity[2] + step * down
    )


@leaf
def _blocker(scene: Scene, path: Array, wait: float, velocity: Vector, hint: int) -> int:
    """What stopped one velocity is likely to stop the next, so `hint` is looked at first."""
    trace(path, scene.ahead, scene.response, scene.limits, scene.undisturbed, wait, velocity)
    return first_conflict(scene.segments, scene.knots, path, max(hint, 0))


@kernel
def blocked(scene: Scene, velocities: Array) -> NDArray[np.bool_]:
    """For each velocity, whether it meets an ellipsoid."""
    path = np.empty((len(scene.ahead), 3))
    result = np.empty(len(velocities), np.bool_)
    for index in range(len(velocities)):
        velocity = _row(velocities, index)
        result[index] = _blocker(scene, path, 0.0, velocity, 0) >= 0
    return result


@kernel
def has_escape(scene: Scene, desired: Vector, wait: float, effort: float) -> bool:
    """True if, after that wait, a velocity within `effort` of v_des is outside the NPVO."""
    grid = velocity_grid(scene.limits, desired, desired, 1)
    path = np.empty((len(scene.ahead), 3))
    hint = 0
    for index in range(len(grid) - 1, -1, -1):  # the largest changes are the likeliest
        velocity = _row(grid, index)
        if cost(Preference(desired, desired, 0.0, (0.0, 0.0, 0.0)), velocity) <= effort:
            hint = _blocker(scene, path, wait, velocity, hint)
            if hint < 0:
                return True
    return False


@kernel
def closest_safe(scene: Scene, preference: Preference) -> tuple[bool, Vector]:
    """Whether there is a velocity outside the NPVO, and the cheapest."""
    grid = velocity_grid(scene.limits, preference.desired, preference.previous, 1)
    prices = np.array([cost(preference, _row(grid, index)) for index in range(len(grid))])
    path = np.empty((len(scene.ahead), 3))
    hint = 0
    best = preference.desired
    lowest = math.inf
    seeds = 0
    for index in np.argsort(prices):
        velocity = _row(grid, index)
        price = prices[index]
        if seeds == SEEDS or price > 1.5 * lowest + 0.5:
            break
        hint = _blocker(scene, path, 0.0, velocity, hint)
        if hint >= 0:
            continue
        seeds = seeds + 1
        step = 0.2 * price + 0.1
        for _ in range(REFINEMENTS):
            centre = velocity
            for corner in range(27):
                trial = _neighbour(scene.limits, centre, step, corner)
                if cost(preference, trial) < price - 1e-6:
                    hint = _blocker(scene, path, 0.0, trial, hint)
                    if hint < 0:
                        velocity = trial
                        price = cost(preference, trial)
            step *= 0.5 if velocity == centre else 0.9
        if price < lowest:
            best = velocity
            lowest = price
    return seeds > 0, best


@kernel
def least_cost(
    sketch: Sketch, traffic: Traffic, costs: RiskCosts, preference: Preference, rounds: int
) -> Vector:
    """Returns the velocity with the least cost + danger.

    The grid is judged on the `sketch`. That many `rounds` of a finer search then judge its best
    point, and the last decision, on the whole `traffic`.
    """
    limits = traffic.limits
    order = np.arange(len(traffic.kinds))
    grid = velocity_grid(limits, preference.desired, preference.previous, 2)
    # A climb out of the corridor is judged by the speed that it will have once it is out.
    put(grid, 0, admissible(limits, *preference.previous, limits.passing))
    best = _best_of(sketch.traffic, sketch.costs, preference, grid, order)
    cube = np.empty((28, 3))
    step = 0.15 * limits.max_speed
    for number in range(rounds):
        count = put(cube, 0, best)
        step = 0.5 * step
        count = put(cube, count, _row(grid, 0)) if number == 0 else count
        for corner in range(27):
            if corner != CENTRE:
                count = put(cube, count, _neighbour(limits, best, step, corner))
        best = _best_of(traffic, costs, preference, cube[:count], order)
    return best


@kernel
def _best_of(
    traffic: Traffic, costs: RiskCosts, preference: Preference, velocities: Array, order: Indices
) -> Vector:
    paths = np.empty_like(traffic.undisturbed)
    room = np.empty(traffic.paths.shape[3], np.float32)
    best = preference.desired
    lowest = math.inf
    for index in range(len(velocities)):
        velocity = _row(velocities, index)
        price = cost(preference, velocity)
        price += costs.climbing * (velocity[2] < min(preference.desired[2], 0.0) - LEVEL)
        price += costs.descending * (velocity[2] > max(preference.desired[2], 0.0) + LEVEL)
        if price < lowest:
            manoeuvre(traffic, paths, velocity)
            # Where much is at stake, a change of side must also cut the danger by a share.
            shift = _shift(preference, velocity) / traffic.limits.max_speed
            doubt = 1.0 + preference.commitment * shift / 2.0
            enough = (lowest - price) / doubt
            expected = danger(traffic, costs, paths, room, order, enough)
            if expected < enough:
                best = velocity
                lowest = price + doubt * expected
    return best

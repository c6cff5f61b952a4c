"""Algorithms 3 and 4 of Kurtz and Lin as printed: a single integrator, spheres and SciPy.

It knows no floor, ceiling or fence, and looks only at the time steps.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from companion.config import Config
from companion.model import Array, Decision, Fence, Kind, Obstacle, Ownship, Vector, vector
from companion.planning.shaping import within_limits

STEPS = 20  # half a second each for a drone, the rate at which the paper ran
TOLERANCE = 1e-3
# The problem is not convex, so the solver starts to each side of v_des. In m/s.
STARTS = 2.0 * np.concatenate([np.eye(3), -np.eye(3)])


class PaperPlanner:
    def __init__(self, config: Config) -> None:
        self._config = config
        kinds: tuple[Kind, ...] = ("drone", "crewed")
        self.ahead = {kind: np.linspace(0.0, config.of(kind).horizon, STEPS + 1) for kind in kinds}

    def set_fence(self, fence: Fence) -> None:
        pass

    def decide(self, ownship: Ownship, desired: Vector, obstacles: Sequence[Obstacle]) -> Decision:
        wanted = self._within_limits(np.array(desired))
        if not obstacles:
            return Decision(vector(wanted), "clear")
        times = np.array([self.ahead[obstacle.kind][1:, None] for obstacle in obstacles])
        centers = (
            np.array([obstacle.forecast.centers[1:] for obstacle in obstacles]) - ownship.position
        )
        variances, axes = np.linalg.eigh([obstacle.forecast.shapes[1:] for obstacle in obstacles])
        # r_s is the smallest sphere that holds the kind's cylinder.
        kinds = (self._config.of(obstacle.kind) for obstacle in obstacles)
        spheres = np.array(
            [math.hypot(k.separation_horizontal, k.separation_vertical) for k in kinds]
        )
        radii = np.sqrt(np.maximum(variances, 0.0)) + spheres[:, None, None]

        def clearances(velocity: Array) -> Array:
            along = np.einsum("nkij,nki->nkj", axes, velocity * times - centers)
            margins: Array = np.linalg.norm(along / radii, axis=-1) - 1.0
            return margins

        inside = clearances(wanted) < 0.0
        order = np.argsort(np.where(inside, times[..., 0], np.inf).min(axis=1), kind="stable")
        threats = tuple(obstacles[index].id for index in order if inside[index].any())
        if not threats:
            return Decision(vector(wanted), "clear")
        vehicle = self._config.vehicle
        results = [
            self._within_limits(
                minimize(
                    lambda v: np.square(v - wanted).sum(),
                    self._within_limits(wanted + start),
                    method="SLSQP",
                    bounds=[(None, None), (None, None), (-vehicle.max_climb, vehicle.max_descent)],
                    constraints=[
                        {"type": "ineq", "fun": lambda v: clearances(v).ravel()},
                        {
                            "type": "ineq",
                            "fun": lambda v: vehicle.max_speed - math.hypot(v[0], v[1]),
                        },
                    ],
                    options={"maxiter": 30, "ftol": 1e-4},
                ).x
            )
            for start in STARTS
        ]
        if safe := [v for v in results if clearances(v).min() >= -TOLERANCE]:
            return Decision(
                vector(min(safe, key=lambda v: math.dist(v, wanted))), "avoiding", threats
            )
        return Decision(
            vector(max(results, key=lambda v: clearances(v).min())), "infeasible", threats
        )

    def _within_limits(self, velocity: Array) -> Array:
        return np.array(within_limits(vector(np.nan_to_num(velocity)), self._config.vehicle))

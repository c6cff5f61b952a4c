"""Algorithms 3 and 4 of Kurtz and Lin as printed: a single integrator, spheres and SciPy.

It knows no floor, ceiling or fence, and looks only at the time steps.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from companion.config import Config
from companion.model import Array, Decision, Obstacle, Ownship, vector
from companion.planning import risk, scene
from companion.planning.airframes.multicopter import Multicopter
from companion.planning.airspace import Airspace
from companion.planning.trajectory import Trajectory

FORECAST_SEGMENTS = 20  # half a second each for a drone, the rate at which the paper ran
SOLVER_TOLERANCE = 1e-3
# The problem is not convex, so the solver starts again beside v_des if it fails. In m/s.
STARTS = np.array([(0.0, 0.1, -0.1), (-3.0, 3.0, 0.0), (3.0, -3.0, 0.0)])


class PaperPlanner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._airframe = Multicopter(config.vehicle)
        self.ahead = {
            k: np.linspace(0.0, config.of(k).horizon, FORECAST_SEGMENTS + 1) for k in scene.KINDS
        }

    def decide(
        self,
        ownship: Ownship,
        trajectory: Trajectory,
        airspace: Airspace,
        obstacles: Sequence[Obstacle],
    ) -> Decision:
        """Only the risk that is reported reads more of the trajectory than v_des."""
        wanted = self._within_limits(np.array(trajectory.velocity))
        if not obstacles:
            return Decision(vector(wanted), "clear")
        traffic = scene.traffic_of(
            self._config, self.ahead, ownship, trajectory, airspace, obstacles
        )
        chance = risk.combined(risk.risks_ahead(traffic)[0])
        return replace(self._choose(ownship, wanted, obstacles), risk=chance)

    def _choose(self, ownship: Ownship, wanted: Array, obstacles: Sequence[Obstacle]) -> Decision:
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
        spheres += [max(map(abs, obstacle.level_range)) for obstacle in obstacles]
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
        tried = []
        for start in STARTS:
            velocity = self._solve(wanted, wanted + start, clearances)
            if clearances(velocity).min() >= -SOLVER_TOLERANCE:
                return Decision(vector(velocity), "avoiding", threats)
            tried.append(velocity)
        return Decision(
            vector(max(tried, key=lambda v: clearances(v).min())), "infeasible", threats
        )

    def _solve(self, wanted: Array, start: Array, clearances: Callable[[Array], Array]) -> Array:
        vehicle = self._config.vehicle
        result = minimize(
            lambda v: (np.square(v - wanted).sum(), 2.0 * (v - wanted)),
            self._within_limits(start),
            jac=True,
            method="SLSQP",
            bounds=[(None, None), (None, None), (-vehicle.max_climb, vehicle.max_descent)],
            constraints={
                "type": "ineq",
                "fun": lambda v: np.append(
                    clearances(v), vehicle.max_speed - math.hypot(v[0], v[1])
                ),
            },
            options={"maxiter": 15, "ftol": 1e-3},
        )
        return self._within_limits(result.x)

    def _within_limits(self, velocity: Array) -> Array:
        return np.array(self._airframe.within_limits(vector(np.nan_to_num(velocity))))

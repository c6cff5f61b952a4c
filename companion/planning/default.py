"""The default planner: when to leave v_des, and for which side."""

import math
from collections.abc import Sequence

import numpy as np

from companion.config import Config
from companion.model import Decision, Fence, Kind, Obstacle, Ownship, Status, Vector
from companion.planning import npvo, search
from companion.planning.airspace import Airspace

STEPS = 20  # segments over the horizon
MARGIN, MARGIN_SHARE = 0.3, 0.02  # m and share added to a cylinder, for curves between knots
ANY_LEVEL = 1e5  # m, the half-height for an aircraft of unknown altitude
MEMORY = 2.0  # s for which the last decision binds the next
X = dict(
    wv=1.0,
    sv=1.0,
    sh=1.0,
    commit=0.5,
    hyst=1.5,
    hyste=0.8,
    right=0.15,
    vert=0.3,
    effort=0.01,
    look=1.0,
    esc=1.0,
    effort_c=0.01,
)
KINDS: tuple[Kind, ...] = ("drone", "crewed")


class DefaultPlanner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._airspace = Airspace(config)
        self.ahead = {
            kind: np.linspace(
                0.0, config.of(kind).horizon * (X["look"] if kind == "crewed" else 1), STEPS + 1
            )
            for kind in KINDS
        }
        self._knots = np.concatenate([self.ahead[kind] for kind in KINDS])
        self._manoeuvre: tuple[float, Vector] | None = None  # the last decision, if it left v_des

    def set_fence(self, fence: Fence) -> None:
        self._airspace = Airspace(self._config, fence)

    def decide(self, ownship: Ownship, desired: Vector, obstacles: Sequence[Obstacle]) -> Decision:
        last, self._manoeuvre = self._manoeuvre, None
        previous = last[1] if last and 0.0 <= ownship.time - last[0] <= MEMORY else None
        desired = self._within_limits(desired)
        if not obstacles:
            return Decision(desired, "clear")
        scene = self.scene(ownship, obstacles)
        times = npvo.conflict_times(scene, desired, len(obstacles))
        threats = [obstacles[i] for i in np.argsort(times, kind="stable") if times[i] < math.inf]
        if not threats:
            return Decision(desired, "clear")
        names = tuple(threat.id for threat in threats)

        settings = self._config.planning
        wait = settings.wait * max(self._config.of(threat.kind).horizon for threat in threats)
        effort = settings.escape_effort
        if previous is not None:
            wait, effort = wait * X["hyst"], effort * X["hyste"]
        near = scene
        if X["esc"] < 1 and threats[0].kind == "drone":
            keep = scene.segments[:, npvo.TIME] < X["esc"] * 10
            near = scene._replace(segments=scene.segments[keep], knots=scene.knots[keep])
        if wait and search.can_wait(near, desired, wait, effort):
            return Decision(desired, "clear", names)

        preference = search.Preference(
            desired,
            previous or desired,
            0.0 if previous is None else X["commit"],
            X["wv"],
            _side(ownship, desired, threats[0]),
        )
        status: Status = "avoiding"
        found, velocity = search.closest_safe(scene, preference)
        if not found:
            status = "infeasible"
            _, velocity = search.least_bad(
                scene, preference, X["effort" if threats[0].kind == "drone" else "effort_c"]
            )
        self._manoeuvre = ownship.time, velocity
        return Decision(velocity, status, names)

    def scene(self, ownship: Ownship, obstacles: Sequence[Obstacle]) -> npvo.Scene:
        vehicle, (north, east, down) = self._config.vehicle, ownship.velocity
        segments, knots, owners = npvo.segments_within_reach(
            np.array([obstacle.forecast.centers for obstacle in obstacles]) - ownship.position,
            np.array([obstacle.forecast.shapes for obstacle in obstacles]),
            np.array([self._cylinders(obstacle) for obstacle in obstacles]) * (1.0 + MARGIN_SHARE)
            + MARGIN,
            np.array([KINDS.index(obstacle.kind) * (STEPS + 1) for obstacle in obstacles]),
            self._knots,
            (
                max(vehicle.max_speed, math.hypot(north, east)),
                max(vehicle.max_climb, -down),
                max(vehicle.max_descent, down),
            ),
        )
        response = npvo.Response(
            ownship.velocity,
            vehicle.delay + vehicle.lag,
            vehicle.max_acceleration,
            vehicle.vertical_delay + vehicle.vertical_lag,
            vehicle.max_vertical_acceleration,
        )
        return npvo.Scene(
            segments, knots, owners, self._knots, response, self._airspace.limits(ownship)
        )

    def _cylinders(self, obstacle: Obstacle) -> tuple[float, float, float, float]:
        kind, known = self._config.of(obstacle.kind), obstacle.altitude_known
        return (
            kind.separation_horizontal,
            kind.separation_vertical if known else ANY_LEVEL,
            kind.collision_horizontal,
            kind.collision_vertical if known else ANY_LEVEL,
        )

    def _within_limits(self, velocity: Vector) -> Vector:
        vehicle, (north, east, down) = self._config.vehicle, velocity
        scale = vehicle.max_speed / max(math.hypot(north, east), vehicle.max_speed)
        return north * scale, east * scale, min(max(down, -vehicle.max_climb), vehicle.max_descent)


def _side(ownship: Ownship, desired: Vector, threat: Obstacle) -> Vector:
    """The side to prefer. Two vehicles that each apply this to the other choose opposite ones.

    Each turns right of the line between them. The higher one climbs; at one level, the one
    further along an arbitrary bearing does.
    """
    north, east, down = threat.forecast.centers[0] - ownship.position
    distance = math.hypot(north, east) + 1e-9
    above = down + 1.5 * math.copysign(1.0, 0.93 * north + 0.37 * east)
    return (
        -X["right"] * east / distance,
        X["right"] * north / distance,
        -math.copysign(X["vert"], above),
    )

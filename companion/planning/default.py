"""The default planner: when to leave v_des, for which side, and by how much.

While v_des is outside the NPVO it is flown. Inside, one of two policies applies.

`strict` keeps v_des while a mild escape would still exist after waiting, and otherwise flies the
closest velocity outside the NPVO. `balanced` flies the velocity with the least danger plus effort.
An honest ellipsoid ten seconds ahead of an agile drone is about 100 m wide, and clearing all of it
makes the vehicle swerve for traffic that would have passed, so `balanced` is the default.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Decision, Fence, Kind, Obstacle, Ownship, Vector
from companion.planning import npvo, search
from companion.planning.airspace import Airspace, admissible
from companion.planning.paths import Response, trace
from companion.planning.shaping import within_limits


class Attitude(NamedTuple):
    """How danger from one kind of aircraft is weighed."""

    worth: float  # m/s of manoeuvre that one unit of danger, right now, is worth
    discount: float  # horizons over which it fades by e: there is time to deal with it later
    look: float  # horizons that are looked ahead


ATTITUDES: dict[Kind, Attitude] = {
    "drone": Attitude(33.0, 0.4, 1.0),
    "crewed": Attitude(330.0, 5.0, 1.7),
}
STEPS = 20  # segments of each forecast
MARGIN, MARGIN_SHARE = 0.3, 0.02  # m and share added to a cylinder, for curves between knots
ANY_LEVEL = 1e5  # m, the half-height for an aircraft of unknown altitude
CORE = 0.25  # the clearance that a balanced manoeuvre keeps over the whole horizon, if it can
COMMITMENT, MEMORY = 0.3, 2.0  # weight of the last decision in the next, and for how many seconds
VERTICAL = 0.8  # weight of a vertical change; the cylinder is flat, so height buys the most
WRONG_SIDE, WRONG_SENSE = 0.1, 0.15  # extra cost of turning left, and of crossing the other's level
WAIT, ESCAPE, RELEASE = 0.12, 4.0, 1.5  # strict: horizons; m/s; × the wait, once manoeuvring


class DefaultPlanner:
    def __init__(self, config: Config) -> None:
        self._config, self._airspace = config, Airspace(config)
        self._manoeuvre: tuple[float, Vector] | None = None  # the last decision, if it left v_des
        self.ahead, self._weights = {}, {}
        for kind, attitude in ATTITUDES.items():
            horizons = np.linspace(0.0, attitude.look, STEPS + 1)
            self.ahead[kind] = horizons * config.of(kind).horizon
            self._weights[kind] = (
                config.planning.caution * attitude.worth * np.exp(-horizons / attitude.discount)
            )

    def set_fence(self, fence: Fence) -> None:
        self._airspace = Airspace(self._config, fence)

    def decide(self, ownship: Ownship, desired: Vector, obstacles: Sequence[Obstacle]) -> Decision:
        last, self._manoeuvre = self._manoeuvre, None
        previous = last[1] if last and 0.0 <= ownship.time - last[0] <= MEMORY else None
        desired = within_limits(desired, self._config.vehicle)
        if not obstacles:
            return Decision(desired, "clear")
        whole, scene, owners = self.scenes(ownship, obstacles)
        path = np.empty((len(scene.ahead), 3))
        trace(path, scene.ahead, scene.response, scene.limits, desired, 0.0, desired, False)
        inside = npvo.conflicts(scene.segments, scene.knots, path)
        soonest = owners[inside][np.argsort(scene.ahead[scene.knots[inside]], kind="stable")]
        threats = [obstacles[index] for index in dict.fromkeys(soonest.tolist())]
        if not threats:
            return Decision(desired, "clear")

        commitment = 0.0 if previous is None else COMMITMENT
        preference = search.Preference(
            desired, previous or desired, commitment, _side(ownship, threats[0]), VERTICAL
        )
        if self._config.planning.policy == "strict":
            wait = WAIT * max(self._config.of(threat.kind).horizon for threat in threats)
            feasible, velocity = _strict(
                whole, scene, preference, wait * (1.0 if previous is None else RELEASE)
            )
        else:
            feasible, velocity = _balanced(whole, scene, preference)
        if velocity != desired:
            self._manoeuvre = ownship.time, velocity
        status = "infeasible" if not feasible else "clear" if velocity == desired else "avoiding"
        return Decision(velocity, status, tuple(threat.id for threat in threats))

    def scenes(
        self, ownship: Ownship, obstacles: Sequence[Obstacle]
    ) -> tuple[search.Scene, search.Scene, npvo.Indices]:
        """All that is looked at; the NPVO, which ends at each horizon; and whose its segments are."""
        vehicle, (north, east, down) = self._config.vehicle, ownship.velocity
        kinds = list(dict.fromkeys(obstacle.kind for obstacle in obstacles))
        ahead = np.concatenate([self.ahead[kind] for kind in kinds])
        segments, knots, owners = npvo.segments_within_reach(
            np.array([obstacle.forecast.centers for obstacle in obstacles]) - ownship.position,
            np.array([obstacle.forecast.shapes for obstacle in obstacles]),
            np.array([self._cylinders(obstacle) for obstacle in obstacles]) * (1.0 + MARGIN_SHARE)
            + MARGIN,
            np.array([kinds.index(obstacle.kind) * (STEPS + 1) for obstacle in obstacles]),
            ahead,
            np.concatenate([self._weights[kind] for kind in kinds]),
            (
                max(vehicle.max_speed, math.hypot(north, east)),
                max(vehicle.max_climb, -down),
                max(vehicle.max_descent, down),
            ),
        )
        response = Response(
            ownship.velocity,
            vehicle.delay + vehicle.lag,
            vehicle.max_acceleration,
            vehicle.vertical_delay + vehicle.vertical_lag,
            vehicle.max_vertical_acceleration,
        )
        whole = search.Scene(segments, knots, ahead, response, self._airspace.limits(ownship))
        near = np.concatenate([self.ahead[kind] < self._config.of(kind).horizon for kind in kinds])[
            knots
        ]
        return whole, whole._replace(segments=segments[near], knots=knots[near]), owners[near]

    def _cylinders(self, obstacle: Obstacle) -> tuple[float, float, float, float]:
        kind, known = self._config.of(obstacle.kind), obstacle.altitude_known
        return (
            kind.separation_horizontal,
            kind.separation_vertical if known else ANY_LEVEL,
            kind.collision_horizontal,
            kind.collision_vertical if known else ANY_LEVEL,
        )


def _strict(
    whole: search.Scene, scene: search.Scene, preference: search.Preference, wait: float
) -> tuple[bool, Vector]:
    if search.has_escape(scene, preference.desired, wait, ESCAPE):
        return True, preference.desired
    feasible, velocity = search.closest_safe(scene, preference)
    return feasible, velocity if feasible else search.least_bad(whole, preference, 0.0)[1]


def _balanced(
    whole: search.Scene, scene: search.Scene, preference: search.Preference
) -> tuple[bool, Vector]:
    desired = preference.desired
    velocity = search.least_bad(whole, preference, 0.0)[1]
    if velocity == admissible(scene.limits, *desired):
        velocity = desired  # no manoeuvre, so the airspace has no say in it
    elif search.blocked(whole, np.array([velocity]), CORE)[0]:
        found, clear_of_core = search.least_bad(whole, preference, CORE)
        velocity = clear_of_core if found else velocity
    return search.has_escape(scene, desired, 0.0, math.inf), velocity


def _side(ownship: Ownship, threat: Obstacle) -> Vector:
    """The side to prefer. Two vehicles that each apply this to the other choose opposite ones.

    Each turns right of the line between them. The higher one climbs; at one level, the one
    further back along an arbitrary bearing does.
    """
    north, east, down = (threat.forecast.centers[0] - ownship.position).tolist()
    distance = math.hypot(north, east) + 1e-9
    below = down + 1.5 * math.copysign(1.0, 0.93 * north + 0.37 * east)
    return (
        -WRONG_SIDE * east / distance,
        WRONG_SIDE * north / distance,
        -math.copysign(WRONG_SENSE, below),
    )

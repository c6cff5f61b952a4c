"""The default planner: when to leave v_des, for which side, and by how much.

While v_des is outside the NPVO it is flown. Inside, one of two policies applies.

`strict` keeps v_des while a mild escape would still exist after waiting, and otherwise flies the
closest velocity outside the NPVO. `balanced` flies the velocity with the least danger plus effort.
An honest ellipsoid ten seconds ahead of an agile drone is about 100 m wide, and clearing all of it
makes the vehicle swerve for traffic that would have passed, so `balanced` is the default.
"""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.config import Config
from companion.model import Array, Decision, Fence, Kind, Obstacle, Ownship, Status, Vector
from companion.planning import npvo, search
from companion.planning.airspace import Airspace, admissible
from companion.planning.detour import Detour
from companion.planning.paths import Response, trace
from companion.planning.search import Preference, Scene
from companion.planning.shaping import within_limits


class Attitude(NamedTuple):
    """How danger from one kind of aircraft is weighed."""

    worth: float  # m/s of manoeuvre that one unit of danger, right now, is worth
    discount: float  # horizons over which it fades by e: there is time to deal with it later
    look: float  # horizons that are looked ahead
    trigger: float  # the clearance of v_des above which an aircraft is only watched
    outrun: float  # × the worth, for one too fast to be dodged late


# Getting 600 m away takes most of a minute, so a crewed aircraft gets a full and early effort,
# but only once v_des is deep in its NPVO, which is kilometres wide.
ATTITUDES: dict[Kind, Attitude] = {
    "drone": Attitude(70.0, 0.27, 1.0, math.inf, 400.0),
    "crewed": Attitude(10_000.0, 5.0, 1.7, 0.35, 1.0),
}
OUTRUN = (15.0, 22.0)  # m/s of forecast speed over which `outrun` comes into force
WATCHED = 0.001  # share of its danger that counts for an aircraft that is only watched
STEPS = 20  # segments of each forecast
MARGIN, MARGIN_SHARE = 0.3, 0.02  # m and share added to a cylinder, for curves between knots
ANY_LEVEL = 1e5  # m, the half-height for an aircraft of unknown altitude
CORE = 0.25  # the clearance that a balanced manoeuvre keeps over the whole horizon, if it can
COMMITMENT, MEMORY = 0.15, 2.0  # weight of the last decision in the next, and for how many seconds
VERTICAL = 0.7  # weight of a vertical change; the cylinder is flat, so height buys the most
WRONG_SIDE, WRONG_SENSE = 0.1, 0.15  # extra cost of turning left, and of crossing the other's level
WAIT, ESCAPE, RELEASE = 0.12, 4.0, 1.5  # strict: horizons; m/s; × the wait, once manoeuvring


class Situation(NamedTuple):
    whole: Scene  # all that is looked at
    owners: npvo.Indices  # the obstacle of each of its segments
    in_horizon: NDArray[np.bool_]

    @property
    def npvo(self) -> Scene:
        whole, kept = self.whole, self.in_horizon
        return whole._replace(segments=whole.segments[kept], knots=whole.knots[kept])

    def clearances(self, velocity: Vector) -> Array:
        """Of each segment, from a vehicle that keeps `velocity` with no regard for the airspace."""
        scene = self.whole
        path = np.empty((len(scene.ahead), 3))
        trace(path, scene.ahead, scene.response, scene.limits, velocity, 0.0, velocity, False)
        return npvo.clearances(scene.segments, scene.knots, path)


class _Manoeuvre(NamedTuple):
    time: float
    velocity: Vector
    against: set[str]
    detour: Detour


class DefaultPlanner:
    def __init__(self, config: Config) -> None:
        self._config, self._airspace = config, Airspace(config)
        self._last: _Manoeuvre | None = None
        self.ahead, self._weights, self._triggers = {}, {}, {}
        for kind, attitude in ATTITUDES.items():
            horizons, caution = np.linspace(0.0, attitude.look, STEPS + 1), config.of(kind).caution
            self.ahead[kind] = horizons * config.of(kind).horizon
            self._weights[kind] = caution * attitude.worth * np.exp(-horizons / attitude.discount)
            self._triggers[kind] = caution * attitude.trigger

    def set_fence(self, fence: Fence) -> None:
        self._airspace = Airspace(self._config, fence)

    def decide(self, ownship: Ownship, desired: Vector, obstacles: Sequence[Obstacle]) -> Decision:
        last, self._last = self._last, None
        last = last if last and 0.0 <= ownship.time - last.time <= MEMORY else None
        desired = within_limits(desired, self._config.vehicle)
        if not obstacles:
            return Decision(desired, "clear")
        situation = self.situation(ownship, obstacles)
        whole, owners, in_horizon = situation
        clearances = situation.clearances(desired)
        inside = in_horizon & (clearances < 1.0)
        soonest = owners[inside][np.argsort(whole.ahead[whole.knots[inside]], kind="stable")]
        threats = [obstacles[index] for index in dict.fromkeys(soonest.tolist())]
        if not threats:
            return Decision(desired, "clear")
        names = tuple(threat.id for threat in threats)

        # Once acted on, an aircraft stays so for as long as it would come nearer.
        still = last.against.intersection(names) if last else ()
        acted_on = np.array(
            [o.id in still and o.closing_speed(ownship.position, desired) > 0.0 for o in obstacles]
        )
        triggers = np.array([self._triggers[obstacle.kind] for obstacle in obstacles])
        acted_on[owners[clearances < triggers[owners]]] = True
        whole.segments[~acted_on[owners], npvo.WEIGHT] *= WATCHED

        previous, commitment = (last.velocity, COMMITMENT) if last else (desired, 0.0)
        preference = Preference(desired, previous, commitment, _side(ownship, threats[0]), VERTICAL)
        horizon = max(self._config.of(threat.kind).horizon for threat in threats)
        if strict := self._config.planning.policy == "strict":
            wait = WAIT * horizon * (RELEASE if last else 1.0)
            feasible, velocity = _strict(situation, preference, wait)
        else:
            velocity = _balanced(whole, preference)
            calm = velocity == desired and clearances[inside].min() >= CORE
            feasible = calm or search.has_escape(situation.npvo, desired, 0.0, math.inf, 2)
        if velocity != desired:
            elapsed, detour = (ownship.time - last.time, last.detour) if last else (0.0, Detour())
            detour = detour.after(elapsed / horizon, desired, velocity)
            if detour.under_way:
                aside = preference._replace(desired=detour.turned(desired))
                velocity = _round_about(situation, aside, strict and feasible, velocity)
            against = {each.id for each in compress(obstacles, acted_on)}
            self._last = _Manoeuvre(ownship.time, velocity, against, detour)
        status: Status = "clear" if velocity == desired else "avoiding"
        return Decision(velocity, status if feasible else "infeasible", names)

    def situation(self, ownship: Ownship, obstacles: Sequence[Obstacle]) -> Situation:
        vehicle, (north, east, down) = self._config.vehicle, ownship.velocity
        kinds = list(dict.fromkeys(obstacle.kind for obstacle in obstacles))
        ahead = np.concatenate([self.ahead[kind] for kind in kinds])
        cylinders = np.array([self._cylinders(obstacle) for obstacle in obstacles])
        speeds = (
            max(vehicle.max_speed, math.hypot(north, east)),
            max(vehicle.max_climb, -down),
            max(vehicle.max_descent, down),
        )
        centers = np.array([obstacle.forecast.centers for obstacle in obstacles]) - ownship.position
        firsts = np.array([kinds.index(obstacle.kind) * (STEPS + 1) for obstacle in obstacles])
        segments, knots, owners = npvo.segments_within_reach(
            centers,
            np.array([obstacle.forecast.shapes for obstacle in obstacles]),
            cylinders * (1.0 + MARGIN_SHARE) + MARGIN,
            firsts,
            ahead,
            np.concatenate([self._weights[kind] for kind in kinds]),
            speeds,
        )
        fastest = np.linalg.norm(np.diff(centers, axis=1), axis=2).max(axis=1) / ahead[firsts + 1]
        outrun = np.array([ATTITUDES[obstacle.kind].outrun for obstacle in obstacles])
        segments[:, npvo.WEIGHT] *= (outrun ** np.interp(fastest, OUTRUN, (0.0, 1.0)))[owners]
        response = Response(
            ownship.velocity,
            vehicle.delay + vehicle.lag,
            vehicle.max_acceleration,
            vehicle.vertical_delay + vehicle.vertical_lag,
            vehicle.max_vertical_acceleration,
        )
        horizons = np.repeat([self._config.of(kind).horizon for kind in kinds], STEPS + 1)
        whole = Scene(segments, knots, ahead, response, self._airspace.limits(ownship))
        return Situation(whole, owners, (ahead < horizons)[knots])

    def _cylinders(self, obstacle: Obstacle) -> tuple[float, float, float, float]:
        kind, known = self._config.of(obstacle.kind), obstacle.altitude_known
        return (
            kind.separation_horizontal,
            kind.separation_vertical if known else ANY_LEVEL,
            kind.collision_horizontal,
            kind.collision_vertical if known else ANY_LEVEL,
        )


def _strict(situation: Situation, preference: Preference, wait: float) -> tuple[bool, Vector]:
    """Whether a velocity outside the NPVO exists, and what to fly."""
    scene = situation.npvo
    if search.has_escape(scene, preference.desired, wait, ESCAPE, 1):
        return True, preference.desired
    feasible, velocity = search.closest_safe(scene, preference)
    return feasible, velocity if feasible else _balanced(situation.whole, preference)


def _balanced(scene: Scene, preference: Preference) -> Vector:
    velocity = search.least_bad(scene, preference, 0.0)[1]
    if velocity == admissible(scene.limits, *preference.desired):
        return preference.desired  # no manoeuvre, so the airspace has no say in it
    if search.blocked(scene, np.array([velocity]), CORE)[0]:
        found, clear_of_core = search.least_bad(scene, preference, CORE)
        return clear_of_core if found else velocity
    return velocity


def _round_about(situation: Situation, aside: Preference, outside: bool, direct: Vector) -> Vector:
    """The detour's velocity. It is our own idea, so unlike v_des it must keep to the airspace."""
    if outside:
        found, velocity = search.closest_safe(situation.npvo, aside)
    else:
        found, velocity = search.least_bad(situation.whole, aside, CORE)
    return velocity if found else direct


def _side(ownship: Ownship, threat: Obstacle) -> Vector:
    """The side to prefer. Two vehicles that each apply this to the other choose opposite ones.

    Each turns right of the line between them. The higher one climbs; at one level, the one
    further back along an arbitrary bearing does.
    """
    north, east, down = (threat.forecast.centers[0] - ownship.position).tolist()
    right = WRONG_SIDE / (math.hypot(north, east) + 1e-9)
    below = down + 1.5 * math.copysign(1.0, 0.93 * north + 0.37 * east)
    return -right * east, right * north, -math.copysign(WRONG_SENSE, below)

"""The default planner: when to leave v_des, for which side, and by how much.

`balanced` works on the sampled futures. It keeps to the trajectory while an escape would still
work after waiting, and then flies the velocity with the least
|v − v_des| + λ · P(separation lost).
`strict` is the paper's rule: the closest velocity that clears every ellipsoid whole.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.config import Config
from companion.model import Array, Decision, Obstacle, Ownship, Status, Vector
from companion.planning import npvo, risk, scene, search, tuning
from companion.planning.airspace import Airspace
from companion.planning.detour import Detour
from companion.planning.motion import admissible
from companion.planning.risk import RiskCosts, Traffic
from companion.planning.scene import KINDS
from companion.planning.search import Preference
from companion.planning.sense import Sense, sense_of, toward
from companion.planning.sketch import Sketch, sketch_of
from companion.planning.trajectory import Trajectory

DECISION_MEMORY = 2.0  # s without a decision after which the last one no longer binds
DETOUR_MEMORY = 0.4  # horizons without a manoeuvre after which the way is no longer blocked
MOST_WEIGHED = 12  # aircraft of a kind besides the threats, which bounds the time of a decision
VERY_NEAR = 2.0  # × the separation, within which an unknown course is not waited for
LIKELY_LOSS = 0.5  # a loss of separation on the best velocity is real danger above this probability
FEARED_COLLISION = 0.3  # probability from which a vehicle that stays low would rather climb
# `strict` waits this many horizons, or longer once manoeuvring, for an escape of this many m/s.
STRICT_WAIT = 0.12
STRICT_RELEASE = 0.18
STRICT_ESCAPE = 4.0
FINER_ROUNDS = 3  # of the search
NEVER = np.full(len(KINDS), -math.inf)
Flags = NDArray[np.bool_]


class _Manoeuvre(NamedTuple):
    time: float
    velocity: Vector
    threats: tuple[str, ...]
    urgent_at: Array  # for each kind, when waiting was last unsafe


class _Kept(NamedTuple):
    """The vertical sense that was last flown, which outlasts the pauses between manoeuvres."""

    sense: Sense
    until: float
    threats: tuple[str, ...]


class _Conflict(NamedTuple):
    threats: list[int]  # indices of obstacles, soonest first
    pressing: Flags  # for each kind, whether it calls for a manoeuvre now
    urgent_at: Array
    ellipsoids: npvo.Scene | None = None  # that `strict` must clear


class DefaultPlanner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._last: _Manoeuvre | None = None
        self._detour = -math.inf, Detour()  # it outlasts the pauses between manoeuvres
        self._kept: _Kept | None = None
        self.ahead = scene.look_ahead(config)
        self._horizons = np.array([config.of(kind).horizon for kind in KINDS])
        self.tolerances = tuning.tolerances(config)
        tuned = [tuning.TUNING[kind] for kind in KINDS]
        cautions = np.array([config.of(kind).caution for kind in KINDS])
        self._waits = self._horizons * [each.wait for each in tuned]
        self._persistence = self._horizons * [each.persistence for each in tuned]
        self._risk_weights = cautions * [each.risk_weight for each in tuned]
        horizons_ahead = np.array([self.ahead[kind] for kind in KINDS]) / self._horizons[:, None]
        self._fades = np.exp(-horizons_ahead / tuning.DISCOUNT)

    def decide(
        self,
        ownship: Ownship,
        trajectory: Trajectory,
        airspace: Airspace,
        obstacles: Sequence[Obstacle],
    ) -> Decision:
        last = self._last
        self._last = None
        last = last if last and 0.0 <= ownship.time - last.time <= DECISION_MEMORY else None
        desired = airspace.airframe.within_limits(trajectory.velocity)
        if not obstacles:
            return Decision(desired, "clear")
        bare = scene.traffic_of(self._config, self.ahead, ownship, trajectory, airspace, obstacles)
        chances = risk.risks_ahead(bare)[0]
        chance = risk.combined(chances)
        strict = self._config.planning.policy == "strict"
        if not strict and len(obstacles) > MOST_WEIGHED:
            weighed = self._weighed(bare, chances)
            obstacles = list(compress(obstacles, weighed))
            bare = scene.only(bare, weighed)
        handicap = airspace.airframe.handicap
        traffic = _padded(bare, obstacles, _for_drones(handicap.spread_margin))
        if strict:
            conflict = self._strict_conflict(ownship, desired, obstacles, traffic, last)
        else:
            conflict = self._balanced_conflict(
                ownship, trajectory, airspace, obstacles, traffic, last
            )
        threats = [obstacles[index] for index in conflict.threats]
        names = tuple(each.id for each in threats)
        if not (names and conflict.pressing.any()):
            return Decision(desired, "clear", names, chance)

        horizon = self._horizon(traffic, conflict.threats)
        kept = self._kept_sense(ownship.time, names)
        costs = self._costs(ownship, threats[0], kept, conflict, bare, traffic, handicap)
        ellipsoids = conflict.ellipsoids
        previous, commitment = (last.velocity, tuning.COMMITMENT) if last else (desired, 0.0)
        side = _side(ownship, threats[0])
        preference = Preference(desired, previous, commitment, side)
        cheapest = partial(_cheapest, sketch_of(traffic, costs), traffic, ellipsoids, costs)
        then, detour = self._detour
        elapsed = (ownship.time - then) / horizon
        detour, elapsed = (detour, elapsed) if 0.0 <= elapsed < DETOUR_MEMORY else (Detour(), 0.0)
        # On a detour, a rough answer shows well enough whether there is a direct way on again.
        velocity, feasible = cheapest(preference, 0 if detour.under_way else FINER_ROUNDS)
        self._detour = ownship.time, detour.after(elapsed, desired, velocity)
        unchanged = admissible(traffic.limits, *desired)
        if detour.under_way:
            aim = desired if velocity == unchanged else detour.turned(desired)
            velocity, feasible = cheapest(preference._replace(desired=aim), FINER_ROUNDS)
        if velocity == unchanged:
            velocity = desired  # no manoeuvre, so the airspace has no say in it
        if ellipsoids is None:
            feasible = risk.combined(risk.risks_of(bare, velocity)) <= LIKELY_LOSS
        if not feasible and airspace.confines(ownship.position):
            velocity = _staying_low(bare, velocity)
        self._last = _Manoeuvre(ownship.time, velocity, names, conflict.urgent_at)
        velocity = velocity if velocity == desired else admissible(traffic.limits, *velocity)
        if sense := sense_of(desired, velocity) or kept:
            self._kept = _Kept(sense, ownship.time + horizon, names)
        # Flying on as it is may be safe, while the transition or the approach to come is not.
        waits = velocity == desired and not trajectory.commits_now
        status: Status = "clear" if waits else "avoiding"
        return Decision(velocity, status if feasible else "infeasible", names, chance)

    def _kept_sense(self, now: float, threats: Sequence[str]) -> Sense | None:
        """A conflict with other aircraft, or a much later one, is free to choose its own."""
        kept = self._kept
        if kept is None or now > kept.until or set(kept.threats).isdisjoint(threats):
            return None
        return kept.sense

    def _balanced_conflict(
        self,
        ownship: Ownship,
        trajectory: Trajectory,
        airspace: Airspace,
        obstacles: Sequence[Obstacle],
        traffic: Traffic,
        last: _Manoeuvre | None,
    ) -> _Conflict:
        chances, times = risk.risks_ahead(traffic)
        shares = chances / self.tolerances[traffic.kinds]
        urgent_at = last.urgent_at if last else NEVER
        if shares.sum() >= 1.0:  # each alone may be tolerable: then name the worst
            found = np.flatnonzero(shares >= min(shares.max(), 1.0))
            threats = found[np.lexsort((-shares[found], times[found]))].tolist()
            usual = self._waits * _for_drones(airspace.airframe.handicap.wait)
            waits = np.array([trajectory.free_from(each) for each in usual])
            drone, crewed = (
                traffic.limits._replace(envelope=airspace.envelope_about(trajectory.leg_at(wait)))
                for wait in waits
            )
            heading = math.atan2(trajectory.velocity[1], trajectory.velocity[0])
            waiting = risk.risks_of_waiting(traffic, heading, waits, (drone, crewed))
            waiting[[self._course_can_wait(ownship, each) for each in obstacles]] = 0.0
            unsafe = np.bincount(traffic.kinds, waiting, len(KINDS)) >= self.tolerances
            urgent_at = np.where(unsafe, ownship.time, urgent_at)
        else:  # a manoeuvre under way is still for the same aircraft
            threats = [i for i, each in enumerate(obstacles) if last and each.id in last.threats]
        pressing = ownship.time - urgent_at <= self._persistence
        return _Conflict(threats, pressing, urgent_at)

    def _course_can_wait(self, ownship: Ownship, obstacle: Obstacle) -> bool:
        if not obstacle.course_awaited:
            return False
        near = VERY_NEAR * self._config.of(obstacle.kind).separation_horizontal
        return math.dist(obstacle.forecast.centers[0, :2], ownship.position[:2]) > near

    def _strict_conflict(
        self,
        ownship: Ownship,
        desired: Vector,
        obstacles: Sequence[Obstacle],
        traffic: Traffic,
        last: _Manoeuvre | None,
    ) -> _Conflict:
        ellipsoids, owners = scene.ellipsoids_of(self._config, traffic, ownship, obstacles)
        threats = list(dict.fromkeys(owners[npvo.met(ellipsoids)].tolist()))
        wait = self._horizon(traffic, threats) * (STRICT_RELEASE if last else STRICT_WAIT)
        known = any(not self._course_can_wait(ownship, obstacles[index]) for index in threats)
        pressing = known and not search.has_escape(ellipsoids, desired, wait, STRICT_ESCAPE)
        return _Conflict(threats, np.full(len(KINDS), pressing), NEVER, ellipsoids)

    def _weighed(self, traffic: Traffic, chances: Array) -> Flags:
        """Obstacles come most threatening first, so the rest have time to come into the count."""
        weighed: Flags = chances >= self.tolerances[traffic.kinds]
        for kind in range(len(KINDS)):
            weighed[np.flatnonzero(traffic.kinds == kind)[:MOST_WEIGHED]] = True
        return weighed

    def _horizon(self, traffic: Traffic, threats: list[int]) -> float:
        return float(self._horizons[traffic.kinds[threats]].max(initial=0.0))

    def _costs(
        self,
        ownship: Ownship,
        soonest: Obstacle,
        kept: Sense | None,
        conflict: _Conflict,
        bare: Traffic,
        traffic: Traffic,
        handicap: tuning.Handicap,
    ) -> RiskCosts:
        # All of one kind count the same, or one aircraft's separation would be given up for a
        # little more room from another.
        # A kind that can wait counts no more than one that cannot, or dodging a drone would turn
        # into running from a distant airplane.
        weights = self._risk_weights * _for_drones(handicap.risk_weight)
        weights = np.minimum(weights, weights[conflict.pressing].max())
        growth = (traffic.cylinders[:, :2] / bare.cylinders[:, :2]).prod(axis=1)
        worth = weights[traffic.kinds] * growth**tuning.AGILITY
        shunned = kept.opposite if kept else toward(ownship, soonest)
        share = tuning.REVERSAL if kept else tuning.TUNING[soonest.kind].crossing
        price = share * float(worth[conflict.threats[0]])
        return RiskCosts(
            worth,
            self._fades,
            tuning.SOFT_EDGE,
            tuning.COLLISION_WEIGHT,
            climbing=price if shunned is Sense.UP else 0.0,
            descending=price if shunned is Sense.DOWN else 0.0,
        )


def _for_drones(factor: float) -> Array:
    """Returns a factor for each kind, which leaves a crewed aircraft's value as it is."""
    return np.array([factor if kind == "drone" else 1.0 for kind in KINDS])


def _padded(traffic: Traffic, obstacles: Sequence[Obstacle], factors: Array) -> Traffic:
    """Each cylinder with a margin for what its aircraft may do too soon to be dodged.

    The margin is small while the futures' spread fits in the cylinder, and then grows fast.
    """
    spreads = np.array([obstacle.spread for obstacle in obstacles])
    margins = tuning.SPREAD_MARGIN * spreads * (1.0 + spreads / traffic.cylinders[:, :2])
    margins *= factors[traffic.kinds, None]
    return traffic._replace(cylinders=(traffic.cylinders + np.tile(margins, 2)).astype(np.float32))


def _staying_low(traffic: Traffic, velocity: Vector) -> Vector:
    """Returns the way down over the spot, unless that is in the way of a collision.

    A climb through another aircraft's level is not worth it if separation is lost all the same.
    """
    down = admissible(traffic.limits, 0.0, 0.0, traffic.limits.max_descent)
    if velocity[2] >= 0.0:
        return velocity
    collisions = traffic._replace(cylinders=np.tile(traffic.cylinders[:, 2:], 2))
    low, climbing = (risk.combined(risk.risks_of(collisions, each)) for each in (down, velocity))
    return down if low <= max(climbing, FEARED_COLLISION) else velocity


def _cheapest(
    sketch: Sketch,
    traffic: Traffic,
    ellipsoids: npvo.Scene | None,
    costs: RiskCosts,
    preference: Preference,
    rounds: int,
) -> tuple[Vector, bool]:
    """The velocity to fly, and whether it clears the ellipsoids."""
    if ellipsoids is not None:
        found, velocity = search.closest_safe(ellipsoids, preference)
        if found:
            return velocity, True
    return search.least_cost(sketch, traffic, costs, preference, rounds), False


def _side(ownship: Ownship, threat: Obstacle) -> Vector:
    """The side to prefer. Two vehicles that each apply this to the other choose opposite ones.

    Each turns right of the line between them. The higher one climbs; at one level, the one
    further back along an arbitrary bearing does.
    """
    north, east, down = (threat.forecast.centers[0] - ownship.position).tolist()
    right = tuning.COMMITMENT / (math.hypot(north, east) + 1e-9)
    below = down + 1.5 * math.copysign(1.0, 0.93 * north + 0.37 * east)
    return -right * east, right * north, -math.copysign(tuning.COMMITMENT, below)

"""The default planner: when to leave v_des, for which side, and by how much.

`balanced` works on the sampled futures. It keeps v_des while an escape would still work after
waiting, and then flies the velocity with the least |v − v_des| + λ · P(separation lost).
`strict` is the paper's rule: the closest velocity that clears every ellipsoid whole.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Array, Decision, Fence, Obstacle, Ownship, Status, Vector
from companion.planning import npvo, risk, scene, search, tuning
from companion.planning.airspace import Airspace, admissible
from companion.planning.detour import Detour
from companion.planning.risk import Stakes, Traffic
from companion.planning.scene import KINDS
from companion.planning.search import Preference
from companion.planning.shaping import within_limits

MEMORY = 2.0  # s without a decision after which the last one no longer binds
LIKELY = 0.5  # a loss of separation on the best velocity is real danger above this probability
# `strict` waits this many horizons, or longer once manoeuvring, for an escape of this many m/s.
STRICT_WAIT, STRICT_RELEASE, STRICT_ESCAPE = 0.12, 0.18, 4.0


class _Manoeuvre(NamedTuple):
    time: float
    velocity: Vector
    threats: tuple[str, ...]
    urgent_at: Array  # for each kind, when waiting was last unsafe
    detour: Detour


class DefaultPlanner:
    def __init__(self, config: Config) -> None:
        self._config, self._airspace = config, Airspace(config)
        self._last: _Manoeuvre | None = None
        self.ahead = scene.look_ahead(config)
        waits, tolerances, weights, discounts = np.array([tuning.TUNING[k] for k in KINDS]).T
        cautions = np.array([config.of(kind).caution for kind in KINDS])
        self._horizons = np.array([config.of(kind).horizon for kind in KINDS])
        self._waits = waits * self._horizons
        self.tolerances = np.minimum(tolerances / cautions, 0.9)
        fades = np.exp(-np.array(list(self.ahead.values())).T / (discounts * self._horizons))
        self._worth = np.ascontiguousarray((cautions * weights * fades).T)

    def set_fence(self, fence: Fence) -> None:
        self._airspace = Airspace(self._config, fence)

    def traffic(self, ownship: Ownship, obstacles: Sequence[Obstacle]) -> Traffic:
        limits = self._airspace.limits(ownship)
        return scene.traffic_of(self._config, self.ahead, ownship, limits, obstacles)

    def decide(self, ownship: Ownship, desired: Vector, obstacles: Sequence[Obstacle]) -> Decision:
        last, self._last = self._last, None
        last = last if last and 0.0 <= ownship.time - last.time <= MEMORY else None
        desired = within_limits(desired, self._config.vehicle)
        if not obstacles:
            return Decision(desired, "clear")
        traffic = self.traffic(ownship, obstacles)
        bare, chance = traffic, risk.combined(risk.risks(traffic, desired, False)[0])
        traffic = with_margins(bare, obstacles)
        chances, times = risk.risks(traffic, desired, False)
        if self._config.planning.policy == "strict":
            ellipsoids, owners = scene.ellipsoids_of(self._config, traffic, ownship, obstacles)
            threats = list(dict.fromkeys(owners[npvo.met(ellipsoids, desired)].tolist()))
        else:
            ellipsoids = None
            threats = self._threats(traffic, chances, times, obstacles, last)
        names = tuple(obstacles[i].id for i in threats)
        if not threats:
            return Decision(desired, "clear", (), chance)

        previous, commitment = (last.velocity, tuning.COMMITMENT) if last else (desired, 0.0)
        side = _side(ownship, obstacles[threats[0]])
        preference = Preference(desired, previous, commitment, side)
        horizon = float(self._horizons[traffic.kinds[threats]].max())
        urgent_at = last.urgent_at if last else np.full(len(KINDS), -math.inf)
        if ellipsoids:
            wait = horizon * (STRICT_RELEASE if last else STRICT_WAIT)
            can_wait = search.has_escape(ellipsoids, desired, wait, STRICT_ESCAPE)
            worth = self._worth
        else:
            urgent_at = np.where(self._urgent(traffic, desired, chances), ownship.time, urgent_at)
            pressing = ownship.time - urgent_at <= tuning.PERSISTENCE * self._horizons
            can_wait = not pressing.any()
            # Dodging a drone is no reason to run from a crewed aircraft that can wait.
            worth = self._worth * [[1.0], [1.0 if pressing[1] else self.tolerances[1]]]
        if can_wait:
            return Decision(desired, "clear", names, chance)

        worth = worth / (risk.combined(chances) + tuning.P0) ** tuning.POWER
        stakes = Stakes(worth, tuning.SOFT_EDGE, tuning.COLLISION_WEIGHT)
        velocity, feasible = _cheapest(traffic, ellipsoids, stakes, preference)
        if velocity == admissible(traffic.limits, *desired):
            velocity = desired  # no manoeuvre, so the airspace has no say in it
        elapsed, detour = (ownship.time - last.time, last.detour) if last else (0.0, Detour())
        detour = detour.after(elapsed / horizon, desired, velocity)
        if detour.under_way and velocity != desired:
            aside = preference._replace(desired=detour.turned(desired))
            velocity, feasible = _cheapest(traffic, ellipsoids, stakes, aside)
        if not ellipsoids:
            feasible = risk.combined(risk.risks(bare, velocity, True)[0]) <= LIKELY
        self._last = _Manoeuvre(ownship.time, velocity, names, urgent_at, detour)
        status: Status = "clear" if velocity == desired else "avoiding"
        return Decision(velocity, status if feasible else "infeasible", names, chance)

    def _threats(
        self,
        traffic: Traffic,
        chances: Array,
        times: Array,
        obstacles: Sequence[Obstacle],
        last: _Manoeuvre | None,
    ) -> list[int]:
        """The aircraft that put v_des in the NPVO, or that a manoeuvre under way is for."""
        shares = chances / self.tolerances[traffic.kinds]
        if shares.sum() >= 1.0:  # each alone may be tolerable: then name the worst
            found = np.flatnonzero(shares >= min(shares.max(), 1.0))
            return found[np.lexsort((-shares[found], times[found]))].tolist()
        return [i for i, o in enumerate(obstacles) if o.id in last.threats] if last else []

    def _urgent(self, traffic: Traffic, desired: Vector, chances: Array) -> Array:
        """For each kind, whether waiting would be unsafe."""
        if (np.bincount(traffic.kinds, chances, len(KINDS)) >= self.tolerances).any():
            chances = risk.risks_of_waiting(traffic, desired, self._waits)
        return np.bincount(traffic.kinds, chances, len(KINDS)) >= self.tolerances


def with_margins(traffic: Traffic, obstacles: Sequence[Obstacle]) -> Traffic:
    """Each cylinder grown by as much as its aircraft may surprise, too late to be dodged."""
    spreads = np.array([obstacle.spread for obstacle in obstacles])
    margins = tuning.MARGIN * spreads * (spreads / traffic.cylinders[:, :2]) ** tuning.MP
    return traffic._replace(cylinders=(traffic.cylinders + np.tile(margins, 2)).astype(np.float32))


def _cheapest(
    traffic: Traffic, ellipsoids: npvo.Scene | None, stakes: Stakes, preference: Preference
) -> tuple[Vector, bool]:
    """The velocity to fly, and whether it is a good one rather than only the least bad."""
    if ellipsoids:
        found, velocity = search.closest_safe(ellipsoids, preference)
        return velocity if found else search.least_cost(traffic, stakes, preference), found
    return search.least_cost(traffic, stakes, preference), True


def _side(ownship: Ownship, threat: Obstacle) -> Vector:
    """The side to prefer. Two vehicles that each apply this to the other choose opposite ones.

    Each turns right of the line between them. The higher one climbs; at one level, the one
    further back along an arbitrary bearing does.
    """
    north, east, down = (threat.forecast.centers[0] - ownship.position).tolist()
    right = tuning.COMMITMENT / (math.hypot(north, east) + 1e-9)
    below = down + 1.5 * math.copysign(1.0, 0.93 * north + 0.37 * east)
    return -right * east, right * north, -math.copysign(tuning.COMMITMENT, below)

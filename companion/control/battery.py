"""How far from its route the battery lets the vehicle go."""

import math
from collections import deque
from typing import NamedTuple

from companion.config import Config
from companion.model import Vector
from companion.px4.route import Route
from companion.px4.state import VehicleState

# Seconds that a full battery is taken to last: until its drain is measured, at least and at most.
# A level that is judged from the voltage drops at take-off far faster than the battery drains.
USUAL_LIFE, SHORTEST_LIFE, LONGEST_LIFE = 1200.0, 480.0, 3600.0
DRAIN_WINDOW, LEAST_DRAIN_WINDOW = 120.0, 30.0  # s over which the drain is measured
DEFAULT_RESERVE = 0.07  # BAT_CRIT_THR
TOUCHDOWN_TIME = 15.0  # s for the last metres of a landing
# × the widest collision cylinder: the detour that is allowed whatever the battery
DODGE_FACTOR = 1.25
RECOVERY_FACTOR = 1.2  # × that detour, for which a battery that was low must suffice again


class Allowance(NamedTuple):
    reach: float = math.inf  # m from the route
    low: bool = False  # it allows no more than dodging a collision
    demands_return: bool = False  # it is low, and home is nearer than any landing on the route


class Battery:
    def __init__(self, config: Config) -> None:
        self._vehicle = config.vehicle
        widest = max(config.crewed.collision_horizontal, config.drone.collision_horizontal)
        self._least_reach = min(DODGE_FACTOR * widest, config.airspace.max_detour)
        self._levels: deque[tuple[float, float]] = deque()  # one a second
        self._low = False

    def tick(self, vehicle: VehicleState, route: Route | None, position: Vector) -> Allowance:
        """After a detour the vehicle must still land on its reserve, at home or as planned."""
        if (seconds := self._seconds_left(vehicle)) == math.inf:
            return Allowance()
        on_route = route.leg.nearest(position) if route else position
        to_home = math.dist(on_route[:2], vehicle.home[:2]) / vehicle.setup.cruise
        as_planned = math.inf
        if route is not None:
            to_waypoint = math.dist(on_route, route.next.position) / route.next.speed
            as_planned = to_waypoint + route.seconds_to_landing
        descent = max(vehicle.home[2] - on_route[2], 0.0) / self._vehicle.max_descent
        spare = seconds - min(to_home, as_planned) - descent - TOUCHDOWN_TIME
        # Each metre further out is flown twice: away at the top speed, and back at the cruise.
        out, back = 1.0 / self._vehicle.max_speed, 1.0 / vehicle.setup.cruise
        flown = math.dist(on_route[:2], position[:2]) * out
        reach = (spare + min(flown, max(spare, 0.0))) / (out + back) // 1.0
        self._low = reach < self._least_reach * (RECOVERY_FACTOR if self._low else 1.0)
        return Allowance(
            max(reach, self._least_reach), self._low, self._low and to_home < as_planned
        )

    def _seconds_left(self, vehicle: VehicleState) -> float:
        levels, now = self._levels, vehicle.time
        if vehicle.battery is not None and (not levels or now - levels[-1][0] >= 1.0):
            levels.append((now, vehicle.battery))
            if now - levels[0][0] > DRAIN_WINDOW:
                levels.popleft()
        if not levels or not vehicle.airborne:
            return math.inf
        (then, before), (now, level) = levels[0], levels[-1]
        measured = now - then >= LEAST_DRAIN_WINDOW
        drain = (before - level) / (now - then) if measured else 1.0 / USUAL_LIFE
        drain = min(max(drain, 1.0 / LONGEST_LIFE), 1.0 / SHORTEST_LIFE)
        return (level - vehicle.setup.parameters.get("BAT_CRIT_THR", DEFAULT_RESERVE)) / drain

"""How far from its route the battery lets the vehicle go."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from companion.config import Config
from companion.model import Vector
from companion.planning.airframes.airframe import Airframe
from companion.planning.airframes.multicopter import Multicopter
from companion.px4.forms import Wind
from companion.px4.returning import destination
from companion.px4.route import Route
from companion.px4.state import VehicleState

# Seconds that a full battery is taken to last, at least.
# A level that is judged from the voltage drops at take-off far faster than the battery drains.
SHORTEST_LIFE = 480.0
USUAL_SHARE = 1.0 / 3.0  # of the airframe's longest life, until the drain is measured
DRAIN_WINDOW = 120.0  # s over which the drain is measured
LEAST_DRAIN_WINDOW = 30.0  # s
UNKNOWN_WIND = 5.0  # m/s against the vehicle, whichever way it flies, if PX4 estimates no wind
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
        self._airframe: Airframe = Multicopter(config.vehicle)
        self._max_detour = config.airspace.max_detour
        widest = max(config.crewed.collision_horizontal, config.drone.collision_horizontal)
        self._dodge = DODGE_FACTOR * widest
        self._levels: deque[tuple[float, float]] = deque()  # one a second
        self._low = False
        self._rest: tuple[object, Wind | None, float] | None = None  # of a route, and its cost

    def tick(
        self, vehicle: VehicleState, airframe: Airframe, route: Route | None, position: Vector
    ) -> Allowance:
        """After a detour the vehicle must still land on its reserve, at home or as planned."""
        self._airframe = airframe
        if (seconds := self._seconds_left(vehicle)) == math.inf:
            return Allowance()
        on_route = route.leg.nearest(position) if route else position
        cruise = vehicle.cruise
        top_speed, _, sink = airframe.speeds
        least_reach = min(self._dodge + airframe.least_reach, self._max_detour)
        wind = vehicle.wind
        to_home = self._cost(on_route, destination(vehicle, on_route), cruise, wind)
        as_planned = math.inf
        if route is not None:
            as_planned = self._cost_of_route(on_route, route, wind)
        descent = max(vehicle.home[2] - on_route[2], 0.0) / sink
        spare = seconds - min(to_home, as_planned) - descent - TOUCHDOWN_TIME
        # Each metre further out is flown twice: away at the top speed, and back at the cruise.
        # The way back may lead straight into the wind.
        out = 1.0 / top_speed
        back = airframe.cost_per_metre(cruise, math.hypot(*wind) if wind else UNKNOWN_WIND, 0.0)
        flown = math.dist(on_route[:2], position[:2]) * out
        reach = (spare + min(flown, max(spare, 0.0))) / (out + back) // 1.0
        self._low = reach < least_reach * (RECOVERY_FACTOR if self._low else 1.0)
        return Allowance(max(reach, least_reach), self._low, self._low and to_home < as_planned)

    def _cost_of_route(self, start: Vector, route: Route, wind: Wind | None) -> float:
        """Returns the seconds of battery until the vehicle is above the route's landing, if any."""
        if self._rest is None or self._rest[:2] != (route.waypoints, wind):
            legs = [(a, b) for a, b in pairwise(route.waypoints) if not b.lands]
            rest = sum(a.wait + self._cost(a.position, b.position, b.speed, wind) for a, b in legs)
            self._rest = route.waypoints, wind, rest if route.last.ends_flight else math.inf
        return self._cost(start, route.next.position, route.next.speed, wind) + self._rest[2]

    def _cost(self, start: Vector, end: Vector, speed: float, wind: Wind | None) -> float:
        """Returns the seconds of battery that a straight way takes."""
        north, east = end[0] - start[0], end[1] - start[1]
        distance = math.hypot(north, east) + 1e-9
        if wind is None:
            return distance * self._airframe.cost_per_metre(speed, UNKNOWN_WIND, 0.0)
        against = -(wind[0] * north + wind[1] * east) / distance
        across = (wind[0] * east - wind[1] * north) / distance
        return distance * self._airframe.cost_per_metre(speed, against, across)

    def _seconds_left(self, vehicle: VehicleState) -> float:
        levels = self._levels
        now = vehicle.time
        if vehicle.battery is not None and (not levels or now - levels[-1][0] >= 1.0):
            levels.append((now, vehicle.battery))
            if now - levels[0][0] > DRAIN_WINDOW:
                levels.popleft()
        if not levels or not vehicle.airborne:
            return math.inf
        (then, before) = levels[0]
        (now, level) = levels[-1]
        measured = now - then >= LEAST_DRAIN_WINDOW
        drain = (
            (before - level) / (now - then)
            if measured
            else 1.0 / (USUAL_SHARE * self._airframe.longest_life)
        )
        drain = min(max(drain, 1.0 / self._airframe.longest_life), 1.0 / SHORTEST_LIFE)
        # Once PX4 has turned home for the battery, its next step is to land where it is.
        critical = level <= vehicle.setup.critical_battery
        reserve = vehicle.setup.empty_battery if critical else vehicle.setup.critical_battery
        return (level - reserve) / drain

"""How far from its route the battery lets the vehicle go."""

import math
from collections import deque

from companion.config.planning import VehicleSettings
from companion.model import Vector
from companion.px4.state import VehicleState

# Seconds that a full battery is taken to last: until its drain is measured, at least and at most.
# A level that is judged from the voltage drops at take-off far faster than the battery drains.
USUAL, SHORTEST, LONGEST = 1200.0, 480.0, 3600.0
WINDOW, MEASURED = 120.0, 30.0  # s over which the drain is measured, at most and at least
RESERVE = 0.07  # PX4's default BAT_CRIT_THR
RETURN_SPEED, LANDING = 5.0, 15.0  # m/s, PX4's default; s for the last metres


class Endurance:
    def __init__(self, vehicle: VehicleSettings) -> None:
        self._vehicle = vehicle
        self._levels: deque[tuple[float, float]] = deque()  # one a second, in flight

    def note(self, vehicle: VehicleState) -> None:
        levels, now = self._levels, vehicle.time
        if vehicle.landed:
            levels.clear()
        elif vehicle.battery is not None and (not levels or now - levels[-1][0] >= 1.0):
            levels.append((now, vehicle.battery))
            if now - levels[0][0] > WINDOW:
                levels.popleft()

    def reach(self, vehicle: VehicleState, on_route: Vector, detour: float) -> float:
        """Metres from that point of the route, from which the vehicle could still get home and
        land on its reserve. It is now `detour` metres out. Negative if not even from the route."""
        if not self._levels:
            return math.inf
        (then, before), (now, level) = self._levels[0], self._levels[-1]
        drain = (before - level) / (now - then) if now - then >= MEASURED else 1.0 / USUAL
        drain = min(max(drain, 1.0 / LONGEST), 1.0 / SHORTEST)
        parameters = vehicle.setup.parameters
        speed = parameters.get("MPC_XY_CRUISE") or RETURN_SPEED
        spare = (level - parameters.get("BAT_CRIT_THR", RESERVE)) / drain - LANDING
        spare -= math.dist(on_route[:2], vehicle.home[:2]) / speed
        spare -= max(vehicle.home[2] - on_route[2], 0.0) / self._vehicle.max_descent
        # Each metre further out is flown twice: away at the top speed, and back at the cruise.
        out = 1.0 / self._vehicle.max_speed
        return (spare + min(detour * out, max(spare, 0.0))) / (out + 1.0 / speed)

"""Finds a speed that was set from the ground or by a goto, which PX4 lets nobody read."""

import math

from companion.px4.state import VehicleState

STEADY_TIME = 2.0  # s for which a speed must have settled
STEADY_TOLERANCE = 0.04  # share within which it has
GLANCE = 0.3  # s
LONGEST_GAP = 0.5  # s; after a longer one, such as a takeover, the speed must settle anew
LEAST_SPEED = 0.5  # m/s
# m/s up or down, from which the slope and not the order may be what sets the speed
STEEP_CLIMB = 0.9


class SpeedWatch:
    def __init__(self, under_way: bool = False) -> None:
        """An order that was `under_way` before the watch began has had its time to settle."""
        self._needed = GLANCE if under_way else STEADY_TIME
        self._steady = math.inf, 0.0  # since when, and at what speed
        self._watched = -math.inf  # when it last was
        self._seen: tuple[float, float] | None = None  # the planned speed, and the one flown for it

    def watch(self, vehicle: VehicleState, planned: float) -> None:
        north, east, down = vehicle.pace or (0.0, 0.0, 0.0)
        now = vehicle.time
        other = vehicle.handling.other_speed
        speed = math.hypot(north, east)
        (since, before) = self._steady
        if speed > self.speed_for(planned) * (1.0 + other):
            self._seen = None
        held_back = speed < LEAST_SPEED or (abs(down) > STEEP_CLIMB and speed < planned)
        gap = now - self._watched > LONGEST_GAP
        self._watched = now
        if gap or held_back or abs(speed - before) > STEADY_TOLERANCE * before:
            self._needed = STEADY_TIME if before else self._needed
            self._steady = now, speed
        elif now - since > self._needed:
            differs = abs(speed - planned) > other * planned
            self._seen = (planned, round(speed, 1)) if differs else None
            self._steady = (now, speed)

    def speed_for(self, planned: float) -> float:
        """Returns the speed that PX4 was seen to fly in place of the planned one, or else that."""
        return self._seen[1] if self._seen and self._seen[0] == planned else planned

"""Gets the vehicle round traffic that keeps barring its way.

Each decision alone finds that waiting is cheapest, so a drone that patrols across the route could
hold the vehicle up for good. Once it has been, the velocity that the search stays close to swings
to one side. What counts as safe does not change.
"""

import math
from typing import NamedTuple

from companion.model import Vector

HELD_UP = 0.4  # share of the desired speed, forward or back, below which the vehicle is waiting
SWING_HORIZONS = (0.5, 1.0)  # horizons of waiting over which the swing grows to a right angle
RIGHT_UNTIL = 3.0  # horizons of detour
LEFT_UNTIL = 9.0  # horizons; after both sides, it waits


class Detour(NamedTuple):
    waited: float = 0.0  # horizons, less those in which there was a way on
    tried: float = 0.0  # horizons under way

    @property
    def under_way(self) -> bool:
        return self.waited > SWING_HORIZONS[0] and self.tried < LEFT_UNTIL

    def after(self, horizons: float, desired: Vector, direct: Vector) -> "Detour":
        """`direct` is what would be flown without a detour."""
        along = direct[0] * desired[0] + direct[1] * desired[1]
        waiting = abs(along) < HELD_UP * (desired[0] ** 2 + desired[1] ** 2)
        waited = min(
            max(self.waited + (horizons if waiting else -horizons), 0.0), SWING_HORIZONS[1]
        )
        return Detour(waited, self.tried + horizons * self.under_way)

    def turned(self, desired: Vector) -> Vector:
        share = (self.waited - SWING_HORIZONS[0]) / (SWING_HORIZONS[1] - SWING_HORIZONS[0])
        angle = math.copysign(share * math.pi / 2.0, RIGHT_UNTIL - self.tried)
        (north, east, down) = desired
        cos = math.cos(angle)
        sin = math.sin(angle)
        return cos * north - sin * east, sin * north + cos * east, down

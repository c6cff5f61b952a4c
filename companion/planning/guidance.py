"""The desired velocity toward a goal."""

import math

from companion.config.planning import VehicleSettings
from companion.model import Vector

APPROACH_GAIN = 0.6  # m/s per metre left
DECELERATION = 1.5  # m/s²


def toward(position: Vector, goal: Vector, speed: float, vehicle: VehicleSettings) -> Vector:
    """Straight at the goal at up to `speed`, slowing to stop there and then holding it."""
    north, east, down = (end - start for end, start in zip(goal, position, strict=True))
    distance = math.hypot(north, east, down)
    if distance < 1e-6:
        return 0.0, 0.0, 0.0
    rate = min(
        min(speed, vehicle.max_speed, math.sqrt(2.0 * DECELERATION * distance)) / distance,
        APPROACH_GAIN,
        (vehicle.max_descent if down > 0.0 else vehicle.max_climb) / (abs(down) + 1e-9),
    )
    return north * rate, east * rate, down * rate

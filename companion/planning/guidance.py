"""The velocity with which the app flies toward a place."""

import math

from companion.config.planning import VehicleSettings
from companion.model import Vector
from companion.planning.trajectory import ACCELERATION

APPROACH_GAIN = 0.6  # m/s per metre left


def toward(
    position: Vector, aim: Vector, speed: float, vehicle: VehicleSettings, beyond: float = 0.0
) -> Vector:
    """Returns the velocity straight at `aim`, slowing so as to stop `beyond` metres past it."""
    north, east, down = (end - start for end, start in zip(aim, position, strict=True))
    distance = math.hypot(north, east, down)
    if distance < 1e-6:
        return 0.0, 0.0, 0.0
    left = distance + beyond
    rate = min(
        min(speed, vehicle.max_speed) / (math.hypot(north, east) + 1e-9),
        min(math.sqrt(2.0 * ACCELERATION * left), APPROACH_GAIN * left) / distance,
        (vehicle.max_descent if down > 0.0 else vehicle.max_climb) / (abs(down) + 1e-9),
    )
    return north * rate, east * rate, down * rate

"""PX4 follows an offboard setpoint as hard as it can, so the acceleration limit is kept here."""

import math

from companion.config.planning import VehicleSettings
from companion.model import Vector


def within_limits(velocity: Vector, vehicle: VehicleSettings) -> Vector:
    """Exactly `velocity`, unless it is too fast."""
    north, east, down = velocity
    scale = vehicle.max_speed / max(math.hypot(north, east), vehicle.max_speed)
    return north * scale, east * scale, min(max(down, -vehicle.max_climb), vehicle.max_descent)


def shaped(last: Vector, wanted: Vector, elapsed: float, vehicle: VehicleSettings) -> Vector:
    """The next setpoint: from the last toward the wanted one, within the acceleration limits."""
    north, east, down = (want - have for want, have in zip(wanted, last, strict=True))
    level = vehicle.max_acceleration * elapsed
    vertical = vehicle.max_vertical_acceleration * elapsed
    share = min(1.0, level / (math.hypot(north, east) + 1e-12))
    return (
        last[0] + share * north,
        last[1] + share * east,
        last[2] + min(max(down, -vertical), vertical),
    )

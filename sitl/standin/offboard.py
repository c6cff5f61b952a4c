"""The velocity that the stand-in flies for a local setpoint."""

import math

from companion.model import Vector
from companion.px4.message import Message
from sitl.standin.vehicle import Vehicle

ORIGIN: Vector = (-12.0, 7.0, 3.0)  # of its local frame, from home, so that mixing the two up shows
GAIN = 0.95  # 1/s
LOCAL_NED = 1  # MAV_FRAME


def local_position(vehicle: Vehicle) -> Vector:
    north, east, down = (at - o for at, o in zip(vehicle.body.position, ORIGIN, strict=True))
    return north, east, down


def velocity_for(
    setpoint: Message, vehicle: Vehicle
) -> tuple[float | None, float | None, float | None]:
    mask, parameters = setpoint["type_mask"], vehicle.parameters
    if setpoint["coordinate_frame"] != LOCAL_NED or mask & 0b111:
        return setpoint["vx"], setpoint["vy"], setpoint["vz"]
    north, east, down = (
        GAIN * (setpoint[axis] - at) + (0.0 if mask & 0b111_000 else setpoint[f"v{axis}"])
        for axis, at in zip("xyz", local_position(vehicle), strict=True)
    )
    fastest = parameters["MPC_XY_VEL_MAX"]
    scale = fastest / max(math.hypot(north, east), fastest)
    down = min(max(down, -parameters["MPC_Z_VEL_MAX_UP"]), parameters["MPC_Z_VEL_MAX_DN"])
    return north * scale, east * scale, down

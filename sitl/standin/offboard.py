"""What the stand-in flies for an offboard setpoint."""

import math

from companion.model import Vector
from companion.px4.message import Message
from sitl.simulation.earth import Frame
from sitl.simulation.vectors import minus
from sitl.standin.guidance import POSITION_GAIN, Target
from sitl.standin.vehicle import Vehicle
from sitl.standin.wing.guidance import Line

ORIGIN: Vector = (-12.0, 7.0, 3.0)  # of its local frame, from home, so that mixing the two up shows
LOCAL_NED = 1  # MAV_FRAME
ABOVE_SEA = 5  # MAV_FRAME
ABOVE_HOME = 6  # MAV_FRAME
BODY_NED = 8  # MAV_FRAME
# of the type mask
NO_YAW = 1 << 10
NO_YAW_RATE = 1 << 11
Axes = tuple[float | None, float | None, float | None]  # None where nothing is asked for


def local_position(vehicle: Vehicle) -> Vector:
    return minus(vehicle.body.position, ORIGIN)


def follow(setpoint: Message, vehicle: Vehicle, frame: Frame) -> None:
    """Takes SET_POSITION_TARGET_LOCAL_NED or SET_POSITION_TARGET_GLOBAL_INT."""
    mask = setpoint["type_mask"]
    kind = setpoint["coordinate_frame"]
    velocity = _unmasked(mask >> 3, setpoint["vx"], setpoint["vy"], setpoint["vz"])
    goal: Axes = None, None, None
    if "lat_int" in setpoint.fields and not mask & 0b111:
        if kind not in (ABOVE_SEA, ABOVE_HOME):
            return
        goal = _global_goal(setpoint, frame)
    elif kind == LOCAL_NED:
        local = _unmasked(mask, setpoint["x"], setpoint["y"], setpoint["z"])
        north, east, down = (
            None if a is None else a + o for a, o in zip(local, ORIGIN, strict=True)
        )
        goal = north, east, down
    elif kind == BODY_NED and velocity[0] is not None and velocity[1] is not None:
        turned = complex(velocity[0], velocity[1]) * 1j ** (vehicle.heading / 90.0)
        velocity = turned.real, turned.imag, velocity[2]
    heading = None if mask & NO_YAW or setpoint["yaw"] is None else math.degrees(setpoint["yaw"])
    rate = 0.0 if mask & NO_YAW_RATE else math.degrees(setpoint["yaw_rate"] or 0.0)
    command(vehicle, goal, velocity, heading, rate)


def command(
    vehicle: Vehicle, goal: Axes, velocity: Axes, heading: float | None = None, rate: float = 0.0
) -> None:
    """Gives the vehicle a setpoint in its own frame, as a hover and as a wing would take it."""
    hovering = velocity_for(goal, velocity, vehicle.body.position)
    vehicle.follow(hovering, heading, rate, _aim_of_a_wing(goal, velocity))


def velocity_for(goal: Axes, velocity: Axes, position: Vector) -> Axes:
    """PX4's position controller, which adds to any velocity that is asked for."""
    north, east, down = (
        speed if there is None else POSITION_GAIN * (there - here) + (speed or 0.0)
        for there, speed, here in zip(goal, velocity, position, strict=True)
    )
    return north, east, down


def _aim_of_a_wing(goal: Axes, velocity: Axes) -> Target | Line | None:
    """A wing needs a whole position. A whole velocity then gives the direction through it."""
    north, east, down = goal
    if north is None or east is None or down is None:
        return None
    if velocity[0] is None or velocity[1] is None or velocity[2] is None:
        return Target((north, east, down))
    direction = complex(velocity[0], velocity[1])
    return Line((north, east, down), direction) if direction else None


def _global_goal(setpoint: Message, frame: Frame) -> Vector:
    altitude = setpoint["alt"]
    if setpoint["coordinate_frame"] == ABOVE_HOME:
        # PX4 applies the height of its local origin with the wrong sign.
        altitude += frame.altitude - 2.0 * ORIGIN[2]
    return frame.decoded(setpoint["lat_int"], setpoint["lon_int"], altitude)


def _unmasked(mask: int, *values: float | None) -> Axes:
    north, east, down = (None if mask >> bit & 1 else value for bit, value in enumerate(values))
    return north, east, down

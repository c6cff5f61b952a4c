"""Another program's offboard messages, read as PX4 reads them."""

import math
from dataclasses import dataclass

from companion.model import Vector
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import Command, Commands, Mode
from companion.px4.state import VehicleState

LOCAL, GLOBAL = "SET_POSITION_TARGET_LOCAL_NED", "SET_POSITION_TARGET_GLOBAL_INT"
SETPOINTS = (LOCAL, GLOBAL, "SET_ATTITUDE_TARGET", "SET_ACTUATOR_CONTROL_TARGET")
MODE_REQUESTS = ("SET_MODE", "COMMAND_LONG", "COMMAND_INT")
LOCAL_POSITION, LOCAL_POSITION_ID = "LOCAL_POSITION_NED", 32
LOCAL_NED, BODY_NED, SEA_LEVEL_FRAMES = 1, 8, (0, 5)  # MAV_FRAME
POSITION_BITS, VELOCITY_BITS, YAW_BITS = 0b111, 0b111_000, 0b11 << 10  # of the type mask
LEVEL_GAIN, VERTICAL_GAIN = 0.95, 1.0  # 1/s; PX4's default MPC_XY_P and MPC_Z_P
UNKNOWN_HEADING = 65535
ASK_AFTER, ORIGIN_TIMEOUT = 0.5, 3.0  # s without a local position

Axes = tuple[float | None, ...]  # north, east and down; None where PX4 is to ignore one


@dataclass(frozen=True, slots=True)
class Wish:
    """What a setpoint asks for, in the app's frame."""

    velocity: Vector  # that PX4 would fly
    goal: Vector | None  # unless it names no place on the map


def is_for(message: Message, system: int) -> bool:
    component = message.fields.get("target_component", 0)
    return message["target_system"] in (0, system) and component in (
        0,
        protocol.AUTOPILOT_COMPONENT,
    )


def asks_for_offboard(message: Message) -> bool | None:
    """None unless the message asks for a mode."""
    if message.name == "SET_MODE":
        return Mode.from_custom(message["custom_mode"]) is Mode.OFFBOARD
    if message.name not in MODE_REQUESTS:
        return None
    if message["command"] == Command.SET_MODE:
        return bool(message["param2"] == Mode.OFFBOARD.value[0])
    leaving = (Command.RETURN, Command.LAND, Command.TAKEOFF, Command.REPOSITION)
    return False if message["command"] in leaving else None


def is_trajectory(message: Message) -> bool:
    """Does it give a position or a velocity on every axis, in a frame that is understood?"""
    if message.name not in (LOCAL, GLOBAL):
        return False
    frame, position = message["coordinate_frame"], _position(message)
    if message.name == LOCAL:
        understood = frame in (LOCAL_NED, BODY_NED)
    elif position[0] is None:
        understood = True
    else:
        known = frame in (*SEA_LEVEL_FRAMES, *protocol.RELATIVE_FRAMES)
        understood = known and abs(position[0]) <= 90e7
    pairs = zip(position, _velocity(message), strict=True)
    return understood and all(pair != (None, None) for pair in pairs)


def with_velocity(message: Message, velocity: Vector) -> Message:
    """In place of a trajectory setpoint: from the same sender, and with its yaw or yaw rate."""
    fields = Commands(message["target_system"]).setpoint(velocity).fields
    kept = {key: message[key] for key in ("time_boot_ms", "target_component", "yaw", "yaw_rate")}
    mask = fields["type_mask"] & ~YAW_BITS | message["type_mask"] & YAW_BITS
    return Message(LOCAL, fields | kept | {"type_mask": mask}, message.system, message.component)


class Frames:
    """Where PX4's local origin lies and where the nose points. Its origin is not the app's."""

    def __init__(self, system: int) -> None:
        self._commands = Commands(system)
        self._local: tuple[float, Vector] = -math.inf, (0.0, 0.0, 0.0)  # when, and the origin
        self._heading: float | None = None
        self._asked = -math.inf

    def hear(self, message: Message, arrival: float, vehicle: VehicleState) -> None:
        if message.name == "GLOBAL_POSITION_INT":
            heading = message.fields.get("hdg", UNKNOWN_HEADING)
            self._heading = None if heading == UNKNOWN_HEADING else math.radians(heading / 100.0)
        elif message.name == LOCAL_POSITION and (ownship := vehicle.ownship):
            local, age = [message[axis] for axis in "xyz"], ownship.time - arrival
            if None not in local:
                state = zip(ownship.position, ownship.velocity, local, strict=True)
                north, east, down = (at - speed * age - there for at, speed, there in state)
                self._local = arrival, (north, east, down)

    def requests(self, now: float) -> list[Message]:
        """Single messages, so that a rate which the program has set stays as it is."""
        if now - max(self._local[0], self._asked) < ASK_AFTER:
            return []
        self._asked = now
        return [self._commands.command(Command.REQUEST_MESSAGE, LOCAL_POSITION_ID)]

    def wish(self, message: Message, vehicle: VehicleState) -> Wish | None:
        """Of a trajectory setpoint. None while its frame cannot be placed."""
        ownship, frame = vehicle.ownship, vehicle.frame
        if ownship is None or frame is None:
            return None
        goal, (north, east, down) = _position(message), (v or 0.0 for v in _velocity(message))
        if message.name == GLOBAL:
            latitude, longitude, altitude = goal
            if latitude is not None and longitude is not None and altitude is not None:
                if message["coordinate_frame"] in protocol.RELATIVE_FRAMES:
                    altitude += frame.altitude - vehicle.home[2]
                goal = frame.to_local(latitude * 1e-7, longitude * 1e-7, altitude)
        elif message["coordinate_frame"] == BODY_NED:
            if self._heading is None:
                return None
            cos, sin = math.cos(self._heading), math.sin(self._heading)
            north, east = cos * north - sin * east, sin * north + cos * east
        elif goal != (None, None, None):
            placed, origin = self._local
            if vehicle.time - placed > ORIGIN_TIMEOUT:
                return None
            goal = tuple(None if g is None else g + o for g, o in zip(goal, origin, strict=True))
        here = ownship.position
        x, y, z = (at if there is None else there for there, at in zip(goal, here, strict=True))
        velocity = (
            north + LEVEL_GAIN * (x - here[0]),
            east + LEVEL_GAIN * (y - here[1]),
            down + VERTICAL_GAIN * (z - here[2]),
        )
        return Wish(_capped(velocity, vehicle), None if None in goal[:2] else (x, y, z))


def _capped(velocity: Vector, vehicle: VehicleState) -> Vector:
    parameters, (north, east, down) = vehicle.setup.parameters, velocity
    fastest = parameters.get("MPC_XY_VEL_MAX") or 12.0
    climb, sink = parameters.get("MPC_Z_VEL_MAX_UP", 3.0), parameters.get("MPC_Z_VEL_MAX_DN", 1.5)
    scale = fastest / max(math.hypot(north, east), fastest)
    return north * scale, east * scale, min(max(down, -climb), sink)


def _position(message: Message) -> Axes:
    if message.name == GLOBAL:  # PX4 takes all three or none
        place = message["lat_int"], message["lon_int"], message["alt"]
        return (None,) * 3 if message["type_mask"] & POSITION_BITS or None in place else place
    if message["coordinate_frame"] == BODY_NED:
        return (None,) * 3
    return _unmasked(message, ("x", "y", "z"), 0)


def _velocity(message: Message) -> Axes:
    body = message.name == LOCAL and message["coordinate_frame"] == BODY_NED
    if body and message["type_mask"] & VELOCITY_BITS:
        return (None,) * 3
    return _unmasked(message, ("vx", "vy", "vz"), 3)


def _unmasked(message: Message, names: tuple[str, ...], first_bit: int) -> Axes:
    mask = message["type_mask"]
    return tuple(None if mask >> bit & 1 else message[n] for bit, n in enumerate(names, first_bit))

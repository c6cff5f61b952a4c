"""Another program's offboard messages, read as PX4 reads them."""

import math
from dataclasses import dataclass

from companion.model import Leg, Ownship, Vector, vector
from companion.px4 import protocol, slopes
from companion.px4.forms import Form
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from companion.px4.route import Waypoint
from companion.px4.state import VehicleState

LOCAL = "SET_POSITION_TARGET_LOCAL_NED"
GLOBAL = "SET_POSITION_TARGET_GLOBAL_INT"
SETPOINTS = (LOCAL, GLOBAL, "SET_ATTITUDE_TARGET", "SET_ACTUATOR_CONTROL_TARGET")
MODE_REQUESTS = ("SET_MODE", "COMMAND_LONG", "COMMAND_INT")
LOCAL_POSITION = "LOCAL_POSITION_NED"
LOCAL_NED = 1  # MAV_FRAME
BODY_NED = 8  # MAV_FRAME
SEA_LEVEL_FRAMES = (0, 5)  # MAV_FRAME
# of the type mask
POSITION_BITS = 0b111
VELOCITY_BITS = 0b111_000
YAW_BITS = 0b11 << 10
# 1/s; PX4's default MPC_XY_P and MPC_Z_P
LEVEL_GAIN = 0.95
VERTICAL_GAIN = 1.0
ORIGIN_TIMEOUT = 3.0  # s without a local position
FOR_EVER = 600.0  # s for which a velocity is taken to be kept
LINE_AHEAD = 30.0  # s of flight along a wing's line, to the place that counts as its goal
FEED_FORWARD = 0.3  # m/s beside a position, from which that position is taken to move

Axes = tuple[float | None, ...]  # north, east and down; None where PX4 is to ignore one


@dataclass(frozen=True, slots=True)
class Setpoint:
    """What a program's message asks for, in the app's frame."""

    velocity: Vector  # that PX4 would fly now
    goal: Vector | None  # unless it names no place on the map
    path: tuple[Waypoint, ...]  # that PX4 would fly, if it stayed the same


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


def is_trajectory(message: Message, form: Form = Form.HOVER) -> bool:
    """True if it gives a position or a velocity on every axis, in a frame that is understood.

    A wing needs the whole position.
    """
    if message.name not in (LOCAL, GLOBAL):
        return False
    frame = message["coordinate_frame"]
    position = _position(message)
    if message.name == LOCAL:
        understood = frame in (LOCAL_NED, BODY_NED)
    elif position[0] is None:
        understood = True
    else:
        known = frame in (*SEA_LEVEL_FRAMES, *protocol.RELATIVE_FRAMES)
        understood = known and abs(position[0]) <= 90e7
    if form is Form.WING:
        return understood and None not in position
    pairs = zip(position, _velocity(message), strict=True)
    return understood and all(pair != (None, None) for pair in pairs)


def in_place_of(message: Message, ours: Message) -> Message:
    """Returns our setpoint as from that one's sender, and with its yaw or yaw rate."""
    kept = {key: message[key] for key in ("time_boot_ms", "target_system", "target_component")}
    kept |= {key: message[key] for key in ("yaw", "yaw_rate")}
    mask = ours["type_mask"] & ~YAW_BITS | message["type_mask"] & YAW_BITS
    fields = ours.fields | kept | {"type_mask": mask}
    return Message(ours.name, fields, message.system, message.component)


def goto_of(message: Message, vehicle: VehicleState) -> Waypoint | None:
    """Returns where a goto sends the vehicle. None for any other message, and for a pause."""
    place = goto_place(message)
    ownship = vehicle.ownship
    if place is None or ownship is None or vehicle.frame is None:
        return None
    (latitude, longitude, altitude) = place
    speed = message["param1"] or 0.0
    north, east, down = vehicle.frame.to_local(latitude, longitude, altitude or 0.0)
    position = north, east, ownship.position[2] if altitude is None else down
    speed = speed if speed > 0.0 else vehicle.cruise
    return Waypoint(position, speed, heading=message["param4"], orbit=vehicle.handling.orbit)


def goto_place(message: Message) -> tuple[float, float, float | None] | None:
    """Returns the latitude, the longitude and any altitude of a goto."""
    if message.fields.get("command") != Command.REPOSITION:
        return None
    if message.name == "COMMAND_INT":
        latitude, longitude, altitude = message["x"] * 1e-7, message["y"] * 1e-7, message["z"]
    else:
        latitude, longitude, altitude = message["param5"], message["param6"], message["param7"]
    placed = latitude is not None and longitude is not None and abs(latitude) <= 90.0
    return (latitude, longitude, altitude) if placed else None


def read(message: Message, vehicle: VehicleState) -> Setpoint | None:
    """Reads a trajectory setpoint. Returns None while its frame cannot be placed."""
    ownship = vehicle.ownship
    frame = vehicle.frame
    origin = vehicle.local_origin
    if ownship is None or frame is None:
        return None
    goal = _position(message)
    (north, east, down) = (v or 0.0 for v in _velocity(message))
    placed = vehicle.time - origin.time <= ORIGIN_TIMEOUT
    if message.name == GLOBAL:
        latitude, longitude, altitude = goal
        if latitude is not None and longitude is not None and altitude is not None:
            if message["coordinate_frame"] in protocol.RELATIVE_FRAMES:
                if not placed:
                    return None
                # PX4 applies its origin's height above home with the wrong sign.
                home = vehicle.home[2]
                altitude += frame.altitude - home + 2.0 * (home - origin.position[2])
            goal = frame.to_local(latitude * 1e-7, longitude * 1e-7, altitude)
    elif message["coordinate_frame"] == BODY_NED:
        if vehicle.heading is None:
            return None
        cos, sin = math.cos(vehicle.heading), math.sin(vehicle.heading)
        north, east = cos * north - sin * east, sin * north + cos * east
    elif goal != (None, None, None):
        if not placed:
            return None
        goal = tuple(
            None if g is None else g + o for g, o in zip(goal, origin.position, strict=True)
        )
    if vehicle.form is Form.WING:
        along = None if None in _velocity(message) else complex(north, east)
        return _on_the_wing(vehicle, ownship, vector(each or 0.0 for each in goal), along)
    return _setpoint(vehicle, ownship.position, goal, (north, east, down))


def _on_the_wing(
    vehicle: VehicleState, ownship: Ownship, place: Vector, along: complex | None
) -> Setpoint:
    """With a velocity it follows the line through the place, and without one it flies to that."""
    goal = place
    if along:
        along /= abs(along)
        flown = ((complex(*ownship.position[:2]) - complex(*place[:2])) / along).real
        ahead = complex(*place[:2]) + along * (flown + LINE_AHEAD * vehicle.cruise)
        goal = ahead.real, ahead.imag, place[2]
    beyond = complex(*goal[:2]) + (along or 0.0) * FOR_EVER * vehicle.cruise
    path = (goal, (beyond.real, beyond.imag, place[2])) if along else (goal,)
    return Setpoint(ownship.velocity, goal, tuple(Waypoint(each, vehicle.cruise) for each in path))


def _setpoint(vehicle: VehicleState, here: Vector, goal: Axes, asked: Vector) -> Setpoint:
    """PX4 closes on the place over the ground and in height apart, each as fast as it may."""
    x, y, z = (at if there is None else there for there, at in zip(goal, here, strict=True))
    pull = LEVEL_GAIN * (x - here[0]), LEVEL_GAIN * (y - here[1]), VERTICAL_GAIN * (z - here[2])
    velocity = _capped((asked[0] + pull[0], asked[1] + pull[1], asked[2] + pull[2]), vehicle)
    speed = math.hypot(*velocity[:2])
    rate = abs(velocity[2])
    north, east, down = x, y, z
    if None in goal[:2] or math.hypot(*asked[:2]) > FEED_FORWARD:
        north, east = here[0] + FOR_EVER * velocity[0], here[1] + FOR_EVER * velocity[1]
    if goal[2] is None or abs(asked[2]) > FEED_FORWARD:
        down = min(here[2] + FOR_EVER * velocity[2], max(vehicle.home[2], here[2]))
    corner = slopes.bend(Leg(here, (north, east, down)), speed, rate)
    path = tuple(Waypoint(each, speed, climb=rate) for each in (corner, (north, east, down)))
    return Setpoint(velocity, None if None in goal[:2] else (x, y, z), path)


def _capped(velocity: Vector, vehicle: VehicleState) -> Vector:
    parameters = vehicle.setup.parameters
    (north, east, down) = velocity
    fastest = parameters.get("MPC_XY_VEL_MAX") or 12.0
    climb = parameters.get("MPC_Z_VEL_MAX_UP", 3.0)
    sink = parameters.get("MPC_Z_VEL_MAX_DN", 1.5)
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


def accepts_goto(message: Message, sender: tuple[int, int] | None) -> bool:
    """True if PX4 tells the program with those ids that it flies to its goto."""
    if message.name != "COMMAND_ACK" or message["command"] != Command.REPOSITION:
        return False
    addressee = message["target_system"], message["target_component"]
    return addressee == sender and message["result"] == protocol.ACCEPTED

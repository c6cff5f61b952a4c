"""PX4's words: the commands and messages that the app sends it."""

import struct
from enum import IntEnum
from typing import Any

from companion.model import Vector
from companion.px4.frames import IDS
from companion.px4.message import Message
from companion.px4.modes import Mode

AUTOPILOT_COMPONENT = 1
COMPANION_COMPONENT = 191
PX4 = 12  # MAV_AUTOPILOT
MULTICOPTERS = frozenset({2, 13, 14, 15, 29, 35, 43})  # MAV_TYPE
PLANE = 1  # MAV_TYPE
VTOLS = range(19, 26)  # MAV_TYPE
GROUND_STATION = 6  # MAV_TYPE
TRAFFIC_RECEIVERS = frozenset({27, 32})  # MAV_TYPE: ADS-B and FLARM
ARMED = 128  # MAV_MODE_FLAG
HIL = 32  # MAV_MODE_FLAG
# MAV_STATE; PX4 shows a failsafe as critical
ACTIVE = 4
CRITICAL = 5
ON_GROUND = 1  # MAV_LANDED_STATE
IN_AIR = 2  # MAV_LANDED_STATE
TAKING_OFF = 3  # MAV_LANDED_STATE
LANDING = 4  # MAV_LANDED_STATE
MISSION = 0  # MAV_MISSION_TYPE
FENCE = 1  # MAV_MISSION_TYPE
RALLY = 2  # MAV_MISSION_TYPE
CANCELLED = 15  # MAV_MISSION_RESULT
INTEGER_PARAMETER = 6  # MAV_PARAM_TYPE
FLOAT_PARAMETER = 9  # MAV_PARAM_TYPE
RELATIVE_FRAMES = (3, 6)  # MAV_FRAME, altitude above home
MISSION_FRAME = 2  # MAV_FRAME of an item that names no place
ACCEPTED = 0  # MAV_RESULT
REJECTED = 1  # MAV_RESULT
DENIED = 2  # MAV_RESULT
VELOCITY_AND_YAW_RATE = 0b0101_1100_0111  # type mask: ignore position, acceleration and yaw
POSITION_AND_VELOCITY = 0b1101_1100_0000  # type mask: ignore acceleration, yaw and its rate
ABOVE_SEA_LEVEL = 5  # MAV_FRAME

TARGET = "POSITION_TARGET_GLOBAL_INT"


class Command(IntEnum):
    WAYPOINT = 16
    RETURN = 20
    LAND = 21
    TAKEOFF = 22
    ORBIT = 34
    SET_MODE = 176
    CHANGE_SPEED = 178
    REPOSITION = 192
    REBOOT = 246
    ARM = 400
    SET_MESSAGE_INTERVAL = 511
    REQUEST_MESSAGE = 512
    AUTHORISE_ARMING = 3001
    INCLUSION_VERTEX = 5001
    EXCLUSION_VERTEX = 5002
    INCLUSION_CIRCLE = 5003
    EXCLUSION_CIRCLE = 5004
    RALLY_POINT = 5100


class Commands:
    """Builds messages addressed to one autopilot, so that nothing can go to another."""

    def __init__(self, system: int) -> None:
        self.system = system

    def to_autopilot(self, name: str, **fields: Any) -> Message:
        target = {"target_system": self.system, "target_component": AUTOPILOT_COMPONENT}
        return Message(name, target | fields)

    def request(self, name: str) -> Message:
        """Asks for one message of that name."""
        return self.command(Command.REQUEST_MESSAGE, IDS[name])

    def command(self, command: int, *parameters: float | None) -> Message:
        padded = (*parameters, *(0.0,) * (7 - len(parameters)))
        numbered = {f"param{n}": x if x is None else float(x) for n, x in enumerate(padded, 1)}
        return self.to_autopilot("COMMAND_LONG", command=int(command), confirmation=0, **numbered)

    def set_mode(self, mode: Mode) -> Message:
        return self.command(Command.SET_MODE, 1, *mode.value)

    def set_current(self, item: int) -> Message:
        return self.to_autopilot("MISSION_SET_CURRENT", seq=item)

    def reposition(
        self,
        latitude: float,
        longitude: float,
        altitude: float,
        speed: float = -1.0,
        heading: float | None = None,
    ) -> Message:
        """Goes to that place and holds there. PX4 takes the heading in radians."""
        return self.to_autopilot(
            "COMMAND_INT",
            command=int(Command.REPOSITION),
            frame=0,
            current=0,
            autocontinue=0,
            param1=speed,
            param2=1.0,
            param3=0.0,
            param4=heading,
            x=round(latitude * 1e7),
            y=round(longitude * 1e7),
            z=altitude,
        )

    def orbit(self, latitude: float, longitude: float, altitude: float, radius: float) -> Message:
        """Sends a wing round that place in Hold. A negative radius is to the left."""
        unset = dict.fromkeys(("param2", "param3", "param4"))
        fields = {"command": int(Command.ORBIT), "param1": radius, **unset}
        return Message(
            "COMMAND_INT", self.reposition(latitude, longitude, altitude).fields | fields
        )

    def at_place(self, item: Message, altitude: float) -> Message:
        """Returns an item that names a place as a command, whose altitude is above sea level."""
        same = {
            key: item[key] for key in ("command", "param1", "param2", "param3", "param4", "x", "y")
        }
        return self.to_autopilot(
            "COMMAND_INT", frame=0, current=0, autocontinue=0, z=altitude, **same
        )

    def setpoint(self, velocity: Vector, yaw_rate: float = 0.0) -> Message:
        unused = dict.fromkeys(("x", "y", "z", "afx", "afy", "afz", "yaw"), 0.0)
        return self.to_autopilot(
            "SET_POSITION_TARGET_LOCAL_NED",
            time_boot_ms=0,
            coordinate_frame=1,
            type_mask=VELOCITY_AND_YAW_RATE,
            **dict(zip(("vx", "vy", "vz"), velocity, strict=True)),
            yaw_rate=yaw_rate,
            **unused,
        )

    def path_setpoint(self, place: Vector, velocity: Vector) -> Message:
        """A wing flies the line through that latitude, longitude and altitude, along `velocity`."""
        (latitude, longitude, altitude) = place
        return self.to_autopilot(
            "SET_POSITION_TARGET_GLOBAL_INT",
            time_boot_ms=0,
            coordinate_frame=ABOVE_SEA_LEVEL,
            type_mask=POSITION_AND_VELOCITY,
            lat_int=round(latitude * 1e7),
            lon_int=round(longitude * 1e7),
            alt=altitude,
            **dict(zip(("vx", "vy", "vz"), velocity, strict=True)),
            **dict.fromkeys(("afx", "afy", "afz", "yaw", "yaw_rate"), 0.0),
        )


def parameter_value(message: Message) -> float | None:
    """PX4 sends an integer's bytes in the float field."""
    value: float | None = message["param_value"]
    if value is None or message["param_type"] == FLOAT_PARAMETER:
        return value
    return float(struct.unpack("<i", struct.pack("<f", value))[0])


def parameter_fields(name: str, value: float) -> dict[str, Any]:
    """The inverse of `parameter_value`: an int is sent as an integer parameter."""
    if isinstance(value, int):
        packed = struct.unpack("<f", struct.pack("<i", value))[0]
        return {"param_id": name, "param_value": packed, "param_type": INTEGER_PARAMETER}
    return {"param_id": name, "param_value": value, "param_type": FLOAT_PARAMETER}

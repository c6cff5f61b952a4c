"""Traffic in MAVLink: ADS-B, other vehicles' telemetry, UTM and Open Drone ID."""

import math
import struct
from collections.abc import Callable, Iterable
from typing import Any

from companion.px4.adsb import (
    GEOMETRIC_ALTITUDE,
    MAP_SQUAWK,
    OBSTACLE_EMITTER,
    UAV_EMITTER,
    VALID_ALTITUDE,
    VALID_CALLSIGN,
    VALID_CLIMB,
    VALID_COORDS,
    VALID_HEADING,
    VALID_VELOCITY,
)
from companion.px4.message import Message
from companion.px4.state import Datum
from companion.traffic.formats import accuracy
from companion.traffic.sighting import Sighting, address, plain

# Emitter types that get the drone's cylinder (UAV, vehicles, obstacle), and those on the surface.
SMALL_EMITTERS = (UAV_EMITTER, 17, 18, OBSTACLE_EMITTER)
SURFACE_EMITTERS = (17, 18)
UTM_TIME = 1
UTM_ID = 2
UTM_POSITION = 4
UTM_ALTITUDE = 8
UTM_VELOCITY = 32
UTM_CLIMB = 64
ON_GROUND_UTM = 2
ON_GROUND_REMOTE_ID = 1
RECEIVER_TYPES = (27, 32, 34)  # MAV_TYPE: ADS-B, FLARM and Open Drone ID
FAILED_STATES = (5, 6)  # MAV_STATE: critical and emergency
REMOTE_ID_SIZE = 25
REMOTE_ID_BASIC = 0
REMOTE_ID_LOCATION = 1


def decode(message: Message) -> list[Sighting]:
    decoder = None if is_for_the_map(message) else DECODERS.get(message.name)
    return [sighting for sighting in decoder(message) if sighting.located] if decoder else []


def is_traffic(message: Message) -> bool:
    return message.name in DECODERS and not is_for_the_map(message)


def is_for_the_map(message: Message) -> bool:
    return message.name == "ADSB_VEHICLE" and message["squawk"] == MAP_SQUAWK


def unusable(message: Message) -> bool:
    """A report whose flags disown its position, or all of it. A Mode S target has only some."""
    if message.name != "ADSB_VEHICLE" or message["flags"] & VALID_COORDS:
        return False
    return not message["flags"] or 0 < abs(message["lat"]) <= 90e7


def fault(message: Message) -> str | None:
    """What a receiver's heartbeat says of it."""
    failed = message["type"] in RECEIVER_TYPES and message["system_status"] in FAILED_STATES
    return "reports a fault" if failed else None


def _adsb(message: Message) -> Iterable[Sighting]:
    """PX4 passes these on through floats, which moves each "unknown" marker a little."""
    flags = message["flags"]
    speed = message["hor_velocity"]
    climb = message["ver_velocity"]
    datum: Datum = "ellipsoid" if message["altitude_type"] == GEOMETRIC_ALTITUDE else "pressure"
    # PX4 also drops the climb's own flag. Without it, a zero may be a field that was never set.
    climb_known = flags & VALID_CLIMB or (flags & VALID_VELOCITY and climb != 0)
    if flags & VALID_COORDS:
        yield Sighting(
            address(message["ICAO_address"]),
            message["lat"] * 1e-7,
            message["lon"] * 1e-7,
            {datum: message["altitude"] / 1000.0} if flags & VALID_ALTITUDE else {},
            ground_speed=speed / 100.0 if flags & VALID_VELOCITY and speed < 65530 else None,
            course=message["heading"] / 100.0 if flags & VALID_HEADING else None,
            climb=climb / 100.0 if climb_known else None,
            kind="drone" if message["emitter_type"] in SMALL_EMITTERS else "crewed",
            grounded=message["emitter_type"] in SURFACE_EMITTERS,
            callsign=message["callsign"] if flags & VALID_CALLSIGN else "",
            age=message["tslc"],
            surface=message["emitter_type"] in SURFACE_EMITTERS,
            fixed=message["emitter_type"] == OBSTACLE_EMITTER,
        )


def _moving(message: Message, level: bool = True, vertical: bool = True) -> dict[str, Any]:
    """From vx, vy and vz, which point north, east and down. The `hdg` field is yaw, not course."""
    north, east, down = (message[axis] for axis in ("vx", "vy", "vz"))
    level = level and max(abs(north), abs(east)) < 32766
    return {
        "ground_speed": math.hypot(north, east) / 100.0 if level else None,
        "course": math.degrees(math.atan2(east, north)) % 360.0 if level else None,
        "climb": -down / 100.0 if vertical else None,
    }


def _telemetry(message: Message) -> Iterable[Sighting]:
    yield Sighting(
        f"MAV{message.system}",
        message["lat"] * 1e-7,
        message["lon"] * 1e-7,
        {"sea-level": message["alt"] / 1000.0},
        kind="drone",
        clock=message["time_boot_ms"] / 1000.0 or None,
        **_moving(message),
    )


def _utm(message: Message) -> Iterable[Sighting]:
    flags = message["flags"]
    named = flags & UTM_ID and any(message["uas_id"])
    if flags & UTM_POSITION:
        yield Sighting(
            f"UTM{bytes(message['uas_id']).hex().upper()}" if named else f"MAV{message.system}",
            message["lat"] * 1e-7,
            message["lon"] * 1e-7,
            {"ellipsoid": message["alt"] / 1000.0} if flags & UTM_ALTITUDE else {},
            kind="drone",
            grounded=message["flight_state"] == ON_GROUND_UTM,
            clock=message["time"] / 1e6 or None if flags & UTM_TIME else None,
            clock_is_utc=True,
            accuracy=2e-3 * message["h_acc"] or None,  # a standard deviation, in millimetres
            vertical_accuracy=2e-3 * message["v_acc"] or None,
            **_moving(message, bool(flags & UTM_VELOCITY), bool(flags & UTM_CLIMB)),
        )


def _remote_id(message: Message, fields: dict[str, Any], callsign: str = "") -> Sighting:
    """`fields` are those of OPEN_DRONE_ID_LOCATION, whose unknown altitude is -1000 m."""
    sender = bytes(message["id_or_mac"]).rstrip(b"\0")
    altitudes: dict[Datum, float | None] = {
        "ellipsoid": fields["altitude_geodetic"],
        "pressure": fields["altitude_barometric"],
    }
    speed = fields["speed_horizontal"]
    climb = fields["speed_vertical"]
    time = fields["timestamp"]
    # A receiver that gives no address would otherwise make one aircraft of all that it hears.
    name = sender.hex().upper() or plain(callsign)
    return Sighting(
        f"RID{name}" if name else f"MAV{message.system}",
        fields["latitude"] * 1e-7,
        fields["longitude"] * 1e-7,
        {datum: value for datum, value in altitudes.items() if value is not None},
        ground_speed=speed / 100.0 if speed < 25500 else None,
        course=fields["direction"] / 100.0,
        climb=climb / 100.0 if abs(climb) < 6300 else None,
        kind="drone",
        grounded=fields["status"] == ON_GROUND_REMOTE_ID,
        callsign=callsign,
        clock=time if time and time <= 3600.0 else None,
        clock_is_utc=True,
        accuracy=accuracy.coded(accuracy.NACP, fields["horizontal_accuracy"]),
        vertical_accuracy=accuracy.coded(accuracy.REMOTE_ID_VERTICAL, fields["vertical_accuracy"]),
    )


def _remote_id_pack(message: Message) -> Iterable[Sighting]:
    """The pack holds messages as they are broadcast (ASTM F3411), not as MAVLink."""
    if message["single_message_size"] != REMOTE_ID_SIZE:
        return
    data = bytes(message["messages"])
    count = min(message["msg_pack_size"], len(data) // REMOTE_ID_SIZE)
    parts = [data[index * REMOTE_ID_SIZE : (index + 1) * REMOTE_ID_SIZE] for index in range(count)]
    names = [
        part[2:22].decode("ascii", "replace") for part in parts if part[0] >> 4 == REMOTE_ID_BASIC
    ]
    for part in parts:
        if part[0] >> 4 == REMOTE_ID_LOCATION:
            bits, direction, speed, climb, latitude, longitude, pressure, ellipsoid, tenths = (
                struct.unpack_from("<xBBBbiiHH4xH", part)
            )
            fields = {
                "status": bits >> 4,
                "direction": 100 * (direction + (180 if bits & 2 else 0)),
                "speed_horizontal": 75 * speed + 25 * 255 if bits & 1 else 25 * speed,
                "speed_vertical": 50 * climb,
                "latitude": latitude,
                "longitude": longitude,
                "altitude_barometric": pressure / 2.0 - 1000.0,
                "altitude_geodetic": ellipsoid / 2.0 - 1000.0,
                "timestamp": tenths / 10.0,
                "horizontal_accuracy": part[19] & 0xF,
                "vertical_accuracy": part[19] >> 4,
            }
            yield _remote_id(message, fields, names[0] if names else "")


DECODERS: dict[str, Callable[[Message], Iterable[Sighting]]] = {
    "ADSB_VEHICLE": _adsb,
    "GLOBAL_POSITION_INT": _telemetry,
    "UTM_GLOBAL_POSITION": _utm,
    "OPEN_DRONE_ID_LOCATION": lambda message: [_remote_id(message, message.fields)],
    "OPEN_DRONE_ID_MESSAGE_PACK": _remote_id_pack,
}

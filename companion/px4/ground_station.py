"""The messages by which the app speaks to the ground station. PX4 passes them on."""

import math
from enum import IntEnum

from companion.model import Kind, Vector
from companion.px4 import adsb
from companion.px4.message import Message

MAX_TEXT = 50  # characters
MAX_CALL_SIGN = 8
ADSB_SOURCE = 0  # MAV_COLLISION_SRC
TELEMETRY_SOURCE = 1
# What only the app itself may tell the ground station, or answer to PX4's arm authorisation.
SPOKEN = ("STATUSTEXT", "COLLISION", "ADSB_VEHICLE", "COMMAND_ACK")


class ThreatLevel(IntEnum):
    """MAV_COLLISION_THREAT_LEVEL"""

    NONE = 0
    LOW = 1
    HIGH = 2


class Action(IntEnum):
    """MAV_COLLISION_ACTION"""

    NONE = 0
    REPORT = 1
    MOVE = 4


def text(severity: int, words: str) -> Message:
    fields = {"severity": severity, "text": words[:MAX_TEXT], "id": 0, "chunk_seq": 0}
    return Message("STATUSTEXT", fields)


def collision(
    number: int, is_system: bool, level: ThreatLevel, action: Action, seconds: float, miss: Vector
) -> Message:
    """The aircraft's `number` is a MAVLink system's id, or else its address."""
    north, east, down = miss
    fields = {
        "src": TELEMETRY_SOURCE if is_system else ADSB_SOURCE,
        "id": number,
        "action": int(action),
        "threat_level": int(level),
        "time_to_minimum_delta": seconds,
        "altitude_minimum_delta": abs(down),
        "horizontal_minimum_delta": math.hypot(north, east),
    }
    return Message("COLLISION", fields)


def on_the_map(
    *,
    address: int,
    call_sign: str,
    kind: Kind,
    place: Vector,
    altitude_known: bool,
    velocity: Vector,
    age: float,
) -> Message:
    """`place` is a latitude, a longitude and an altitude.

    The message has no valid speed, because PX4 reacts to traffic only if it has one.
    """
    latitude, longitude, altitude = place
    north, east, _ = velocity
    flags = adsb.VALID_COORDS | adsb.VALID_CALLSIGN
    if altitude_known:
        flags |= adsb.VALID_ALTITUDE
    if north or east:
        flags |= adsb.VALID_HEADING
    fields = {
        "ICAO_address": address,
        "lat": round(latitude * 1e7),
        "lon": round(longitude * 1e7),
        "altitude_type": adsb.GEOMETRIC_ALTITUDE,
        "altitude": round(altitude * 1e3),
        "heading": round(100.0 * math.degrees(math.atan2(east, north))) % 36000,
        "hor_velocity": 0,
        "ver_velocity": 0,
        "callsign": call_sign[:MAX_CALL_SIGN],
        "emitter_type": adsb.UAV_EMITTER if kind == "drone" else adsb.UNKNOWN_EMITTER,
        "tslc": max(int(age), 0),
        "flags": flags,
        "squawk": adsb.MAP_SQUAWK,
    }
    return Message("ADSB_VEHICLE", fields)


def renamed(aircraft: Message, call_sign: str) -> Message:
    return Message(aircraft.name, aircraft.fields | {"callsign": call_sign})

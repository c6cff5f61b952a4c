"""Writes the MAVLink messages that pass through the autopilot: `adsb` and `telemetry`."""

import math

from companion.config.traffic import DatumSetting
from companion.model import Report
from companion.px4 import adsb, protocol, wire
from companion.px4.message import Message
from sitl.bench.formats.encoder import Moment, Transmission

RECEIVER = (99, 156)  # system and component id of the ADS-B receiver


def adsb_vehicle(sent: Transmission, moment: Moment, datum: DatumSetting) -> Message:
    """Its geometric altitude has `datum`."""
    latitude, longitude, altitude = moment.frame.encoded(sent.report.position)
    offset = moment.offsets.get("ellipsoid" if datum == "auto" else datum, 0.0)
    north, east, down = _centimetres_a_second(sent.report)
    valid = adsb.VALID_COORDS | adsb.VALID_ALTITUDE | adsb.VALID_CALLSIGN
    if sent.report.velocity:
        valid |= adsb.VALID_HEADING | adsb.VALID_VELOCITY | adsb.VALID_CLIMB
    fields = {
        "ICAO_address": int(sent.address, 16),
        "lat": latitude,
        "lon": longitude,
        "altitude_type": adsb.GEOMETRIC_ALTITUDE,
        "altitude": round(1e3 * (altitude + offset)),
        "heading": round(100.0 * math.degrees(math.atan2(east, north))) % 36000,
        "hor_velocity": round(math.hypot(north, east)),
        "ver_velocity": -down,
        "callsign": sent.intruder.name.encode("ascii", "replace").decode()[:8],
        "emitter_type": sent.emitter.number,
        "tslc": min(int(sent.intruder.latency), 255),
        "flags": valid,
    }
    return wire.complete(Message("ADSB_VEHICLE", fields, *RECEIVER))


def telemetry(sent: Transmission, moment: Moment) -> Message:
    """Another vehicle's own position. Its address is its system id."""
    latitude, longitude, altitude = moment.frame.encoded(sent.report.position)
    north, east, down = _centimetres_a_second(sent.report)
    fields = {
        "time_boot_ms": round(1e3 * sent.report.time) + 1,
        "lat": latitude,
        "lon": longitude,
        "alt": round(1e3 * altitude),
        "vx": north,
        "vy": east,
        "vz": down,
    }
    sender = int(sent.address), protocol.AUTOPILOT_COMPONENT
    return wire.complete(Message("GLOBAL_POSITION_INT", fields, *sender))


def _centimetres_a_second(report: Report) -> list[int]:
    velocity = report.velocity or (0.0, 0.0, 0.0)
    return [round(min(max(100.0 * each, -32e3), 32e3)) for each in velocity]

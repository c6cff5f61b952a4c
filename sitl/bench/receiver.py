"""Encodes the scripted intruders' reports as a receiver would.

`adsb` and `telemetry` are ADSB_VEHICLE and GLOBAL_POSITION_INT, through the autopilot. `gdl90` goes
straight to a receiver of the app's own.
"""

import math
from collections.abc import Mapping

from companion.model import Report
from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.state import Datum
from companion.traffic.formats import mavlink as flags
from sitl.bench import gdl90
from sitl.simulation.earth import Frame
from sitl.traffic.intruders import Intruder

FIRST_ADDRESS, FIRST_SYSTEM = 0xF00001, 100
RECEIVER = (99, 156)  # system and component id of the ADS-B receiver


class Receiver:
    def __init__(self, frame: Frame, offsets: Mapping[Datum, float], datum: Datum) -> None:
        """`offsets` lead from sea level to each datum. A geometric altitude has `datum`."""
        self._frame = frame
        self._offset, self._pressure = offsets.get(datum, 0.0), offsets.get("pressure", 0.0)

    def encode(self, intruder: Intruder, number: int, report: Report) -> Message | bytes:
        """`number` tells this intruder's address from the others'."""
        if intruder.via != "gdl90":
            return wire.complete(self._message(intruder, number, report))
        address, airborne = FIRST_ADDRESS + number, not intruder.says_on_ground
        return gdl90.traffic(report, self._frame, address, self._pressure, airborne)

    def _message(self, intruder: Intruder, number: int, report: Report) -> Message:
        latitude, longitude, altitude = self._frame.encoded(report.position)
        place = {"lat": latitude, "lon": longitude}
        north, east, down = (
            round(min(max(100.0 * v, -32e3), 32e3)) for v in report.velocity or (0.0, 0.0, 0.0)
        )
        if intruder.via == "telemetry":
            state = {
                "time_boot_ms": round(1e3 * report.time) + 1,
                "alt": round(1e3 * altitude),
                "vx": north,
                "vy": east,
                "vz": down,
            }
            return Message(
                "GLOBAL_POSITION_INT",
                place | state,
                FIRST_SYSTEM + number % 150,
                protocol.AUTOPILOT_COMPONENT,
            )
        valid = flags.VALID_COORDS | flags.VALID_ALTITUDE | flags.VALID_CALLSIGN
        if report.velocity:
            valid |= flags.VALID_HEADING | flags.VALID_VELOCITY | flags.VALID_CLIMB
        fields = {
            "ICAO_address": FIRST_ADDRESS + number,
            "altitude_type": flags.GEOMETRIC_ALTITUDE,
            "altitude": round(1e3 * (altitude + self._offset)),
            "heading": round(100.0 * math.degrees(math.atan2(east, north))) % 36000,
            "hor_velocity": round(math.hypot(north, east)),
            "ver_velocity": -down,
            "callsign": intruder.name.encode("ascii", "replace").decode()[:8],
            "emitter_type": flags.UAV_EMITTER if intruder.kind == "drone" else gdl90.LIGHT_AIRCRAFT,
            "tslc": min(int(intruder.latency), 255),
            "flags": valid,
        }
        return Message("ADSB_VEHICLE", place | fields, *RECEIVER)

"""Sends the scripted intruders' reports as a receiver would: late and in steps.

`adsb` and `telemetry` are ADSB_VEHICLE and GLOBAL_POSITION_INT, through the autopilot. `gdl90` goes
straight to a receiver of the app's own.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping

from companion.geodesy import LocalFrame
from companion.model import Report
from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.state import Datum
from companion.traffic.formats import mavlink as flags
from sitl.bench import gdl90
from sitl.bench.cues import Cues
from sitl.scenarios.scenario import Scenario
from sitl.traffic.intruders import Intruder

FIRST_ADDRESS, FIRST_SYSTEM = 0xF00001, 100
RECEIVER = (99, 156)  # system and component id of the ADS-B receiver
GEOMETRIC = 1


class Receiver:
    def __init__(
        self, scenario: Scenario, frame: LocalFrame, offsets: Mapping[Datum, float], datum: Datum
    ) -> None:
        """`offsets` lead from sea level to each datum. A GEOMETRIC altitude has `datum`."""
        self._intruders, self._frame = scenario.intruders, frame
        self._offset, self._pressure = offsets.get(datum, 0.0), offsets.get("pressure", 0.0)
        self._waiting = [
            deque(_reports(intruder, scenario.duration, scenario.seed))
            for intruder in scenario.intruders
        ]

    def due(self, time: float, cues: Cues) -> Iterator[Message | bytes]:
        for number, intruder in enumerate(self._intruders):
            waiting, clock = self._waiting[number], time - cues.delay(intruder)
            while waiting and waiting[0].time + intruder.latency <= clock:
                report, airborne = waiting.popleft(), not intruder.says_on_ground
                if intruder.via == "gdl90":
                    address = FIRST_ADDRESS + number
                    yield gdl90.traffic(report, self._frame, address, self._pressure, airborne)
                else:
                    yield wire.complete(self._message(number, report))

    def _message(self, number: int, report: Report) -> Message:
        intruder = self._intruders[number]
        latitude, longitude, altitude = self._frame.to_geodetic(report.position)
        place = {"lat": round(latitude * 1e7), "lon": round(longitude * 1e7)}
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
            "altitude_type": GEOMETRIC,
            "altitude": round(1e3 * (altitude + self._offset)),
            "heading": round(100.0 * math.degrees(math.atan2(east, north))) % 36000,
            "hor_velocity": round(math.hypot(north, east)),
            "ver_velocity": -down,
            "callsign": intruder.name.encode("ascii", "replace").decode()[:8],
            "emitter_type": gdl90.UAV if intruder.kind == "drone" else gdl90.LIGHT_AIRCRAFT,
            "tslc": min(int(intruder.latency), 255),
            "flags": valid,
        }
        return Message("ADSB_VEHICLE", place | fields, *RECEIVER)


def _reports(intruder: Intruder, duration: float, seed: int) -> list[Report]:
    """By its own clock, and none from before its cue."""
    first = intruder.cue.time if intruder.cue else 0.0
    return [report for report in intruder.reports(first + duration, seed) if report.time >= first]

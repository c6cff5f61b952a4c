"""Puts the nearest aircraft from the companion's own receivers on the ground station's map."""

import math
from typing import NamedTuple

from companion.config import Config
from companion.config.traffic import AUTOPILOT
from companion.geodesy import LocalFrame
from companion.model import Report
from companion.px4.message import Message
from companion.status.status import Status
from companion.traffic.formats import mavlink
from companion.traffic.sighting import number_of

NEAREST = 4  # aircraft that take turns
STALE = 15.0  # s; QGroundControl ignores an older report
GEOMETRIC, NO_INFO, UAV = 1, 0, 14


class _Seen(NamedTuple):
    report: Report
    label: str
    course: float | None  # degrees


class TrafficMap:
    def __init__(self, config: Config) -> None:
        self._rate = config.status.map_rate
        self._frame: LocalFrame | None = None
        self._seen: dict[str, _Seen] = {}
        self._sent: dict[str, float] = {}
        self._due = -math.inf

    def tick(self, status: Status) -> list[Message]:
        now, frame, picture = status.vehicle.time, status.vehicle.frame, status.picture
        if not self._rate or frame is None or status.situation is None:
            return []
        if frame is not self._frame:
            self._frame, self._seen = frame, {}
        for report in picture.reports:
            before = self._seen.pop(report.id, None)
            if picture.heard_by[report.id] != AUTOPILOT:  # PX4 passes those on by itself
                course = _course(report, before)
                self._seen[report.id] = _Seen(report, picture.labels[report.id], course)
        if now < self._due:
            return []
        self._seen = {k: v for k, v in self._seen.items() if now - v.report.time < STALE}
        own, threats = status.situation.ownship.position, status.situation.decision.threats
        shown = sorted(
            self._seen,
            key=lambda name: (
                name not in threats,
                math.dist(self._seen[name].report.position, own),
            ),
        )[:NEAREST]
        self._sent = {name: self._sent.get(name, -math.inf) for name in shown}
        if not shown:
            return []
        name = min(shown, key=self._sent.__getitem__)
        self._sent[name], self._due = now, now + 1.0 / self._rate - 1e-6
        return [_message(self._seen[name], frame, now)]


def _course(report: Report, before: _Seen | None) -> float | None:
    north, east, _ = report.velocity or (0.0, 0.0, 0.0)
    if report.velocity is None and before is not None:
        north, east, _ = (
            a - b for a, b in zip(report.position, before.report.position, strict=True)
        )
    return math.degrees(math.atan2(east, north)) if north or east else None


def _message(seen: _Seen, frame: LocalFrame, now: float) -> Message:
    """With no valid speed, because PX4 reacts to traffic only if it has one."""
    report, label, course = seen
    latitude, longitude, altitude = frame.to_geodetic(report.position)
    flags = mavlink.VALID_COORDS | mavlink.VALID_CALLSIGN
    flags |= mavlink.VALID_ALTITUDE * report.altitude_known
    flags |= mavlink.VALID_HEADING * (course is not None)
    fields = {
        "ICAO_address": number_of(report.id),
        "lat": round(latitude * 1e7),
        "lon": round(longitude * 1e7),
        "altitude_type": GEOMETRIC,
        "altitude": round(altitude * 1e3),
        "heading": round(100.0 * (course or 0.0)) % 36000,
        "hor_velocity": 0,
        "ver_velocity": 0,
        "callsign": label[:8],
        "emitter_type": UAV if report.kind == "drone" else NO_INFO,
        "tslc": max(int(now - report.time), 0),
        "flags": flags,
        "squawk": mavlink.MAP_SQUAWK,
    }
    return Message("ADSB_VEHICLE", fields)

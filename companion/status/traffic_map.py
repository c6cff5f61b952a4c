"""Puts the nearest aircraft from the companion's own receivers on the ground station's map."""

import heapq
import math

from companion.config import Config
from companion.config.traffic import AUTOPILOT
from companion.geodesy import LocalFrame
from companion.planning.situation import Situation
from companion.px4 import ground_station
from companion.px4.message import Message
from companion.status.status import Status
from companion.traffic.sighting import is_private, number_of
from companion.traffic.track import Track

AIRCRAFT_ON_MAP = 4  # they take turns
OLDEST_REPORT = 15.0  # s; QGroundControl ignores an older one
# QGroundControl has no way to take an aircraft off its map, but it does take a new call sign.
STALE = "STALE"


class TrafficMap:
    def __init__(self, config: Config) -> None:
        self._rate = config.status.map_rate
        self._due = -math.inf
        self._sent: dict[str, tuple[float, Message]] = {}  # the last message of each, and when

    def tick(self, status: Status) -> list[Message]:
        now = status.vehicle.time
        frame = status.vehicle.frame
        situation = status.situation
        if not self._rate or now < self._due:
            return []
        self._due = now + 1.0 / self._rate - 1e-6
        shown = _nearest(status, situation) if situation else []
        turns = dict.fromkeys(shown, -math.inf) | {n: time for n, (time, _) in self._sent.items()}
        if not turns:
            return []
        name = min(turns, key=turns.__getitem__)
        if situation is None or frame is None or name not in shown:
            _, last = self._sent.pop(name)
            return [ground_station.renamed(last, STALE)]
        message = _message(situation.tracks[name], frame, now)
        self._sent[name] = now, message
        return [message]


def _nearest(status: Status, situation: Situation) -> list[str]:
    now = status.vehicle.time
    tracks = situation.tracks
    names = (  # PX4 passes its own traffic on by itself
        name
        for name, track in tracks.items()
        if track.receiver != AUTOPILOT and now - track.newest.time < OLDEST_REPORT
        if not is_private(name)  # a ground station stores all that it is sent
    )

    def urgency(name: str) -> tuple[bool, float]:
        distance = math.dist(tracks[name].newest.position, situation.ownship.position)
        return name not in situation.decision.threats, distance

    return heapq.nsmallest(AIRCRAFT_ON_MAP, names, urgency)


def _message(track: Track, frame: LocalFrame, now: float) -> Message:
    report = track.newest
    return ground_station.on_the_map(
        address=number_of(track.name),
        call_sign=track.label,
        kind=report.kind,
        place=frame.to_geodetic(report.position),
        altitude_known=report.altitude_known,
        velocity=report.velocity or track.velocity or (0.0, 0.0, 0.0),
        age=now - report.time,
    )

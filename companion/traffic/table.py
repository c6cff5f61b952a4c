"""All current tracks: bounded in number, and ordered by how soon each could matter."""

import math

from companion.config import Config
from companion.model import Ownship, Report
from companion.traffic.performance import UNKNOWN_SPEED, performance
from companion.traffic.track import Track

# m/s at which an aircraft is assumed to be able to close beyond what it does now.
LEVEL_RESERVE = {"drone": 10.0, "crewed": 30.0}
VERTICAL_RESERVE = {"drone": 5.0, "crewed": 10.0}


class TrackTable:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._ownship = Ownship(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
        self._slack: dict[str, float] = {}
        self.tracks: dict[str, Track] = {}

    def add(self, report: Report) -> None:
        """Take a report in. A full table gives up its least threatening track, even this one."""
        if track := self.tracks.get(report.id):
            track.add(report)
        else:
            track = self.tracks[report.id] = Track(report)
        self._slack[report.id] = self._seconds_to_conflict(track)
        if len(self.tracks) > self._config.traffic.max_tracks:
            self._remove(max(self._slack, key=self._slack.__getitem__))

    def advance(self, ownship: Ownship) -> None:
        """Drop the tracks that have gone silent, and rank the rest from where the ownship is."""
        self._ownship = ownship
        for name, track in list(self.tracks.items()):
            if ownship.time - track.newest.time > self._config.of(track.kind).timeout:
                self._remove(name)
            else:
                self._slack[name] = self._seconds_to_conflict(track)

    def ranked(self) -> list[str]:
        """Ids, most threatening first."""
        return sorted(self._slack, key=self._slack.__getitem__)

    def within_reach(self, track: Track, seconds: float) -> bool:
        """Could separation be lost in that time, if both flew straight at each other flat out?"""
        if self._slack[track.newest.id] < seconds:  # the usual case among near traffic, and quick
            return True
        own, report, vehicle = self._ownship, track.newest, self._config.vehicle
        velocities = [v for v in (track.velocity, report.velocity) if v is not None]
        north, east, down = (a - b for a, b in zip(report.position, own.position, strict=True))
        speed = max((math.hypot(*v) for v in velocities), default=UNKNOWN_SPEED[track.kind])
        most = performance(track.kind, speed, max((abs(v[2]) for v in velocities), default=0.0))
        limits, flown = self._config.of(track.kind), seconds + max(own.time - report.time, 0.0)
        level = most.speed * flown + max(vehicle.max_speed, math.hypot(*own.velocity)) * seconds
        own_climb = max(
            vehicle.max_descent if down > 0.0 else vehicle.max_climb, abs(own.velocity[2])
        )
        return math.hypot(north, east) <= limits.separation_horizontal + level and (
            report.vertical_miss(own.position[2])
            <= limits.separation_vertical + most.climb * flown + own_climb * seconds
        )

    def _remove(self, name: str) -> None:
        del self.tracks[name], self._slack[name]

    def _seconds_to_conflict(self, track: Track) -> float:
        own, report, limits = self._ownship, track.newest, self._config.of(track.kind)
        north, east, down = (a - b for a, b in zip(report.position, own.position, strict=True))
        velocity = track.velocity or (0.0, 0.0, 0.0)
        v_north, v_east, v_down = (a - b for a, b in zip(velocity, own.velocity, strict=True))
        distance = math.hypot(north, east)
        closing = max(-(north * v_north + east * v_east) / (distance + 1e-9), 0.0)
        level = (distance - limits.separation_horizontal) / (closing + LEVEL_RESERVE[track.kind])
        if not report.altitude_known:
            return level
        closing = max(-math.copysign(1.0, down) * v_down, 0.0)
        gap = report.vertical_miss(own.position[2]) - limits.separation_vertical
        return max(level, gap / (closing + VERTICAL_RESERVE[track.kind]))

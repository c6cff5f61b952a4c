"""All current tracks: bounded in number, and ordered by how soon each could matter."""

import math
from collections.abc import Mapping
from itertools import filterfalse, islice

from companion.config import Config
from companion.model import Kind, Ownship, Vector
from companion.traffic import coasting
from companion.traffic.association import Association
from companion.traffic.detection import Detection
from companion.traffic.hypothesis import HANDOVER_TIME
from companion.traffic.performance import UNKNOWN_SPEED, performance
from companion.traffic.sighting import Evidence
from companion.traffic.track import Track

# m/s at which an aircraft is assumed to be able to close beyond what it does now.
LEVEL_RESERVE = {"drone": 10.0, "crewed": 30.0}
VERTICAL_RESERVE = {"drone": 5.0, "crewed": 10.0}
SURVEY_INTERVAL = 1.0  # s after which every track is ranked again
SURVEY_DISTANCE = 12.0  # m of our own flight, likewise


class TrackTable:
    def __init__(self, config: Config, reach: Mapping[Kind, float] | None = None) -> None:
        """An aircraft is near if it could break the separation within `reach` seconds."""
        self._config = config
        self._reach = reach
        self._ownship = Ownship(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
        self._surveyed: Ownship | None = None  # from where every track was last ranked
        self._slack: dict[str, float] = {}  # s until each could, if it tried
        self._near: set[str] = set()
        self._ranked: list[Track] | None = None  # those, until something changes
        self._association = Association()
        self.own = self._association.own
        self.look = self._association.look
        self.tracks: Mapping[str, Track] = self._association.tracks  # by name

    def add(self, detection: Detection) -> Track | None:
        """Returns the track of which this is news, if that is believed.

        A full table gives up its least threatening track, even this one.
        """
        track = self._association.add(detection)
        if detection.evidence is not Evidence.HEARD:  # two tracks may have become one
            for name in self._slack.keys() - self.tracks.keys():
                self._unrank(name)
        if track is None:
            return None
        if track.name not in self.tracks:
            self._unrank(track.name)
            return None
        self._rank(track)
        if len(self.tracks) > self._config.traffic.max_tracks:
            self._remove(self.tracks[max(self._slack, key=self._slack.__getitem__)])
        return track

    def find(self, id: str) -> Track | None:
        """Returns the most threatening of the aircraft that were last heard under that id."""
        tracks = self._association.under(id)
        recent = (t for t in tracks if tracks[0].newest.time - t.newest.time <= HANDOVER_TIME)
        return min(recent, key=lambda track: self._slack[track.name], default=None)

    def advance(self, ownship: Ownship) -> None:
        """Drops the tracks that have ended, and ranks the rest from where the ownship is.

        A distant track is ranked only now and then, and whenever it reports.
        """
        self._ownship = ownship
        last = self._surveyed
        recent = last is not None and 0.0 <= ownship.time - last.time < SURVEY_INTERVAL
        names = self._near
        if (
            last is None
            or not recent
            or math.dist(last.position, ownship.position) > SURVEY_DISTANCE
        ):
            self._surveyed = ownship
            names = set(self.tracks)
            self._association.forget_doubted(ownship.time)
        for name in sorted(names):
            track = self.tracks[name]
            if self._has_ended(track):
                self._remove(track)
            else:
                self._rank(track)

    def near(self) -> list[Track]:
        """Returns those that could matter, most threatening first. All can until `advance`."""
        if self._ranked is None:
            order = sorted((self._slack[name], name) for name in self._near)
            self._ranked = [self.tracks[name] for _, name in order]
        return self._ranked

    def distant(self, count: int) -> list[Track]:
        """Returns the most threatening of the others."""
        if not count or len(self._near) == len(self.tracks):
            return []
        names = sorted(self._slack, key=self._slack.__getitem__)
        return [
            self.tracks[name] for name in islice(filterfalse(self._near.__contains__, names), count)
        ]

    def _rank(self, track: Track) -> None:
        name = track.name
        self._slack[name] = slack = self._seconds_to_conflict(track)
        seconds = self._reach[track.kind] if self._reach and self._surveyed else math.inf
        if slack < seconds or self._within_reach(track, seconds):  # the first test is the quick one
            self._near.add(name)
            self._ranked = None
        elif name in self._near:
            self._near.remove(name)
            self._ranked = None

    def _within_reach(self, track: Track, seconds: float) -> bool:
        """True if separation could be lost in that time, if both flew flat out at each other."""
        own = self._ownship
        report = track.newest
        vehicle = self._config.vehicle
        velocities = [v for v in (track.velocity, report.velocity) if v is not None]
        north, east, down = _difference(report.position, own.position)
        speed = max((math.hypot(*v) for v in velocities), default=UNKNOWN_SPEED[track.kind])
        most = performance(track.kind, speed, max((abs(v[2]) for v in velocities), default=0.0))
        limits = self._config.of(track.kind)
        flown = seconds + max(own.time - report.time, 0.0)
        level = most.speed * flown + max(vehicle.max_speed, math.hypot(*own.velocity)) * seconds
        own_climb = max(
            vehicle.max_descent if down > 0.0 else vehicle.max_climb, abs(own.velocity[2])
        )
        return math.hypot(north, east) <= limits.separation_horizontal + level and (
            report.vertical_miss(own.position[2])
            <= limits.separation_vertical + most.climb * flown + own_climb * seconds
        )

    def _has_ended(self, track: Track) -> bool:
        limits = self._config.of(track.kind)
        if self._ownship.time - track.newest.time <= min(HANDOVER_TIME, limits.timeout):
            return False
        return coasting.has_ended(track, self._association.rivals(track), self._ownship, limits)

    def _remove(self, track: Track) -> None:
        self._association.remove(track)
        self._unrank(track.name)

    def _unrank(self, name: str) -> None:
        self._slack.pop(name, None)
        self._near.discard(name)
        self._ranked = None

    def _seconds_to_conflict(self, track: Track) -> float:
        own = self._ownship
        report = track.newest
        limits = self._config.of(track.kind)
        north, east, down = _difference(report.position, own.position)
        velocity = track.velocity or (0.0, 0.0, 0.0)
        coasted = own.time - report.time if track.is_lost(own.time) else 0.0
        north, east = north + coasted * velocity[0], east + coasted * velocity[1]
        v_north, v_east, v_down = _difference(velocity, own.velocity)
        distance = math.hypot(north, east)
        closing = max(-(north * v_north + east * v_east) / (distance + 1e-9), 0.0)
        level = (distance - limits.separation_horizontal) / (closing + LEVEL_RESERVE[track.kind])
        if not report.altitude_known:
            return level
        closing = max(-math.copysign(1.0, down) * v_down, 0.0)
        gap = report.vertical_miss(own.position[2]) - limits.separation_vertical
        return max(level, gap / (closing + VERTICAL_RESERVE[track.kind]) - coasted)


def _difference(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]

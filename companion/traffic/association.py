"""Assigns each detection to a track by its motion, with its id as evidence and never as proof.

Nothing that is heard is thrown away. What fits no track starts one, and a track is withheld from
the planner only while it is the vehicle's echo, or while it may be a few wild positions.
"""

import math
from dataclasses import dataclass, field
from itertools import count

from companion.model import Report
from companion.traffic import gates
from companion.traffic.detection import Detection
from companion.traffic.echo import Likeness, Trail
from companion.traffic.performance import UNKNOWN_SPEED
from companion.traffic.sighting import MAX_AIRCRAFT
from companion.traffic.track import SAME_TIME, Track

HANDOVER_TIME = 2.5  # s of silence after which another channel speaks for an aircraft
# Detections that must agree before a second track under one id is believed: in a row, and between
# those of the first track.
IN_A_ROW = 3
INTERLEAVED = 4
MOST_DOUBTED = 8  # such tracks under one id; the longest silent gives way
DOUBTED_LIFE = 30.0  # s of silence after which a track that is not believed is forgotten
CONTESTED_SPAN = 2.0  # s for which a gate grows while another aircraft is heard under its id
NOISE_REACH = 600.0  # m within which a detection that fits nothing may be a track's noise
LEAST_BASELINE = 0.5  # s between two positions that show a course


@dataclass(eq=False, slots=True)
class _Hypothesis:
    track: Track
    channel: tuple[str, str]  # that speaks for it
    doubt: int  # detections that are still needed
    likeness: Likeness = field(default_factory=Likeness)
    interleaved: bool = False

    @property
    def believed(self) -> bool:
        return self.doubt <= 0 and not self.likeness.is_echo


class Association:
    def __init__(self) -> None:
        self.tracks: dict[str, Track] = {}  # those that are believed, by name
        self.own = Trail()
        self._all: dict[str, _Hypothesis] = {}  # by name
        self._by_id: dict[str, list[_Hypothesis]] = {}
        self._aliases: dict[str, str] = {}  # the name of the track that an id last copied

    def add(self, detection: Detection) -> Track | None:
        """Returns the track of which this is news, believed or not. It is None for a copy."""
        namesakes = self._by_id.get(detection.report.id, [])
        hypothesis = _best(namesakes, detection.report)
        if hypothesis is None:
            hypothesis = self._start(detection, namesakes)
        elif not self._continue(hypothesis, detection, namesakes):
            return None
        if hypothesis is None:
            return None
        track = hypothesis.track
        track.receiver = detection.receiver
        track.label = detection.callsign or track.label
        hypothesis.likeness.weigh(detection.report, detection.echo_gate, self.own)
        if hypothesis.believed:
            self.tracks[track.name] = track
        else:
            self.tracks.pop(track.name, None)
        return track

    def under(self, id: str) -> list[Track]:
        """Returns the believed tracks that have that id, the last heard first."""
        tracks = [each.track for each in self._by_id.get(id, ()) if each.believed]
        return sorted(tracks, key=lambda track: -track.newest.time)

    def remove(self, track: Track) -> None:
        del self._all[track.name]
        self.tracks.pop(track.name, None)
        others = [each for each in self._by_id[track.id] if each.track is not track]
        self._by_id[track.id] = others
        if not others:
            del self._by_id[track.id]

    def forget_doubted(self, now: float) -> None:
        """Forgets the echoes and the wild positions that are no longer heard."""
        for name in self._all.keys() - self.tracks.keys():
            if now - (track := self._all[name].track).newest.time > DOUBTED_LIFE:
                self.remove(track)

    def _continue(
        self, hypothesis: _Hypothesis, detection: Detection, namesakes: list[_Hypothesis]
    ) -> bool:
        """One channel speaks for an aircraft at a time: mixing two would mix their delays."""
        track = hypothesis.track
        report = detection.report
        gains_altitude = report.altitude_known - track.newest.altitude_known
        if _is_fresh(track, report):
            other_channel = detection.channel != hypothesis.channel
            if gains_altitude < 0 or (other_channel and not gains_altitude):
                return False
        stray = track.stray_before(report)
        if hypothesis.doubt > 0 and not hypothesis.interleaved and _contested(track, namesakes):
            hypothesis.interleaved = True
            hypothesis.doubt += INTERLEAVED - IN_A_ROW
        if not track.add(report):
            return False
        hypothesis.channel = detection.channel
        hypothesis.doubt -= 1
        if stray is not None:
            neighbour = self._new(detection._replace(report=stray), IN_A_ROW - 1)
            neighbour.likeness.weigh(stray, detection.echo_gate, self.own)
        return True

    def _start(self, detection: Detection, namesakes: list[_Hypothesis]) -> _Hypothesis | None:
        """Returns a new hypothesis, or None if this is a copy of a track with another id."""
        report = detection.report
        heard = [e.track for e in namesakes if e.doubt <= 0 and not e.track.is_lost(report.time)]
        for track in heard:
            if math.dist(track.newest.position[:2], report.position[:2]) < NOISE_REACH:
                track.noise.add(report)
        if heard:
            return self._new(detection, IN_A_ROW - 1)
        return self._first_under_its_id(detection)

    def _first_under_its_id(self, detection: Detection) -> _Hypothesis | None:
        """It is believed at once, and takes over the past of a track that it goes on from."""
        report = detection.report
        known = self._all.get(self._aliases.pop(report.id)) if report.id in self._aliases else None
        twin = self._twin(detection, [known] if known else []) or self._twin(detection)
        if twin and twin.channel != detection.channel and _is_fresh(twin.track, report):
            self._aliases[report.id] = twin.track.name
            if len(self._aliases) > MAX_AIRCRAFT:
                del self._aliases[next(iter(self._aliases))]
            return None
        hypothesis = self._new(detection, 0)
        if earlier := twin or known:
            hypothesis.track.succeed(earlier.track, twin is not None)
        return hypothesis

    def _twin(
        self, detection: Detection, among: list[_Hypothesis] | None = None
    ) -> _Hypothesis | None:
        """Returns the aircraft with another id that this is a copy of, or goes on from."""
        report = detection.report
        north, east, _ = report.position
        reach = 2.0 * HANDOVER_TIME * gates.TOP_SPEED[report.kind]
        found = [
            each
            for each in (self._all.values() if among is None else among)
            if abs(each.track.newest.position[0] - north) < reach
            and abs(each.track.newest.position[1] - east) < reach
            and each.believed
            and _is_twin(each, detection)
        ]
        return min(found, key=lambda each: _remoteness(each.track, report), default=None)

    def _new(self, detection: Detection, doubt: int) -> _Hypothesis:
        report = detection.report
        doubted = [each.track for each in self._by_id.get(report.id, ()) if each.doubt > 0]
        if len(doubted) >= MOST_DOUBTED:
            self.remove(min(doubted, key=lambda track: track.newest.time))
        names = (f"{report.id}#{number}" if number > 1 else report.id for number in count(1))
        name = next(each for each in names if each not in self._all)
        hypothesis = self._all[name] = _Hypothesis(Track(report, name), detection.channel, doubt)
        self._by_id.setdefault(report.id, []).append(hypothesis)
        return hypothesis


def _best(namesakes: list[_Hypothesis], report: Report) -> _Hypothesis | None:
    """Returns the nearest track that the report fits. A doubted one must be clearly nearer."""
    best = None
    least = math.inf
    for each in namesakes:
        contested = len(namesakes) > 1 and _contested(each.track, namesakes)
        miss = each.track.miss(report, CONTESTED_SPAN if contested else math.inf, each.doubt > 0)
        if each.doubt > 0:
            miss += gates.APART[report.kind] / 2.0
        if miss < least:
            best = each
            least = miss
    return best


def _is_fresh(track: Track, report: Report) -> bool:
    return report.time - track.newest.time < HANDOVER_TIME


def _contested(track: Track, namesakes: list[_Hypothesis]) -> bool:
    """True if another aircraft has been heard under its id since it was."""
    return any(e.doubt <= 0 and e.track.newest.time > track.newest.time for e in namesakes)


def _is_twin(hypothesis: _Hypothesis, detection: Detection) -> bool:
    track = hypothesis.track
    report = detection.report
    elapsed = report.time - track.newest.time
    if track.kind != report.kind or track.id == report.id or abs(elapsed) > 2.0 * HANDOVER_TIME:
        return False
    velocity = track.newest.velocity or track.velocity
    if hypothesis.channel != detection.channel:
        return bool(velocity and gates.coincides(track.newest, velocity, report))
    if velocity is not None:
        return elapsed > SAME_TIME and gates.coincides(track.newest, velocity, report)
    reach = 1.5 * UNKNOWN_SPEED[report.kind] * elapsed
    courseless = report.velocity is None and elapsed >= LEAST_BASELINE
    return courseless and math.dist(track.newest.position, report.position) < reach


def _remoteness(track: Track, report: Report) -> tuple[bool, float]:
    """Orders the tracks that a report may go on from. One that has gone on elsewhere comes last."""
    return track.successor is not None, track.miss(report)

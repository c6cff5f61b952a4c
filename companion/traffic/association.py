"""Assigns each detection to a track by its motion, with its id as evidence and never as proof.

Nothing that is heard is thrown away. What fits no track starts one, and a track is withheld from
the planner only while it is the vehicle's echo, or while it may be a few wild positions or
a sensor's false plots.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import count
from weakref import WeakKeyDictionary

from companion.model import Report
from companion.traffic import fusion, gates
from companion.traffic.detection import Detection
from companion.traffic.echo import Trail
from companion.traffic.hypothesis import HANDOVER_TIME, Hypothesis
from companion.traffic.performance import UNKNOWN_SPEED
from companion.traffic.plots import LocalTrack, Plots
from companion.traffic.sensor import Scan
from companion.traffic.sighting import MAX_AIRCRAFT, Evidence
from companion.traffic.track import SAME_TIME, Track

# Detections that must agree before a second track under one id is believed: in a row, and between
# those of the first track.
IN_A_ROW = 3
INTERLEAVED = 4
MOST_DOUBTED = 8  # such tracks under one id; the longest silent gives way
DOUBTED_LIFE = 30.0  # s of silence after which a track that is not believed is forgotten
CONTESTED_SPAN = 2.0  # s for which a gate grows while another aircraft is heard under its id
NOISE_REACH = 600.0  # m within which a detection that fits nothing may be a track's noise
LEAST_BASELINE = 0.5  # s between two positions that show a course
FUSION_REACH = 3000.0  # m beyond which a track is not tried against a sensor's


class Association:
    def __init__(self) -> None:
        self.tracks: dict[str, Track] = {}  # those that are believed, by name
        self.own = Trail()
        self._all: dict[str, Hypothesis] = {}  # by name
        self._by_id: dict[str, list[Hypothesis]] = {}
        self._aliases: dict[str, str] = {}  # the name of the track that an id last copied
        self._plots: dict[str, Plots] = defaultdict(Plots)  # by receiver
        self._fed: WeakKeyDictionary[LocalTrack, str] = WeakKeyDictionary()  # that track's name

    def add(self, detection: Detection) -> Track | None:
        """Returns the track of which this is news, believed or not. It is None for a copy."""
        is_heard = detection.evidence is Evidence.HEARD
        hypothesis = self._hear(detection) if is_heard else self._see(detection)
        if hypothesis is None:
            return None
        track = hypothesis.track
        track.receiver = detection.receiver
        track.lateness = detection.lateness
        track.label = detection.callsign or track.label
        hypothesis.likeness.weigh(detection.report, detection.echo_gate, self.own)
        hypothesis.is_outdone = not is_heard and self._has_a_better_echo(hypothesis, detection)
        if hypothesis.believed:
            self.tracks[track.name] = track
        else:
            self.tracks.pop(track.name, None)
        return track

    def look(self, scan: Scan) -> None:
        """Takes a sensor's scan, after its detections."""
        for name in set(self._fed.values()) & self._all.keys():
            self._all[name].look(scan)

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

    def rivals(self, track: Track) -> list[Track]:
        """As `under`, for its id. What a sensor calls a track shows nothing about any other."""
        heard = [e.track for e in self._by_id[track.id] if e.evidence is Evidence.HEARD]
        return (
            [each for each in self.under(track.id) if each in heard] if track in heard else [track]
        )

    def _has_a_better_echo(self, hypothesis: Hypothesis, detection: Detection) -> bool:
        """A sensor sees the vehicle only once."""
        return hypothesis.likeness.is_echo and any(
            each.channel == detection.channel
            and each.likeness.is_echo
            and each.likeness.distance < hypothesis.likeness.distance
            and each.is_fresh(detection.report)
            for each in self._all.values()
        )

    def _see(self, detection: Detection) -> Hypothesis | None:
        """A confirmed local track feeds the aircraft that it matches, or else one of its own."""
        is_tracked = detection.evidence is Evidence.TRACKED
        local = self._plots[detection.receiver].add(detection.report, is_tracked)
        if local is None:
            return None
        hypothesis = self._fed_by(local, detection.receiver)
        is_alone = hypothesis is not None and len(hypothesis.seen) == 1 and not hypothesis.heard
        if (hypothesis is None or is_alone) and (match := self._match(local, detection.receiver)):
            if hypothesis is not None:
                hypothesis.track.successor = match.track
                self.remove(hypothesis.track)
            hypothesis = match
        if hypothesis is None:
            id = detection.report.id or f"{detection.receiver or 'seen'}-{local.number}"
            hypothesis = self._new(detection._replace(report=replace(detection.report, id=id)), 0)
        self._fed[local] = hypothesis.track.name
        return hypothesis if hypothesis.see(local, detection) else None

    def _fed_by(self, local: LocalTrack, receiver: str) -> Hypothesis | None:
        """Returns the aircraft that it has fed so far, unless they have now parted."""
        hypothesis = self._all.get(self._fed.get(local, ""))
        if hypothesis is None or hypothesis.seen.get(receiver) is not local:
            return None
        if hypothesis.speaker is local or fusion.mismatch(hypothesis.track, local) < fusion.PARTING:
            return hypothesis
        del hypothesis.seen[receiver]
        return None

    def _match(self, local: LocalTrack, receiver: str) -> Hypothesis | None:
        """What one sensor sees as two aircraft is never one."""
        plot = local.plots[-1]
        mismatches = {
            each: fusion.mismatch(track, local)
            for name, track in self.tracks.items()
            if math.dist(track.newest.position, plot.position) < FUSION_REACH
            and not _is_seen_apart(each := self._all[name], local, receiver)
        }
        best = min(mismatches, key=mismatches.__getitem__, default=None)
        return best if best and mismatches[best] < fusion.JOINING else None

    def _hear(self, detection: Detection) -> Hypothesis | None:
        detection = detection._replace(report=fusion.with_height_bounded(detection.report))
        namesakes = self._by_id.get(detection.report.id, [])
        namesakes = [each for each in namesakes if each.evidence is Evidence.HEARD]
        hypothesis = _best(namesakes, detection.report)
        if hypothesis is None:
            return self._start(detection, namesakes)
        return hypothesis if self._continue(hypothesis, detection, namesakes) else None

    def _continue(
        self, hypothesis: Hypothesis, detection: Detection, namesakes: list[Hypothesis]
    ) -> bool:
        track = hypothesis.track
        if (report := hypothesis.accepted(detection)) is None:
            return False
        stray = track.stray_before(report)
        if hypothesis.doubt > 0 and not hypothesis.interleaved and _contested(track, namesakes):
            hypothesis.interleaved = True
            hypothesis.doubt += INTERLEAVED - IN_A_ROW
        if not hypothesis.hear(report, detection.channel):
            return False
        if stray is not None:
            neighbour = self._new(detection._replace(report=stray), IN_A_ROW - 1)
            neighbour.likeness.weigh(stray, detection.echo_gate, self.own)
        return True

    def _start(self, detection: Detection, namesakes: list[Hypothesis]) -> Hypothesis | None:
        """Returns a new hypothesis, or None if this is a copy of a track with another id."""
        report = detection.report
        heard = [e.track for e in namesakes if e.doubt <= 0 and not e.track.is_lost(report.time)]
        for track in heard:
            if math.dist(track.newest.position[:2], report.position[:2]) < NOISE_REACH:
                track.noise.add(report)
        if heard:
            return self._new(detection, IN_A_ROW - 1)
        return self._first_under_its_id(detection)

    def _first_under_its_id(self, detection: Detection) -> Hypothesis | None:
        """It is believed at once, and takes over the past of a track that it goes on from."""
        report = detection.report
        known = self._all.get(self._aliases.pop(report.id)) if report.id in self._aliases else None
        twin = self._twin(detection, [known] if known else []) or self._twin(detection)
        if twin and twin.channel != detection.channel and twin.is_fresh(report):
            self._aliases[report.id] = twin.track.name
            if len(self._aliases) > MAX_AIRCRAFT:
                del self._aliases[next(iter(self._aliases))]
            return None
        hypothesis = self._new(detection, 0)
        if earlier := twin or known:
            hypothesis.track.succeed(earlier.track, twin is not None)
        return hypothesis

    def _twin(
        self, detection: Detection, among: list[Hypothesis] | None = None
    ) -> Hypothesis | None:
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
            and each.evidence is Evidence.HEARD
            and _is_twin(each, detection)
        ]
        return min(found, key=lambda each: _remoteness(each.track, report), default=None)

    def _new(self, detection: Detection, doubt: int) -> Hypothesis:
        report = detection.report
        doubted = [each.track for each in self._by_id.get(report.id, ()) if each.doubt > 0]
        if len(doubted) >= MOST_DOUBTED:
            self.remove(min(doubted, key=lambda track: track.newest.time))
        names = (f"{report.id}#{number}" if number > 1 else report.id for number in count(1))
        name = next(each for each in names if each not in self._all)
        hypothesis = Hypothesis(Track(report, name), detection.channel, doubt, detection.evidence)
        self._all[name] = hypothesis
        self._by_id.setdefault(report.id, []).append(hypothesis)
        return hypothesis


def _best(namesakes: list[Hypothesis], report: Report) -> Hypothesis | None:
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


def _is_seen_apart(hypothesis: Hypothesis, local: LocalTrack, receiver: str) -> bool:
    """True if that sensor has had a plot for it since the local track began."""
    other = hypothesis.seen.get(receiver)
    return other is not None and other.plots[-1].time >= local.plots[0].time


def _contested(track: Track, namesakes: list[Hypothesis]) -> bool:
    """True if another aircraft has been heard under its id since it was."""
    return any(e.doubt <= 0 and e.track.newest.time > track.newest.time for e in namesakes)


def _is_twin(hypothesis: Hypothesis, detection: Detection) -> bool:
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

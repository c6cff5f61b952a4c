"""A track, with how far it is believed and the sources that feed it.

One source speaks for an aircraft at a time: mixing two would mix their delays and their errors.
The others lend it their height, if that is the better.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from companion.model import Kind, Report
from companion.traffic import fusion
from companion.traffic.detection import Detection
from companion.traffic.echo import Likeness
from companion.traffic.plots import LocalTrack
from companion.traffic.sensor import Scan
from companion.traffic.sighting import Evidence
from companion.traffic.track import LOST_AFTER, Track

HANDOVER_TIME = 2.5  # s of silence after which another channel speaks for an aircraft
LENDING_TIME = 12.0  # s for which a source's last height may be borrowed


@dataclass(eq=False, slots=True)
class Hypothesis:
    track: Track
    channel: tuple[str, str]  # that speaks for it
    doubt: int  # detections that are still needed
    evidence: Evidence  # the strongest that there has been
    likeness: Likeness = field(default_factory=Likeness)
    interleaved: bool = False
    heard: Report | None = None  # the last of its own reports, once a sensor sees it too
    seen: dict[str, LocalTrack] = field(default_factory=dict)  # by receiver
    speaker: LocalTrack | None = None  # of those, unless it is heard better
    lateness: float = 0.0  # s that its own reports take to come
    is_outdone: bool = False  # it is like the vehicle, but its sensor has a track that is more so
    looked: float = -math.inf  # when the sensor that speaks last did

    @property
    def believed(self) -> bool:
        return self.doubt <= 0 and (self.is_outdone or not self.likeness.is_echo)

    def is_fresh(self, report: Report) -> bool:
        return report.time - self.track.newest.time < HANDOVER_TIME

    def accepted(self, detection: Detection) -> Report | None:
        """Returns its own report as the track is to have it, unless another source speaks."""
        report = detection.report
        newest = self.track.newest
        self.lateness = detection.lateness
        if self.seen:
            self.heard = report
            report = self._improved(report, None)
        if self.speaker is not None:
            return report if self._takes_over(report) else None
        gains_altitude = report.altitude_known - newest.altitude_known
        is_other = detection.channel != self.channel and not fusion.outdoes(report, newest)
        is_copy = gains_altitude < 0 or (is_other and not gains_altitude)
        return None if is_copy and self.is_fresh(report) else report

    def hear(self, report: Report, channel: tuple[str, str]) -> bool:
        """Takes a report that was `accepted`. Returns False if that was a copy."""
        if self.speaker is not None:
            self.speaker = None
            self.track.restart([report])
        elif not self.track.add(report):
            return False
        self.channel = channel
        self.doubt -= 1
        return True

    def see(self, local: LocalTrack, detection: Detection) -> bool:
        """Takes a local track's newest plot. Returns False if another source speaks."""
        track = self.track
        if self.evidence is Evidence.HEARD and self.heard is None:
            self.heard = track.newest
        self.seen[detection.receiver] = local
        kind = self._kind(local, detection.ground)

        def own(plot: Report) -> Report:
            return fusion.with_height_bounded(replace(plot, id=track.id, kind=kind))

        report = self._improved(own(local.plots[-1]), local)
        if self.speaker is local:
            return track.add(report)
        is_its_own = self.channel == detection.channel
        if not (is_its_own or self._takes_over(report)):
            return False
        self.speaker = local
        self.channel = detection.channel
        earlier = [own(each) for each in list(local.plots)[:-1]]
        track.restart([*(e for e in earlier if e.altitude_known == report.altitude_known), report])
        return True

    def look(self, scan: Scan) -> None:
        """Counts the time for which the only sensor that shows it has looked for it in vain."""
        track = self.track
        if self.evidence is not Evidence.SEEN or list(self.seen) != [scan.receiver]:
            return
        since = max(self.looked, track.newest.time)
        self.looked = scan.time
        if scan.time > since and scan.covers(track.expected(scan.time)):
            track.missed += min(scan.time - since, HANDOVER_TIME)

    def _kind(self, local: LocalTrack, ground: float) -> Kind:
        """A drone that has fallen silent does not vouch for what is now seen in its place."""
        heard = self.heard
        silence = local.plots[-1].time - heard.time - self.lateness if heard else math.inf
        if heard and (heard.kind == "crewed" or silence <= LOST_AFTER["drone"]):
            return heard.kind
        return local.kind(ground)

    def _takes_over(self, report: Report) -> bool:
        newest = self.track.newest
        is_nearly_lost = report.time - newest.time > LOST_AFTER[newest.kind] - HANDOVER_TIME
        return is_nearly_lost or fusion.outdoes(report, newest)

    def _improved(self, report: Report, source: LocalTrack | None) -> Report:
        for other in self._others(source):
            if abs(report.time - other.time) < LENDING_TIME:
                report = fusion.with_better_height(report, other)
        return report

    def _others(self, source: LocalTrack | None) -> Iterator[Report]:
        if source is not None and self.heard is not None:
            yield self.heard
        for local in self.seen.values():
            if local is not source:
                plot = local.plots[-1]
                yield replace(plot, position=(*plot.position[:2], local.down))

"""Turns reports into the obstacles that a planner reads. It has no I/O and no clock."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from companion.avoidance.own import NO_OWN_METHODS, OwnMethods
from companion.config import Config
from companion.model import Array, Kind, Obstacle, Ownship, Report
from companion.patterns.learner import Learner
from companion.prediction.forecaster import Forecaster
from companion.traffic.detection import Detection
from companion.traffic.table import TrackTable
from companion.traffic.track import Track

NEXT_REPORT = 2.5  # s within which a second report is expected
HEAD_START = 2.0  # s before an aircraft can matter at which the work on it begins


class Tracker:
    """Keeps every aircraft's track and forecast. It runs a network only when it is told to."""

    def __init__(
        self,
        config: Config,
        seed: int,
        ahead: Mapping[Kind, Array],
        learner: Learner | None = None,
        own: OwnMethods = NO_OWN_METHODS,
    ) -> None:
        """`ahead` are the seconds from a decision at which each kind's futures are wanted."""
        self._ahead = ahead
        self._learner = learner
        reach = {kind: float(seconds[-1]) + HEAD_START for kind, seconds in ahead.items()}
        self.table = TrackTable(config, reach)
        predict = own.predictor.predict if own.predictor else None
        self.forecaster = Forecaster(config, seed, learner=learner, own=predict)
        self._on_failure = own.on_failure
        self._times: dict[Kind, Array] = {}

    def observe(self, detection: Detection) -> Track | None:
        """Returns the track of which this is news, if that is believed."""
        track = self.table.add(detection)
        if track is not None and self._learner is not None:
            self._learner.hear(named(detection.report, track))
        return track

    def learn(self) -> None:
        """Does all the training that is due, for the aircraft that are near enough to matter."""
        near = set(self.table.near())
        for track in self.table.tracks.values():
            if track in near:
                self.forecaster.learn(track)
            else:
                self.forecaster.skip(track)

    def obstacles(self, ownship: Ownship, refresh: bool) -> list[Obstacle]:
        """Returns the aircraft that could matter, the most threatening first.

        With `refresh`, a forecast that has not seen the last report is made anew.
        """
        self.table.advance(ownship)
        if not self.table.tracks:
            return []
        self._times = {kind: ownship.time + ahead for kind, ahead in self._ahead.items()}
        near = self.table.near()
        self.forecaster.focus(near)
        for track in near:
            if refresh:
                self.forecaster.refresh(track)
            self.predict(track)
        return [self._obstacle(track) for track in near]

    def predict(self, track: Track) -> None:
        """Runs the user's predictor, unless that is left to a worker."""
        if self._on_failure is not None:
            try:
                self.forecaster.refresh_own(track)
            except Exception as error:
                self._on_failure("predictor", error)

    def outline(self, track: Track) -> Obstacle:
        """Returns a distant aircraft as of the last call to `obstacles`, without its futures."""
        report = track.newest
        outline = partial(self.forecaster.tube(track).at, self._times[track.kind])
        return Obstacle(
            track.name, track.kind, outline, report.altitude_known, levels=report.levels
        )

    def _obstacle(self, track: Track) -> Obstacle:
        times = self._times[track.kind]
        report = track.newest
        tube, paths = self.forecaster.sampled(track, track.is_lost(times[0]))
        since = track.courseless
        return Obstacle(
            track.name,
            track.kind,
            partial(tube.at, times),
            report.altitude_known,
            paths.with_feared_at(times),
            paths.spread,
            paths.times[0] == since and times[0] - since < NEXT_REPORT,
            report.levels,
            paths.at,
        )


def named(report: Report, track: Track) -> Report:
    """Returns the report with the kind of its track, and its name, which no other aircraft has."""
    is_so = (report.id, report.kind) == (track.name, track.kind)
    return report if is_so else replace(report, id=track.name, kind=track.kind)

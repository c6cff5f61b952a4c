"""What takes the place of prediction and planning in a campaign: the app's own, or a baseline."""

from collections.abc import Sequence
from typing import Protocol

from companion.avoidance.own import NO_OWN_METHODS, OwnMethods
from companion.avoidance.stage import Avoidance
from companion.config import Config
from companion.model import Decision, Ownship, Vector
from companion.patterns.learner import Learner
from companion.planning.airspace import Airspace
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.traffic.detection import Detection
from companion.traffic.sensor import Scan
from companion.traffic.table import TrackTable
from sitl.support.workers import at_once


class Pilot(Protocol):
    def hear(self, now: float, detections: Sequence[Detection], scans: Sequence[Scan]) -> None: ...

    def assess(self, ownship: Ownship, trajectory: Trajectory, airspace: Airspace) -> Situation: ...


class App:
    """The flight app's own stage. Its background work takes no time."""

    def __init__(
        self, config: Config, learner: Learner | None = None, own: OwnMethods = NO_OWN_METHODS
    ) -> None:
        self._stage = Avoidance(config, at_once, learner, own)

    def hear(self, now: float, detections: Sequence[Detection], scans: Sequence[Scan]) -> None:
        self._stage.hear(now, detections, None, scans)

    def assess(self, ownship: Ownship, trajectory: Trajectory, airspace: Airspace) -> Situation:
        self._stage.hear(ownship.time, (), ownship)
        return self._stage.assess(ownship, trajectory, airspace)


class Baseline:
    """It keeps tracks, and avoids nothing unless a subclass does.

    It has no futures, so it hands the vehicle back as soon as it sees no threat itself.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.table = TrackTable(config)

    def hear(self, now: float, detections: Sequence[Detection], scans: Sequence[Scan]) -> None:
        for detection in detections:
            self.table.add(detection)
        for scan in scans:
            self.table.look(scan)

    def assess(self, ownship: Ownship, trajectory: Trajectory, airspace: Airspace) -> Situation:
        self.table.advance(ownship)
        decision = self.decide(ownship, trajectory.velocity, airspace)
        tracks = dict(self.table.tracks)
        return Situation(ownship, trajectory, airspace, decision, (), {}, tracks)

    def decide(self, ownship: Ownship, desired: Vector, airspace: Airspace) -> Decision:
        return Decision(desired, "clear")

"""Prediction and planning within a tick: detections and a trajectory in, one `Situation` out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from companion.avoidance.own import NO_OWN_METHODS, OwnMethods
from companion.avoidance.own_planning import OwnPlanning
from companion.avoidance.tracker import Tracker, named
from companion.avoidance.workers import Start, Step, Worker, take
from companion.config import Config
from companion.model import Obstacle, Ownship, Report
from companion.patterns.learner import Learner
from companion.planning.airspace import Airspace
from companion.planning.clearance import met_while_committed
from companion.planning.planner import make_planner
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.prediction.forecaster import Reset, Task, TrackTrust
from companion.traffic.detection import Detection
from companion.traffic.sensor import Scan
from companion.traffic.track import Track

AIRCRAFT_SHOWN = 8  # aircraft that people are shown, however far away
OUTLINE_LIFE = 1.0  # s for which a distant aircraft's outline serves, unless it reports again


class Work(NamedTuple):
    """How the background work stands, and what came of it during this tick."""

    steps: tuple[tuple[Task, Step], ...]  # in order
    faults: Mapping[Task, str | None]
    trust: tuple[TrackTrust, ...]
    resets: tuple[Reset, ...]
    reports: tuple[Report, ...]  # that were news, each under the name of its track


class Avoidance:
    """It reads finished forecasts and never waits for a network. It lives as long as one home."""

    def __init__(
        self,
        config: Config,
        start: Start,
        learner: Learner | None = None,
        own: OwnMethods = NO_OWN_METHODS,
    ) -> None:
        self._config = config
        self._planner = make_planner(config)
        self._tracker = Tracker(config, config.flight.seed, self._planner.ahead, learner, own)
        self._own_planning = OwnPlanning(own) if own.planner else None
        tasks: list[Task] = ["forecast", "train"]
        if own.predictor and not own.on_failure:
            tasks.append("predict")
        self._workers = {t: Worker(t, partial(take, self._tracker, t), start) for t in tasks}
        if self._own_planning and not own.on_failure:
            self._workers["plan"] = Worker("plan", self._own_planning.take, start)
        self._generations: WeakKeyDictionary[Track, int] = WeakKeyDictionary()
        self._outlines: dict[str, tuple[Report, Obstacle]] = {}

    def assess(self, ownship: Ownship, trajectory: Trajectory, airspace: Airspace) -> Situation:
        near = self._tracker.obstacles(ownship, refresh=False)
        planner = self._planner
        decision = planner.decide(ownship, trajectory, airspace, near)
        obstacles = (*near, *self._distant(ownship.time, near))
        tracks = dict(self._tracker.table.tracks)
        ours = Situation(ownship, trajectory, airspace, decision, obstacles, planner.ahead, tracks)
        own = self._own_planning
        return self._held_back(ours._replace(decision=own.decide(ours)) if own else ours)

    def _held_back(self, situation: Situation) -> Situation:
        """A transition that would lead into a drone is put off, though no dodge is due yet."""
        if situation.decision.status != "clear" or not situation.obstacles:
            return situation
        trajectory = situation.trajectory
        met = trajectory.commits_now and met_while_committed(self._config, situation, trajectory)
        if not met:
            return situation
        decision = replace(situation.decision, status="avoiding", threats=tuple(met))
        return situation._replace(decision=decision)

    def hear(
        self,
        now: float,
        detections: Sequence[Detection],
        ownship: Ownship | None,
        scans: Sequence[Scan] = (),
    ) -> Work:
        """Takes in the detections, collects the finished work, and starts what is due."""
        if ownship is not None:
            self._tracker.table.own.extend(ownship)
        reports: list[Report] = []
        resets: list[Reset] = []
        for detection in detections:
            if track := self._tracker.observe(detection):
                reports.append(named(detection.report, track))
                if self._generations.get(track, track.generation) != track.generation:
                    resets.append(Reset(track.name, "history restarted"))
                self._generations[track] = track.generation
        for scan in scans:
            self._tracker.table.look(scan)
        steps: list[tuple[Task, Step]] = []
        trust: list[TrackTrust] = []
        for task, worker in self._workers.items():
            done, learnt = worker.tick(now)
            steps += ((task, step) for step in done)
            trust += (each for each in learnt if isinstance(each, TrackTrust))
            resets += (each for each in learnt if isinstance(each, Reset))
        faults = {task: worker.fault for task, worker in self._workers.items()}
        return Work(tuple(steps), faults, tuple(trust), tuple(resets), tuple(reports))

    def _distant(self, now: float, near: Sequence[Obstacle]) -> list[Obstacle]:
        known = self._outlines
        self._outlines = {}
        for track in self._tracker.table.distant(max(AIRCRAFT_SHOWN - len(near), 0)):
            report, outline = known.get(track.name, (None, None))
            stale = outline is None or now - outline.forecast.times[0] >= OUTLINE_LIFE
            if stale or outline is None or report is not track.newest:
                outline = self._tracker.outline(track)
            self._outlines[outline.id] = track.newest, outline
        return [outline for _, outline in self._outlines.values()]

"""Prediction and planning as in flight, where the test chooses when background work is done."""

from companion import Config
from companion.avoidance.tracker import Tracker
from companion.avoidance.workers import take
from companion.planning.airspace import Airspace
from companion.planning.planner import make_planner
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.traffic.detection import Detection


class InFlight:
    def __init__(self):
        self.planner, self.airspace = make_planner(Config()), Airspace(Config())
        self.tracker = Tracker(Config(), 0, self.planner.ahead)
        self.obstacles = ()

    def observe(self, report):
        self.tracker.observe(Detection(report))

    def run_batch(self, task):
        """Returns whether there was any work."""
        jobs = take(self.tracker, task)
        for job in jobs:
            job.finish(job.run())
        return bool(jobs)

    def learn(self):
        self.run_batch("train")
        self.run_batch("forecast")

    def assess(self, ownship, desired):
        self.obstacles = tuple(self.tracker.obstacles(ownship, refresh=False))
        given = ownship, Trajectory(ownship.position, desired), self.airspace
        decision = self.planner.decide(*given, self.obstacles)
        tracks = self.tracker.table.tracks
        self.obstacles += tuple(map(self.tracker.outline, self.tracker.table.distant(8)))
        return Situation(*given, decision, self.obstacles, self.planner.ahead, tracks)

    def decide(self, ownship, desired):
        return self.assess(ownship, desired).decision

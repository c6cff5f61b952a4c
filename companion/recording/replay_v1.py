"""Replays a version 1 log, which begins after the receivers and so gives only decisions."""

from collections.abc import Iterator

from companion.avoidance import workers
from companion.avoidance.tracker import Tracker
from companion.config import Config
from companion.model import Decision, Ownship, Report, vector
from companion.planning.airspace import Airspace
from companion.planning.planner import make_planner
from companion.planning.trajectory import Trajectory
from companion.prediction.forecaster import Job
from companion.recording.reader import Log, decision_of, fence_of
from companion.traffic.detection import Detection


def decisions(log: Log, config: Config) -> Iterator[tuple[float, Decision, Decision]]:
    """Each decision's time, as recorded and as replayed. The vehicle flies its recorded path."""
    planner = make_planner(config)
    airspace = Airspace(config)
    tracker = Tracker(config, 0, planner.ahead)
    taken = dict[str, list[Job]]()
    for topic, entry in log.unbroken("start", "report", "fence", "work", "decision"):
        now = entry.pop("now")
        if topic == "start":
            planner = make_planner(config)
            airspace = Airspace(config)
            tracker = Tracker(config, entry["seed"], planner.ahead)
            taken = {}
        elif topic == "report":
            tracker.observe(Detection(Report(**entry)))
        elif topic == "fence":
            airspace = Airspace(config, fence_of(entry))
        elif topic == "work" and entry["step"] == "taken":
            taken[entry["task"]] = workers.take(tracker, entry["task"])
        elif topic == "work":
            for job in taken.pop(entry["task"], ()):
                job.finish(job.run())
        elif topic == "decision":
            ownship = Ownship(**entry["ownship"])
            trajectory = Trajectory(ownship.position, vector(entry["desired"]))
            obstacles = tracker.obstacles(ownship, refresh=False)
            yield now, decision_of(entry), planner.decide(ownship, trajectory, airspace, obstacles)

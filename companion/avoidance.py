"""Prediction and planning within a tick: reports and v_des in, one `Situation` out."""

from collections.abc import Mapping
from dataclasses import dataclass

from companion.background import BackgroundAvoider, Start, Step, Worker
from companion.config import Config
from companion.geodesy import LocalFrame
from companion.model import Fence, Ownship, Vector
from companion.planning.airspace import Airspace
from companion.planning.situation import Situation
from companion.planning.terrain import Terrain
from companion.prediction.forecaster import Reset, Task, TrackTrust
from companion.traffic.picture import TrafficPicture

TASKS: tuple[Task, ...] = ("forecast", "train")


@dataclass(frozen=True, slots=True)
class Work:
    """How the background work stands."""

    steps: tuple[tuple[Task, Step], ...]  # during this tick, in order
    troubles: Mapping[Task, str | None]
    trust: tuple[TrackTrust, ...] = ()  # of the forecasts that were finished during this tick
    resets: tuple[Reset, ...] = ()


class Avoidance:
    """Lives as long as one home position does."""

    def __init__(self, config: Config, frame: LocalFrame, start: Start) -> None:
        self._config, self.frame = config, frame
        self._avoider = BackgroundAvoider(config, config.flight.seed)
        self._workers = {task: Worker(task, self._avoider, start) for task in TASKS}
        self._fence = Fence()
        self._terrain: Terrain | None = None
        self._labels: dict[str, str] = {}
        self.airspace = Airspace(config)

    def take_in(
        self, now: float, picture: TrafficPicture, fence: Fence | None, terrain: Terrain | None
    ) -> Work:
        """The last fence and terrain stay in force until there are others."""
        if (fence is not None and fence != self._fence) or terrain is not None:
            self._fence, self._terrain = fence or self._fence, terrain or self._terrain
            self.airspace = Airspace(self._config, self._fence, self._terrain)
        for report in picture.reports:
            self._avoider.observe(report)
        self._labels |= picture.labels
        if len(self._labels) > 2 * self._config.traffic.max_tracks:
            self._labels = {name: self._labels[name] for name in self._avoider.tracked}
        steps = [
            (task, step) for task, worker in self._workers.items() for step in worker.tick(now)
        ]
        troubles = {task: worker.trouble for task, worker in self._workers.items()}
        return Work(tuple(steps), troubles, *self._avoider.learnt())

    def decide(self, ownship: Ownship, desired: Vector, airspace: Airspace) -> Situation:
        self._avoider.confine(airspace)
        decision = self._avoider.decide(ownship, desired)
        obstacles = tuple(self._avoider.obstacles)
        labels = {obstacle.id: self._labels[obstacle.id] for obstacle in obstacles}
        return Situation(ownship, desired, decision, obstacles, labels, airspace)

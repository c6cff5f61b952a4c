"""The avoider as it flies: forecasts and training run beside the loop, which never waits."""

import logging
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from itertools import islice
from typing import Any, Literal

from companion.avoider import ConfinedAvoider
from companion.config import Config
from companion.model import Decision, Obstacle, Ownship, Report
from companion.prediction.forecaster import Job, Reset, Task, TrackTrust
from companion.traffic.track import Track

Start = Callable[[Task, Callable[[], Any]], Future[Any]]
# "released": a batch that had been given up was found to have ended.
Step = Literal["taken", "finished", "failed", "released"]

BATCH: dict[Task, int] = {"forecast": 24, "train": 6}  # jobs handed to a worker at once
SHOWN = 8  # aircraft that people are shown, however far away
SLOW = {"forecast": 2.0, "train": 10.0}  # s after which a batch is given up
RETRY = 1.0  # s to wait after a failure
MAX_ABANDONED = 2  # threads that may be left stuck; beyond that the CPU is the problem

log = logging.getLogger(__name__)


class BackgroundAvoider(ConfinedAvoider):
    """For flight and replay: `decide` reads finished forecasts and never runs a network.

    The caller takes work, runs it wherever it likes and brings the results back. Only the order
    of these calls matters, which is what lets a log be replayed exactly.
    """

    def __init__(self, config: Config, seed: int) -> None:
        super().__init__(config, seed)
        self._taken: dict[Task, list[Job]] = {}
        self._trust: dict[str, TrackTrust] = {}
        self._resets: deque[Reset] = deque(maxlen=config.traffic.max_tracks)

    @property
    def obstacles(self) -> list[Obstacle]:
        """What the last decision saw, most threatening first; then a few that are far away."""
        return self._obstacles

    @property
    def tracked(self) -> list[str]:
        return list(self._table.tracks)

    def observe(self, report: Report) -> None:
        track = self._table.tracks.get(report.id)
        generation = track.generation if track else 0
        super().observe(report)
        if track and track.generation != generation:
            self._resets.append(Reset(report.id, "history restarted"))

    def learnt(self) -> tuple[tuple[TrackTrust, ...], tuple[Reset, ...]]:
        """The trust in each forecast finished since the last call, and the resets since then."""
        news = tuple(self._trust.values()), tuple(self._resets)
        self._trust.clear()
        self._resets.clear()
        return news

    def decide(self, ownship: Ownship, v_des: Iterable[float]) -> Decision:
        decision, near = super().decide(ownship, v_des), set(self._near)
        far = islice(
            (track for track in self._tracks() if track not in near), max(SHOWN - len(near), 0)
        )
        self._obstacles += [self._obstacle(track, sampled=False) for track in far]
        return decision

    def take(self, task: Task) -> Callable[[], list[Any]] | None:
        """Work for the most threatening tracks that need it. It replaces any not yet finished."""
        jobs = list(
            islice(self._forecaster.due(task, filter(self._matters, self._tracks())), BATCH[task])
        )
        if not jobs:
            return None
        self._taken[task] = jobs
        return lambda: [job.run() for job in jobs]

    def finish(self, task: Task, results: list[Any]) -> None:
        for job, result in zip(self._taken.pop(task), results, strict=True):
            if task == "train" and result is None and job.state.network is not None:
                self._resets.append(Reset(job.id, "weights diverged"))
            job.finish(result)
            if task == "forecast":
                trust = job.state.outlook.trust
                self._trust[job.id] = TrackTrust(job.id, trust.share, trust.gain)

    def _refresh(self, track: Track) -> None:
        pass


class Worker:
    def __init__(self, task: Task, avoider: BackgroundAvoider, start: Start) -> None:
        self._task, self._avoider, self._start = task, avoider, start
        self._running: Future[Any] | None = None
        self._abandoned: list[Future[Any]] = []
        self._since = self._not_before = 0.0
        self.trouble: str | None = None  # until a batch next succeeds

    def tick(self, now: float) -> list[Step]:
        """Collect what is finished and start what is due. Never waits."""
        steps: list[Step] = []
        if (running := self._running) is not None:
            if not running.done():
                if now - self._since <= SLOW[self._task]:
                    return steps
                self.trouble = "too slow"
                for future in [each for each in self._abandoned if each.done()]:
                    self._abandoned.remove(future)
                    steps.append("released")
                if len(self._abandoned) >= MAX_ABANDONED:
                    return steps
                self._abandoned.append(running)
            elif error := running.exception():
                if self.trouble != "failed":
                    log.error("%s failed", self._task, exc_info=error)
                self.trouble, self._not_before = "failed", now + RETRY
                steps.append("failed")
            else:
                self._avoider.finish(self._task, running.result())
                self.trouble = None
                steps.append("finished")
            self._running = None
        if now >= self._not_before and (work := self._avoider.take(self._task)):
            self._running, self._since = self._start(self._task, work), now
            steps.append("taken")
        return steps

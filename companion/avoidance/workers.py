"""Runs forecasts and training beside the loop, which never waits for them.

Only the order in which work is taken and finished matters, so a log can be replayed exactly.
"""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from itertools import islice
from typing import Any, Literal, Protocol

from companion.avoidance.tracker import Tracker
from companion.prediction.forecaster import Job, Reset, Task, TrackTrust

Start = Callable[[Task, Callable[[], Any]], Future[Any]]
# "released": a batch that had been given up was found to have ended.
Step = Literal["taken", "finished", "failed", "released"]

BATCH_SIZE: dict[Task, int] = {"forecast": 24, "train": 6, "predict": 24}  # jobs at once
# s after which a batch is given up
BATCH_TIMEOUT = {"forecast": 2.0, "train": 10.0, "predict": 2.0, "plan": 0.2}
RETRY_DELAY = 1.0  # s to wait after a failure
MAX_ABANDONED = 2  # threads that may be left stuck; beyond that the CPU is the problem

log = logging.getLogger(__name__)


class Runnable(Protocol):
    def run(self) -> Any: ...

    def finish(self, result: Any, /) -> TrackTrust | Reset | None: ...


def take(tracker: Tracker, task: Task) -> list[Job]:
    """Returns a batch of work for the most threatening tracks that need it."""
    near = tracker.table.near()
    return list(islice(tracker.forecaster.due(task, near), BATCH_SIZE[task])) if near else []


class Worker:
    def __init__(self, task: Task, due: Callable[[], Sequence[Runnable]], start: Start) -> None:
        self._task = task
        self._due = due
        self._start = start
        self._running: Future[Any] | None = None
        self._jobs: Sequence[Runnable] = []  # that it is running
        self._abandoned: list[Future[Any]] = []
        self._since = self._not_before = 0.0
        self.fault: str | None = None  # until a batch next succeeds

    def tick(self, now: float) -> tuple[list[Step], list[TrackTrust | Reset]]:
        """Collects what is finished and starts what is due. Returns what it did and learnt."""
        steps: list[Step] = []
        learnt: list[TrackTrust | Reset] = []
        if (running := self._running) is not None:
            if not running.done():
                if now - self._since <= BATCH_TIMEOUT[self._task]:
                    return steps, learnt
                self.fault = "too slow"
                for future in [each for each in self._abandoned if each.done()]:
                    self._abandoned.remove(future)
                    steps.append("released")
                if len(self._abandoned) >= MAX_ABANDONED:
                    return steps, learnt
                self._abandoned.append(running)
            elif error := running.exception():
                if self.fault != "failed":
                    log.error("%s failed", self._task, exc_info=error)
                self.fault = "failed"
                self._not_before = now + RETRY_DELAY
                steps.append("failed")
            else:
                results = zip(self._jobs, running.result(), strict=True)
                learnt += filter(None, [job.finish(result) for job, result in results])
                self.fault = None
                steps.append("finished")
            self._running = None
        if now >= self._not_before and (jobs := self._due()):
            self._jobs = jobs
            self._since = now
            self._running = self._start(self._task, lambda: [job.run() for job in jobs])
            steps.append("taken")
        return steps, learnt

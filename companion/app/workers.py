"""Runs training and forecasting beside the control loop, and starts them again if they fail."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from companion.avoider import BackgroundAvoider
from companion.prediction.forecaster import Task

Start = Callable[[Task, Callable[[], Any]], Future[Any]]

SLOW = {"forecast": 2.0, "train": 10.0}  # s after which a batch is given up
RETRY = 1.0  # s to wait after a failure
MAX_ABANDONED = 2  # threads that may be left stuck; beyond that the CPU is the problem

log = logging.getLogger(__name__)


def in_thread(task: Task, work: Callable[[], Any]) -> Future[Any]:
    """A daemon thread for each batch: unlike a pool's, a stuck one cannot hold up the exit."""
    future: Future[Any] = Future()
    threading.Thread(target=complete, args=(future, work), name=task, daemon=True).start()
    return future


def complete(future: Future[Any], work: Callable[[], Any]) -> None:
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)


class Worker:
    def __init__(self, task: Task, avoider: BackgroundAvoider, start: Start) -> None:
        self._task, self._avoider, self._start = task, avoider, start
        self._running: Future[Any] | None = None
        self._abandoned: list[Future[Any]] = []
        self._since = self._not_before = 0.0
        self.trouble: str | None = None  # until a batch next succeeds

    def tick(self, now: float) -> None:
        """Collect what is finished and start what is due. Never waits."""
        if (running := self._running) is not None:
            if not running.done():
                if now - self._since <= SLOW[self._task]:
                    return
                self.trouble = "too slow"
                self._abandoned = [future for future in self._abandoned if not future.done()]
                if len(self._abandoned) >= MAX_ABANDONED:
                    return
                self._abandoned.append(running)
            elif error := running.exception():
                if self.trouble != "failed":
                    log.error("%s failed", self._task, exc_info=error)
                self.trouble, self._not_before = "failed", now + RETRY
            else:
                self._avoider.finish(self._task, running.result())
                self.trouble = None
            self._running = None
        if now >= self._not_before and (work := self._avoider.take(self._task)):
            self._running, self._since = self._start(self._task, work), now

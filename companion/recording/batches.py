"""Background work in a replay: each batch ends in the tick in which it ended in flight."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from companion.avoidance.workers import Step
from companion.prediction.forecaster import Task


class RecordedBatches:
    def __init__(self) -> None:
        self._open: dict[Task, list[tuple[Future[Any], Callable[[], Any]]]] = defaultdict(list)
        self._taken: set[Task] = set()

    def before_tick(self, steps: Sequence[tuple[Task, Step]]) -> None:
        self._taken = {task for task, step in steps if step == "taken"}
        for task, step in steps:
            # All but the newest open batch have been given up.
            batches = self._open[task]
            if step == "released" and len(batches) > 1:
                batches.pop(0)[0].cancel()
            elif step == "failed" and batches:
                batches.pop()[0].set_exception(RuntimeError("as it did in flight"))
            elif step == "finished" and batches:
                _complete(*batches.pop())

    def forget(self) -> None:
        """A new home position brings new workers."""
        self._open.clear()

    def start(self, task: Task, work: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        if task in self._taken:
            self._open[task].append((future, work))
        else:  # other settings made work that the flight never had, so the log will not end it
            _complete(future, work)
        return future


def _complete(future: Future[Any], work: Callable[[], Any]) -> None:
    try:
        future.set_result(work())
    except Exception as error:  # the worker deals with it, as in flight
        future.set_exception(error)

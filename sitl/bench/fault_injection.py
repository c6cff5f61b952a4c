"""Breaks the app from inside, so that the flight code needs no hooks for tests.

Run as a module, this is `npvo` with a fault read from standard input at each SIGUSR1.
"""

import logging
import signal
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from typing import Any
from unittest import mock

from companion.app import workers
from companion.avoidance.stage import Avoidance
from companion.avoidance.workers import log as workers_log


class InjectedError(RuntimeError):
    pass


def keep_injected_errors_quiet() -> None:
    """An app that runs in the bench's own process would print their tracebacks on its terminal."""
    workers_log.addFilter(_is_real)


def _is_real(record: logging.LogRecord) -> bool:
    return not (record.exc_info and record.exc_info[0] is InjectedError)


def raise_injected(*_: object) -> None:
    raise InjectedError("a fault injected by the bench")


def failing_planner() -> AbstractContextManager[object]:
    """While this is entered, the decision in the middle of the pipeline's tick raises."""
    return mock.patch.object(Avoidance, "tick", raise_injected)


class Trainer:
    """Starts work like `start`, unless training is meant to die or to hang."""

    def __init__(self, start: Callable[..., Future[Any]]) -> None:
        self._start = start
        self.fault, self.until = "", 0.0
        self.now = time.monotonic

    def __call__(self, task: str, work: Any) -> Future[Any]:
        if task != "train" or self.now() >= self.until:
            return self._start(task, work)
        return self._start(task, raise_injected) if self.fault == "trainer-dies" else Future()


def main() -> None:
    from companion.__main__ import main as npvo

    trainer = workers.in_thread = Trainer(workers.in_thread)

    def inject(*_: object) -> None:
        fault, seconds = sys.stdin.readline().split()
        if fault == "hang":
            time.sleep(min(float(seconds), 1e6))  # Python stops, and mavsdk's threads run on
        elif fault == "exception":
            failing_planner().__enter__()  # for the rest of this process
        else:
            trainer.fault, trainer.until = fault, time.monotonic() + float(seconds)

    signal.signal(signal.SIGUSR1, inject)
    npvo()


if __name__ == "__main__":
    main()

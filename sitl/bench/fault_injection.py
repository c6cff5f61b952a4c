"""Breaks the app from inside, so that the flight code needs no hooks for tests.

Run as a module, this is `npvo` with a fault read from standard input at each SIGUSR1.
"""

import asyncio
import logging
import signal
import sys
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any
from unittest import mock

from companion.avoidance.workers import log as workers_log
from companion.runtime import world
from companion.runtime.clock import Clock
from companion.runtime.workers import Start, complete

FROM_INSIDE = ("hang", "exception", "trainer-dies", "trainer-slow")


class InjectedError(RuntimeError):
    pass


def keep_injected_errors_quiet() -> None:
    """An app that runs in the bench's own process would print their tracebacks on its terminal."""
    workers_log.addFilter(_is_real)


def _is_real(record: logging.LogRecord) -> bool:
    return not (record.exc_info and record.exc_info[0] is InjectedError)


def raise_injected(*_: object) -> None:
    raise InjectedError("a fault injected by the bench")


class Faults:
    """Starts the app's work as `start` does, unless it is meant to fail or to hang."""

    def __init__(self, start: Start, clock: Clock) -> None:
        self._start = start
        self._clock = clock
        self._until = dict.fromkeys(FROM_INSIDE, float("-inf"))
        self._hanging: asyncio.Task[None] | None = None

    def inject(self, fault: str, duration: float) -> None:
        lasting = float("inf") if fault == "exception" else duration
        self._until[fault] = self._clock.now() + lasting

    def start(self, task: str, work: Callable[[], Any]) -> Future[Any]:
        if task == "tick" and self._holds("exception"):
            return self._start(task, raise_injected)
        if task == "tick" and self._holds("hang"):
            future: Future[Any] = Future()
            self._hanging = asyncio.create_task(self._after_the_hang(future, work))
            future.add_done_callback(self._end_hang)
            return future
        if task == "train" and self._holds("trainer-dies"):
            return self._start(task, raise_injected)
        if task == "train" and self._holds("trainer-slow"):
            return Future()
        return self._start(task, work)

    def _holds(self, fault: str) -> bool:
        return self._clock.now() < self._until[fault]

    async def _after_the_hang(self, future: Future[Any], work: Callable[[], Any]) -> None:
        await self._clock.sleep(self._until["hang"] - self._clock.now())
        complete(future, work)

    def _end_hang(self, future: Future[Any]) -> None:
        """An app that is ended in a hang leaves no task behind."""
        if future.cancelled() and self._hanging is not None:
            self._hanging.cancel()


def main() -> None:
    from companion.__main__ import main as npvo

    real = world.real_world()
    faults = Faults(real.start, real.clock)

    def inject(*_: object) -> None:
        fault, seconds = sys.stdin.readline().split()
        faults.inject(fault, float(seconds))

    signal.signal(signal.SIGUSR1, inject)
    with mock.patch.object(world, "real_world", lambda: real._replace(start=faults.start)):
        npvo()


if __name__ == "__main__":
    main()

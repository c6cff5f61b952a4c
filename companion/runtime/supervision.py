"""Keeps tasks running. This is also the one loop by which every link is opened again."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from companion.runtime.clock import Clock

RETRY_INTERVAL = 1.0  # s
QUIET_TIME = 60.0  # s of running after which the same failure is told again

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Task:
    """It is run again whenever it ends: at once if it returns, and after a pause if it fails."""

    name: str
    run: Callable[[], Awaitable[None]]
    pause: float = RETRY_INTERVAL
    failure: str | None = None  # the last one, unless its owner knows that it works again


@asynccontextmanager
async def supervising(tasks: Iterable[Task], clock: Clock) -> AsyncIterator[None]:
    """The tasks run for as long as the block does. What fails in the block itself ends them."""
    running = [asyncio.create_task(_keep_running(task, clock), name=task.name) for task in tasks]
    try:
        yield
    finally:
        for each in running:
            each.cancel()
        await asyncio.gather(*running, return_exceptions=True)


async def _keep_running(task: Task, clock: Clock) -> None:
    told = None
    while True:
        began = clock.now()
        try:
            await task.run()
        except Exception as error:
            task.failure = str(error) or type(error).__name__
            if task.failure != told or clock.now() - began > QUIET_TIME:
                is_a_bug = not isinstance(error, OSError)
                log.warning("%s: %s; trying again", task.name, task.failure, exc_info=is_a_bug)
            told = task.failure
            await clock.sleep(task.pause)

"""Tasks that fail, and workers that stick."""

import asyncio
import threading

import pytest

from companion.runtime.clock import RealClock
from companion.runtime.supervision import Task, supervising
from companion.runtime.workers import Workers, on_worker
from tests.helpers import soon


async def test_a_task_that_fails_is_started_again_and_each_cause_is_told_once(caplog):
    causes = [OSError("unplugged"), OSError("unplugged"), KeyError("a bug")]
    running = asyncio.Event()

    async def run():
        if causes:
            raise causes.pop(0)
        running.set()
        await asyncio.Event().wait()

    async with supervising([Task("radar", run, pause=0.0)], RealClock()):
        await soon(running.is_set)
    told = [(each.message, bool(each.exc_info)) for each in caplog.records]
    assert told == [
        ("radar: unplugged; trying again", False),
        ("radar: 'a bug'; trying again", True),
    ]


async def test_a_failure_of_the_loop_ends_every_task():
    before = asyncio.all_tasks()
    with pytest.raises(ZeroDivisionError):
        async with supervising([Task("link", asyncio.Event().wait)], RealClock()):
            await on_worker(Workers().start, "tick", lambda: 1 / 0)
    assert asyncio.all_tasks() == before


async def test_a_stuck_worker_holds_up_no_other_work_and_workers_last():
    workers, free = Workers(), threading.Event()
    stuck = workers.start("train", free.wait)
    threads = {await on_worker(workers.start, "tick", threading.get_ident) for _ in range(200)}
    assert not stuck.done()
    assert len(threads) < 20
    free.set()

"""The few lasting threads on which all that may take long is done, so that no link waits for it."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")
Start = Callable[[str, Callable[[], Any]], Future[Any]]  # begins the work of the named task

CLOSING = 3.0  # s that an exit waits for the disk


class Workers:
    """A thread is added only when all are busy, so a stuck one holds up no other work.

    Unlike those of the standard library's pool, it cannot hold up the exit either.
    """

    def __init__(self) -> None:
        self._waiting: SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = SimpleQueue()
        self._idle = threading.Semaphore(0)

    def start(self, task: str, work: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._waiting.put((future, work))
        if not self._idle.acquire(blocking=False):
            threading.Thread(target=self._serve, name="worker", daemon=True).start()
        return future

    def _serve(self) -> None:
        while True:
            complete(*self._waiting.get())
            self._idle.release()


def complete(future: Future[Any], work: Callable[[], Any]) -> None:
    if not future.set_running_or_notify_cancel():
        return
    try:
        future.set_result(work())
    except BaseException as error:  # a user's method may even call `sys.exit`
        future.set_exception(error)


async def on_worker(start: Start, task: str, work: Callable[[], Result]) -> Result:
    future: Future[Result] = start(task, work)
    return future.result() if future.done() else await asyncio.wrap_future(future)

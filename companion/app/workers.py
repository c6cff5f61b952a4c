"""The threads on which training, forecasting and the reading of terrain run."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any


def in_thread(task: str, work: Callable[[], Any]) -> Future[Any]:
    """A daemon thread for each batch: unlike a pool's, a stuck one cannot hold up the exit."""
    future: Future[Any] = Future()
    threading.Thread(target=complete, args=(future, work), name=task, daemon=True).start()
    return future


def complete(future: Future[Any], work: Callable[[], Any]) -> None:
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)

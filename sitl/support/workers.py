"""Runs independent pieces of work on local processes or a Dask cluster, with the same results."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Annotated, Any, TypeVar

import typer

from companion.errors import InputError
from companion.runtime.workers import complete

Item = TypeVar("Item")
Result = TypeVar("Result")

SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run on.")
]
ProcessesOption = Annotated[
    int | None, typer.Option("--workers", min=1, help="Local processes.  [default: one a core]")
]
BACKLOG = 4  # pieces in hand for each worker


class Workers:
    def __init__(self, submit: Callable[..., Any] | None, count: int) -> None:
        self._submit = submit
        self._count = count

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[Result, None, None]:
        """Results in the order of `items`, which may be endless: close the generator to stop."""
        if self._submit is None:
            yield from map(function, items)
            return
        items = iter(items)
        pending = deque(
            self._submit(function, item) for item in islice(items, BACKLOG * self._count)
        )
        try:
            while pending:
                result = pending.popleft().result()
                pending.extend(self._submit(function, item) for item in islice(items, 1))
                yield result
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def workers(scheduler: str | None = None, processes: int | None = None) -> Iterator[Workers]:
    count = processes or os.cpu_count() or 1
    if scheduler is not None:
        from distributed import Client

        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
        with client:
            threads = max(sum(client.nthreads().values()), 1)
            yield Workers(lambda *call: client.submit(*call, pure=False), threads)
    elif count == 1:
        yield Workers(None, 1)
    else:
        # The matrices are small, so library threads would only fight over the workers' cores.
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(
            count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)
        ) as pool:
            yield Workers(pool.submit, count)


def at_once(task: str, work: Callable[[], Any]) -> Future[Any]:
    """Does the app's background work on the spot, for a flight in simulated time."""
    future: Future[Any] = Future()
    complete(future, work)
    return future

"""The operator's view: a live panel on a terminal, and plain log lines anywhere else.

Both are written on a worker, so a stopped terminal or a full pipe cannot stall the loop.
"""

import contextlib
import logging
import math
import sys
from collections import deque
from concurrent.futures import wait

from rich.console import Console
from rich.live import Live
from typing_extensions import Self

from companion.config.status import Units
from companion.pipeline import Tick
from companion.runtime.supervision import Task
from companion.runtime.workers import on_worker
from companion.runtime.world import World
from companion.status.panel import panel
from companion.status.status import Status
from companion.status.texts import Severity

MOST_LINES = 1000  # that may wait for the terminal; the oldest give way
REFRESH_INTERVAL = 0.5  # s
LAST_LINES = 1.0  # s that an exit waits for the terminal
SLOW_STREAMS = 2.5  # s after the set-up by which each has come, and may be checked
CHECK_INTERVAL = 1.0  # s between two looks at the checks
LOG_LEVELS = {
    Severity.CRITICAL: logging.ERROR,
    Severity.WARNING: logging.WARNING,
    Severity.INFO: logging.INFO,
}

log = logging.getLogger(__name__)


class Display(logging.Handler):
    def __init__(self, world: World, units: Units) -> None:
        super().__init__()
        self._units = units
        self._world = world
        self._lines: deque[str] = deque(maxlen=MOST_LINES)
        self._console = Console(stderr=True, markup=False, highlight=False)
        self._live = Live(console=self._console, auto_refresh=False)
        self._status: Status | None = None
        self._checks_due = math.inf
        self._told = set[tuple[str, str]]()  # the checks that do not pass, with their levels
        self.task = Task("the terminal", self._refresh)
        stamp = "%(asctime)s " if self._console.is_terminal else ""  # the journal adds its own
        self.setFormatter(logging.Formatter(stamp + "%(levelname)s %(message)s", "%H:%M:%S"))

    def __enter__(self) -> Self:
        logging.getLogger("companion").addHandler(self)
        logging.getLogger("companion").setLevel(logging.INFO)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("companion").removeHandler(self)
        wait([self._world.start("display", self._finish)], LAST_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        self._lines.append(self.format(record))

    def show(self, tick: Tick) -> None:
        self._status = tick.status
        self._tell_of_checks(tick.status)
        if tick.alert is not None:
            log.log(LOG_LEVELS[tick.alert.severity], "%s", tick.alert.text)

    def _tell_of_checks(self, status: Status) -> None:
        now = status.vehicle.time
        if not status.vehicle.setup.complete:
            self._checks_due = now + SLOW_STREAMS
        if now < self._checks_due:
            return
        self._checks_due = now + CHECK_INTERVAL
        faults = {(each.name, each.level): each for each in status.findings if each.level != "ok"}
        for key in sorted(faults.keys() - self._told):
            log.warning("check %s (%s): %s", *key, faults[key].detail)
        self._told = set(faults)

    async def _refresh(self) -> None:
        if self._lines or self._console.is_terminal:
            await on_worker(self._world.start, "display", self._write)
        await self._world.clock.sleep(REFRESH_INTERVAL)

    def _write(self) -> None:
        while self._lines:
            if self._console.is_terminal:
                self._console.print(self._lines.popleft())
            else:
                with contextlib.suppress(OSError):
                    print(self._lines.popleft(), file=sys.stderr, flush=True)
        if self._console.is_terminal and self._status is not None:
            self._live.start()
            self._live.update(panel(self._status, self._units), refresh=True)

    def _finish(self) -> None:
        self._write()
        self._live.stop()

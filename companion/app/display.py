"""The operator's view: a live panel on a terminal, and plain log lines anywhere else.

Both are written by other threads, so a stopped terminal or a full pipe cannot stall the loop.
"""

import contextlib
import logging
import queue
import sys
import threading

from rich.console import Console
from rich.live import Live
from typing_extensions import Self

from companion.status.panel import panel
from companion.status.status import Status


class Display(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(1000)
        self._console = Console(stderr=True, markup=False, highlight=False)
        self.status: Status | None = None  # the loop replaces it, and the panel's thread reads it
        self._live: Live | None = None
        self._writer = threading.Thread(target=self._write, name="display", daemon=True)
        stamp = "%(asctime)s " if self._console.is_terminal else ""  # the journal adds its own
        self.setFormatter(logging.Formatter(stamp + "%(levelname)s %(message)s", "%H:%M:%S"))

    def __enter__(self) -> Self:
        logging.getLogger("companion").addHandler(self)
        logging.getLogger("companion").setLevel(logging.INFO)
        self._writer.start()
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("companion").removeHandler(self)
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(None)
        self._writer.join(1.0)
        if self._live is not None:
            self._live.stop()

    def watch(self) -> None:
        if self._console.is_terminal:
            self._live = Live(
                console=self._console,
                get_renderable=lambda: panel(self.status) if self.status else "starting",
                refresh_per_second=2,
            )
            self._live.start()

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            if self._console.is_terminal:
                self._console.print(line)
            else:
                with contextlib.suppress(OSError):
                    print(line, file=sys.stderr, flush=True)

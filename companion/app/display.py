"""The operator's view: a live panel on a terminal, and plain log lines anywhere else.

Both are written by other threads, so a stopped terminal or a full pipe cannot stall the loop.
"""

import contextlib
import logging
import math
import queue
import sys
import threading
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from companion.pipeline import Controller, Status

NEAREST = 6  # aircraft listed
STYLES = {"ok": "green", "waiting": "yellow", "silent": "bold red"}


class Display(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(1000)
        self._console = Console(stderr=True, markup=False, highlight=False)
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

    def watch(self, controller: Controller) -> None:
        if self._console.is_terminal:
            self._live = Live(
                console=self._console,
                get_renderable=lambda: panel(controller.status),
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


def panel(status: Status) -> RenderableType:
    view = status.view
    hindrance = status.hindrance or (None if view else "no valid position")
    head = Text.assemble(
        "link ",
        ("down", "bold red") if status.mode is None else ("up", "green"),
        f"   PX4 {status.mode.name.lower() if status.mode else '-'}   app {status.control}   ",
        (f"alerts only: {hindrance}", "yellow") if hindrance else ("guarding", "green"),
    )
    receivers = Text("receivers: ")
    for name, state in status.receivers.items():
        receivers.append(f"{name} {state}   ", STYLES[state])
    if not status.receivers:
        receivers.append("autopilot link only; silence there is not watched", "yellow")
    if view is None:
        return Group(head, receivers, Text("traffic unknown without our own position", "yellow"))

    table = Table("traffic", "kind", "range", "bearing", "height", "", box=None)
    offsets = [(o, o.forecast.centers[0] - view.ownship.position) for o in view.lookout.obstacles]
    for obstacle, (north, east, down) in sorted(offsets, key=lambda pair: math.hypot(*pair[1]))[
        :NEAREST
    ]:
        conflict = view.manoeuvring and obstacle.id in view.decision.threats
        table.add_row(
            Text(view.lookout.label(obstacle.id)),
            obstacle.kind,
            f"{math.hypot(north, east):.0f} m",
            f"{math.degrees(math.atan2(east, north)) % 360:03.0f}°",
            f"{-down:+.0f} m" if obstacle.altitude_known else "unknown",
            Text(view.decision.status if conflict else "", "bold red"),
        )
    blind = any(state != "ok" for state in status.receivers.values())
    empty = (
        Text("traffic unknown: a receiver is not heard", "bold red")
        if blind
        else Text("no traffic heard")
    )
    return Group(head, receivers, table if offsets else empty)

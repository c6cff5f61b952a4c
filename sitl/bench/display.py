"""Shows a run while it flies, and its verdict."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sitl.bench.setup import Setup
from sitl.bench.stage import Stage
from sitl.judge.verdict import Result
from sitl.simulation.vectors import plus

LINE_EVERY = 5.0  # s, where the status cannot be redrawn in place


@contextmanager
def live(title: str, setup: Setup) -> Iterator[Callable[[Stage], None]]:
    """Progress goes to standard error."""
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    console.print(f"{title} on {setup.description}")
    shown = -math.inf
    texts = 0
    phase = ""
    watched: Stage | None = None
    with console.status("") as status:

        def watch(stage: Stage) -> None:
            nonlocal shown, texts, phase, watched
            if stage is not watched and (stage.reference or watched):
                console.print("First without the traffic:" if stage.reference else "Now with it:")
                shown = -math.inf
                texts = 0
            for alert in stage.own.record.alerts[texts:]:
                console.print(f"{_clock(alert.time - stage.started)}  {alert.text}")
            watched = stage
            texts = len(stage.own.record.alerts)
            period = 0.25 if console.is_terminal else LINE_EVERY
            if stage.now - shown >= period or phase != stage.phase:
                shown = stage.now
                phase = stage.phase
                if console.is_terminal:
                    status.update(Text(_state(stage)))
                elif not setup.fast:
                    console.print(_state(stage))

        yield watch


def _clock(seconds: float) -> str:
    return f"{seconds:6.1f} s" if math.isfinite(seconds) else " " * 8


def _state(stage: Stage) -> str:
    if stage.phase != "flying":
        return f"{_clock(math.inf)}  {stage.phase}"
    own = stage.own.record.samples[-1]
    now = np.array([stage.now])
    others = {each.intruder.name: tuple(each.positions(now)[0]) for each in stage.sky.present}
    for record in (station.record for station in stage.stations[1:]):
        others[record.name] = plus(record.samples[-1].position, record.origin)
    line = f"{_clock(stage.now - stage.started)}  {own.mode:8}"
    line += f" north {own.position[0]:.0f} m, east {own.position[1]:.0f} m, {own.height:.0f} m up"
    if others:
        away, name = min((math.dist(place, own.position), name) for name, place in others.items())
        line += f"; {name} {away:.0f} m away"
    return line


def show(result: Result, setup: Setup, report: str | None) -> None:
    console = Console(markup=False, highlight=False, soft_wrap=True)
    for check in result.checks:
        mark = "ok" if check.passed else "FAIL" if check.failed else "--"
        console.print(f"{mark:4}  {check.name}: {check.detail}")
    for label, path in (("Log", result.log), ("Report", report)):
        if path:
            console.print(f"{label}: {path}")
    if result.closest_approaches:
        table = Table(
            "intruder",
            "at",
            "horizontal",
            "vertical",
            "of its limit",
            "least distance",
            "separation",
            title="Closest approach",
            box=None,
        )
        for a in result.closest_approaches:
            cells = (
                f"{a.time:.1f} s",
                f"{a.horizontal:.1f} m",
                f"{a.vertical:.1f} m",
                f"{a.ratio:.2f}×",
                f"{a.least_distance:.1f} m",
            )
            table.add_row(a.name, *cells, "LOST" if a.separation_lost else "kept")
        console.print(table)
    version = f", {result.autopilot_version}" if result.autopilot in ("px4", "external") else ""
    verdict = f"{'PASSED' if result.passed else 'FAILED'} on {setup.description}{version}"
    if unjudged := sum(not check.judged for check in result.checks):
        verdict += f"; {unjudged} of {len(result.checks)} checks not judged"
    console.print(verdict, style="bold green" if result.passed else "bold red")

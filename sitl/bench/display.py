"""Shows a run while it flies, and its verdict."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sitl.bench.director import Director
from sitl.bench.run import Result

NAMES = {
    "px4": "PX4 SITL",
    "external": "external autopilot",
    "stand-in": "stand-in autopilot (not PX4)",
    "fast": "stand-in autopilot (not PX4), fast simulator",
}
LINE_EVERY = 5.0  # s, where the status cannot be redrawn in place


@contextmanager
def live(title: str, autopilot: str) -> Iterator[Callable[[Director], None]]:
    """Progress goes to standard error."""
    console = Console(stderr=True, markup=False, highlight=False)
    console.print(f"{title} on the {NAMES[autopilot]}")
    shown, texts, phase = -math.inf, 0, ""
    with console.status("") as status:

        def watch(run: Director) -> None:
            nonlocal shown, texts, phase
            for time, text in run.own.record.texts[texts:]:
                console.print(f"{_clock(time - run.started)}  {text}")
            texts = len(run.own.record.texts)
            if (
                run.now - shown >= (0.25 if console.is_terminal else LINE_EVERY)
                or phase != run.phase
            ):
                shown, phase = run.now, run.phase
                if console.is_terminal:
                    status.update(Text(_state(run)))
                elif autopilot != "fast":
                    console.print(_state(run))

        yield watch


def _clock(seconds: float) -> str:
    return f"{seconds:6.1f} s" if math.isfinite(seconds) else " " * 8


def _state(run: Director) -> str:
    if run.phase != "flying":
        return f"{_clock(math.inf)}  {run.phase}"
    time, own = run.now - run.started, run.position(run.own)
    others = [(i.name, run.cues.positions(i, np.array([time]))[0]) for i in run.cues.present()]
    others += [(station.name, np.array(run.position(station))) for station in run.stations[1:]]
    line = f"{_clock(time)}  {run.own.mode.name.lower():8}"
    line += f" north {own[0]:.0f} m, east {own[1]:.0f} m, {-own[2]:.0f} m up"
    if others:
        name, place = min(others, key=lambda other: math.dist(other[1], own))
        line += f"; {name} {math.dist(place, own):.0f} m away"
    return line


def show(result: Result, report: str | None) -> None:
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
            )
            table.add_row(a.name, *cells, "LOST" if a.separation_lost else "kept")
        console.print(table)
    version = f", {result.autopilot_version}" if result.autopilot in ("px4", "external") else ""
    verdict = f"{'PASSED' if result.passed else 'FAILED'} on the {NAMES[result.autopilot]}{version}"
    if unjudged := sum(not check.judged for check in result.checks):
        verdict += f"; {unjudged} of {len(result.checks)} checks not judged"
    console.print(verdict, style="bold green" if result.passed else "bold red")

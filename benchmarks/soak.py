"""Flies the real `npvo fly` among 32 intruders for a long time, and watches the process (Linux)."""

import gc
import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.process import cpu_seconds, resident_mb
from companion.recording.reader import Log
from sitl.bench.apps import ProcessApp, Service
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.bench.stage import Stage
from sitl.scenarios.scenario import Scenario

INTRUDERS = 32
SIDE = 500.0  # m, of the square that the ownship flies
HEIGHT = -60.0
SAMPLE = 5.0  # s


def crowd(seconds: float) -> Scenario:
    """In navigate mode, so that setpoints never pause."""
    rng = np.random.default_rng(0)
    square = [(SIDE, 0.0, HEIGHT), (SIDE, SIDE, HEIGHT), (0.0, SIDE, HEIGHT), (0.0, 0.0, HEIGHT)]
    intruders = [
        {
            "name": f"drone{number}",
            "position": (*rng.uniform(50.0, SIDE - 50.0, 2), HEIGHT + rng.uniform(-20.0, 20.0)),
            "motion": {
                "type": "circling",
                "radius": rng.uniform(30, 150),
                "speed": rng.uniform(3, 9),
                "course": rng.uniform(0, 360),
            },
        }
        for number in range(INTRUDERS)
    ]
    document = {
        "duration": seconds,
        "mission": {"waypoints": [square[-1]]},
        "config": {"flight": {"mode": "navigate", "goals": square * math.ceil(seconds / 200.0)}},
        "intruders": intruders,
        "faults": [{"type": "mode", "mode": "hold"}],
        "expect": {"mission": False},
    }
    return Scenario.parse(document, "the benchmark")


def measure(minutes: float, out: Path, px4: Path | None) -> Iterator[tuple[str, str]]:
    samples: list[tuple[float, float, float]] = []  # time, CPU seconds, MB
    flown: list[float] = []  # when each setpoint reached the autopilot
    relayed: list[float] = []  # when the bench passed messages between the two

    def watch(stage: Stage) -> None:
        nonlocal flown
        app = stage.own.app
        flown = stage.own.record.setpoints
        if stage.phase != "flying":
            return
        relayed.append(stage.now)
        due = not samples or stage.now - samples[-1][0] >= SAMPLE
        if due and isinstance(app, Service) and isinstance(process := app.app, ProcessApp):
            samples.append((stage.now, cpu_seconds(process.pid), resident_mb(process.pid)))

    started = time.monotonic()
    gc.disable()  # a full collection in the bench would hold up the setpoints that it passes on
    try:
        result = run(crowd(60.0 * minutes), Setup(out, px4), watch)
    finally:
        gc.enable()
    times, cpu, memory = np.array(samples).T
    logs = [Log(path) for path in result.logged.files]  # a long run has several parts
    first_tick = next(logs[0].entries("control"))[1]["now"]
    ready = next(entry["now"] for _, entry in logs[0].entries("alert") if "ready" in entry["text"])
    timing = [entry for log in logs for _, entry in log.entries("timing")]
    yield "Autopilot", result.autopilot_version
    yield (
        "Start to first tick; to ready, with the autopilot booting",
        f"{first_tick - started:.1f} s; {ready - started:.1f} s",
    )
    yield (
        "Longest gap between setpoints, at the autopilot",
        f"{1e3 * (result.longest_setpoint_gap or math.nan):.0f} ms",
    )
    yield "Longest gap between the app's ticks", f"{1e3 * max(t['gap'] for t in timing):.0f} ms"
    yield "Longest pause of the bench's relay", f"{1e3 * np.diff(relayed).max():.0f} ms"
    yield "Setpoints streamed for", f"{(flown[-1] - flown[0]) / 60.0:.1f} of {minutes:g} minutes"
    yield "Longest tick", f"{1e3 * max(t['busy'] for t in timing):.0f} ms"
    yield "CPU", f"{(cpu[-1] - cpu[0]) / (times[-1] - times[0]):.2f} of a core"
    fifths = ", ".join(f"{part.max():.0f}" for part in np.array_split(memory, 5) if len(part))
    yield "Resident memory, peak in each fifth", f"{fifths} MB"
    yield (
        "Closest approach, over its limit",
        f"{min(a.ratio for a in result.closest_approaches):.2f}",
    )
    size = sum(log.path.stat().st_size for log in logs)
    yield "Log", f"{size / 1e6 * 60.0 / minutes:.0f} MB an hour"

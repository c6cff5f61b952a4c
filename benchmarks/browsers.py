"""Measures the gaps between the real app's setpoints, while browsers load its live page."""

import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np

from benchmarks import clients, soak
from sitl.bench.ports import free_port
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.bench.stage import Stage

TITLES = "browsers", "answers a second", "setpoints", "p99 gap", "longest gap"
SETTLING = 10.0  # s before the first measure
ROUNDS = 3  # of each kind, against drift
# The reports come last, since one goes on being made after its browser has gone.
TURNS = ("none", "ordinary", "eager", "stuck") * ROUNDS + ("reading",) * ROUNDS
KINDS = tuple(dict.fromkeys(TURNS))


def measure(seconds: float, count: int) -> Iterator[tuple[str, ...]]:
    """The app flies to its goals among the soak's drones. Each kind of browser gets `seconds`."""
    port = free_port(socket.SOCK_STREAM)
    counts = {"none": 0, "reading": 1}
    turn = seconds / ROUNDS
    scenario = soak.crowd(SETTLING + len(KINDS) * seconds + 1.0)
    config = scenario.config | {"page": {"enabled": True, "port": port}}
    turns: list[tuple[str, float, Popen[str]]] = []  # each kind, its start, and its process
    flown: list[float] = []  # when each setpoint reached the autopilot
    with ExitStack() as stack:

        def watch(stage: Stage) -> None:
            nonlocal flown
            flown = stage.own.record.setpoints
            due = stage.now >= stage.started + SETTLING + turn * len(turns)
            if due and len(turns) < len(TURNS):
                kind = TURNS[len(turns)]
                arguments = map(str, (kind, port, counts.get(kind, count), turn))
                command = ["nice", sys.executable, clients.__file__, *arguments]
                process = stack.enter_context(Popen(command, stdout=PIPE, text=True))
                turns.append((kind, stage.now, process))

        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        run(scenario.model_copy(update={"config": config}), Setup(folder), watch)
        times = np.array(flown)
        for kind in KINDS:
            own = [(start, process) for name, start, process in turns if name == kind]
            within = np.any([(start < times) & (times <= start + turn) for start, _ in own], axis=0)
            gaps = 1e3 * np.diff(times)[within[1:]]
            answers = sum(int(process.communicate()[0]) for _, process in own) / seconds
            figures = (f"{each:.0f} ms" for each in np.quantile(gaps, (0.99, 1.0)))
            name = kind if kind == "none" else f"{counts.get(kind, count)} {kind}"
            yield name, f"{answers:.2f}", str(len(gaps)), *figures

"""Times this checkout against an earlier revision, each in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks import workloads
from companion.errors import InputError
from companion.model import Array

CHECKOUT = Path(__file__).resolve().parents[1]
# Idle library threads spin, and that would count as CPU time.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def export(checkout: Path, revision: str, cache: Path) -> Path:
    """The revision's files. They are kept, so that its kernels are compiled only once."""

    def git(*arguments: str) -> bytes:
        result = subprocess.run(["git", "-C", checkout, *arguments], capture_output=True)
        if result.returncode:
            cause = result.stderr.decode(errors="replace").strip()
            raise InputError(f"cannot export the revision '{revision}': {cause}")
        return result.stdout

    commit = git("rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    folder = cache.resolve() / commit.decode().strip()
    if not folder.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:  # never leave half an export
            (files := Path(scratch, "files")).mkdir()
            subprocess.run(["tar", "-xC", files], input=git("archive", folder.name), check=True)
            files.rename(folder)
    if not (folder / "companion" / "__init__.py").is_file():  # or the installed one would run
        raise InputError(f"the revision '{revision}' has no package companion")
    return folder


def compare(
    old: Path, new: Path, drones: int, airliners: int, turns: int
) -> Iterator[tuple[str, float, float]]:
    """Each measure with its seconds in both trees. They take turns, so host load reaches both."""
    measures: dict[str, tuple[str, Callable[[Array], np.floating]]] = {
        "near": (f"A second of flight among {drones} near drones, mean", np.mean),
        "decisions": ("A decision among them, p99", lambda times: np.percentile(times, 99)),
        "distant": (f"A second of flight among {airliners} distant airliners, mean", np.mean),
    }
    with ExitStack() as stack:
        processes = []
        for tree in (old, new):
            process = subprocess.Popen(
                [sys.executable, "-P", workloads.__file__, str(drones), str(airliners)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=os.environ | ONE_THREAD | {"PYTHONPATH": str(tree)},
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        for process in processes:
            _answer(process)
        for workload, (title, statistic) in measures.items():
            times = np.array([[_turn(p, workload) for p in processes] for _ in range(turns + 1)])
            before, after = times[1:].swapaxes(0, 1)  # the first turn may load kernels
            yield title, float(statistic(before)), float(statistic(after))


def _turn(process: subprocess.Popen[str], workload: str) -> list[float]:
    print(workload, file=process.stdin, flush=True)
    return _answer(process)


def _answer(process: subprocess.Popen[str]) -> list[float]:
    assert process.stdout is not None
    if not (line := process.stdout.readline()):
        raise InputError("one of the two revisions could not run the workload")
    return json.loads(line)

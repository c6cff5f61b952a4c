"""The CPU time of one `npvo-sitl` command in two revisions, which run side by side."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from benchmarks.revisions import ONE_THREAD
from companion.errors import InputError


def compare(old: Path, new: Path, arguments: Sequence[str]) -> tuple[float, float]:
    """Each has an empty folder of its own, so that neither resumes the other's study."""
    whole = [str(Path(each).resolve()) if Path(each).is_file() else each for each in arguments]
    with ExitStack() as stack:
        processes = []
        for tree in (old, new):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "sitl", *whole, "--workers", "1"],
                cwd=stack.enter_context(tempfile.TemporaryDirectory()),
                env=os.environ | ONE_THREAD | {"PYTHONPATH": str(tree)},
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        before, after = map(_cpu_until_exit, processes)
        return before, after


def _cpu_until_exit(process: subprocess.Popen[bytes]) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise InputError("one of the two revisions could not run the study")
    return usage.ru_utime + usage.ru_stime

"""Reads in the app's logs what protection it showed, and which aircraft each track was."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from companion.model import Array
from companion.recording.reader import Log
from sitl.judge.record import Aircraft, Shown

SAME_AIRCRAFT = 300.0  # m, the median by which the worst reports may miss the truth


def read_logs(
    logs: Sequence[Path], epoch: float, aircraft: Sequence[Aircraft]
) -> tuple[list[Shown], dict[str, str]]:
    """Returns what was shown, and the aircraft of each track. `epoch` is on the app's clock."""
    shown = []
    reports = defaultdict(list)
    for path in logs:
        log = Log(path)
        for topic, entry in log.entries("protection", "report"):
            if topic == "protection":
                shown.append(Shown(entry["now"] - epoch, entry["level"] == "protected"))
            else:
                reports[entry["id"]].append((entry["time"] - epoch, *entry["position"]))
        shown.append(Shown(log.last_tick - epoch, False))
    names = {track: _whose(np.array(rows), aircraft) for track, rows in reports.items()}
    return shown, {track: name for track, name in names.items() if name}


def _whose(reports: Array, aircraft: Sequence[Aircraft]) -> str | None:
    """An id or a call sign would not do, since aircraft may share them, and formats cut them."""
    sample = reports[:: len(reports) // 20 + 1]
    misses = {
        each.name: np.median(np.linalg.norm(each.positions(sample[:, 0]) - sample[:, 1:], axis=1))
        for each in aircraft
    }
    nearest = min(misses, key=misses.__getitem__, default=None)
    return nearest if nearest and misses[nearest] < SAME_AIRCRAFT else None

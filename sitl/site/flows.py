"""The picture of a site's memory: a map of its flows, and how reliable its forecasts proved."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from companion.patterns.memory import Memory
from sitl.evaluation.reliability import Bin
from sitl.figures import plots

HIGHEST = 600.0  # m above home, from which every height has the same colour
SHOWN = 0.98  # share of the traffic that the map holds
CELLS = 24  # across the map
COURSES = 8  # round the compass; each may get an arrow in each cell
LEAST_AIRCRAFT = 3  # that make a flow
LEAST_SHARE = 0.2  # of all those in its cell


def draw(memory: Memory, reliability: Mapping[str, Sequence[Bin]], path: Path) -> None:
    """`reliability` has the bins of each forecast that was checked, by its name."""
    checked = {name: bins for name, bins in reliability.items() if bins}
    figure = Figure((13.5 if checked else 9, 8), layout="constrained")
    grid = figure.add_gridspec(2, 1 + bool(checked), width_ratios=(2, 1)[: 1 + bool(checked)])
    _map(figure, figure.add_subplot(grid[:, 0]), memory)
    for row, (name, bins) in enumerate(checked.items()):
        plots.reliability(panel := figure.add_subplot(grid[row, 1]), bins, name)
        panel.tick_params(axis="x", rotation=90)
    plots.save(figure, path)


def _map(figure: Figure, panel: Any, memory: Memory) -> None:
    passages = memory.passages
    panel.set(xlabel="east (m)", ylabel="north (m)", aspect="equal")
    panel.set_title(f"{len(passages)} passages, {memory.hours:.1f} hours of flight")
    panel.plot(0.0, 0.0, "r^", label="home", zorder=3)
    panel.legend(loc="upper right")
    if not passages:
        return
    starts = np.concatenate([each.points[:-1] for each in passages]).astype(float)
    ends = np.concatenate([each.points[1:] for each in passages]).astype(float)
    aircraft = np.concatenate([np.full(len(each.points) - 1, each.aircraft) for each in passages])
    order = np.argsort(starts[:, 2])  # the lowest matter most, and so are drawn last
    segments: Any = np.stack([starts[order, 1::-1], ends[order, 1::-1]], axis=1)
    lines = LineCollection(segments, array=-starts[order, 2], cmap="plasma", lw=0.5, alpha=0.6)
    lines.set_clim(0.0, HIGHEST)
    figure.colorbar(panel.add_collection(lines), label="height above home (m)", extend="max")
    half = max(float(np.quantile(np.abs(starts[:, :2]).max(axis=1), SHOWN)), 500.0)
    panel.set(xlim=(-half, half), ylim=(-half, half))
    _arrows(panel, starts[:, :2], (ends - starts)[:, :2], aircraft, 2.0 * half / CELLS)


def _arrows(panel: Any, places: Any, steps: Any, aircraft: Any, cell: float) -> None:
    """Draws an arrow wherever several aircraft have flown the same way."""
    courses = np.round(np.arctan2(steps[:, 1], steps[:, 0]) / (2.0 * np.pi) * COURSES) % COURSES
    flows, members = np.unique(np.column_stack([places // cell, courses]), False, True, axis=0)
    members = members.ravel()
    counts = np.bincount(np.unique(np.column_stack([members, aircraft]), axis=0)[:, 0])
    cells = np.unique(flows[:, :2], False, True, axis=0)[1].ravel()
    kept = (counts >= LEAST_AIRCRAFT) & (counts >= LEAST_SHARE * np.bincount(cells, counts)[cells])
    north, east, northward, eastward = (
        (np.bincount(members, values) / np.bincount(members))[kept]
        for values in (*places.T, *steps.T)
    )
    size = np.hypot(northward, eastward) + 1e-9
    if kept.any():
        panel.quiver(
            east, north, eastward / size, northward / size, pivot="mid", scale=45, zorder=2
        )

"""The bench's pictures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from companion.errors import InputError
from sitl.campaign.statistics import Estimate, Summary
from sitl.evaluation.reliability import EDGES, Bin
from sitl.evaluation.summary import KINDS, Row


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        figure.savefig(path, dpi=90, bbox_inches="tight")
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def predictors(rows: Sequence[Row], gamma: float, path: Path, bins: Sequence[Bin] = ()) -> None:
    groups = list(dict.fromkeys(r.group for r in rows))
    names = list(dict.fromkeys(r.predictor for r in rows))
    figure = Figure((12, 12.5 if bins else 8), layout="constrained")
    grid = figure.add_gridspec(4 if bins else 3, 2, height_ratios=(1, 1, 1, 1.7)[: 3 + bool(bins)])
    panels = [figure.add_subplot(grid[row, :]) for row in range(3)]
    for panel in panels[:2]:
        panel.sharex(panels[2])
        panel.tick_params(labelbottom=False)
    for column, kind in enumerate(KINDS):
        if own_bins := [each for each in bins if each.kind == kind]:
            reliability(figure.add_subplot(grid[3, column]), own_bins, kind)
    for panel, key, title in zip(
        panels,
        ("error_ratio", "coverage", "radius_m"),
        ("error over constant velocity's", "whole-horizon coverage", "mean radius (m)"),
        strict=True,
    ):
        for number, name in enumerate(names):
            own = [row for row in rows if row.predictor == name and getattr(row, key) is not None]
            places = [
                groups.index(row.group) + 0.7 * ((number + 0.5) / len(names) - 0.5) for row in own
            ]
            panel.plot(
                places, [getattr(row, key) for row in own], "o", label=name, color=f"C{number}"
            )
        panel.set(ylabel=title, yscale="linear" if key == "coverage" else "log")
        for edge in range(len(groups) - 1):
            panel.axvline(edge + 0.5, color="0.9", linewidth=1)
    for panel, level in zip(panels, (1.0, gamma), strict=False):
        panel.axhline(level, color="0.4", linewidth=1, linestyle="--")
    panels[2].set_xticks(range(len(groups)), groups, parse_math=False)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(names)
    )
    save(figure, path)


def reliability(panel: Any, bins: Sequence[Bin], name: str) -> None:
    """On square-root axes, which spread out the small probabilities."""
    panel.plot([0, 1], [0, 1], color="0.4", linewidth=1, linestyle="--")
    forecast, observed = np.sqrt([(each.forecast, each.observed) for each in bins]).T
    panel.plot(forecast, observed, "o-", clip_on=False)
    for each, *place in zip(bins, forecast, observed, strict=True):
        panel.annotate(f"{each.events:,}", place, (7, -7), textcoords="offset points", fontsize=8)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_ticks(np.sqrt(EDGES), [f"{edge:g}" for edge in EDGES])
    panel.grid(color="0.9")
    panel.set(
        xlim=(0, 1),
        ylim=(0, 1),
        xlabel="forecast probability of entering a separation cylinder",
        ylabel="share that entered",
        title=f"Reliability, {name} (with the events in each bin)",
    )


def campaign(summaries: Sequence[Summary], path: Path) -> None:
    measures = (
        ("drone", "collision_ratio", "Drones: collision risk ratio"),
        ("drone", "needless", "Drones: needless manoeuvres"),
        ("drone", "effort_m", "Drones: effort (m)"),
        ("crewed", "collision_ratio", "Crewed: NMAC risk ratio"),
        ("crewed", "separation_ratio", "Crewed: loss of well clear risk ratio"),
        ("crewed", "effort_m", "Crewed: effort (m)"),
    )
    figure = Figure((12, 5.5), layout="constrained")
    for panel, (group, key, title) in zip(figure.subplots(2, 3).flat, measures, strict=True):
        values = {
            s.method: getattr(s, key) for s in summaries if s.group == group and s.method != "none"
        }
        _bars(panel, {method: value for method, value in values.items() if value is not None})
        panel.set_title(title, fontsize=11)
    figure.supxlabel("Lower is better. Whiskers are 95 % intervals.", fontsize=10)
    save(figure, path)


def _bars(panel: Any, estimates: dict[str, Estimate]) -> None:
    if estimates:
        value, low, high = np.array([(e.value, e.low, e.high) for e in estimates.values()]).T
        colours = ["C0" if method == "default" else "0.7" for method in estimates]
        bars = panel.barh(
            list(estimates), value, xerr=np.abs([value - low, high - value]), color=colours
        )
        panel.bar_label(bars, fmt=lambda value: f"{value:.{0 if value >= 10 else 3}f}", padding=3)
        panel.margins(x=0.25)

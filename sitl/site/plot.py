"""The picture of a site: where the traffic and the detours are, and when they happen."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from companion.config import Config
from companion.errors import InputError
from sitl.figures.plots import save
from sitl.site.passes import passes
from sitl.site.route import Route
from sitl.site.sorties import Flown
from sitl.site.study import Figures
from sitl.site.traffic import Stretch

TRAFFIC = "0.75"
LEVEL = "tab:purple"
DETOUR = "tab:blue"
TAKEOVER = "tab:orange"
LOSS = "tab:red"
MARGIN = 1.5  # × the horizontal separation that the close view shows round the detours


def check_format(path: Path) -> None:
    """Before the flying, which can take hours."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: name the plot as a picture, such as site.png, .pdf or .svg")
    path.parent.mkdir(parents=True, exist_ok=True)


def draw(
    stretches: Sequence[Stretch],
    route: Route,
    config: Config,
    figures: Figures,
    flown: Sequence[Flown],
    path: Path,
) -> None:
    figure = Figure((12, 9.5), layout="constrained")
    panels = figure.subplot_mosaic([["all", "near"], ["time", "time"]], height_ratios=(5, 2))
    _maps(panels["all"], panels["near"], stretches, route, config, flown)
    _timeline(panels["time"], stretches, figures, flown)
    losses = figures.separation_losses
    figure.suptitle(
        f"{figures.hours:.2f} hours: manoeuvring {100 * figures.manoeuvring_share:.1f} % of the "
        f"time, {figures.takeovers_per_hour:.1f} takeovers an hour. Losses of separation: "
        f"{losses.with_avoidance} with avoidance, {losses.without_avoidance} without."
    )
    handles = [h for name in ("all", "time") for h in panels[name].get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    save(figure, path)


def _maps(
    whole: Any,
    near: Any,
    stretches: Sequence[Stretch],
    route: Route,
    config: Config,
    flown: Sequence[Flown],
) -> None:
    points = np.array(route.points)
    traffic = []
    level = []
    reach = 50.0
    for track in (track for stretch in stretches for track in stretch.tracks()):
        limits = config.of(track.kind)
        reach = max(reach, MARGIN * limits.separation_horizontal)
        for each in passes(track, route, config):
            down = each.positions[:, 2]
            places = each.positions[:, 1::-1]
            apart = np.maximum(points[:, 2].min() - down, down - points[:, 2].max())
            traffic.append(places)
            level.append(np.where((apart < limits.separation_vertical)[:, None], places, np.nan))
    detours = [sortie.positions[:, 1::-1] for sortie in flown]
    for panel in (whole, near):
        for lines, colour, width, label in (
            (traffic, TRAFFIC, 0.4, "traffic"),
            (level, LEVEL, 0.6, "traffic near the route's height"),
            (detours, DETOUR, 1.0, "flown"),
        ):
            panel.add_collection(LineCollection(lines, colors=colour, lw=width, label=label))
        panel.plot(points[:, 1], points[:, 0], "k.-", linewidth=2, label="route")
        panel.set(xlabel="east (m)", ylabel="north (m)")
    whole.set_title("All traffic")
    whole.set_aspect("equal", adjustable="datalim")
    visited = np.concatenate([points[:, 1::-1], *detours])
    east, north = (visited.min(axis=0) + visited.max(axis=0)) / 2.0
    half = np.ptp(visited, axis=0).max() / 2.0 + reach
    near.set(xlim=(east - half, east + half), ylim=(north - half, north + half))
    near.set(title="Round the route", aspect="equal")


def _timeline(
    panel: Any, stretches: Sequence[Stretch], figures: Figures, flown: Sequence[Flown]
) -> None:
    edges = np.cumsum([0.0, *(stretch.end - stretch.start for stretch in stretches)])
    unit, seconds = ("hours", 3600.0) if figures.hours > 2.0 else ("minutes", 60.0)
    shifts = {s.name: edge - s.start for s, edge in zip(stretches, edges, strict=False)}
    spans = []
    for sortie in flown:
        start = sortie.start + shifts[stretches[sortie.stretch].name]
        times = (start + np.arange(len(sortie.detours))) / seconds
        panel.plot(times, sortie.detours, color=DETOUR, linewidth=1)
        spans += [((start + a) / seconds, (b - a) / seconds) for a, b in sortie.takeovers]
    full_height = panel.get_xaxis_transform()
    panel.broken_barh(
        spans, (0, 1), transform=full_height, color=TAKEOVER, alpha=0.3, lw=0.5, label="takeover"
    )
    panel.vlines(edges[1:-1] / seconds, 0, 1, transform=full_height, color=TRAFFIC, lw=0.6)
    for avoidance, height, style, label in (
        (False, 0.95, {"marker": "o", "color": "k", "fillstyle": "none"}, "without"),
        (True, 0.87, {"marker": "x", "color": LOSS}, "with"),
    ):
        lost = [loss for loss in figures.losses if loss.avoidance == avoidance]
        panel.plot(
            [(loss.time + shifts[loss.file]) / seconds for loss in lost],
            [height] * len(lost),
            linestyle="",
            transform=full_height,
            label=f"separation lost {label} avoidance",
            **style,
        )
    panel.set(
        xlim=(0.0, edges[-1] / seconds),
        ylim=(0.0, 1.25 * max(figures.furthest_detour_m, 20.0)),
        xlabel=f"{unit} flown, one file after another",
        ylabel="distance from the route (m)",
    )

"""The paper's results, flown again from the built-in scenarios and drawn."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from companion.model import Array
from companion.recording.approach import Approach, closest_approach
from sitl.campaign.flying import MissionFlight, fly
from sitl.campaign.methods import METHODS
from sitl.figures import plots
from sitl.scenarios import scenario
from sitl.scenarios.items import USUAL_SPEED

PANELS = (
    ("paper-drifter", "orca", "ORCA and the drifter"),
    ("paper-drifter", "default", "NPVO and the drifter"),
    ("paper-two-agents", "default", "Two reciprocal agents"),
    ("paper-gamma-50", "default", "γ = 0.5"),
    ("paper-gamma-99", "default", "γ = 0.99"),
)


@dataclass(frozen=True, eq=False)
class Pair:
    times: Array
    own: Array
    other: Array
    approach: Approach


def flown(name: str, method: str, further: float = 0.0) -> Pair:
    """A scenario with one leg and one other aircraft, from cruising speed over home.

    Starting `further` metres back meets the other at another phase of its pattern.
    """
    loaded = scenario.load(name)
    config = loaded.app_config()
    goal = loaded.mission.waypoints[-1]
    flights = [MissionFlight((-further, 0.0, goal[2]), goal, loaded.mission.speed or USUAL_SPEED)]
    flights += [
        MissionFlight((*v.start, v.waypoints[-1][2]), v.waypoints[-1], v.speed)
        for v in loaded.vehicles
    ]
    fly(flights, loaded.intruders, METHODS[method], config, loaded.duration, loaded.seed)
    times = flights[0].times
    own = np.array(flights[0].positions)
    other = (
        loaded.intruders[0].positions(times) if loaded.intruders else np.array(flights[1].positions)
    )
    return Pair(times, own, other, closest_approach(name, "drone", times, other - own, config))


def draw(path: Path) -> dict[str, Approach]:
    figure = Figure((14, 5.2), layout="constrained")
    approaches = {}
    for panel, (name, method, title) in zip(
        figure.subplots(1, len(PANELS), sharey=True), PANELS, strict=True
    ):
        pair = flown(name, method)
        approach = approaches[title] = pair.approach
        at = int(np.abs(pair.times - approach.time).argmin())
        for positions, colour in ((pair.other[: at + 200], "C3"), (pair.own, "C0")):
            panel.plot(positions[:, 1], positions[:, 0], color=colour, linewidth=1.2)
            panel.plot(positions[at, 1], positions[at, 0], "o", color=colour)
        radius = scenario.load(name).app_config().drone.separation_horizontal
        panel.add_patch(
            Circle((pair.other[at, 1], pair.other[at, 0]), radius, color="C3", alpha=0.2)
        )
        outcome = "separation lost" if approach.separation_lost else "kept"
        panel.set(
            aspect="equal",
            xlim=(-80, 80),
            xlabel="east (m)",
            title=f"{title}\n{approach.horizontal:.0f} m: {outcome}",
        )
    figure.supylabel("north (m)", fontsize=10)
    plots.save(figure, path)
    return approaches

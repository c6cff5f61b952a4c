"""For `doctor`: does the terrain model cover the mission, and does the mission clear the ground?"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from companion.config import Config
from companion.finding import Finding, judged
from companion.ground.loader import NO_HOME, names_files, planned
from companion.model import Array, Vector
from companion.planning.terrain import Terrain, ground
from companion.px4.state import VehicleState

MOST_SAMPLES = 4000  # on one leg, at most


def terrain_findings(
    config: Config,
    vehicle: VehicleState,
    grid: Terrain | None,
    fault: str | None,
    refusal: str | None = None,
) -> Iterator[Finding]:
    if config.airspace.terrain is None:
        yield Finding("terrain", "ok", f"none is set, so {fallback(config)}")
    elif not names_files(config):
        yield Finding("terrain", "ok", "taken as flat: the floor and ceiling count from home")
    elif refusal:
        advice = f"convert it to metres above sea level; meanwhile {fallback(config)}"
        yield judged("terrain", refusal, advice, fail=True)
    elif grid is None:
        found = fault or ("not read in time" if vehicle.frame else "no home position yet")
        advice = "get a model with a height at home" if fault == NO_HOME else "run doctor again"
        yield judged("terrain", found, f"{advice}; meanwhile {fallback(config)}", warn=True)
    elif route := planned(config, vehicle):
        yield coverage(config, grid, [vehicle.home, *route, vehicle.home], "the mission")
        yield clearance(config, grid, route)
    else:
        yield coverage(config, grid, [vehicle.home], "home (there is no mission)")


def fallback(config: Config) -> str:
    return f"manoeuvres go at most {config.airspace.max_drop:g} m below the route"


def coverage(config: Config, grid: Terrain, route: Sequence[Vector], name: str) -> Finding:
    detour = config.airspace.max_detour
    advice = f"add data; without it {fallback(config)}"
    points = _along(route, grid.cell)
    for north, east, _ in points.tolist():
        if math.isnan(ground(grid, north, east)):
            found = f"does not cover {name} {_place(north, east)}"
            return judged("terrain", found, advice, warn=True)
    # The padding stands for all that is beyond the grid.
    room = ndimage.distance_transform_edt(np.pad(np.isfinite(grid.heights), 1)) * grid.cell
    rows, columns = np.rint((points[:, :2] - (grid.north, grid.east)) / grid.cell).astype(int).T + 1
    if (gaps := room[rows, columns]).min() < detour:
        north, east, _ = points[gaps.argmin()]
        found = (
            f"covers {name} but not its detours, with a void or edge {gaps.min():.0f} m from "
            f"the point {_place(north, east)}"
        )
        return judged("terrain", found, advice, warn=True)
    found = f"covers {name} and detours of {detour:g} m, in cells of {grid.cell:.0f} m"
    return Finding("terrain", "ok", found)


def clearance(config: Config, grid: Terrain, route: Sequence[Vector]) -> Finding:
    heights = [
        (height, north, east)
        for north, east, down in _along(route, grid.cell / 2.0).tolist()
        if not math.isnan(height := -down - ground(grid, north, east))
    ]
    if not heights:
        return Finding("ground clearance", "warn", "unknown: the model covers none of the route")
    (height, north, east) = min(heights)
    floor = config.airspace.floor
    side = "above" if height >= 0.0 else "below"
    return judged(
        "ground clearance",
        f"at its lowest the route is {abs(height):.0f} m {side} the ground, {_place(north, east)}",
        f"raise it above airspace.floor ({floor:g} m)",
        warn=height < floor - 0.5,
    )


def _along(route: Sequence[Vector], spacing: float) -> Array:
    legs = [
        np.linspace(start, end, min(int(math.dist(start, end) / spacing) + 2, MOST_SAMPLES))
        for start, end in itertools.pairwise(route)
    ]
    return np.concatenate([np.array(route[:1]), *legs])


def _place(north: float, east: float) -> str:
    return f"{round(north)} m north and {round(east)} m east of home"

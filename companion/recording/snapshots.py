"""The moments on the report's time slider: what was expected, what then happened, and the NPVO."""

import math
from typing import Any

import numpy as np

from companion.config import Config
from companion.model import Array, Forecast, Obstacle, Ownship
from companion.planning import search
from companion.planning.default import DefaultPlanner
from companion.recording.approach import resampled

MANOEUVRING, QUIET = 400, 200  # snapshots at most
AIRCRAFT = 4  # with ellipsoids, in one snapshot
ELLIPSOIDS = 5
CELLS, LEVELS = 41, 19  # of the velocity maps


def snapshots(
    entries: list[dict[str, Any]], tracks: dict[str, Array], config: Config, zero: float
) -> list[dict[str, Any]]:
    chosen = []
    for manoeuvring, most in ((True, MANOEUVRING), (False, QUIET)):
        alike = [entry for entry in entries if (entry["status"] != "clear") == manoeuvring]
        chosen += alike[:: -(-len(alike) // most) or 1]
    return [
        _snapshot(entry, tracks, config, zero)
        for entry in sorted(chosen, key=lambda entry: entry["now"])
    ]


def _snapshot(
    entry: dict[str, Any], tracks: dict[str, Array], config: Config, zero: float
) -> dict[str, Any]:
    now, aircraft = entry["now"], []
    for each in entry["aircraft"][:AIRCRAFT]:
        horizon, track = config.of(each["kind"]).horizon, tracks.get(each["id"], np.empty((0, 4)))
        forecast = _at(each["forecast"], now + np.linspace(0.0, horizon, ELLIPSOIDS + 1))
        later = track[slice(*np.searchsorted(track[:, 0], (now, now + horizon))), 1:]
        aircraft.append(
            {
                "name": each["id"],
                "label": each["label"],
                "centers": forecast.centers.round(1).tolist(),
                "shapes": forecast.shapes.round(1).tolist(),
                "then": later[:: len(later) // 20 + 1].T.round(1).tolist(),
            }
        )
    vectors = {
        "position": entry["ownship"]["position"],
        "desired": entry["desired"],
        "velocity": entry["velocity"],
    }
    return {
        "time": round(now - zero, 2),
        "status": entry["status"],
        "threats": entry["threats"][:AIRCRAFT],
        "aircraft": aircraft,
        "npvo": _maps(entry, config),
        **{key: np.round(value, 2).tolist() for key, value in vectors.items()},
    }


def _at(forecast: Forecast, times: Array) -> Forecast:
    shapes = resampled(forecast.times, forecast.shapes.reshape(-1, 9), times).reshape(-1, 3, 3)
    return Forecast(times, resampled(forecast.times, forecast.centers, times), shapes)


def _maps(entry: dict[str, Any], config: Config) -> dict[str, Any]:
    """Two slices through v_safe: level, and upright along v_des. Rows are strings of 0 and 1."""
    planner, vehicle = DefaultPlanner(config), config.vehicle
    planner.set_fence(entry["fence"])
    speeds, downs = (
        np.linspace(-vehicle.max_speed, vehicle.max_speed, CELLS),
        np.linspace(vehicle.max_descent, -vehicle.max_climb, LEVELS),
    )
    heading, velocity = (
        math.atan2(entry["desired"][1], entry["desired"][0]),
        np.array(entry["velocity"]),
    )
    along = np.array([math.cos(heading), math.sin(heading), 0.0])
    across = (velocity - along * (velocity @ along)) * (1.0, 1.0, 0.0)
    grids = {
        "level": np.stack(
            [*np.meshgrid(speeds, speeds, indexing="ij"), np.full((CELLS, CELLS), velocity[2])],
            axis=-1,
        ),
        "upright": across + speeds[None, :, None] * along + downs[:, None, None] * (0.0, 0.0, 1.0),
    }
    maps: dict[str, Any] = {
        "heading": heading,
        "speed": vehicle.max_speed,
        "climbs": [-vehicle.max_descent, vehicle.max_climb],
    }
    obstacles = [
        Obstacle(
            a["id"],
            a["kind"],
            _at(a["forecast"], entry["now"] + planner.ahead[a["kind"]]),
            a["altitude_known"],
        )
        for a in entry["aircraft"]
    ]
    scene = planner.situation(Ownship(**entry["ownship"]), obstacles).npvo if obstacles else None
    for name, grid in grids.items():
        inside = (
            search.blocked(scene, np.ascontiguousarray(grid.reshape(-1, 3)), 1.0)
            if scene
            else np.zeros(0, bool)
        )
        rows = (inside.astype(np.uint8) + ord("0")).reshape(-1, CELLS) if inside.any() else ()
        maps[name] = [row.tobytes().decode() for row in rows]
    return maps

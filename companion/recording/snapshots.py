"""The moments on the report's time slider: what was expected, what then happened, and the NPVO."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from companion.config import Config
from companion.model import Array, Forecast, Futures, Obstacle
from companion.planning.scene import look_ahead
from companion.recording import packing
from companion.recording.approach import resampled
from companion.recording.history import Entry, History
from companion.recording.velocity_maps import velocity_maps

# snapshots at most
MANOEUVRE_SNAPSHOTS = 400
QUIET_SNAPSHOTS = 200
AIRCRAFT = 4  # with forecasts, in one snapshot
ELLIPSOIDS = 5
PATHS_DRAWN = 32  # futures that are drawn of one aircraft, at most


def has_risk(entry: dict[str, Any], config: Config) -> bool:
    """The paper's planner works out no probability, and older logs hold none."""
    return "risk" in entry and config.planning.method != "paper"


def snapshots(
    history: History, events: Sequence[float], describe: Callable[[Entry], str]
) -> list[dict[str, Any]]:
    """Those at the times of the `events` are never thinned out."""
    entries = history.entries["forecasts"]
    chosen = [each for time in events for each in history.between("forecasts", time - 1, time + 1)]
    for manoeuvring, most in ((True, MANOEUVRE_SNAPSHOTS), (False, QUIET_SNAPSHOTS)):
        alike = [entry for entry in entries if (entry["status"] != "clear") == manoeuvring]
        chosen += alike[:: -(-len(alike) // most) or 1]
    by_time = {entry["time"]: entry for entry in chosen}
    return [
        _snapshot(entry, history) | {"words": describe(entry)}
        for _, entry in sorted(by_time.items())
    ]


def _snapshot(entry: Entry, history: History) -> dict[str, Any]:
    config = history.config
    now = entry["now"]
    aircraft = []
    for each in entry["aircraft"][:AIRCRAFT]:
        horizon = config.of(each["kind"]).horizon
        forecast = forecast_at(each["forecast"], now + np.linspace(0.0, horizon, ELLIPSOIDS + 1))
        later = np.empty((0, 3))
        if path := history.paths.get(each["id"]):
            span = entry["time"], entry["time"] + horizon
            later = path.positions[slice(*np.searchsorted(path.times, span))]
        aircraft.append(
            {
                "name": history.name_of(each["id"]),
                "centers": forecast.centers.round(1).tolist(),
                "shapes": forecast.shapes.round(1).tolist(),
                "futures": _drawn(each),
                "then": later[:: len(later) // 20 + 1].T.round(1).tolist(),
            }
        )
    ahead = look_ahead(config)
    weighed = has_risk(entry, config)
    by_ellipsoids = not weighed or config.planning.policy == "strict"
    obstacles = [
        _obstacle(each, entry["ownship"]["time"] + ahead[each["kind"]], weighed)
        for each in entry["aircraft"]
    ]
    vectors = {
        "position": entry["ownship"]["position"],
        "desired": entry["desired"],
        "velocity": entry["velocity"],
    }
    return {
        "time": round(entry["time"], 2),
        "threats": [history.name_of(each) for each in entry["threats"][:AIRCRAFT]],
        "aircraft": aircraft,
        "risk": round(entry["risk"], 4) if weighed else None,
        "by_ellipsoids": by_ellipsoids,
        "npvo": velocity_maps(entry, config, obstacles, by_ellipsoids),
        **{key: np.round(value, 2).tolist() for key, value in vectors.items()},
    }


def forecast_at(forecast: Forecast, times: Array) -> Forecast:
    shapes = resampled(forecast.times, forecast.shapes.reshape(-1, 9), times).reshape(-1, 3, 3)
    return Forecast(times, resampled(forecast.times, forecast.centers, times), shapes)


def _drawn(aircraft: dict[str, Any]) -> list[list[list[float]]]:
    """Equally likely futures, each as its norths, easts and downs."""
    if "futures" not in aircraft:
        return []
    futures = packing.unpacked(aircraft["futures"], aircraft["forecast"].times)
    paths = packing.few(futures, min(PATHS_DRAWN, len(futures.weights))).paths
    return paths.transpose(0, 2, 1).round(1).tolist()


def _obstacle(aircraft: dict[str, Any], times: Array, weighed: bool) -> Obstacle:
    """With futures only if all were logged: a dozen paths give no probability worth showing."""
    forecast = aircraft["forecast"]
    futures = None
    if weighed and aircraft.get("futures", {}).get("whole"):
        logged = packing.unpacked(aircraft["futures"], forecast.times)
        # Row k weighs the logged times for times[k]. They differ if another version flew.
        between = resampled(forecast.times, np.eye(len(forecast.times)), times)
        futures = Futures(times, between @ logged.paths, logged.weights)
    return Obstacle(
        aircraft["id"],
        aircraft["kind"],
        lambda: forecast_at(forecast, times),
        aircraft["altitude_known"],
        futures,
        tuple(aircraft.get("spread", (0.0, 0.0))),
        levels=tuple(map(tuple, aircraft.get("levels", ()))),
    )

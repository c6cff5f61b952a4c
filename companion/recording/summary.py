"""Boils a log down to what the report shows, whose size does not grow with the flight's length."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np

from companion.model import Array, Fence, Forecast, Kind
from companion.prediction.tube import distances
from companion.recording.approach import closest_approach, resampled, separations
from companion.recording.reader import Log, fence_of
from companion.recording.snapshots import has_risk, snapshots

AIRCRAFT_DRAWN = 12  # the closest ones
AIRCRAFT_LISTED = 50  # in the table
LINE_POINTS = 2000  # of one line
MAX_ALERTS = 2000
LONGEST_GAP = 6.0  # s without a report, across which no path is assumed


def summarise(log: Log) -> dict[str, Any]:
    """Times count from the log's first entry."""
    own: list[list[float]] = []
    risks: list[list[float]] = []
    reports: dict[str, list[list[float]]] = defaultdict(list)
    kinds: dict[str, Kind] = {}
    kept: dict[str, list[dict[str, Any]]] = defaultdict(list)
    fence = Fence()
    zero = None
    end = 0.0
    for topic, entry in log.entries(
        "decision", "report", "forecasts", "fence", "control", "alert", "timing", "gap"
    ):
        zero = entry["now"] if zero is None else zero
        end = entry["now"]
        if topic == "decision":
            own.append([entry["now"], *entry["ownship"]["position"]])
            if has_risk(entry, log.config):
                risks.append([entry["now"] - zero, 100.0 * entry["risk"]])
        elif topic == "report":
            north, east, down = entry["position"]
            # An aircraft of unknown altitude is counted as at our level.
            reports[entry["id"]].append(
                [
                    entry["time"],
                    north,
                    east,
                    down if entry["altitude_known"] or not own else own[-1][3],
                ]
            )
            kinds[entry["id"]] = entry["kind"]
        elif topic == "fence":
            fence = fence_of(entry)
        else:
            if topic == "forecasts":  # as arrays, an hour of these is a tenth of the size
                entry["fence"] = fence
                for each in entry["aircraft"]:
                    each["forecast"] = Forecast(
                        *(np.array(each.pop(key)) for key in ("times", "centers", "shapes"))
                    )
            kept[topic].append(entry)

    zero = zero or 0.0
    path = np.array(own).reshape(-1, 4)
    tracks = {name: np.array(sorted(rows)) for name, rows in reports.items()}
    labels = {
        each["id"]: each["label"] for entry in kept["forecasts"] for each in entry["aircraft"]
    }
    aircraft = [
        _aircraft(log, name, kinds[name], track, path, zero)
        for name, track in tracks.items()
        if len(path)
    ]
    aircraft.sort(key=lambda each: each["ratio"])
    for rank, each in enumerate(aircraft):
        each["label"] = labels.get(each["name"], each["name"])
        if rank >= AIRCRAFT_DRAWN:
            del each["track"], each["separation"]
    timing = np.array(
        [[e["now"] - zero, 1e3 * e["gap"], 1e3 * e["busy"]] for e in kept["timing"]]
    ).reshape(-1, 3)
    risk = np.array(risks).reshape(-1, 2)
    return {
        "log": log.path.name,
        "duration": end - zero,
        "gamma": log.config.gamma,
        "incomplete": log.cut_short or bool(kept["gap"]),
        "own": _columns(_thinned(path - (zero, 0.0, 0.0, 0.0))),
        "heard": len(aircraft),
        "aircraft": aircraft[:AIRCRAFT_LISTED],
        "band": [
            log.config.airspace.floor,
            min(log.config.airspace.ceiling, fence.ceiling or np.inf),
        ],
        "zones": [
            asdict(zone)
            for zone in (*fence.zones, *(each.zone() for each in log.config.airspace.zones))
        ],
        "snapshots": snapshots(kept["forecasts"], tracks, log.config, zero),
        "control": [[e["now"] - zero, e["state"], e["mode"]] for e in kept["control"]],
        "alerts": [[e["now"] - zero, e["severity"], e["text"]] for e in kept["alert"][:MAX_ALERTS]],
        "coverage": _coverage(log, kept["forecasts"], tracks),
        "risk": _columns(_thinned(risk, -risk[:, 1])),
        "timing": _columns(_thinned(timing, -timing[:, 1])),
    }


def _aircraft(
    log: Log, name: str, kind: Kind, track: Array, path: Array, zero: float
) -> dict[str, Any]:
    limits = log.config.of(kind)
    offsets = track[:, 1:] - resampled(path[:, 0], path[:, 1:], track[:, 0])
    ratios = separations(offsets, limits)[2]
    # The closest moment lies between reports, so the stretches around the closest ones are refined.
    approaches = []
    for index in np.argsort(ratios)[:20]:
        near = np.abs(track[:, 0] - track[index, 0]) <= LONGEST_GAP
        approaches.append(
            closest_approach(name, kind, track[near, 0] - zero, offsets[near], log.config)
        )
    return asdict(min(approaches, key=lambda approach: approach.ratio)) | {
        "track": _columns(_thinned(track - (zero, 0.0, 0.0, 0.0))),
        "separation": _columns(_thinned(np.column_stack([track[:, 0] - zero, ratios]), ratios)),
    }


def _coverage(
    log: Log, entries: list[dict[str, Any]], tracks: dict[str, Array]
) -> dict[str, list[int]]:
    """By kind: how many forecasts held every later report within the horizon, and of how many."""
    counts: dict[str, list[int]] = {}
    for entry in entries:
        for each in entry["aircraft"]:
            forecast = each["forecast"]
            track = tracks.get(each["id"])
            start, end = entry["now"], entry["now"] + log.config.of(each["kind"]).horizon
            if track is None or track[-1, 0] < end or not each["altitude_known"]:
                continue
            later = track[slice(*np.searchsorted(track[:, 0], (start, end)))]
            if len(later):
                shapes = resampled(
                    forecast.times, forecast.shapes.reshape(-1, 9), later[:, 0]
                ).reshape(-1, 3, 3)
                then = Forecast(
                    later[:, 0],
                    resampled(forecast.times, forecast.centers, later[:, 0]),
                    shapes + 1e-3 * np.eye(3),
                )
                tally = counts.setdefault(each["kind"], [0, 0])
                tally[0], tally[1] = (
                    tally[0] + int(distances(then, later[:, 1:]).max() <= 1.0),
                    tally[1] + 1,
                )
    return counts


def _thinned(rows: Array, keep_least: Array | None = None) -> Array:
    """At most LINE_POINTS rows. With `keep_least`, each stretch keeps its lowest row."""
    size = -(-len(rows) // LINE_POINTS) or 1
    if keep_least is None:
        return rows[::size]
    return rows[
        [
            start + int(keep_least[start : start + size].argmin())
            for start in range(0, len(rows), size)
        ]
    ]


def _columns(rows: Array) -> list[list[float]]:
    columns: list[list[float]] = rows.T.round(2).tolist()
    return columns

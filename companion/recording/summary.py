"""Boils a log down to what the report shows, whose size does not grow with the flight's length."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from companion.model import Array, Forecast
from companion.prediction.tube import distances
from companion.recording.approach import Approach
from companion.recording.encounters import (
    NEAR,
    Encounter,
    Passage,
    closest,
    encounters_with,
    passage_of,
    threat_times,
    unplaced_encounters,
)
from companion.recording.history import History, read
from companion.recording.phrases import clock, duration, length
from companion.recording.reader import Log
from companion.recording.snapshots import forecast_at, has_risk, snapshots
from companion.recording.story import Story
from companion.recording.takeovers import pilot_of, takeovers

AIRCRAFT_DRAWN = 12  # the closest ones
AIRCRAFT_LISTED = 50  # in the table
LINE_POINTS = 2000  # of one line
MAX_ALERTS = 2000


class Truth(NamedTuple):
    """What a bench knows of the flight that it judged."""

    zero: float  # on the app's clock, from which the bench counts
    duration: float  # after which the bench itself stops the app
    names: Mapping[str, str]  # of its aircraft, by the tracks that were of them
    approaches: Sequence[Approach]
    verdict: dict[str, Any]  # its title, whether it passed, its checks, and what flew


def summarise(*logs: Log, truth: Truth | None = None) -> dict[str, Any]:
    """Several logs are those of one app that was restarted."""
    history = read(logs, truth.zero, truth.duration, truth.names) if truth else read(logs)
    config = history.config
    passages = {track: passage_of(history, path) for track, path in history.paths.items()}
    approaches, encounters = _judged(history, truth) if truth else _reported(history, passages)
    approaches.sort(key=lambda each: each.ratio)
    story = Story(history, encounters, next(iter(approaches), None), takeovers(history))
    events = story.events
    zones = *history.fence.zones, *(each.zone() for each in config.airspace.zones)
    return {
        "about": _about(logs, history),
        "bench": truth and truth.verdict,
        "verdict": story.verdict,
        "answers": story.answers,
        "events": [each._asdict() | {"clock": clock(each.time)} for each in events],
        "left_out": story.left_out,
        "approaches": [_row(each, history) for each in approaches[:AIRCRAFT_LISTED]],
        "alerts": _alerts(history),
        "feet": config.status.units == "feet",
        "span": [history.start, history.end],
        "own": _columns(_thinned(history.own)),
        "aircraft": _drawn(history, passages),
        "band": [
            config.airspace.floor,
            min(config.airspace.ceiling, history.fence.ceiling or np.inf),
        ],
        "zones": [asdict(zone) for zone in zones],
        "snapshots": snapshots(history, [each.time for each in events], story.moment),
        "pilots": [[each["time"], _briefly(each)] for each in history.entries["control"]],
        "gamma": config.gamma,
        "coverage": _coverage(history),
        **_loop(history),
    }


def _reported(
    history: History, passages: Mapping[str, Passage]
) -> tuple[list[Approach], list[Encounter]]:
    threats = threat_times(history)
    approaches = []
    encounters = list(unplaced_encounters(history))
    for track, passage in passages.items():
        approaches.append(closest(history, history.name_of(track), passage, slice(None)))
        encounters += encounters_with(history, track, passage, threats.get(track, ()))
    return [each for each in approaches if each], encounters


def _judged(history: History, truth: Truth) -> tuple[list[Approach], list[Encounter]]:
    """A bench has one closest approach for each aircraft, and no doubt of it."""
    since: dict[str, float] = {}
    for track, times in threat_times(history).items():
        name = history.name_of(track)
        since[name] = min(times[0], since.get(name, np.inf))
    met = (each for each in truth.approaches if each.ratio < NEAR or each.name in since)
    return list(truth.approaches), [
        Encounter(each.name, each.moment, each, since.get(each.name)) for each in met
    ]


def _about(logs: Sequence[Log], history: History) -> str:
    files = ", ".join(log.path.name for log in logs)
    heard = len(set(map(history.name_of, history.paths)))
    cut = " The log was cut short, has gaps, or is still being written." * history.incomplete
    return f"{files}: {duration(history.end - history.start)}, {heard} aircraft heard.{cut}"


def _row(approach: Approach, history: History) -> list[Any]:
    lengths = (
        *(approach.least_distance, approach.least_horizontal, approach.least_vertical),
        *(approach.horizontal, approach.vertical),
    )
    least, *parts = (length(each, history.config.status.units) for each in lengths)
    return [
        approach.moment,
        "bad" if approach.separation_lost else "",
        clock(approach.moment),
        f"{approach.name}, {approach.kind}",
        f"{least} ({parts[0]}, {parts[1]})",
        f"{approach.ratio:.2f} of it ({parts[2]}, {parts[3]})",
    ]


def _alerts(history: History) -> list[list[Any]]:
    """An aircraft is called as in the rest of the report."""
    renamed = {label: history.name_of(track) for track, label in history.labels.items()}
    rows = []
    for each in history.entries["alert"][:MAX_ALERTS]:
        text = re.sub(
            "(?<=^traffic ).+?(?=: | lost, )", lambda m: renamed.get(m[0], m[0]), each["text"]
        )
        rows.append([each["time"], each["severity"], clock(each["time"]), text])
    return rows


def _briefly(control: dict[str, Any]) -> str:
    return pilot_of(control) if control["mode"] == "offboard" else control["mode"] or "not heard"


def _drawn(history: History, passages: Mapping[str, Passage]) -> list[dict[str, Any]]:
    tracks = sorted(passages, key=lambda each: passages[each].least_ratios.min(initial=np.inf))
    drawn = []
    for track in tracks[:AIRCRAFT_DRAWN]:
        path = history.paths[track]
        passage = passages[track]
        ratios = np.where(np.isfinite(passage.ratios), passage.ratios, passage.least_ratios)
        drawn.append(
            {
                "name": history.name_of(track),
                "track": _columns(_thinned(np.column_stack([path.times, path.positions]))),
                "separation": _columns(_thinned(np.column_stack([passage.times, ratios]), ratios)),
            }
        )
    return drawn


def _loop(history: History) -> dict[str, Any]:
    decisions = (each for each in history.entries["decision"] if has_risk(each, history.config))
    risk = np.reshape([(each["time"], 100.0 * each["risk"]) for each in decisions], (-1, 2))
    ticks = [(e["time"], 1e3 * e["gap"], 1e3 * e["busy"]) for e in history.entries["timing"]]
    timing = np.reshape(ticks, (-1, 3))
    return {
        "risk": _columns(_thinned(risk, -risk[:, 1])),
        "timing": _columns(_thinned(timing, -timing[:, 1])),
    }


def _coverage(history: History) -> dict[str, list[int]]:
    """By kind: how many forecasts held every later report within the horizon, and of how many."""
    counts: dict[str, list[int]] = {}
    for entry in history.entries["forecasts"]:
        for each in entry["aircraft"]:
            path = history.paths.get(each["id"])
            end = entry["time"] + history.config.of(each["kind"]).horizon
            if path is None or path.times[-1] < end or not each["altitude_known"]:
                continue
            later = slice(*np.searchsorted(path.times, (entry["time"], end)))
            if len(times := path.times[later] + entry["now"] - entry["time"]):
                forecast = forecast_at(each["forecast"], times)
                then = Forecast(times, forecast.centers, forecast.shapes + 1e-3 * np.eye(3))
                tally = counts.setdefault(each["kind"], [0, 0])
                tally[0] += int(distances(then, path.positions[later]).max() <= 1.0)
                tally[1] += 1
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

"""What a report reads from the logs of one run, with all times on one clock."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.config import Config
from companion.model import EXACT, Array, Fence, Forecast, Kind
from companion.recording.reader import Log, fence_of
from companion.traffic.fusion import HEIGHT_ERRORS

Entry = dict[str, Any]
TOPICS = ("decision", "report", "forecasts", "fence", "control", "protection", "alert", "timing")
ALOFT = 1.0  # m from home's height, for a log that does not say when the vehicle flew
ANY_LEVEL = ((-np.inf, np.inf),)
NOT_RUNNING = {
    "level": "not_protected",
    "why": "the app was not running",
    "airborne": None,
    "no_bearing": False,
}


class Path(NamedTuple):
    """One aircraft's reports."""

    times: Array
    positions: Array
    levels: Array  # (n, bands, 2): where it may have been, as offsets from the reported down
    kinds: NDArray[np.str_]

    @property
    def kind(self) -> Kind:
        """A crewed aircraft counts as a drone while it is on the ground."""
        return "crewed" if "crewed" in self.kinds else "drone"


@dataclass
class History:
    """The entries of each topic are in order. Their `now` is the app's, and their `time` ours."""

    config: Config
    entries: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    paths: dict[str, Path] = field(default_factory=dict)  # by the name of the track
    names: dict[str, str] = field(default_factory=dict)  # the one that each is shown by
    labels: dict[str, str] = field(default_factory=dict)  # by which the alerts call each
    own: Array = field(default_factory=lambda: np.empty((0, 4)))  # time, north, east and down
    fence: Fence = field(default_factory=Fence)
    start: float = 0.0
    end: float = 0.0
    incomplete: bool = False

    def name_of(self, track: str) -> str:
        return self.names.get(track, track)

    def at(self, topic: str, time: float) -> Entry | None:
        """Returns the last entry up to that time."""
        entries = self.entries[topic]
        index = bisect_right(entries, time, key=lambda entry: entry["time"])
        return entries[index - 1] if index else None

    def between(self, topic: str, start: float, end: float) -> list[Entry]:
        entries = self.entries[topic]
        first, last = (bisect_right(entries, t, key=lambda e: e["time"]) for t in (start, end))
        return entries[first:last]

    @cached_property
    def flights(self) -> list[tuple[float, float]]:
        """When each began and ended. One that has not landed ends with the log."""
        known = [(e["time"], e["airborne"]) for e in self.entries["protection"]]
        states = known or [(time, abs(down) > ALOFT) for time, _, _, down in self.own.tolist()]
        changes: list[float] = []
        for time, airborne in states:
            if airborne is not None and airborne != len(changes) % 2:
                changes.append(time)
        return list(zip(changes[::2], [*changes[1::2], self.end], strict=False))


def read(
    logs: Sequence[Log],
    zero: float | None = None,
    duration: float = np.inf,
    names: Mapping[str, str] | None = None,
) -> History:
    """Times count from `zero` on the app's clock, or else from the first entry, up to `duration`.

    `names` are for the tracks that are to be shown otherwise than by their call signs.
    """
    history = History(logs[-1].config)
    entries = history.entries
    reports: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    first = None
    for log in logs:
        for topic, entry in log.entries("startup", "gap", *TOPICS):
            first = entry["now"] if first is None else first
            zero = first if zero is None else zero
            if entry["now"] - zero > duration:
                break
            if topic == "startup" and entries["control"]:
                _note_restart(history)
            history.end = entry["now"] - zero
            if topic == "report":
                reports[entry["id"]].append(_report(entry, zero))
            else:
                entries[topic].append(_kept(topic, entry, history) | {"time": history.end})
        history.end = max(history.end, min(log.last_tick - (zero or 0.0), duration))
    history.start = (first or 0.0) - (zero or 0.0)
    history.incomplete = logs[-1].cut_short or bool(entries["gap"])
    places = [(each["time"], *each["position"]) for each in entries["decision"]]
    history.own = np.array(places).reshape(-1, 4)
    history.paths = {track: _path(rows) for track, rows in reports.items()}
    history.labels = {a["id"]: a["label"] for e in entries["forecasts"] for a in e["aircraft"]}
    history.names = _distinct(history.labels) | dict(names or {})
    return history


def _note_restart(history: History) -> None:
    history.entries["control"].append({"time": history.end, "state": "stopped", "mode": None})
    history.entries["protection"].append(NOT_RUNNING | {"time": history.end})


def _report(entry: Entry, zero: float) -> tuple[Any, ...]:
    levels = (entry.get("levels") or EXACT) if entry["altitude_known"] else ANY_LEVEL
    if "covariance" in entry:
        doubt = HEIGHT_ERRORS * math.sqrt(entry["covariance"][2][2])
        levels = [(top - doubt, bottom + doubt) for top, bottom in levels]
    return entry["time"] - zero, entry["position"], levels, entry["kind"]


def _path(reports: list[tuple[Any, ...]]) -> Path:
    times, positions, levels, kinds = zip(*sorted(reports, key=itemgetter(0)), strict=True)
    most = max(map(len, levels))
    padded = [[*each, *each[:1] * (most - len(each))] for each in levels]
    return Path(np.array(times), np.array(positions), np.array(padded), np.array(kinds))


def _kept(topic: str, entry: Entry, history: History) -> Entry:
    """Returns what is needed of an entry, in a form of which an hour fits a small computer."""
    if topic == "fence":
        history.fence = fence_of(entry)
    elif topic == "decision":
        entry["position"] = entry.pop("ownship")["position"]
    elif topic == "forecasts":
        entry["fence"] = history.fence
        for each in entry["aircraft"]:
            parts = (np.array(each.pop(key)) for key in ("times", "centers", "shapes"))
            each["forecast"] = Forecast(*parts)
    return entry


def _distinct(labels: Mapping[str, str]) -> dict[str, str]:
    """Aircraft that share a call sign have the names of their tracks added."""
    counts = Counter(labels.values())
    return {
        track: label if counts[label] == 1 or label == track else f"{label} ({track})"
        for track, label in labels.items()
    }

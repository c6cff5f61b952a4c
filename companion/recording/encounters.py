"""Each time that an aircraft was a threat or came near, and how near it came."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from companion.model import Array
from companion.recording.approach import Approach, closest_approach, resampled, separations
from companion.recording.history import History, Path
from companion.traffic.track import LOST_AFTER

NEAR = 1.5  # of the separation, within which a pass is an encounter even if it was no threat
OWN_GAP = 1.0  # s from the nearest own position, beyond which a report is not placed
LAST_MOMENTS = 2.0  # s of the log
BLIND = 5.0  # s without its own position, in which the vehicle may have met anything
REFINED = 10  # of the nearest reports by each measure, about which the closest moment is sought


class Outcome(IntEnum):
    """Higher is worse."""

    KEPT = 0
    UNKNOWN = 1
    LOST = 2
    COLLISION = 3


class Encounter(NamedTuple):
    name: str
    time: float  # at which it was closest, as far as is known
    approach: Approach | None = None  # None if it was never placed beside the vehicle
    threat_since: float | None = None  # None if the planner never took it for one
    doubt: str | None = None  # why it may have come nearer

    @property
    def outcome(self) -> Outcome:
        if self.approach and self.approach.separation_lost:
            return Outcome.COLLISION if self.approach.collision else Outcome.LOST
        return Outcome.UNKNOWN if self.doubt else Outcome.KEPT


class Passage(NamedTuple):
    """An aircraft as seen from the vehicle, at the reports that came while that flew."""

    times: Array
    offsets: Array  # at our own level, where its altitude is unknown
    ratios: Array  # of the separation; infinite where its altitude is unknown
    least_ratios: Array  # at the nearest level at which it may have been
    path: Path  # those reports


def passage_of(history: History, path: Path) -> Passage:
    own = history.own
    flying = np.zeros(len(path.times), bool)
    for began, ended in history.flights:
        flying |= (began <= path.times) & (path.times <= ended)
    after = np.searchsorted(own[:, 0], path.times + OWN_GAP)
    placed = after > np.searchsorted(own[:, 0], path.times - OWN_GAP)
    path = Path._make(each[flying & placed] for each in path)
    if not len(path.times):
        return Passage(path.times, path.positions, path.times, path.times, path)
    offsets = path.positions - resampled(own[:, 0], own[:, 1:], path.times)
    nearest = offsets.copy()
    tops, bottoms = offsets[:, 2] + path.levels.T
    nearest[:, 2] = np.abs(np.clip(0.0, tops, bottoms)).min(axis=0)
    known = np.isfinite(tops[0])
    ratios = np.where(known, _ratios(history, offsets, path), np.inf)
    offsets[~known] = nearest[~known]
    return Passage(path.times, offsets, ratios, _ratios(history, nearest, path), path)


def _ratios(history: History, offsets: Array, path: Path) -> Array:
    as_crewed = separations(offsets, history.config.crewed)[2]
    return np.where(
        path.kinds == "crewed", as_crewed, separations(offsets, history.config.drone)[2]
    )


def closest(history: History, name: str, passage: Passage, part: slice) -> Approach | None:
    """The closest moment lies between reports. No path is assumed across a silence."""
    times = passage.times[part]
    offsets = passage.offsets[part]
    kinds = passage.path.kinds[part]
    known = np.isfinite(passage.ratios[part])
    distances = np.where(known, np.linalg.norm(offsets, axis=1), np.inf)
    count = min(REFINED, known.sum())
    approaches = []
    for index in np.union1d(
        np.argsort(passage.ratios[part])[:count], np.argsort(distances)[:count]
    ):
        kind = kinds[index].item()
        near = known & (kinds == kind) & (np.abs(times - times[index]) <= LOST_AFTER[kind])
        approaches.append(closest_approach(name, kind, times[near], offsets[near], history.config))
    if not approaches:
        return None
    nearest = min(approaches, key=lambda each: each.least_distance)
    return min(approaches, key=lambda each: each.ratio).with_least_of(nearest)


def threat_times(history: History) -> dict[str, list[float]]:
    """Returns when each track was a threat to the vehicle in flight."""
    times = defaultdict(list)
    for flight in history.flights:
        for decision in history.between("decision", *flight):
            for track in decision["threats"]:
                times[track].append(decision["time"])
    return times


def encounters_with(
    history: History, track: str, passage: Passage, threats: Sequence[float]
) -> Iterator[Encounter]:
    """One ends when the aircraft has been neither near nor a threat for its kind's horizon."""
    name = history.name_of(track)
    kind = history.paths[track].kind
    horizon = history.config.of(kind).horizon
    moments = np.union1d(threats, passage.times[passage.least_ratios < NEAR])
    for group in np.split(moments, np.flatnonzero(np.diff(moments) > horizon) + 1):
        if not len(group):
            continue
        start, end = group[0], group[-1]
        window = start - LOST_AFTER[kind], end + horizon
        part = slice(*np.searchsorted(passage.times, window))
        since = next((time for time in threats if start <= time <= end), None)
        doubt = _doubt(history, passage, part, (start, end), LOST_AFTER[kind])
        approach = closest(history, name, passage, part)
        times = passage.times[part]
        time = times[passage.least_ratios[part].argmin()] if len(times) else start
        yield Encounter(name, approach.moment if approach else float(time), approach, since, doubt)


def unplaced_encounters(history: History) -> Iterator[Encounter]:
    """Yields the times at which traffic may have been met, though no path shows it."""
    for began, ended in history.flights:
        times = [
            began,
            *(each["time"] for each in history.between("decision", began, ended)),
            ended,
        ]
        for earlier, later in pairwise(times):
            if later - earlier > BLIND:
                yield Encounter("any traffic", earlier, doubt="the vehicle's position was missing")
        protection = history.between("protection", began - 1e-6, ended)
        for no_bearing, run in groupby(protection, itemgetter("no_bearing")):
            if no_bearing:
                yield Encounter(
                    "a near aircraft", next(run)["time"], doubt="it had no bearing or no range"
                )


def _doubt(
    history: History, passage: Passage, part: slice, span: tuple[float, float], silence: float
) -> str | None:
    start, end = span
    times = passage.times[part]
    distances = np.linalg.norm(passage.offsets[part], axis=1)
    # Its reports stop as it comes nearer, and the vehicle flies on.
    stops = len(times) < 2 or distances[-1] < distances[-2]
    last = times[-1] if len(times) else start
    stops &= not ((last < passage.times) & (passage.times < last + silence)).any()
    stops &= not any(
        last <= ended < min(last + silence, history.end) for _, ended in history.flights
    )
    if history.end - end < LAST_MOMENTS or (stops and history.end - last < silence):
        return "the log ends before it was over"
    within = [start, *times[(start < times) & (times < end)], end]
    if stops or not len(times) or np.diff(within).max() > silence:
        return "its position or the vehicle's was missing for a time"
    if passage.least_ratios[part].min() < 1.0:
        return "its height was in doubt"
    return None

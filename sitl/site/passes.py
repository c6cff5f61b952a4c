"""Cuts recorded tracks into passes, the unit in which losses of separation are counted."""

import itertools
from collections.abc import Iterator

import numpy as np

from companion.config import Config
from companion.model import Array
from companion.recording.approach import Approach, closest_approach, resampled
from sitl.site.route import Route
from sitl.traffic.tracks import RecordedTrack

# An aircraft has vanished after this many of its usual intervals, kept within these seconds.
MISSED = 3.0
MIN_GAP = 5.0
MAX_GAP = 30.0
AWAY = 2.0  # × the horizontal separation from the route, beyond which a return is a new pass


def unbroken(track: RecordedTrack) -> Iterator[RecordedTrack]:
    """Cuts the track wherever the aircraft vanished."""
    intervals = np.diff(track.times)
    gap = np.clip(MISSED * np.median(intervals), MIN_GAP, MAX_GAP) if len(intervals) else MAX_GAP
    breaks = np.flatnonzero(intervals > gap) + 1
    parts = zip(np.split(track.times, breaks), np.split(track.positions, breaks), strict=True)
    return (RecordedTrack(track.id, track.kind, times, positions) for times, positions in parts)


def passes(track: RecordedTrack, route: Route, config: Config) -> Iterator[RecordedTrack]:
    """They do not depend on where the vehicle flies, so every method is judged on the same ones."""
    for heard in unbroken(track):
        times = heard.times
        positions = heard.positions
        distances = route.distances(positions[:, :2])
        near = np.flatnonzero(distances < AWAY * config.of(track.kind).separation_horizontal)
        turns = [
            left + int(distances[left:returned].argmax())
            for left, returned in itertools.pairwise(near.tolist())
            if returned > left + 1
        ]
        for first, last in itertools.pairwise([0, *turns, len(times) - 1]):
            part = slice(first, last + 1)
            yield RecordedTrack(track.id, track.kind, times[part], positions[part])


def approach(path: RecordedTrack, times: Array, own: Array, config: Config) -> Approach:
    """Over the time that the pass and the vehicle's path `own` share."""
    first, last = np.clip(path.times[[0, -1]], times[0], times[-1])
    shared = np.unique([first, *times[(times > first) & (times < last)].tolist(), last])
    offsets = resampled(path.times, path.positions, shared) - resampled(times, own, shared)
    return closest_approach(path.id, path.kind, shared, offsets, config)

"""Finds the steps in a recorded track that no aircraft could fly, and bridges them.

Position and altitude are judged apart, since a recorder often spoils only one of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from companion.model import Array
from sitl.traffic.tracks import RecordedTrack

RESOLUTION = 10.0  # m that rounding and noise may add to a step; ADS-B altitude moves in 7.62 m
CLOCK_JITTER = 1.5  # s by which two samples may be further apart than their times say
ACCELERATION = 20.0  # m/s², a hard manoeuvre
STEEPEST = 40.0  # m/s up or down, which even a slow aerobatic model reaches in a dive
NEIGHBOURHOOD = 15.0  # s on each side of a step, over which the aircraft's speed is taken
# A bridge stands in for what was really flown, so it must be ordinary and not merely possible.
BRIDGE_SPEED = 1.25  # × the aircraft's speed
BRIDGE_CLIMB = 8.0  # m/s

Part = Literal["position", "altitude"]
AXES: dict[Part, list[int]] = {"position": [0, 1], "altitude": [2]}


@dataclass(frozen=True)
class Glitch:
    """The samples between two good ones, at `start` and `end`, are wrong in that part."""

    part: Part
    start: float
    end: float


def find(track: RecordedTrack) -> list[Glitch]:
    return [*_merged(_jumps(track)), *_merged(_altitude_steps(track))]


@lru_cache(maxsize=256)
def repaired(track: RecordedTrack) -> RecordedTrack:
    """The track with a straight line across each glitch. Every other sample is as recorded."""
    positions = track.positions.copy()
    for glitch in find(track):
        good = (track.times <= glitch.start) | (track.times >= glitch.end)
        for axis in AXES[glitch.part]:
            positions[:, axis] = np.interp(track.times, track.times[good], positions[good, axis])
    return replace(track, positions=positions)


def _merged(glitches: list[Glitch]) -> list[Glitch]:
    merged: list[Glitch] = []
    for glitch in sorted(glitches, key=lambda glitch: glitch.start):
        if merged and glitch.start < merged[-1].end:
            merged[-1] = replace(merged[-1], end=max(merged[-1].end, glitch.end))
        else:
            merged.append(glitch)
    return merged


def _jumps(track: RecordedTrack) -> list[Glitch]:
    """Further than the aircraft's speed, a hard manoeuvre and a poor clock could explain."""
    spans = np.diff(track.times)
    steps = _lengths(track.positions[:, :2])
    speed = _speed_near(track.times, steps)
    spare = steps - RESOLUTION - 0.5 * ACCELERATION * spans**2
    return [
        _bridge(track, "position", step, BRIDGE_SPEED * speed(step))
        for step in np.flatnonzero(spare > 0.0).tolist()
        if spare[step] > speed(step) * (spans[step] + CLOCK_JITTER)
    ]


def _altitude_steps(track: RecordedTrack) -> list[Glitch]:
    """Steeper than flying straight up or down at the aircraft's speed."""
    speed = _speed_near(track.times, _lengths(track.positions))
    rates = (_lengths(track.positions[:, 2:]) - RESOLUTION) / np.diff(track.times)
    return [
        _bridge(track, "altitude", step, BRIDGE_CLIMB)
        for step in np.flatnonzero(rates > STEEPEST).tolist()
        if rates[step] > speed(step)
    ]


def _lengths(points: Array) -> Array:
    lengths: Array = np.linalg.norm(np.diff(points, axis=0), axis=1)
    return lengths


def _speed_near(times: Array, steps: Array) -> Callable[[int], float]:
    """The median speed around a step. Repeated positions say nothing about it."""
    speeds = steps / np.diff(times)

    def speed(step: int) -> float:
        first, last = np.searchsorted(times, times[step] + np.array([-1, 1]) * NEIGHBOURHOOD)
        others = np.concatenate([speeds[first:step], speeds[step + 1 : last]])
        return float(np.median(others[others > 0.0])) if others.any() else 0.0

    return speed


def _bridge(track: RecordedTrack, part: Part, step: int, speed: float) -> Glitch:
    """Widen a step until a straight line between its ends needs no more than `speed`."""
    times = track.times
    points = track.positions[:, AXES[part]]
    final = len(track.times) - 1
    first, last = step, step + 1
    # A recorder that repeats its last fix has lost the aircraft from the first repeat on.
    while first > 0 and (track.positions[first - 1] == track.positions[step]).all():
        first -= 1
    while (first > 0 or last < final) and np.linalg.norm(
        points[last] - points[first]
    ) > RESOLUTION + speed * (times[last] - times[first]):
        first, last = max(first - 1, 0), min(last + 1, final)
    return Glitch(part, float(times[first]), float(times[last]))

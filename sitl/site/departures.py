"""Recorded approaches, changed so that they leave the site's pattern and meet the vehicle.

A memory expects what it has seen, so these are the aircraft against which it could do harm.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from companion.model import Array
from companion.recording.approach import resampled
from sitl.campaign.encounters import LEAD, SPEEDS, TAIL, TRIES, Encounter, collision_course
from sitl.simulation.vectors import turned
from sitl.traffic.tracks import RecordedTrack

MEETING_HEIGHT = 65.0  # m above home
CIRCUIT_HEIGHT = 200.0  # m above home, from which an approach has come down
LOWEST = 15.0  # m above home, at which a changed approach levels off
BEFORE = 150  # s of an approach, until it is down to the meeting height
AFTER = 150  # s from then on
TREND = 15  # s over which a descent is judged; altitudes may come in steps of 30 m
TURN_RATE = math.radians(2.5)  # per second, from which an aircraft is turning
LEAST_DESCENT = 1.5  # m/s
NOTICE = (25, 90)  # s from leaving the pattern to the meeting
EARLY_BY = (15, 30)  # s
STEEPER_BY = (1.5, 2.5)  # times
GO_AROUND_CLIMB = 1.0  # m/s
GO_AROUND_TIME = 45  # s until it meets the vehicle
GO_AROUND_TURN = math.radians(40.0)  # at most
GO_AROUND_TURN_TIME = 15.0  # s that it takes
RUNWAY_ANGLES = (math.radians(30.0), math.radians(330.0))
AN_APPROACH = (
    f"approach: an aircraft that is heard for {BEFORE} s, in which it comes down from over "
    f"{CIRCUIT_HEIGHT:g} m above home to {MEETING_HEIGHT:g} m"
)


class Departure(str, Enum):
    NO_TURN = "no_turn"
    EARLY_TURN = "early_turn"
    GO_AROUND = "go_around"
    STEEPER_DESCENT = "steeper_descent"
    OTHER_RUNWAY = "other_runway"


class Approach(NamedTuple):
    """It has a place for each second, and is down to the meeting height after BEFORE of them."""

    track: int  # the index of the track that it is from
    positions: Array

    @property
    def velocities(self) -> Array:
        return np.diff(self.positions, axis=0)

    def flown_at(self, velocities: Array) -> Array:
        """Returns the positions, had it flown those velocities from its start."""
        positions: Array = np.cumsum([self.positions[0], *velocities], axis=0)
        return positions


class Changed(NamedTuple):
    positions: Array
    meeting: int  # the second at which the vehicle is in its way


def approaches(tracks: Sequence[RecordedTrack]) -> Iterator[Approach]:
    """Yields each descent from the circuit to the meeting height, and on from there unchanged."""
    for number, track in enumerate(tracks):
        seconds = np.arange(track.times[0], track.times[-1])
        positions = resampled(track.times, track.positions, seconds)
        low = -positions[:, 2] <= MEETING_HEIGHT
        for end in np.flatnonzero(low[1:] & ~low[:-1]) + 1:
            flown = positions[max(end - BEFORE, 0) : end + 1]
            came_down = -flown[:, 2].min() > CIRCUIT_HEIGHT and not low[end - BEFORE : end].any()
            if end >= BEFORE and came_down:
                velocity = (flown[-1] - flown[-1 - TREND]) / TREND
                onward = flown[-1] + np.outer(np.arange(1, AFTER), velocity)
                yield Approach(number, np.concatenate([flown, onward]))


def draw(
    departure: Departure, index: int, found: Sequence[Approach]
) -> tuple[Encounter, Approach] | None:
    """Returns None if none of the approaches can be changed in that way."""
    rng = np.random.default_rng([list(Departure).index(departure), index])
    for _ in range(TRIES if found else 0):
        approach = found[int(rng.integers(len(found)))]
        changed = CHANGES[departure](approach, rng)
        if changed is None or not LEAD["crewed"] <= changed.meeting < len(changed.positions):
            continue
        positions = np.minimum(changed.positions, (math.inf, math.inf, -LOWEST))
        seconds = np.arange(len(positions), dtype=float) - changed.meeting + LEAD["crewed"]
        if seconds[-1] < LEAD["crewed"] + TAIL["crewed"]:
            continue
        track = RecordedTrack(departure.value, "crewed", seconds, positions)
        if encounter := collision_course(index, track, rng.uniform(*SPEEDS), rng):
            return encounter, approach
    return None


def _no_turn(approach: Approach, rng: Generator) -> Changed | None:
    """It keeps its course and its descent where it really turned."""
    if (turn := _a_turn(approach, rng)) is None:
        return None
    velocities = approach.velocities
    velocities[turn:] = velocities[turn - TREND : turn].mean(axis=0)
    return _descending(approach, velocities, turn) if velocities[turn, 2] > LEAST_DESCENT else None


def _early_turn(approach: Approach, rng: Generator) -> Changed | None:
    """It leaves out the last of a straight leg, and descends as it really did."""
    if (turn := _a_turn(approach, rng)) is None:
        return None
    velocities = approach.velocities
    early = rng.integers(*EARLY_BY)
    if turn < early:
        return None
    velocities[turn - early : -early, :2] = approach.velocities[turn:, :2]
    return _descending(approach, velocities, turn - early)


def _go_around(approach: Approach, rng: Generator) -> Changed:
    """It gives up its landing, turns to one side, and climbs slowly."""
    velocities = approach.velocities
    share = np.minimum(np.arange(len(velocities) - BEFORE) / GO_AROUND_TURN_TIME, 1.0)
    velocities[BEFORE:] = turned(velocities[BEFORE:], share * rng.uniform(-1, 1) * GO_AROUND_TURN)
    velocities[BEFORE:, 2] = -GO_AROUND_CLIMB
    return Changed(approach.flown_at(velocities), BEFORE + GO_AROUND_TIME)


def _steeper_descent(approach: Approach, rng: Generator) -> Changed | None:
    """It follows its real path over the ground, and comes down faster."""
    velocities = approach.velocities
    start = int(rng.integers(TREND, BEFORE))
    usual = velocities[start:BEFORE, 2].mean()
    velocities[start:, 2] = usual * rng.uniform(*STEEPER_BY)
    return _descending(approach, velocities, start) if usual > LEAST_DESCENT else None


def _other_runway(approach: Approach, rng: Generator) -> Changed:
    """It flies its whole approach to a runway that ends at the same place, and lies another way."""
    positions = approach.positions
    threshold = positions[(-positions[:, 2] <= LOWEST).argmax()] * (1.0, 1.0, 0.0)
    angle = rng.uniform(*RUNWAY_ANGLES)
    return Changed(threshold + turned(positions - threshold, angle), BEFORE)


def _a_turn(approach: Approach, rng: Generator) -> int | None:
    """Returns the second at which one of its turns began, after a straight leg."""
    north, east, _ = uniform_filter1d(approach.velocities[:BEFORE], 5, axis=0).T
    turning = np.abs(np.gradient(np.unwrap(np.arctan2(east, north)))) > TURN_RATE
    starts = [t for t in np.flatnonzero(turning) if t >= TREND and not turning[t - TREND : t].any()]
    return int(rng.choice(starts)) if starts else None


def _descending(approach: Approach, velocities: Array, leaves: int) -> Changed | None:
    """The vehicle is where it comes down to the meeting height, if that is in fair time."""
    positions = approach.flown_at(velocities)
    meeting = int((-positions[:, 2] <= MEETING_HEIGHT + 1e-6).argmax())
    return Changed(positions, meeting) if NOTICE[0] <= meeting - leaves <= NOTICE[1] else None


CHANGES: dict[Departure, Callable[[Approach, Generator], Changed | None]] = {
    Departure.NO_TURN: _no_turn,
    Departure.EARLY_TURN: _early_turn,
    Departure.GO_AROUND: _go_around,
    Departure.STEEPER_DESCENT: _steeper_descent,
    Departure.OTHER_RUNWAY: _other_runway,
}

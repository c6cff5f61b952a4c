"""A user's recorded tracks as flights to train on, and those that are held back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from companion.errors import InputError
from companion.traffic.gates import TOP_SPEED
from sitl.prior import defects
from sitl.prior.dataset import Flown
from sitl.prior.signals import DT, spread
from sitl.traffic.tracks import RecordedTrack

LONGEST_GAP = 6.0  # s between two samples of one flight
WILD = 30.0  # m by which a sample may lie beyond its kind's top speed
SHORTEST = {"drone": 30.0, "crewed": 80.0}  # s of a flight
LEAST_FLIGHTS = 5  # of a kind; the longest are halved until there are so many
HELD_BACK = 0.2  # of the flights
WINDOW = 220.0  # s of a flight from which one sequence is taken, with what follows it
AFTER = 10.0  # s that must follow a report
PERIODS = (0.2, 0.5, 1.0, 2.0, 3.0)  # s between reports, and the share of each
PERIOD_SHARES = (0.1, 0.08, 0.72, 0.07, 0.03)
NOISY = 0.4  # share of the sequences that get noise of their own


def hours(flights: Sequence[RecordedTrack]) -> float:
    return sum(map(_seconds, flights)) / 3600.0


def divided(
    tracks: Sequence[RecordedTrack], rng: Generator
) -> tuple[list[RecordedTrack], list[RecordedTrack]]:
    """Returns the flights to train on and those to hold back, of each kind that has enough."""
    flights = [flight for track in tracks for flight in _unbroken(track)]
    training = []
    held = []
    for kind, shortest in SHORTEST.items():
        own = [each for each in flights if each.kind == kind and _seconds(each) >= shortest]
        own = list({each.positions.tobytes(): each for each in own}.values())  # a copy would cheat
        own.sort(key=_seconds)
        while 0 < len(own) < LEAST_FLIGHTS and _seconds(own[-1]) >= 2.0 * (shortest + LONGEST_GAP):
            own = sorted([*own[:-1], *_halves(own[-1])], key=_seconds)
        if len(own) >= LEAST_FLIGHTS:
            order = [own[index] for index in rng.permutation(len(own))]
            count = round(HELD_BACK * len(own))
            held += order[:count]
            training += order[count:]
    if not training:
        raise InputError(
            f"too little flight to train on: it takes {LEAST_FLIGHTS} stretches of "
            f"{SHORTEST['drone']:g} s from drones, or of {SHORTEST['crewed']:g} s from crewed "
            f"aircraft, each with a position at least every {LONGEST_GAP:g} s"
        )
    return training, held


def sequences(flights: Sequence[RecordedTrack], rng: Generator, varied: bool) -> Iterator[Flown]:
    """Unless they are `varied`, the reports are the positions as recorded, at 1 Hz at most."""
    seconds = np.array([_seconds(each) for each in flights])
    while True:
        flight = flights[rng.choice(len(flights), p=seconds / seconds.sum())]
        # A window may reach beyond either end, or the ends would be drawn too seldom.
        shortest = SHORTEST[flight.kind]
        start = max(rng.uniform(-shortest, _seconds(flight) - shortest), 0.0) + flight.times[0]
        first, last = np.searchsorted(flight.times, (start, start + WINDOW))
        times = flight.times[first:last] - flight.times[first]
        grid = np.arange(0.0, times[-1], DT)
        truth = np.column_stack([np.interp(grid, times, x) for x in flight.positions[first:last].T])
        period = rng.choice(PERIODS, p=PERIOD_SHARES) if varied else 1.0
        sent = times[np.unique(np.floor(times / period + 0.01), return_index=True)[1]]
        heard = np.unique(np.round(sent[sent < times[-1] - AFTER] / DT).astype(np.int64))
        if not varied:
            yield Flown(flight.kind, truth, truth, np.full(truth.shape, np.nan), heard)
            continue
        noise = spread(rng, 0.1, 1.5) if rng.random() < NOISY else 0.01
        measured = truth + rng.normal(0.0, noise, truth.shape)
        yield Flown(flight.kind, truth, measured, defects.reported_velocities(rng, truth), heard)


def _seconds(flight: RecordedTrack) -> float:
    return float(flight.times[-1] - flight.times[0])


def _unbroken(track: RecordedTrack) -> list[RecordedTrack]:
    """Cuts a track at its gaps and its jumps."""
    spans = np.diff(track.times)
    moves = np.linalg.norm(np.diff(track.positions, axis=0), axis=1)
    broken = (spans > LONGEST_GAP) | (moves > WILD + TOP_SPEED[track.kind] * spans)
    return _cut(track, (np.flatnonzero(broken) + 1).tolist())


def _halves(flight: RecordedTrack) -> list[RecordedTrack]:
    return _cut(flight, [int(np.searchsorted(flight.times, flight.times[[0, -1]].mean()))])


def _cut(track: RecordedTrack, indices: list[int]) -> list[RecordedTrack]:
    parts = zip(np.split(track.times, indices), np.split(track.positions, indices), strict=True)
    return [replace(track, times=times, positions=positions) for times, positions in parts]

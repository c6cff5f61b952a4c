"""Scores the futures of recorded aircraft, with a site's memory and without."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform

from companion.config import Config
from companion.model import Array, Futures, Report
from companion.patterns.learner import Learner
from companion.patterns.memory import Memory
from companion.patterns.placement import Placement
from companion.prediction.forecaster import Forecaster
from companion.recording.packing import few
from sitl.evaluation import reliability
from sitl.evaluation.following import Follower
from sitl.evaluation.reliability import Bin
from sitl.traffic.tracks import RecordedTrack

INTERVAL = 10.0  # s between two forecasts of one aircraft, and before the first
AHEAD = np.linspace(0.0, 120.0, 25)[1:]  # s
MINUTE = 12  # of those instants
BEST_OF = 20


@dataclass(frozen=True)
class Scores:
    """An error is None if no aircraft was heard for that long."""

    forecasts: int
    energy_score_m: float | None  # at 60 s
    best_mean_error_m: float | None  # over 120 s, of the best of 20 futures
    best_final_error_m: float | None  # of the same one
    reliability: list[Bin]


class Scored(NamedTuple):
    """The forecasts of one aircraft."""

    energies: list[float]
    errors: list[tuple[float, float]]
    events: list[Array]


def energy_score(places: Array, weights: Array, truth: Array) -> float:
    """The mean miss, less half the mean distance between two futures. Only honesty minimises it."""
    spread = weights @ squareform(pdist(places)) @ weights
    return float(weights @ np.linalg.norm(places - truth, axis=1) - spread / 2.0)


def best_errors(futures: Futures, truth: Array) -> tuple[float, float]:
    errors = np.linalg.norm(few(futures, BEST_OF).paths - truth, axis=2)
    best = errors[errors.mean(axis=1).argmin()]
    return float(best.mean()), float(best[-1])


def score(config: Config, job: tuple[RecordedTrack, Memory, Placement]) -> tuple[Scored, Scored]:
    """Returns the scores of an unbroken track without the memory, and with. Nothing is learnt."""
    path, memory, placement = job
    return _score(config, path, None), _score(config, path, Learner(memory, placement))


def _score(config: Config, path: RecordedTrack, learner: Learner | None) -> Scored:
    forecaster = Forecaster(config, 0, learner=learner)
    scored = Scored([], [], [])
    times = path.times
    positions = path.positions
    follower = Follower()
    due = times[0] + INTERVAL
    for index in np.flatnonzero(times + AHEAD[MINUTE - 1] <= times[-1]):
        track = follower.follow(Report(path.id, now := times[index], positions[index]))
        if now < due:
            continue
        due = now + INTERVAL
        forecaster.refresh(track)
        futures = forecaster.sampled(track)[1].at(now + AHEAD)
        truth = np.column_stack([np.interp(now + AHEAD, times, axis) for axis in positions.T])
        paths = np.asarray(futures.paths[:, :MINUTE], float)
        weights = futures.weights
        scored.energies.append(energy_score(paths[:, -1], weights, truth[MINUTE - 1]))
        if now + AHEAD[-1] <= times[-1]:
            scored.errors.append(best_errors(futures, truth))
        past = (times[: index + 1], positions[: index + 1])
        rng = np.random.default_rng(index)
        probes = reliability.probes(*past, config.crewed, rng)
        events = reliability.events(paths, weights, truth[:MINUTE], probes, config.crewed)
        scored.events.append(events)
    return scored


def summed(scored: Sequence[Scored]) -> Scores:
    energies = [energy for each in scored for energy in each.energies]
    errors = [pair for each in scored for pair in each.errors]
    events = np.vstack([np.empty((0, 2)), *(rows for each in scored for rows in each.events)])
    mean, final = np.mean(errors, axis=0).tolist() if errors else (None, None)
    energy = float(np.mean(energies)) if energies else None
    return Scores(len(energies), energy, mean, final, list(reliability.binned("crewed", events)))

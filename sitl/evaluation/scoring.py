"""Plays one track to one predictor, and holds each forecast against the samples that followed."""

from dataclasses import dataclass, field

import numpy as np

from companion.config import Config
from companion.model import Array, Futures, Kind, Report
from companion.prediction.tube import distances
from sitl.evaluation import reliability
from sitl.evaluation.predictors import CONTESTANTS, Tracked
from sitl.traffic.tracks import RecordedTrack, family

ERROR_HORIZON = 10.0  # s: errors are averaged from 1 s ahead to here
WINDOWS = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20)  # s, from which constant velocity takes its best
STRAIGHT = "constant velocity"
PROBED_EVERY = 4  # forecasts, since neighbours say much the same


@dataclass(frozen=True)
class Trial:
    track: RecordedTrack
    predictor: str
    config: Config
    start: float = 20.0  # s into the track of the first and the last forecast that is scored
    end: float = 300.0
    rate: float = 1.0  # reports a second
    probed: bool = False  # also score the reliability of the default predictor's futures


@dataclass(frozen=True, eq=False)
class Score:
    track: str
    kind: Kind
    predictor: str
    error: float  # m
    # One entry for each forecast whose whole horizon is in the track:
    times: Array  # when it was made
    worst: Array  # the largest distance from a centre, with the surface at 1
    radius: Array  # m, the geometric mean of the axes, averaged over the horizon
    # For each probe cylinder, the forecast probability of entry and whether it happened:
    events: Array = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def family(self) -> str:
        return family(self.track)


def thinned(trial: Trial) -> tuple[Array, Array]:
    """The first sample in each period, with time counted from the track's start."""
    times = trial.track.times - trial.track.times[0]
    _, first = np.unique(np.floor(times * trial.rate + 1e-6), return_index=True)
    return times[first], trial.track.positions[first]


def questions(trial: Trial, times: Array) -> dict[int, slice]:
    """For each report after which a forecast is scored, the later samples within the horizon."""
    horizon = max(trial.config.of(trial.track.kind).horizon, ERROR_HORIZON)
    asked = {
        index: slice(*np.searchsorted(times, (time + 0.5, time + horizon + 1e-6)))
        for index, time in enumerate(times)
        if trial.start <= time <= min(trial.end, times[-1] - ERROR_HORIZON)
    }
    return {
        index: later
        for index, later in asked.items()
        if times[later.start] - times[index] <= ERROR_HORIZON
    }


def score(trial: Trial) -> Score:
    (times, positions) = thinned(trial)
    kind = trial.track.kind
    asked = questions(trial, times)
    horizon = trial.config.of(kind).horizon
    contestant = CONTESTANTS[trial.predictor](trial.config)
    errors: list[float] = []
    whole = []
    events = [np.empty((0, 2))]
    probed = trial.probed and trial.predictor == "default"
    for index in range(max(asked) + 1):
        contestant.observe(Report("track", times[index], positions[index], None, kind))
        if later := asked.get(index):
            forecast = contestant.forecast(times[later])
            ahead = times[later] - times[index] - 1e-6
            errors.extend(
                np.linalg.norm(forecast.centers - positions[later], axis=1)[ahead <= ERROR_HORIZON]
            )
            if times[index] + horizon <= times[-1] and ahead[0] <= horizon:
                worst = distances(forecast, positions[later])[ahead <= horizon].max()
                radius = forecast.radii[ahead <= horizon]
                whole.append((times[index], worst, radius.mean()))
                if probed and isinstance(contestant, Tracked) and index % PROBED_EVERY == 0:
                    past = times[: index + 1], positions[: index + 1]
                    futures = contestant.futures(times[later][ahead <= horizon])
                    events.append(_probe(trial, past, futures, positions[later][ahead <= horizon]))
    made, distance, size = np.reshape(whole, (-1, 3)).T
    error = float(np.mean(errors))
    return Score(
        trial.track.id, kind, trial.predictor, error, made, distance, size, np.vstack(events)
    )


def _probe(trial: Trial, past: tuple[Array, Array], futures: Futures, truth: Array) -> Array:
    limits = trial.config.of(trial.track.kind)
    rng = np.random.default_rng([len(past[0]), *trial.track.id.encode()])
    centres = reliability.probes(*past, limits, rng)
    return reliability.events(futures.paths, futures.weights, truth, centres, limits)


def straight_errors(trial: Trial) -> tuple[float, list[tuple[float, Array, Array]]]:
    """Constant velocity with the window that suits this track best, chosen in hindsight.

    Returns its mean error and, for each whole horizon, its time, the leads and the error vectors.
    """
    times, positions = thinned(trial)
    asked = questions(trial, times)
    horizon = trial.config.of(trial.track.kind).horizon

    def with_window(window: float) -> tuple[float, list[tuple[float, Array, Array]]]:
        near: list[float] = []
        whole = []
        for index, later in asked.items():
            earlier = min(int(np.abs(times - (times[index] - window)).argmin()), max(index - 1, 0))
            velocity = (positions[index] - positions[earlier]) / max(
                times[index] - times[earlier], 1e-9
            )
            ahead = times[later] - times[index]
            errors = positions[index] + np.outer(ahead, velocity) - positions[later]
            near.extend(np.linalg.norm(errors[ahead <= ERROR_HORIZON + 1e-6], axis=1))
            within = ahead <= horizon + 1e-6
            if times[index] + horizon <= times[-1] and within.any():
                whole.append((times[index], ahead[within], errors[within]))
        return float(np.mean(near)), whole

    return min(map(with_window, WINDOWS), key=lambda result: result[0])


def straight_scores(trials: list[Trial], coverage: float) -> list[Score]:
    """Constant velocity on tracks of one kind, calibrated on those same tracks to `coverage`.

    Its level and vertical radii at each second ahead follow the 95th percentile of its errors,
    and one factor then sets the coverage.
    """
    results = [straight_errors(trial) for trial in trials]
    forecasts = [forecast for _, whole in results for forecast in whole]
    rows: list[Array] = [np.empty((0, 3)) for _ in trials]
    if forecasts:
        leads = np.round(np.concatenate([ahead for _, ahead, _ in forecasts]))
        sizes = _level_and_vertical(np.concatenate([errors for _, _, errors in forecasts]))
        seconds = np.unique(leads)
        table = np.array([np.quantile(sizes[leads == s], 0.95, axis=0) for s in seconds]) + 0.01
        for number, (_, whole) in enumerate(results):
            entries = []
            for time, ahead, errors in whole:
                radii = table[np.searchsorted(seconds, np.round(ahead))]
                worst = np.linalg.norm(_level_and_vertical(errors) / radii, axis=1).max()
                entries.append((time, worst, np.cbrt(radii[:, 0] ** 2 * radii[:, 1]).mean()))
            rows[number] = np.reshape(entries, (-1, 3))
        factor = max(np.quantile(np.concatenate(rows)[:, 1], coverage, method="higher"), 1e-9)
        rows = [row * (1.0, 1.0 / factor, factor) for row in rows]
    return [
        Score(trial.track.id, trial.track.kind, STRAIGHT, error, *row.T)
        for trial, (error, _), row in zip(trials, results, rows, strict=True)
    ]


def _level_and_vertical(errors: Array) -> Array:
    return np.column_stack([np.hypot(errors[:, 0], errors[:, 1]), np.abs(errors[:, 2])])

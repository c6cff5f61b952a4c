"""The default predictor: the paper's pair of LSTMs with a head start, a guard and calibration."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from companion.config import Config
from companion.model import Array
from companion.prediction import features, prior, sampling
from companion.prediction.network import (
    Floats,
    Lesson,
    TrainingNetwork,
    Weights,
    backend,
    dropout_masks,
)
from companion.prediction.predictor import Outlook, gaussian_radius
from companion.prediction.smoothing import smoothed
from companion.prediction.trust import Trust
from companion.prediction.tube import Tube
from companion.traffic.track import History

CONTEXT = 32  # steps that a forecast reads
ONLINE_KNOTS = 10  # the knots, a second apart, that online learning corrects
MIN_TRAINING_STEPS = 8
MAX_DRIFT = 3.0  # how far one online weight may move from the prior before it counts as diverged
NOISE_SHARE = 0.7  # the ellipsoid at the last report, relative to the one a second later
MOST_GAIN = 0.2  # of the error: ellipsoids shrink with its square root, and no further
MIN_RADIUS = 0.3  # m
_ONLINE = slice(0, 3 * ONLINE_KNOTS)


class DefaultPredictor:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._settings = config.prediction
        self._backend = backend(self._settings.backend)
        self._prior = prior.load(Path(self._settings.weights or prior.SHIPPED).expanduser())
        whole = self._prior.weights
        self._start = Weights(whole.gates, whole.head[:, _ONLINE])
        self._no_dropout = np.ones((1, whole.inputs + whole.hidden), np.float32)

    def train(
        self, history: History, network: TrainingNetwork | None, rng: Generator
    ) -> TrainingNetwork | None:
        settings = self._settings
        history = smoothed(history)[0]
        steps = features.pick_steps(history.times, settings.window + 1)[:-1]
        if len(steps) < MIN_TRAINING_STEPS:
            return network
        noise = rng.normal(0.0, math.sqrt(settings.noise_variance), history.positions.shape)
        times = history.times
        positions = history.positions + noise
        inputs, frames = features.encode(
            times, positions, history.velocities, steps, history.kind == "crewed"
        )
        targets, known = features.targets(times, positions, times[steps], positions[steps], frames)
        # An error counts by the metres that it stands for.
        metres = (features.KNOTS[:, None] * frames[:, None, features.SCALE :]).reshape(
            len(steps), -1
        )
        emphasis = (known * metres)[:, _ONLINE]
        if not emphasis.any():
            return network
        lesson = Lesson(
            inputs,
            targets[:, _ONLINE],
            (emphasis / emphasis.sum()).astype(np.float32),
            self._masks(rng, (settings.iterations, len(steps))),
            settings.learning_rate,
            settings.huber_delta,
        )
        network = self._backend.train(network or TrainingNetwork.start(self._start), lesson)
        weights = network.weights
        start = self._start
        drifts = np.abs(weights.gates - start.gates).max(), np.abs(weights.head - start.head).max()
        return network if all(drift <= MAX_DRIFT for drift in drifts) else None  # NaN fails too

    def forecast(
        self, history: History, weights: Weights | None, outlook: Outlook, rng: Generator
    ) -> Outlook:
        config = self._config
        settings = self._settings
        reported = history
        history, noise, doubt = clean = smoothed(reported)
        steps = features.pick_steps(history.times, CONTEXT)
        inputs, frames = features.encode(
            history.times, history.positions, history.velocities, steps, history.kind == "crewed"
        )
        outputs = self._backend.sample(self._prior.weights, inputs, self._no_dropout)[0]
        mean = outputs[: features.OUTPUTS]
        sizes = outputs[features.OUTPUTS :].reshape(-1, 3)
        axes = features.axes(frames[-1])
        centers = history.positions[-1] + _from_zero(features.decode(mean, frames[-1]))
        radii = np.exp(features.SIZE_GAIN * sizes) * self._prior.factor(history.kind, config.gamma)

        trust = Trust()
        habit = None
        if weights is not None:
            # The centre comes from the whole network: a mean of few samples would only add noise.
            whole = self._backend.sample(weights, inputs, self._no_dropout)
            if np.isfinite(whole).all():
                change = (whole[0] - mean[_ONLINE]).reshape(-1, 3, 1)
                departure = _from_zero((axes[:ONLINE_KNOTS] @ change)[..., 0])
                trust = outlook.trust.checked(history, settings.trust_memory)
                trust = trust.offered(history.time, centers[: ONLINE_KNOTS + 1], departure)
            if share := trust.share:
                dropped = self._backend.sample(
                    weights, inputs, self._masks(rng, (settings.samples,))
                )
                gain = max(trust.gain, MOST_GAIN)
                habit = sampling.Habit(dropped, share, gain)
                centers[: ONLINE_KNOTS + 1] += share * departure
                centers[ONLINE_KNOTS + 1 :] += share * departure[-1]
                spread = np.sqrt(np.square(dropped - whole).mean(axis=0)).reshape(-1, 3)
                spread *= share * gaussian_radius(config.gamma)
                near = radii[:ONLINE_KNOTS] * math.sqrt(1.0 - share * (1.0 - gain))
                radii[:ONLINE_KNOTS] = np.hypot(near, spread)

        calibration = outlook.calibration.checked(
            reported, config.gamma, config.of(history.kind).horizon, settings.calibration_rate
        )
        lengths = np.linalg.norm(axes, axis=1)
        metres = np.maximum.accumulate(np.maximum(radii * lengths, MIN_RADIUS))
        errors = max(noise[0], noise[1], history.error), noise[2]
        scatter = np.hypot(errors, np.outer(features.KNOTS, clean.speed_doubt))[:, (0, 0, 1)]
        metres = np.hypot(metres, scatter * gaussian_radius(config.gamma))
        roots = axes * (metres / lengths)[:, None]
        roots = np.concatenate([NOISE_SHARE * roots[:1], roots])
        tube = Tube(history.time + np.append(0.0, features.KNOTS), centers, roots)
        present = sampling.Present(history, doubt, frames[-1], inputs[-1], outputs)
        futures = partial(sampling.futures, self._prior.decoder, present, habit)
        return Outlook(*calibration.issue(tube), trust, futures)

    def _masks(self, rng: Generator, shape: tuple[int, ...]) -> Floats:
        settings = self._settings
        return dropout_masks(rng, shape, self._start, settings.keep_input, settings.keep_hidden)


def _from_zero(displacements: Array) -> Array:
    return np.concatenate([np.zeros((1, 3)), displacements])

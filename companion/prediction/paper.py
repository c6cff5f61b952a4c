"""Algorithms 1 and 2 of Kurtz and Lin (arXiv:1811.01075) as printed, in three dimensions."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from companion.config import Config
from companion.model import Array
from companion.prediction.network import (
    Backend,
    Floats,
    Lesson,
    TrainingNetwork,
    Weights,
    backend,
    dropout_masks,
    random_weights,
)
from companion.prediction.predictor import Outlook, gaussian_radius
from companion.prediction.tube import Tube
from companion.traffic.track import History

TIME_STEP = 1.0  # s, the paper's Δt
MIN_VARIANCE = 1e-4  # m², so that an ellipsoid is never flat


class PaperPredictor:
    def __init__(self, config: Config, network: Backend | None = None) -> None:
        self._settings = config.prediction
        self._gamma = config.gamma
        self._backend = network or backend(config.prediction.backend)

    def initial_weights(self) -> Weights:
        settings = self._settings
        return random_weights(np.random.default_rng(0), 3, settings.hidden, 3 * settings.steps)

    def train(
        self, history: History, network: TrainingNetwork | None, rng: Generator
    ) -> TrainingNetwork | None:
        """Each prefix of the position changes is an input, and the next m are its target."""
        settings = self._settings
        changes = self.changes(history, rng)
        count = len(changes) - settings.steps
        if count < 1:
            return network
        network = network or TrainingNetwork.start(self.initial_weights())
        targets = sliding_window_view(changes[1:], (settings.steps, 3)).reshape(count, -1).copy()
        lesson = Lesson(
            changes[:count],
            targets,
            np.full_like(targets, 1.0 / targets.size),
            self._masks(rng, (settings.iterations, count), network.weights),
            settings.learning_rate,
            settings.huber_delta,
        )
        network = self._backend.train(network, lesson)
        return network if network.weights.finite() else None

    def forecast(
        self, history: History, weights: Weights | None, outlook: Outlook, rng: Generator
    ) -> Outlook:
        weights = weights or self.initial_weights()
        masks = self._masks(rng, (self._settings.samples,), weights)
        samples = self._backend.sample(weights, self.changes(history, rng), masks)
        steps = samples.reshape(len(samples), -1, 3).astype(float)
        mean = steps.mean(axis=0)
        covariances = np.einsum("ski,skj->kij", steps - mean, steps - mean) / len(steps)
        return Outlook(self.tube(history, mean, covariances))

    def changes(self, history: History, rng: Generator) -> Floats:
        """Δp + ε for the last `window` + m steps; a single zero until there is one."""
        most = self._settings.window + self._settings.steps
        count = min(max(int((history.time - history.times[0]) / TIME_STEP + 1e-6), 1), most)
        times = history.time - TIME_STEP * np.arange(count, -1, -1)
        positions = np.column_stack(
            [np.interp(times, history.times, p) for p in history.positions.T]
        )
        noise = rng.normal(0.0, math.sqrt(self._settings.noise_variance), (count, 3))
        changes: Floats = (np.diff(positions, axis=0) + noise).astype(np.float32)
        return changes

    def tube(self, history: History, mean: Array, covariances: Array) -> Tube:
        """Centres sum the mean steps; each ellipsoid takes one step's Σ_k as the position's."""
        centers = history.positions[-1] + np.cumsum([np.zeros(3), *mean], axis=0)
        roots = np.linalg.cholesky(covariances + MIN_VARIANCE * np.eye(3))
        times = history.time + TIME_STEP * np.arange(len(centers))
        return Tube(
            times, centers, gaussian_radius(self._gamma) * np.concatenate([roots[:1], roots])
        )

    def _masks(self, rng: Generator, shape: tuple[int, ...], weights: Weights) -> Floats:
        return dropout_masks(
            rng, shape, weights, self._settings.keep_input, self._settings.keep_hidden
        )

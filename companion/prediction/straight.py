"""Constant velocity: a baseline, and the stopgap while a track has no network forecast."""

import math

import numpy as np
from numpy.random import Generator

from companion.config import Config
from companion.prediction import features
from companion.prediction.network import TrainingNetwork, Weights
from companion.prediction.predictor import Outlook, gaussian_radius
from companion.prediction.smoothing import smoothed
from companion.prediction.tube import Tube
from companion.traffic.performance import UNKNOWN_SPEED
from companion.traffic.track import History

AHEAD = np.append(0.0, features.KNOTS)
# Radii at γ = 0.95 are base + growth · t^1.35, in m: (horizontal, vertical) for each.
BASE = {"drone": (2.5, 2.0), "crewed": (20.0, 12.0)}
TUBE_GROWTH = {"drone": (1.5, 0.7), "crewed": (2.0, 1.1)}
TURNING = 0.12  # horizontal growth added per m/s of speed


def straight_tube(history: History, gamma: float) -> Tube:
    clean = smoothed(history)
    history = clean.history
    newest = np.array([len(history.times) - 1])
    frame = features.encode(history.times, history.positions, history.velocities, newest, False)[1][
        0
    ]
    velocity = frame[features.VELOCITY : features.SCALE]
    kind = history.kind
    growth = np.add(TUBE_GROWTH[kind], (TURNING * math.hypot(*velocity), 0.0))
    radii = BASE[kind] + np.outer(AHEAD**1.35, growth)
    if history.time - history.times[0] < features.MIN_SPAN and np.isnan(history.velocities[-1, 0]):
        radii[:, 0] += UNKNOWN_SPEED[kind] * AHEAD
    radii[:, 0] = np.hypot(
        radii[:, 0], gaussian_radius(0.95) * np.hypot(history.error, clean.speed_doubt[0] * AHEAD)
    )
    radii *= gaussian_radius(gamma) / gaussian_radius(0.95)
    centers = history.positions[-1] + np.outer(AHEAD, velocity)
    return Tube(history.time + AHEAD, centers, radii[:, (0, 0, 1), None] * np.eye(3))


class StraightPredictor:
    def __init__(self, config: Config) -> None:
        self._config = config

    def train(self, history: History, network: TrainingNetwork | None, rng: Generator) -> None:
        """There is nothing to learn but the calibration."""

    def forecast(
        self, history: History, weights: Weights | None, outlook: Outlook, rng: Generator
    ) -> Outlook:
        config = self._config
        calibration = outlook.calibration.checked(
            history,
            config.gamma,
            config.of(history.kind).horizon,
            config.prediction.calibration_rate,
        )
        return Outlook(*calibration.issue(straight_tube(history, config.gamma)))

"""What every forecasting method provides. Both calls are pure, so any thread may make them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Protocol

from numpy.random import Generator
from scipy.special import gammaincinv

from companion.prediction.calibration import Calibration
from companion.prediction.network import TrainingNetwork, Weights
from companion.prediction.paths import Paths
from companion.prediction.trust import Trust
from companion.prediction.tube import Tube
from companion.traffic.track import History


@dataclass(frozen=True, slots=True, eq=False)
class Outlook:
    """A track's newest forecast, and what its earlier ones have shown."""

    tube: Tube | None = None
    calibration: Calibration = field(default_factory=Calibration)
    trust: Trust = field(default_factory=Trust)
    futures: Callable[[int], Paths] | None = None
    """Samples so many, which is left until they are wanted. None where the tube says it all."""


class Predictor(Protocol):
    def train(
        self, history: History, network: TrainingNetwork | None, rng: Generator
    ) -> TrainingNetwork | None:
        """One round on the training network. None means that there are no online weights."""

    def forecast(
        self, history: History, weights: Weights | None, outlook: Outlook, rng: Generator
    ) -> Outlook:
        """A forecast from the newest report, with the weights last handed over."""


@cache
def gaussian_radius(gamma: float) -> float:
    """Standard deviations out to which a 3D Gaussian holds a share γ: √χ²₃(γ)."""
    return math.sqrt(2.0 * gammaincinv(1.5, gamma))

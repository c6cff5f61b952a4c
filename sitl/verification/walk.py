"""The paper's Markov chain: an obstacle that takes uniformly random steps on a grid."""

import math
from dataclasses import dataclass

import numpy as np

from companion import Avoider
from companion.config import Config
from companion.model import Report
from companion.prediction.tube import distances


@dataclass(frozen=True)
class Chain:
    """A step takes a second, and a cell is a metre wide."""

    config: Config
    noise_variance: float = 0.0  # m²
    grid: int = 3  # cells along each axis
    dimensions: int = 2
    states: int = 20  # N
    seed: int = 0

    @property
    def steps(self) -> int:
        """m, the steps in a forecast."""
        paper = self.config.prediction.method == "paper"
        return self.config.prediction.steps if paper else int(self.config.drone.horizon)


def trial(job: tuple[Chain, int]) -> tuple[bool, float]:
    """Is the walk good in each of N states, and how large were the ellipsoids?

    A state is good when the last m true positions lay in the ellipsoids forecast m steps before.
    The first m states have no such forecast, so they are not counted among the N.
    """
    chain, number = job
    rng = np.random.default_rng([chain.seed, number])
    length = chain.states + chain.steps
    moves = rng.integers(chain.grid, size=(length, 3)) - (chain.grid - 1) / 2.0
    moves[:, chain.dimensions :] = 0.0
    truth = np.cumsum(moves, axis=0)
    seen = truth + rng.normal(0.0, math.sqrt(chain.noise_variance), truth.shape)
    config = chain.config.changed({"prediction": {"noise_variance": chain.noise_variance}})
    avoider = Avoider(config, int(rng.integers(2**31)))
    good = True
    radii = []
    for now in range(chain.states):
        avoider.observe(Report("walker", now, seen[now], None, "drone"))
        avoider.learn()
        forecast = avoider.forecast("walker", range(now + 1, now + 1 + chain.steps))
        good &= bool(distances(forecast, truth[now + 1 : now + 1 + chain.steps]).max() <= 1.0)
        radii.append(forecast.radii.mean())
    return good, float(np.mean(radii))

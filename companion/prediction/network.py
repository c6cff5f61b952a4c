"""One LSTM layer and a linear head, as plain arrays that either backend can run.

With z the dropout masks, a step reads [z_x ⊙ x, z_h ⊙ h, 1] · gates, in the order input, forget,
candidate, output; the network's output is [h, 1] · head.
"""

import importlib
import math
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float32]

ADAM_DECAYS = (0.9, 0.999)
ADAM_EPSILON = 1e-8


@dataclass(frozen=True, slots=True, eq=False)
class Weights:
    gates: Floats  # (inputs + hidden + 1, 4 · hidden)
    head: Floats  # (hidden + 1, outputs)

    @property
    def hidden(self) -> int:
        return len(self.head) - 1

    @property
    def inputs(self) -> int:
        return len(self.gates) - len(self.head)

    def finite(self) -> bool:
        return bool(np.isfinite(self.gates).all() and np.isfinite(self.head).all())


@dataclass(frozen=True, slots=True, eq=False)
class TrainingNetwork:
    """Weights stacked with Adam's two moments. Never changed: training returns a new one."""

    gates: Floats  # (3, ...)
    head: Floats
    steps: int = 0

    @classmethod
    def start(cls, weights: Weights) -> "TrainingNetwork":
        gates, head = (np.stack([w, 0.0 * w, 0.0 * w]) for w in (weights.gates, weights.head))
        return cls(gates, head)

    @property
    def weights(self) -> Weights:
        """The prediction network: a whole set of weights that no training will write to."""
        return Weights(self.gates[0], self.head[0])


@dataclass(frozen=True, slots=True, eq=False)
class Lesson:
    """One round of training: minimise Σ emphasis · Huber(outputs − targets)."""

    inputs: Floats  # (steps, inputs)
    targets: Floats  # (steps, outputs)
    emphasis: Floats  # (steps, outputs)
    masks: Floats  # (iterations, steps, inputs + hidden)
    learning_rate: float
    huber_delta: float


class Backend(Protocol):
    def train(self, network: TrainingNetwork, lesson: Lesson) -> TrainingNetwork:
        """Algorithm 1: one Adam step for each iteration's masks."""

    def sample(self, weights: Weights, inputs: Floats, masks: Floats) -> Floats:
        """Algorithm 2: the last outputs for each row of `masks`, fixed along the sequence."""


def backend(name: str) -> Backend:
    """Imported on demand, so that flight on the compiled path never loads torch."""
    return cast(Backend, importlib.import_module(f"companion.prediction.backends.{name}_backend"))


def random_weights(rng: Generator, inputs: int, hidden: int, outputs: int) -> Weights:
    bound = 1.0 / math.sqrt(hidden)
    return Weights(
        rng.uniform(-bound, bound, (inputs + hidden + 1, 4 * hidden)).astype(np.float32),
        rng.uniform(-bound, bound, (hidden + 1, outputs)).astype(np.float32),
    )


def dropout_masks(
    rng: Generator, shape: tuple[int, ...], weights: Weights, keep_input: float, keep_hidden: float
) -> Floats:
    """Zero where a unit is dropped and 1 / keep where it is not, so the mean is one."""
    keep = np.repeat([keep_input, keep_hidden], [weights.inputs, weights.hidden])
    count = math.prod(shape) * len(keep)
    draws = rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count]  # four from each
    kept = draws.reshape(*shape, -1) <= np.round(keep * 65535).astype(np.uint16)
    masks: Floats = kept * (1.0 / keep).astype(np.float32)
    return masks

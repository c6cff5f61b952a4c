"""Trains the mixture head for the greatest likelihood of the true futures."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from companion.model import Kind
from companion.prediction import decoder, features, paths
from companion.prediction.decoder import HIDDEN, MODES, Decoder
from companion.prediction.network import Floats
from sitl.prior.dataset import Dataset
from sitl.prior.optimising import optimise

BATCH = 96  # futures of each kind
LEARNING_RATE = 0.004


class Lessons(NamedTuple):
    contexts: Tensor  # (n, CONTEXT)
    inputs: Tensor  # (n, draws, INPUTS)
    draws: Tensor  # (n, draws, 3)


class Network(torch.nn.Module):
    """The reference that the compiled head is held to."""

    def __init__(self, weights: Decoder) -> None:
        super().__init__()
        self.arrays = torch.nn.ParameterList(torch.tensor(array) for array in weights)

    def forward(self, kind: Kind, contexts: Tensor, inputs: Tensor) -> Tensor:
        summary, biases, draws, first, second, output = self.arrays
        shifts = ((contexts @ summary[:-1] + summary[-1]).relu() @ biases[:-1] + biases[-1])[
            :, None
        ]
        own = draws[decoder.FIRST_DRAW[kind] :][: decoder.DRAWS[kind]]
        values = (inputs @ first + shifts[..., :HIDDEN] + own).relu()
        values = (values @ second + shifts[..., HIDDEN:]).relu()
        outputs: Tensor = values @ output[:-1] + output[-1]
        return outputs


def random_weights(rng: np.random.Generator) -> Decoder:
    start = Decoder(
        *(rng.normal(0.0, shape[0] ** -0.5, shape).astype(np.float32) for shape in decoder.SHAPES)
    )
    start.output[:] *= 0.1
    # Modes that start at different widths come to stand for different manoeuvres.
    start.output[-1, 4 * MODES : 7 * MODES] = np.repeat(np.linspace(-1.5, 1.5, MODES), 3)
    return start


def lessons(kind: Kind, data: Dataset, outputs: Floats) -> Lessons:
    """`outputs` are the LSTM's at each of the data's chosen steps."""
    rows = _rows(kind, data)
    knots = paths.KNOTS[kind]
    count = len(rows) * data.chosen.shape[1]
    inputs = np.empty((count, len(knots) + 1, decoder.INPUTS), np.float32)
    draws = np.empty((count, len(knots) + 1, 3), np.float32)
    for index, (place, pick) in enumerate(np.ndindex(len(rows), data.chosen.shape[1])):
        frame = data.frames[rows[place], pick].astype(float)
        truth = data.futures[rows[place], pick] @ features.rotation(frame)
        guide = decoder.guide_of(kind, outputs[rows[place], pick], frame)
        inputs[index], draws[index] = decoder.lesson(guide, knots, truth[0], truth[1:])
    contexts = decoder.context_of(outputs[rows], data.inputs[rows[:, None], data.chosen[rows]])
    return Lessons(*map(torch.from_numpy, (contexts.reshape(count, -1), inputs, draws)))


def lessons_by_kind(data: Dataset, outputs: Floats) -> dict[Kind, Lessons]:
    return {kind: lessons(kind, data, outputs) for kind in paths.KNOTS if len(_rows(kind, data))}


def _rows(kind: Kind, data: Dataset) -> NDArray[np.intp]:
    return np.flatnonzero((data.crewed[:, 0] == (kind == "crewed")) & (data.chosen[:, 0] >= 0))


def surprise(outputs: Tensor, draws: Tensor) -> Tensor:
    """The mean negative log likelihood of the draws, less a constant."""
    logits, means, log_sigmas = outputs[..., : 7 * MODES].split([MODES, 3 * MODES, 3 * MODES], -1)
    log_sigmas = log_sigmas.clamp(*decoder.LOG_SIGMA)
    terms = 0.5 * ((draws.repeat(1, 1, MODES) - means) * (-log_sigmas).exp()).square() + log_sigmas
    by_mode = terms[..., 0::3] + terms[..., 1::3] + terms[..., 2::3]
    return (logits.logsumexp(-1) - (logits - by_mode).logsumexp(-1)).mean()


def train(
    start: Decoder,
    groups: Sequence[tuple[Kind, Lessons]],
    rate: float,
    steps: int,
    advance: Callable[[], None],
) -> Decoder:
    """Each step learns from a batch of every group."""
    network = Network(start)

    def of_batch(kind: Kind, group: Lessons) -> Tensor:
        rows = torch.randint(len(group.contexts), (BATCH,))
        return surprise(network(kind, group.contexts[rows], group.inputs[rows]), group.draws[rows])

    def next_loss() -> Tensor:
        return torch.stack([of_batch(*each) for each in groups]).sum()

    optimise(network, next_loss, rate, steps, advance)
    return Decoder(*(array.detach().numpy() for array in network.arrays))

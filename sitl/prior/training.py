"""Trains the prior: centres for the least distance, sizes for the least volume that holds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor

from companion.config.prediction import PredictionSettings
from companion.model import Array, Kind
from companion.prediction import features, paths
from companion.prediction.backends.torch_backend import Network
from companion.prediction.features import SIZE_GAIN
from companion.prediction.network import Floats, Weights, random_weights
from companion.prediction.prior import GAMMAS, Prior
from sitl.prior import dataset, mixture
from sitl.prior.optimising import optimise

HIDDEN = 64
BATCH = 64
LEARNING_RATE = 0.006
NEAR = 10  # knots within a drone's horizon
# beside 1 for the error at the near knots
FAR_WEIGHT = 0.25
SIZE_WEIGHT = 0.15
MISS_RATE = 0.07  # share of forecasts that the sizes are trained to miss
KEEP = PredictionSettings().keep_hidden
HELD_OUT = 10  # one more sequence for every so many is generated to measure the quantiles


def train(seed: int, sequences: int, steps: int, advance: Callable[[], None]) -> Prior:
    """`advance` is called `work(sequences, steps)` times."""
    rng = np.random.default_rng(seed)
    with repeatable(seed):
        data = dataset.build(rng, sequences, advance)
        network = _train_lstm(data, rng, steps, advance)
        lessons = mixture.lessons_by_kind(data, chosen_outputs(network, data))
        start = mixture.random_weights(rng)
        head = mixture.train(start, list(lessons.items()), mixture.LEARNING_RATE, steps, advance)
    held_out = dataset.build(rng, _held_out(sequences), advance)
    return Prior(weights_of(network), np.array([*quantiles(network, held_out).values()]), head)


@contextmanager
def repeatable(seed: int) -> Iterator[None]:
    torch.set_num_threads(1)  # the sums then keep their order, so a seed gives the same weights
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


def weights_of(network: Network) -> Weights:
    return Weights(network.gates.detach().numpy(), network.head.detach().numpy())


def _train_lstm(
    data: dataset.Dataset, rng: np.random.Generator, steps: int, advance: Callable[[], None]
) -> Network:
    start = random_weights(rng, features.INPUTS, HIDDEN, 2 * features.OUTPUTS)
    network = Network(Weights(start.gates, start.head * 0.1))

    def next_loss() -> Tensor:
        inputs, *rest = batch(data)
        return loss(run(network, inputs, dropout(network)), *rest)

    optimise(network, next_loss, LEARNING_RATE, steps, advance)
    return network


def batch(data: dataset.Dataset) -> list[Tensor]:
    """Returns the inputs of some sequences, and then what `loss` needs of them."""
    rows = torch.randint(len(data.inputs), (BATCH,))
    arrays = (data.inputs, data.targets, data.scales, data.known, data.crewed)
    return [torch.from_numpy(array)[rows] for array in arrays]


def dropout(network: Network) -> Tensor:
    return (torch.rand(len(network.head) - 1) < KEEP) / KEEP


@torch.no_grad()
def chosen_outputs(network: Network, data: dataset.Dataset) -> Floats:
    """(n, CHOSEN, outputs), a part at a time to bound the memory."""
    parts = (torch.from_numpy(array).split(1000) for array in (data.inputs, data.chosen))
    outputs = [
        run(network, inputs, torch.ones(HIDDEN)).take_along_dim(chosen.relu()[..., None], 1)
        for inputs, chosen in zip(*parts, strict=True)
    ]
    return torch.cat(outputs).numpy()


def work(sequences: int, steps: int) -> int:
    return sequences + 2 * steps + _held_out(sequences)


def _held_out(sequences: int) -> int:
    return max(sequences // HELD_OUT, 40)


def run(network: Network, inputs: Tensor, mask: Tensor) -> Tensor:
    """The network on a batch, through torch's fused LSTM, with one hidden mask for all of it."""
    gates = network.gates
    width = inputs.shape[-1]
    parameters = [gates[:width].T, gates[width:-1].T * mask, gates[-1], torch.zeros(gates.shape[1])]
    zeros = torch.zeros(1, len(inputs), len(mask))
    contiguous = [parameter.contiguous() for parameter in parameters]
    states = torch.lstm(inputs, (zeros, zeros), contiguous, True, 1, 0.0, True, False, True)[0]
    return states @ network.head[:-1] + network.head[-1]


def split(outputs: Tensor, targets: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Errors and log sizes (..., knots, 3), and the log of each error in units of its size."""
    means, sizes = outputs.chunk(2, dim=-1)
    errors = (means - targets).unflatten(-1, (-1, 3))
    sizes = SIZE_GAIN * sizes.unflatten(-1, (-1, 3))
    return errors, sizes, 0.5 * ((errors.detach() * (-sizes).exp()).square().sum(-1) + 1e-8).log()


def loss(outputs: Tensor, targets: Tensor, scales: Tensor, known: Tensor, crewed: Tensor) -> Tensor:
    used = known[..., 0]
    errors, sizes, scores = split(outputs * known.repeat_interleave(3, -1).repeat(1, 1, 2), targets)
    metres = scales[:, :, None] * torch.tensor(features.KNOTS, dtype=torch.float32)[:, None]
    distances = ((errors * metres).square().sum(-1) + 1e-6).sqrt()
    # Each flight's error counts relative to constant velocity on that flight.
    straight = (targets.unflatten(-1, (-1, 3)) * metres).norm(dim=-1).sum(1) / used.sum(1, True)
    near = distances[..., :NEAR].mean(-1) / (straight[:, :NEAR].mean(-1, True) + 1.0)
    far = (distances[..., NEAR:] / (straight[:, None, NEAR:] + 5.0)).mean(-1)
    # log size + excess / rate is least where the worst knot is outside at that rate. A drone's
    # far knots are a horizon of their own, for users who lengthen it.
    near_excess = scores[..., :NEAR].amax(-1).relu()
    far_excess = scores[..., NEAR:].amax(-1).relu()
    apart = torch.lerp(far_excess, near_excess, NEAR / len(features.KNOTS))
    excess = torch.where(crewed > 0, torch.maximum(near_excess, far_excess), apart)
    size = sizes.mean((-1, -2)) + excess / MISS_RATE
    return ((near + FAR_WEIGHT * far + SIZE_WEIGHT * size) * used).sum() / used.sum()


@torch.no_grad()
def misses(network: Network, data: dataset.Dataset, kind: Kind) -> tuple[Array, Array]:
    """For each forecast of that kind whose whole horizon is known, returns two things.

    They are its errors in m at the knots, and the logarithm of the worst in units of its size.
    """
    knots = NEAR if kind == "drone" else len(features.KNOTS)
    outputs = run(network, torch.from_numpy(data.inputs), torch.ones(HIDDEN))
    errors, _, scores = (each.numpy() for each in split(outputs, torch.from_numpy(data.targets)))
    counted = (data.known[..., knots - 1] > 0) & (data.crewed == (kind == "crewed"))
    metres = errors[counted] * data.scales[counted][:, None] * features.KNOTS[:, None]
    return np.linalg.norm(metres, axis=-1)[:, :knots], scores[counted][:, :knots].max(axis=-1)


def quantiles(network: Network, data: dataset.Dataset) -> dict[Kind, Array]:
    """Returns them for each kind that the data has."""
    scores = {kind: misses(network, data, kind)[1] for kind in paths.KNOTS}
    return {kind: np.quantile(each, GAMMAS) for kind, each in scores.items() if len(each)}

"""Trains the prior: centres for the least distance, sizes for the least volume that holds."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from companion.config.prediction import PredictionSettings
from companion.prediction import features
from companion.prediction.backends.torch_backend import Network
from companion.prediction.features import SIZE_GAIN
from companion.prediction.network import Floats, Weights, random_weights
from companion.prediction.prior import GAMMAS, Prior
from sitl.prior import dataset, mixture

HIDDEN = 64
BATCH = 64
LEARNING_RATE = 0.006
NEAR = 10  # knots within a drone's horizon
# beside 1 for the error at the near knots
FAR_WEIGHT = 0.25
SIZE_WEIGHT = 0.15
MISS_RATE = 0.07  # share of forecasts that the sizes are trained to miss
HELD_OUT = 10  # one more sequence for every so many is generated to measure the quantiles


def train(seed: int, sequences: int, steps: int, advance: Callable[[], None]) -> Prior:
    """`advance` is called `work(sequences, steps)` times."""
    torch.set_num_threads(1)  # the sums then keep their order, so a seed gives the same weights
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    data = dataset.build(rng, sequences, advance)
    network = _train_lstm(data, rng, steps, advance)
    head = mixture.train(data, chosen_outputs(network, data), rng, steps, advance)
    torch.set_flush_denormal(False)
    weights = Weights(network.gates.detach().numpy(), network.head.detach().numpy())
    held_out = dataset.build(rng, _held_out(sequences), advance)
    return Prior(weights, _quantiles(network, held_out), head)


def _train_lstm(
    data: dataset.Dataset, rng: np.random.Generator, steps: int, advance: Callable[[], None]
) -> Network:
    arrays = (data.inputs, data.targets, data.scales, data.used, data.crewed)
    tensors = [torch.from_numpy(array) for array in arrays]
    start = random_weights(rng, features.INPUTS, HIDDEN, 2 * features.OUTPUTS)
    network = Network(Weights(start.gates, start.head * 0.1))
    optimiser = torch.optim.AdamW(network.parameters(), LEARNING_RATE, weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps, pct_start=0.05)
    keep = PredictionSettings().keep_hidden
    for _ in range(steps):
        rows = torch.randint(len(data.inputs), (BATCH,))
        inputs, *rest = (array[rows] for array in tensors)
        mask = (torch.rand(HIDDEN) < keep) / keep
        optimiser.zero_grad()
        _loss(run(network, inputs, mask), *rest).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        advance()
    return network


@torch.no_grad()
def chosen_outputs(network: Network, data: dataset.Dataset) -> Floats:
    """(n, CHOSEN, outputs), a part at a time to bound the memory."""
    parts = (torch.from_numpy(array).split(1000) for array in (data.inputs, data.chosen))
    outputs = [
        run(network, inputs, torch.ones(HIDDEN)).take_along_dim(chosen[..., None], 1)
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


def _split(outputs: Tensor, targets: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Errors and log sizes (..., knots, 3), and the log of each error in units of its size."""
    means, sizes = outputs.chunk(2, dim=-1)
    errors = (means - targets).unflatten(-1, (-1, 3))
    sizes = SIZE_GAIN * sizes.unflatten(-1, (-1, 3))
    return errors, sizes, 0.5 * ((errors.detach() * (-sizes).exp()).square().sum(-1) + 1e-8).log()


def _loss(outputs: Tensor, targets: Tensor, scales: Tensor, used: Tensor, crewed: Tensor) -> Tensor:
    errors, sizes, scores = _split(outputs, targets)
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


def _quantiles(network: Network, data: dataset.Dataset) -> np.ndarray:
    with torch.no_grad():
        outputs = run(network, torch.from_numpy(data.inputs), torch.ones(HIDDEN))
        scores = _split(outputs, torch.from_numpy(data.targets))[2].numpy()
    drone = scores[..., :NEAR].max(axis=-1)[(data.used > 0) & (data.crewed == 0)]
    crewed = scores.max(axis=-1)[(data.used > 0) & (data.crewed > 0)]
    return np.array([np.quantile(drone, GAMMAS), np.quantile(crewed, GAMMAS)])

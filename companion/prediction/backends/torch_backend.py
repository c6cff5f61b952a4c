"""The network defined in torch: the reference that the compiled kernels are held to."""

import torch
from torch import Tensor

from companion.prediction.network import (
    ADAM_DECAYS,
    ADAM_EPSILON,
    Floats,
    Lesson,
    TrainingNetwork,
    Weights,
)


class Network(torch.nn.Module):
    """`nn.LSTM` cannot mask the hidden state between steps, so the loop is written out."""

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.gates = torch.nn.Parameter(torch.tensor(weights.gates))
        self.head = torch.nn.Parameter(torch.tensor(weights.head))

    def forward(self, inputs: Tensor, masks: Tensor) -> Tensor:
        """Inputs (steps, inputs) and masks (steps, batch, inputs + hidden) to every output."""
        batch = masks.shape[1]
        state = cell = torch.zeros(batch, len(self.head) - 1)
        states = []
        for step, mask in zip(inputs, masks, strict=True):
            row = torch.cat([step.expand(batch, -1), state], dim=1) * mask
            sums = torch.addmm(self.gates[-1], row, self.gates[:-1])
            write, forget, candidate, read = sums.chunk(4, dim=-1)
            cell = forget.sigmoid() * cell + write.sigmoid() * candidate.tanh()
            state = read.sigmoid() * cell.tanh()
            states.append(state)
        return torch.stack(states) @ self.head[:-1] + self.head[-1]


def train(network: TrainingNetwork, lesson: Lesson) -> TrainingNetwork:
    module = Network(network.weights)
    optimiser = torch.optim.Adam(
        module.parameters(), lesson.learning_rate, ADAM_DECAYS, ADAM_EPSILON
    )
    for parameter, stack in ((module.gates, network.gates), (module.head, network.head)):
        optimiser.state[parameter] = {
            "step": torch.tensor(float(network.steps)),
            "exp_avg": torch.tensor(stack[1]),
            "exp_avg_sq": torch.tensor(stack[2]),
        }
    inputs, targets, emphasis = map(torch.tensor, (lesson.inputs, lesson.targets, lesson.emphasis))
    for masks in torch.tensor(lesson.masks):
        outputs = module(inputs, masks[:, None])[:, 0]
        losses = torch.nn.functional.huber_loss(outputs, targets, "none", lesson.huber_delta)
        optimiser.zero_grad()
        (emphasis * losses).sum().backward()
        optimiser.step()
    gates, head = (
        torch.stack([parameter.detach(), state["exp_avg"], state["exp_avg_sq"]]).numpy()
        for parameter, state in optimiser.state.items()
    )
    return TrainingNetwork(gates, head, network.steps + len(lesson.masks))


def sample(weights: Weights, inputs: Floats, masks: Floats) -> Floats:
    with torch.no_grad():
        fixed = torch.tensor(masks).expand(len(inputs), -1, -1)
        samples: Floats = Network(weights)(torch.tensor(inputs), fixed)[-1].numpy()
    return samples

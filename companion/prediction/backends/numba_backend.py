"""The compiled backend. It pads a network to whole lanes with dead units, which stay dead."""

import math

import numpy as np

from companion.prediction.backends import kernels
from companion.prediction.backends.simd import PADDING
from companion.prediction.network import Floats, Lesson, TrainingNetwork, Weights


def train(network: TrainingNetwork, lesson: Lesson) -> TrainingNetwork:
    hidden = network.weights.hidden
    outputs = network.head.shape[-1]
    gates, head = _resized(network.gates, network.head, _whole(hidden), _whole(outputs))
    kernels.train(
        gates,
        head,
        network.steps,
        np.ascontiguousarray(lesson.inputs),
        _widened(lesson.targets, -outputs % PADDING),
        _widened(lesson.emphasis, -outputs % PADDING),
        _widened(lesson.masks, -hidden % PADDING),
        lesson.learning_rate,
        lesson.huber_delta,
    )
    return TrainingNetwork(
        *_resized(gates, head, hidden, outputs), network.steps + len(lesson.masks)
    )


def sample(weights: Weights, inputs: Floats, masks: Floats) -> Floats:
    hidden = weights.hidden
    outputs = weights.head.shape[-1]
    gates, head = _resized(weights.gates, weights.head, _whole(hidden), _whole(outputs))
    samples: Floats = kernels.sample(
        gates, head, np.ascontiguousarray(inputs), _widened(masks, -hidden % PADDING)
    )
    return samples[:, :outputs]


def _whole(size: int) -> int:
    return size + -size % PADDING


def _zeros(*shape: int) -> Floats:
    zeros: Floats = kernels.aligned(math.prod(shape), 1)
    return zeros.reshape(shape)


def _widened(array: Floats, extra: int) -> Floats:
    if not extra:
        return np.ascontiguousarray(array)
    wide = np.zeros((*array.shape[:-1], array.shape[-1] + extra), np.float32)
    wide[..., :-extra] = array
    return wide


def _resized(gates: Floats, head: Floats, hidden: int, outputs: int) -> tuple[Floats, Floats]:
    """A copy of the network with hidden units and outputs added as zeros, or cut off."""
    stack = head.shape[:-2]
    inputs = gates.shape[-2] - head.shape[-2]
    units = min(hidden, head.shape[-2] - 1)
    columns = min(outputs, head.shape[-1])
    by_gate = gates.reshape(*gates.shape[:-1], 4, -1)
    new_gates = _zeros(*stack, inputs + hidden + 1, 4, hidden)
    new_gates[..., : inputs + units, :, :units] = by_gate[..., : inputs + units, :, :units]
    new_gates[..., -1, :, :units] = by_gate[..., -1, :, :units]
    new_head = _zeros(*stack, hidden + 1, outputs)
    new_head[..., :units, :columns] = head[..., :units, :columns]
    new_head[..., -1, :columns] = head[..., -1, :columns]
    return new_gates.reshape(*stack, -1, 4 * hidden), new_head

"""The paper's first rival as a backend: h = tanh([z_x ⊙ x, z_h ⊙ h, 1] · gates), same head."""

import numpy as np

from companion.kernels import compiled
from companion.prediction.network import (
    ADAM_DECAYS,
    ADAM_EPSILON,
    Floats,
    Lesson,
    TrainingNetwork,
    Weights,
)


@compiled()
def _forward(gates: Floats, inputs: Floats, masks: Floats) -> tuple[Floats, Floats]:
    """What the gates read at each step, and the hidden states; both end with a one."""
    steps, width = inputs.shape
    rows = np.ones((steps, len(gates)), np.float32)
    states = np.ones((steps, gates.shape[1] + 1), np.float32)
    state = np.zeros(gates.shape[1], np.float32)
    for t in range(steps):
        for k in range(len(gates) - 1):
            rows[t, k] = masks[t, k] * (inputs[t, k] if k < width else state[k - width])
        state = np.tanh(rows[t] @ gates)
        for k in range(len(state)):
            states[t, k] = state[k]
    return rows, states


@compiled()
def _backward(recurrent: Floats, states: Floats, masks: Floats, gradient: Floats) -> None:
    """Turns the head's gradient at the hidden states into that at the sums, in place."""
    hidden = len(recurrent)
    later = np.zeros(hidden, np.float32)
    for t in range(len(gradient) - 1, -1, -1):
        for k in range(hidden):
            gradient[t, k] = (gradient[t, k] + later[k]) * (1.0 - states[t, k] ** 2)
        later = (recurrent @ gradient[t]) * masks[t, -hidden:]


def train(network: TrainingNetwork, lesson: Lesson) -> TrainingNetwork:
    gates = network.gates.copy()
    head = network.head.copy()
    (first, second) = ADAM_DECAYS
    for step, masks in enumerate(lesson.masks, network.steps + 1):
        rows, states = _forward(gates[0], lesson.inputs, masks)
        errors = states @ head[0] - lesson.targets
        at_outputs = lesson.emphasis * errors.clip(-lesson.huber_delta, lesson.huber_delta)
        at_sums = at_outputs @ head[0, :-1].T
        _backward(gates[0, lesson.inputs.shape[1] : -1], states, masks, at_sums)
        for stack, slope in ((gates, rows.T @ at_sums), (head, states.T @ at_outputs)):
            stack[1] += (1.0 - first) * (slope - stack[1])
            stack[2] += (1.0 - second) * (slope**2 - stack[2])
            spread = np.sqrt(stack[2] / (1.0 - second**step)) + ADAM_EPSILON
            stack[0] -= lesson.learning_rate / (1.0 - first**step) * stack[1] / spread
    return TrainingNetwork(gates, head, network.steps + len(lesson.masks))


def sample(weights: Weights, inputs: Floats, masks: Floats) -> Floats:
    last = [
        _forward(weights.gates, inputs, np.tile(mask, (len(inputs), 1)))[1][-1] for mask in masks
    ]
    samples: Floats = np.array(last) @ weights.head
    return samples

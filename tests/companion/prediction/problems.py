"""A small network, and a lesson for it."""

import numpy as np

from companion.prediction.network import (
    Lesson,
    dropout_masks,
    random_weights,
)


def problem(inputs, hidden, outputs, steps, iterations=1):
    rng = np.random.default_rng(0)
    weights = random_weights(rng, inputs, hidden, outputs)
    arrays = [rng.normal(size=(steps, width)).astype(np.float32) for width in (inputs, outputs)]
    emphasis = rng.random((steps, outputs), np.float32)
    return weights, Lesson(
        *arrays, emphasis, dropout_masks(rng, (iterations, steps), weights, 0.9, 0.8), 0.003, 0.7
    )

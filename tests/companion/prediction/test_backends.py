from dataclasses import replace

import numpy as np
import pytest
import torch

from companion import Avoider, Config, Report
from companion.prediction.backends import numba_backend, torch_backend
from companion.prediction.network import (
    ADAM_DECAYS,
    TrainingNetwork,
)
from tests.companion.prediction.problems import problem

SIZES = [(3, 20, 30, 64), (64, 64, 30, 21), (5, 7, 3, 1)]  # inputs, hidden, outputs, steps


@pytest.mark.parametrize("sizes", SIZES)
def test_samples_are_equal_under_the_same_masks(sizes):
    weights, lesson = problem(*sizes, iterations=9)
    masks = lesson.masks[:, 0]
    compiled, reference = (
        b.sample(weights, 3.0 * lesson.inputs, masks) for b in (numba_backend, torch_backend)
    )
    np.testing.assert_allclose(compiled, reference, atol=2e-4)
    assert np.ptp(reference, axis=0).min() > 1e-4  # the masks do something


@pytest.mark.parametrize("sizes", SIZES)
def test_gradients_are_equal_under_the_same_masks(sizes):
    weights, lesson = problem(*sizes)
    module = torch_backend.Network(weights)
    outputs = module(torch.tensor(lesson.inputs), torch.tensor(lesson.masks[0, :, None]))[:, 0]
    losses = torch.nn.HuberLoss("none", lesson.huber_delta)(outputs, torch.tensor(lesson.targets))
    (losses * torch.tensor(lesson.emphasis)).sum().backward()
    trained = numba_backend.train(TrainingNetwork.start(weights), lesson)
    for stack, parameter in ((trained.gates, module.gates), (trained.head, module.head)):
        gradient = stack[1] / (1.0 - ADAM_DECAYS[0])  # Adam's first moment after one step
        np.testing.assert_allclose(
            gradient, parameter.grad, atol=1e-4 * float(parameter.grad.abs().max())
        )


def test_two_rounds_of_adam_end_at_the_same_weights_and_leave_their_input_alone():
    weights, lesson = problem(3, 20, 30, 16, iterations=10)
    start = TrainingNetwork.start(weights)
    compiled, reference = (
        b.train(b.train(start, lesson), replace(lesson, learning_rate=0.001))
        for b in (numba_backend, torch_backend)
    )
    np.testing.assert_allclose(compiled.gates[0], reference.gates[0], atol=5e-4)
    np.testing.assert_allclose(compiled.head[0], reference.head[0], atol=5e-4)
    assert np.abs(compiled.gates[0] - weights.gates).max() > 0.02
    assert np.array_equal(start.gates[0], weights.gates)


def test_the_torch_backend_can_be_chosen_and_forecasts_alike():
    def centers(backend):
        avoider = Avoider(Config(prediction={"backend": backend, "iterations": 2}))
        for time in range(22):
            avoider.observe(
                Report("a", time, (9 * np.sin(time), 9 * np.cos(time), -60), None, "drone")
            )
        avoider.learn()
        return avoider.forecast("a", [25.0, 31.0]).centers

    np.testing.assert_allclose(centers("torch"), centers("numba"), atol=0.1)

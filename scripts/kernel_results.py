"""Saves what the compiled kernels make of fixed inputs, and compares with another processor's.

kernel_results.py OUT.npz [REFERENCE.npz]
"""

import platform
import sys

import numpy as np

from companion import Avoider, Config, Ownship, Report
from companion.model import Array
from companion.prediction.backends import numba_backend
from companion.prediction.network import Lesson, TrainingNetwork, dropout_masks, random_weights

# Processors round differently, and training amplifies that.
TOLERANCES = {"outputs": 1e-4, "weights": 1e-3, "forecast": 0.1, "futures": 0.5, "velocity": 0.3}


def network_results() -> dict[str, Array]:
    rng = np.random.default_rng(0)
    weights = random_weights(rng, 64, 20, 30)
    inputs, targets = (rng.normal(size=(32, width)).astype(np.float32) for width in (64, 30))
    masks = dropout_masks(rng, (10, 32), weights, 0.9, 0.8)
    lesson = Lesson(inputs, targets, rng.random((32, 30), np.float32), masks, 0.003, 0.7)
    trained = numba_backend.train(TrainingNetwork.start(weights), lesson)
    outputs = numba_backend.sample(weights, inputs, masks[:, 0].copy())
    return {"outputs": outputs.astype(float), "weights": trained.weights.gates.astype(float)}


def encounter_results() -> dict[str, Array]:
    avoider = Avoider(Config())
    for second in range(20):
        place = (235.0 - 8.0 * second, 5.0 + np.sin(second / 2.0), -60.0)
        avoider.observe(Report("a", second, place, kind="drone"))
        avoider.learn()
    decision = avoider.decide(Ownship(19.4, (0.0, 0.0, -60.0), (5.0, 0.0, 0.0)), (5.0, 0.0, 0.0))
    print(f"{platform.machine()}: {decision.status} at {np.round(decision.velocity, 2)} m/s")
    futures = avoider.futures("a", [22.0, 28.0])
    return {
        "forecast": avoider.forecast("a", [22.0, 28.0]).centers,
        "futures": np.tensordot(futures.weights, futures.paths.astype(float), 1),
        "velocity": np.array(decision.velocity),
    }


def main(out: str, reference: str | None = None) -> int:
    results = network_results() | encounter_results()
    np.savez(out, allow_pickle=False, **results)
    if reference is None:
        return 0
    failed = False
    for name, expected in np.load(reference).items():
        error = float(np.abs(results[name] - expected).max())
        same = error <= TOLERANCES[name]
        failed |= not same
        print(f"{'ok  ' if same else 'FAIL'}  {name} differ by {error:.1e}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

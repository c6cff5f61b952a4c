"""An aircraft's futures as they are kept in the log: whole steps, in base64.

Each path is stored as its second differences in time, which are small, and the low bytes come
before the high ones. That leaves the compression to the file, outside the control loop.
"""

import base64
from typing import Any

import numpy as np

from companion.model import Array, Futures, Kind

STEP: dict[Kind, float] = {"drone": 0.1, "crewed": 1.0}  # m, far below each kind's separation
MOST_STEPS = 32_000  # from the origin, so that they fit in 16 bits


def few(futures: Futures, count: int) -> Futures:
    """Equally likely paths that stand for all: one from each equal share of the weight."""
    shares = (np.arange(count) + 0.5) / count * futures.weights.sum()
    chosen = np.searchsorted(np.cumsum(futures.weights), shares)
    return Futures(futures.times, futures.paths[chosen], np.full(count, 1.0 / count))


def packed(futures: Futures, kind: Kind) -> dict[str, Any]:
    origin = futures.paths[0, 0].round()
    offsets = futures.paths.transpose(1, 2, 0) - origin[:, None]
    step = max(STEP[kind], float(np.abs(offsets).max()) / MOST_STEPS)
    steps = np.rint(offsets / step).astype("<i2", order="C")
    for _ in range(2):  # an overflow wraps round, and the sums that undo this wrap back
        steps[1:] = steps[1:] - steps[:-1]
    return {
        "origin": origin.tolist(),
        "step": step,
        "paths": _text(steps.view(np.uint8).reshape(-1, 2).T.tobytes()),
        "weights": _text(futures.weights.astype("<f4").tobytes()),
    }


def unpacked(entry: dict[str, Any], times: Array) -> Futures:
    weights = np.frombuffer(base64.b64decode(entry["weights"]), "<f4").astype(float)
    planes = np.frombuffer(base64.b64decode(entry["paths"]), np.uint8).reshape(2, -1)
    steps = np.frombuffer(planes.T.tobytes(), "<i2").reshape(len(times), 3, len(weights))
    for _ in range(2):
        steps = steps.cumsum(axis=0, dtype=np.int16)
    paths = entry["origin"] + entry["step"] * steps.transpose(2, 0, 1)
    return Futures(times, paths, weights / weights.sum())


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()

"""The weights that every track starts from, and their file: numpy's .npz, without pickle."""

import math
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from companion.errors import InputError
from companion.model import Array, Kind
from companion.prediction import decoder, features
from companion.prediction.decoder import Decoder
from companion.prediction.network import Weights

VERSION = 2  # version 1 has no mixture head, and takes the shipped one
SHIPPED = Path(__file__).with_name("prior.npz")
GAMMAS = np.array([0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999, 0.9996])
# Real flights surprise more often than generated ones, so a miss rate m is looked up as m^1.1.
HEAVIER_TAILS = 1.1


@dataclass(frozen=True, eq=False)
class Prior:
    weights: Weights  # outputs: the centres, then the sizes of the ellipsoids' axes
    quantiles: Array  # (2, GAMMAS): log factor on those sizes that holds a share γ; drone, crewed
    decoder: Decoder

    def factor(self, kind: Kind, gamma: float) -> float:
        row = self.quantiles[int(kind == "crewed")]
        return math.exp(np.interp(-HEAVIER_TAILS * math.log1p(-gamma), -np.log1p(-GAMMAS), row))

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            np.savez_compressed(
                file,
                version=VERSION,
                gates=self.weights.gates,
                head=self.weights.head,
                quantiles=self.quantiles,
                **self.decoder._asdict(),
            )


@cache
def load(path: Path = SHIPPED) -> Prior:
    try:
        with np.load(path, allow_pickle=False) as file:
            version = file["version"]
            if version not in (1, VERSION):
                raise InputError(f"{path}: weights of version {version}, not 1 to {VERSION}")
            weights = Weights(file["gates"].astype(np.float32), file["head"].astype(np.float32))
            arrays = (np.ascontiguousarray(file[name], np.float32) for name in Decoder._fields)
            head = load(SHIPPED).decoder if version == 1 else Decoder(*arrays)
            prior = Prior(weights, file["quantiles"], head)
    except InputError:
        raise
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be read as weights from train-prior: {error}") from None
    expected = (
        (features.INPUTS + weights.hidden + 1, 4 * weights.hidden),
        (weights.hidden + 1, 2 * features.OUTPUTS),
        (2, len(GAMMAS)),
        *decoder.SHAPES,
    )
    found: list[Any] = [weights.gates, weights.head, prior.quantiles, *prior.decoder]
    if any(a.shape != s or not np.isfinite(a).all() for a, s in zip(found, expected, strict=True)):
        raise InputError(f"{path}: the weights have the wrong shape or are not finite")
    return prior

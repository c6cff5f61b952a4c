"""[prediction]: the forecasting networks. The defaults suit the default method."""

from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from companion.config.own import ClassName
from companion.files import Settings

# What `method = "paper"` starts from, where the paper differs from the defaults below.
PAPER = {
    "iterations": 100,
    "learning_rate": 0.003,
    "huber_delta": 1.0,
    "keep_input": 0.9,
    "keep_hidden": 0.9,
    "samples": 30,
}


class PredictionSettings(Settings):
    method: Literal["default", "paper", "constant-velocity"] = "default"
    predictor: ClassName | None = None  # of one's own; `method` then stands by
    backend: Literal["numba", "torch"] = "numba"
    online: bool = True  # learn each aircraft's habits in flight
    iterations: int = Field(6, ge=1, le=1000)  # Adam steps in a training round
    learning_rate: PositiveFloat = 0.002
    huber_delta: PositiveFloat = 0.1
    window: int = Field(64, ge=8, le=100)  # steps of history that a round trains on
    keep_input: float = Field(1.0, gt=0.0, le=1.0)  # probability that dropout keeps a unit
    keep_hidden: float = Field(0.95, gt=0.0, le=1.0)
    samples: int = Field(4, ge=2, le=1000)  # dropout samples in a forecast
    noise_variance: NonNegativeFloat = 0.0  # m², perception noise added in training
    trust_memory: PositiveFloat = 30.0  # s over which online and prior errors are compared
    calibration_rate: NonNegativeFloat = 0.04  # how fast misses resize a track's ellipsoids
    weights: str | None = None  # a file from `npvo-sitl train-prior`, instead of the shipped one
    hidden: int = Field(20, ge=1, le=256)  # paper only; the prior fixes the default's size
    steps: int = Field(10, ge=1, le=60)  # paper only: m, in steps of one second

    @model_validator(mode="before")
    @classmethod
    def _paper_defaults(cls, data: Any) -> Any:
        given = {k.lower(): v for k, v in data.items()} if isinstance(data, dict) else {}
        if str(given.get("method")).lower() != "paper":
            return data
        return {key: value for key, value in PAPER.items() if key not in given} | data

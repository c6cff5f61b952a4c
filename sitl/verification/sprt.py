"""Wald's sequential probability ratio test: is p ≥ θ + δ, or p ≤ θ − δ?"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from companion.errors import InputError

Verdict = Literal["SAT", "UNSAT", "UNDECIDED"]


@dataclass(frozen=True)
class Sprt:
    theta: float
    alpha: float = 0.1  # the chance of UNSAT when p ≥ θ + δ
    beta: float = 0.1  # the chance of SAT when p ≤ θ − δ
    delta: float = 0.05

    def __post_init__(self) -> None:
        if not (0.0 < self.delta < self.theta and self.theta + self.delta < 1.0 + 1e-9):
            raise InputError(
                f"theta {self.theta:g} ± delta {self.delta:g} must lie between 0 and 1; "
                "change --theta or --delta"
            )
        if not (0.0 < self.alpha < 0.5 and 0.0 < self.beta < 0.5):
            raise InputError("alpha and beta must be above 0 and below 0.5")

    def decide(self, trials: Iterable[bool], limit: int) -> tuple[Verdict, int, int]:
        """The verdict, the trials that it took, and how many of them succeeded."""
        high, low = self.theta + self.delta, self.theta - self.delta
        failure = math.log((1.0 - low) / (1.0 - high)) if high < 1.0 - 1e-9 else math.inf
        against = 0.0  # the log likelihood of low over high
        count = 0
        successes = 0
        for count, success in enumerate(islice(trials, limit), 1):
            successes += success
            against += math.log(low / high) if success else failure
            # Wald's bounds without the usual (1 − α) and (1 − β), so α and β are true limits.
            if against <= math.log(self.beta):
                return "SAT", count, successes
            if against >= -math.log(self.alpha):
                return "UNSAT", count, successes
        return "UNDECIDED", count, successes

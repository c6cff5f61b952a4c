"""How far a track's online weights count: only as far as they have been predicting better."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from companion.model import Array
from companion.prediction.features import LEAST_STEP
from companion.traffic.track import History

SHARES = np.linspace(0.0, 1.0, 9)  # the blends that are compared, from the prior to online alone
# The fall in error below which the best blend may be luck, and at which it is used in full.
LUCKY_GAIN = 0.08
CONVINCING_GAIN = 0.3


@dataclass(frozen=True, eq=False)
class Trust:
    errors: Array = field(default_factory=lambda: np.zeros(len(SHARES)))  # fading sums, by blend
    # Forecasts whose outcome is still coming in: when each was made, and for each whole second
    # from then on the prior's centre and the online network's departure from it.
    starts: Array = field(default_factory=lambda: np.empty(0))
    paths: Array = field(default_factory=lambda: np.empty(0))  # (n, seconds + 1, 2, 3)
    checked_until: float = -math.inf

    @cached_property
    def gain(self) -> float:
        """The best blend's recent error over the prior's."""
        return float(self.errors.min() / self.errors[0]) if self.errors[0] > 0.0 else 1.0

    @cached_property
    def share(self) -> float:
        return float(
            SHARES[self.errors.argmin()]
            * np.interp(1.0 - self.gain, (LUCKY_GAIN, CONVINCING_GAIN), (0.0, 1.0))
        )

    def checked(self, history: History, memory: float) -> "Trust":
        """After scoring the open forecasts on the newest report."""
        if history.time - self.checked_until < LEAST_STEP or not len(self.starts):
            return self
        ages = history.time - self.starts
        live = ages <= self.paths.shape[1] - 1
        ages = ages[live]
        paths = self.paths[live]
        after = np.maximum(np.ceil(ages).astype(int), 1)
        rows = np.arange(len(ages))
        early = (after - ages)[:, None, None]
        now = paths[rows, after - 1] * early + paths[rows, after] * (1.0 - early)
        misses = history.positions[-1] - now[:, 0] - SHARES[:, None, None] * now[:, 1]
        fresh = np.linalg.norm(misses, axis=-1).sum(axis=1)
        fade = math.exp((self.checked_until - history.time) / memory)
        return Trust(self.errors * fade + fresh, self.starts[live], paths, history.time)

    def offered(self, time: float, prior: Array, departure: Array) -> "Trust":
        """With one more forecast open."""
        if len(self.starts) and time - self.starts[-1] < LEAST_STEP:
            return self
        path = np.stack([prior, departure], axis=1)[None]
        paths = np.concatenate([self.paths, path]) if len(self.starts) else path
        return Trust(self.errors, np.append(self.starts, time), paths, self.checked_until)

"""Online conformal prediction: each track's own misses set the size of its ellipsoids.

The size is exp(offset) times what the predictor proposes. A forecast that the aircraft leaves
raises the offset by step · γ, and one that holds to its horizon lowers it by step · (1 − γ), so
the offset rests only where a share γ of forecasts hold. This is quantile tracking (Angelopoulos,
Candès and Tibshirani, 2023) on the logarithm of the size.
"""

import math
from dataclasses import dataclass

import numpy as np

from companion.prediction.features import LEAST_STEP
from companion.prediction.tube import Tube
from companion.traffic.track import History

OFFSET_LIMITS = (math.log(0.3), math.log(8.0))
MAX_STEP = 0.25


@dataclass(frozen=True, slots=True, eq=False)
class Calibration:
    offset: float = 0.0
    open_forecasts: tuple[Tube, ...] = ()
    checked_until: float = -math.inf

    def checked(self, history: History, gamma: float, horizon: float, rate: float) -> "Calibration":
        """After holding the open forecasts against the reports that came since the last check."""
        first = int(np.searchsorted(history.times, self.checked_until, side="right"))
        times = history.times[first:]
        positions = history.positions[first:]
        if not len(times) or not self.open_forecasts:
            return Calibration(self.offset, self.open_forecasts, history.time)
        missed = np.array([not t.holds(times, positions, horizon) for t in self.open_forecasts])
        ends = np.array([tube.times[0] for tube in self.open_forecasts]) + horizon
        held = ~missed & (ends <= history.time)
        # One surprise spoils every forecast that overlaps it, so a long horizon takes small steps.
        step = min(MAX_STEP, rate / math.sqrt(gamma * (1.0 - gamma) * horizon * 10.0))
        offset = self.offset + step * (gamma * missed.sum() - (1.0 - gamma) * held.sum())
        still_open = tuple(
            t for t, done in zip(self.open_forecasts, missed | held, strict=True) if not done
        )
        return Calibration(
            min(max(offset, OFFSET_LIMITS[0]), OFFSET_LIMITS[1]), still_open, history.time
        )

    def issue(self, proposal: Tube) -> tuple[Tube, "Calibration"]:
        """The proposal at its calibrated size, which is kept to be checked in its turn."""
        tube = proposal.scaled(math.exp(self.offset))
        kept = self.open_forecasts
        if not kept or tube.times[0] - kept[-1].times[0] >= LEAST_STEP:
            kept = (*kept, tube)
        return tube, Calibration(self.offset, kept, self.checked_until)

"""Checks P≥θ(□≤N good) on the chain, or estimates θ on recorded flights."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import beta

from companion.errors import InputError
from sitl.evaluation.scoring import Score
from sitl.support.workers import Workers
from sitl.verification.sprt import Sprt, Verdict
from sitl.verification.walk import Chain, trial

CONFIDENCE = 0.95
BLOCK = 3.0  # horizons; forecasts further apart than this are taken as independent


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    trials: int
    good_trials: int
    theta: float
    noise_variance: float
    mean_radius_m: float


def check(
    chain: Chain, tests: Sequence[Sprt], limit: int, pool: Workers, advance: Callable[[], None]
) -> list[Answer]:
    """Every test reads the same trials in the same order, however many workers ran them."""
    radii: list[float] = []

    def goodness() -> Iterator[bool]:
        for good, radius in results:
            radii.append(radius)
            advance()
            yield good

    with contextlib.closing(
        pool.map(trial, ((chain, number) for number in range(limit)))
    ) as results:
        copies = itertools.tee(goodness(), len(tests))
        verdicts = [test.decide(copy, limit) for test, copy in zip(tests, copies, strict=True)]
    return [
        Answer(*verdict, test.theta, chain.noise_variance, float(np.mean(radii[: verdict[1]])))
        for test, verdict in zip(tests, verdicts, strict=True)
    ]


@dataclass(frozen=True)
class ThetaEstimate:
    kind: str
    forecasts: int
    effective_forecasts: float
    theta: float
    lower_bound: float  # one-sided, at CONFIDENCE
    upper_bound: float
    mean_radius_m: float


def estimate(scores: Sequence[Score], horizon: float) -> ThetaEstimate:
    """θ from forecasts that overlap, and so miss together.

    They count as fewer independent ones: as many as the scatter between blocks of time suggests,
    and never more than there are whole horizons. The bounds are Clopper and Pearson's on those.
    """
    held = []
    sizes = []
    horizons = 0
    for score in scores:
        if len(score.times):
            blocks = ((score.times - score.times[0]) // (BLOCK * horizon)).astype(int)
            held += list(np.bincount(blocks, score.worst <= 1.0))
            sizes += list(np.bincount(blocks))
            horizons += len(np.unique((score.times - score.times[0]) // horizon))
    if not (count := int(sum(sizes))):
        raise InputError(f"no {scores[0].kind} track lasts a whole horizon of {horizon:g} s")
    theta = float(sum(held)) / count
    variance = float(np.square(np.array(held) - theta * np.array(sizes)).sum()) / count**2
    effective = min(
        theta * (1.0 - theta) / variance if variance > 0.0 else math.inf, float(horizons)
    )
    good = theta * effective
    bad = (1.0 - theta) * effective
    low = float(beta.ppf(1.0 - CONFIDENCE, good, bad + 1.0)) if good else 0.0
    high = float(beta.ppf(CONFIDENCE, good + 1.0, bad)) if bad else 1.0
    radius = float(np.concatenate([score.radius for score in scores]).mean())
    return ThetaEstimate(scores[0].kind, count, effective, theta, low, high, radius)

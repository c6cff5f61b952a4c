"""Weighted outcomes gathered into risk ratios and costs, each with a 95 % interval."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from companion.model import Array
from sitl.campaign.statistics import Estimate, share
from sitl.risk.outcomes import UNAIDED, Outcome, Study

POOLED = "all"  # the name of the group that holds every model's encounters
LIMITS = {"nmac": 0.18, "well_clear": 0.40}  # for cooperative traffic
SENSOR_LIMITS = {"nmac": 0.30, "well_clear": 0.50}  # for aircraft that send nothing
ENCOUNTERS_FOR_LIMITS = 10_000  # that go with those limits
RESAMPLES = 1000
CHECKPOINTS = 20  # at which the convergence is shown
LONG_DETOUR = 0.95  # quantile


@dataclass(frozen=True)
class Ratio:
    """A ratio is None if no encounter has that event without avoidance."""

    ratio: Estimate | None
    unresolved: float | None  # the part of it from encounters that had the event anyway
    induced: float | None  # and the part from those in which avoidance caused it
    after_take_off: float | None  # of the whole, the part from aircraft that had just taken off
    events: int  # unweighted, with avoidance
    events_without: int


@dataclass(frozen=True)
class Summary:
    model: str
    method: str
    encounters: int
    nmac: Ratio
    well_clear: Ratio
    near_passes: int  # that would have stayed well clear
    needless: Estimate | None  # share of those on which the vehicle manoeuvred
    effort_m: Estimate | None  # mean, where well clear would have been lost
    detour_m: Estimate | None  # likewise
    long_detour_m: float | None  # of those, that one in twenty exceeds
    furthest_detour_m: float  # in any encounter
    airspace_broken: int
    sense_reversed: Estimate | None  # share of the manoeuvres that both climbed and descended


@dataclass(frozen=True)
class Checkpoint:
    """The ratios as they stood after that many encounters."""

    encounters: int
    nmac: Estimate | None
    well_clear: Estimate | None


class Pairs:
    """The encounters that one method flew, beside the same ones without avoidance."""

    def __init__(self, outcomes: Sequence[Outcome], method: str) -> None:
        self._aided, self._unaided = (
            sorted((each for each in outcomes if each.method == name), key=lambda o: o.index)
            for name in (method, UNAIDED)
        )
        self.weights = self.aided("weight")

    def aided(self, field: str) -> Array:
        return np.array([getattr(each, field) for each in self._aided], float)

    def unaided(self, field: str) -> Array:
        return np.array([getattr(each, field) for each in self._unaided], float)


def quotient(weights: Array, above: ArrayLike, below: ArrayLike) -> Estimate | None:
    """Returns Σ weight · above / Σ weight · below, with an interval from resampling encounters."""
    terms = weights * np.array([above, below])
    if not terms[1].any():
        return None
    rng = np.random.default_rng(0)
    count = len(weights)
    sums = np.array([terms[:, rng.integers(count, size=count)].sum(1) for _ in range(RESAMPLES)])
    sums = sums[sums[:, 1] > 0.0]
    low, high = np.quantile(sums[:, 0] / sums[:, 1], (0.025, 0.975)).tolist()
    return Estimate(float(terms[0].sum() / terms[1].sum()), low, high)


def event_quotient(weights: Array, above: Array, below: Array) -> Estimate | None:
    """As `quotient`, for events that happen or do not.

    Resampling cannot show how often an event happens that was never seen, and makes too little of
    one that was seldom seen. So the interval is at least as wide as the exact binomial one, for
    as many equal encounters as the weighted ones are worth.
    """
    if (found := quotient(weights, above, below)) is None:
        return None
    counted = weights * below
    worth = round(counted.sum() ** 2 / np.square(counted).sum())
    exact = share(min(round(found.value * worth), worth), worth)
    assert exact is not None
    return Estimate(found.value, min(found.low, exact.low), max(found.high, exact.high))


def _ratio(pairs: Pairs, event: str) -> Ratio:
    weights = pairs.weights
    aided = pairs.aided(event)
    unaided = pairs.unaided(event)
    total = weights @ unaided
    unresolved, induced, after_take_off = (
        float(weights @ (aided * cause) / total) if total else None
        for cause in (unaided, 1.0 - unaided, pairs.aided("took_off"))
    )
    ratio = event_quotient(weights, aided, unaided)
    return Ratio(ratio, unresolved, induced, after_take_off, int(aided.sum()), int(unaided.sum()))


def _summary(model: str, method: str, pairs: Pairs) -> Summary:
    weights = pairs.weights
    conflicts = pairs.unaided("well_clear_lost")
    passes = pairs.unaided("near") * (1.0 - conflicts)
    detours = pairs.aided("detour")
    senses = pairs.aided("sense_reversed")
    manoeuvres = pairs.aided("manoeuvred") * np.isfinite(senses)
    long_detour = None
    if (counted := weights * conflicts).any():
        quantile = np.quantile(detours, LONG_DETOUR, weights=counted, method="inverted_cdf")
        long_detour = float(quantile)
    return Summary(
        model,
        method,
        len(weights),
        _ratio(pairs, "nmac"),
        _ratio(pairs, "well_clear_lost"),
        int(passes.sum()),
        event_quotient(weights, pairs.aided("manoeuvred") * passes, passes),
        quotient(weights, pairs.aided("effort") * conflicts, conflicts),
        quotient(weights, detours * conflicts, conflicts),
        long_detour,
        float(detours.max()),
        int(pairs.aided("airspace_broken").sum()),
        event_quotient(weights, (senses == 1.0) * manoeuvres, manoeuvres),
    )


def summarise(outcomes: Sequence[Outcome]) -> Iterator[Summary]:
    """Yields each method's figures for all models together, and for each if there are several."""
    models = list(dict.fromkeys(each.model for each in outcomes))
    methods = dict.fromkeys(each.method for each in outcomes if each.method != UNAIDED)
    for model in [POOLED, *models] if len(models) > 1 else [POOLED]:
        members = [each for each in outcomes if model in (POOLED, each.model)]
        for method in methods:
            yield _summary(model, method, Pairs(members, method))


def convergence(outcomes: Sequence[Outcome], method: str) -> list[Checkpoint]:
    pairs = Pairs(outcomes, method)
    events = [(pairs.aided(name), pairs.unaided(name)) for name in ("nmac", "well_clear_lost")]
    counts = np.unique(np.linspace(0, len(pairs.weights), CHECKPOINTS + 1, dtype=int))[1:]
    return [
        Checkpoint(n, *(event_quotient(pairs.weights[:n], a[:n], b[:n]) for a, b in events))
        for n in counts.tolist()
    ]


def limits_of(study: Study) -> dict[str, float]:
    return SENSOR_LIMITS if study.sensor else LIMITS


def verdict(ratio: Estimate | None, limit: float) -> str:
    """A ratio counts as below its limit only if its whole interval is."""
    if ratio is None:
        return "not measured"
    return "below" if ratio.high <= limit else "above" if ratio.low > limit else "undecided"

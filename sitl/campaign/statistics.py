"""Outcomes gathered into rates and means, each with a 95 % interval."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import binomtest

from sitl.campaign.outcomes import Outcome
from sitl.traffic.tracks import family

Z = 1.96


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def text(self, decimals: int) -> str:
        return "{0:.{3}f} ({1:.{3}f} to {2:.{3}f})".format(
            self.value, self.low, self.high, decimals
        )


@dataclass(frozen=True)
class Summary:
    """Needless manoeuvres are counted on legs that would miss, the rest on collision courses."""

    group: str  # a kind, or a family of tracks
    method: str
    collision_courses: int
    misses: int
    collisions: int
    collision_ratio: Estimate | None
    separation_ratio: Estimate | None
    needless: Estimate | None
    effort_m: Estimate | None
    delay_s: Estimate | None
    reversals: Estimate | None
    sense_reversed: Estimate | None  # share in which the vehicle both climbed and descended
    infeasible: Estimate | None  # share with no velocity outside the NPVO during a manoeuvre
    airspace_broken: int  # of all encounters


def share(events: int, count: int) -> Estimate | None:
    """Clopper and Pearson's exact interval."""
    return (
        Estimate(events / count, *map(float, binomtest(events, count).proportion_ci()))
        if count
        else None
    )


def risk_ratio(events: int, without: int, count: int) -> Estimate | None:
    """Nearly every collision course collides without avoidance, so that count is taken as exact."""
    rate = share(events, count)
    if rate is None or not without:
        return None
    return Estimate(*(bound * count / without for bound in (rate.value, rate.low, rate.high)))


def mean(values: Sequence[float]) -> Estimate | None:
    if not values:
        return None
    centre = float(np.mean(values))
    half = Z * float(np.std(values, ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else 0.0
    return Estimate(centre, centre - half, centre + half)


def summarise(outcomes: Sequence[Outcome]) -> Iterator[Summary]:
    groups: dict[str, list[Outcome]] = {"drone": [], "crewed": []}
    for outcome in sorted(outcomes, key=lambda outcome: (outcome.kind != "drone", outcome.source)):
        for group in (outcome.kind, f"{outcome.kind}: {family(outcome.source)}"):
            groups.setdefault(group, []).append(outcome)
    for group, members in groups.items():
        blind = [o for o in members if o.method == "none" and o.geometry == "collision"]
        for method in dict.fromkeys(outcome.method for outcome in members):
            own = [outcome for outcome in members if outcome.method == method]
            hits, misses = (
                [o for o in own if o.geometry == geometry] for geometry in ("collision", "miss")
            )
            collisions = sum(o.collision for o in hits)
            senses = [o.sense_reversed for o in hits if o.sense_reversed is not None]
            yield Summary(
                group,
                method,
                len(hits),
                len(misses),
                collisions,
                risk_ratio(collisions, sum(o.collision for o in blind), len(hits)),
                risk_ratio(
                    sum(o.separation_lost for o in hits),
                    sum(o.separation_lost for o in blind),
                    len(hits),
                ),
                share(sum(o.manoeuvred for o in misses), len(misses)),
                mean([o.effort for o in hits]),
                mean([o.delay for o in hits]),
                mean([o.reversals for o in hits]),
                share(sum(senses), len(senses)),
                share(sum(o.infeasible for o in hits), len(hits)),
                sum(o.airspace_broken for o in own),
            )

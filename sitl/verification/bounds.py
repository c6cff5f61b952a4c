"""Upper bounds on the chance of a collision within one horizon, as the paper derives them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sitl.campaign.outcomes import Outcome
from sitl.campaign.statistics import Estimate, share

ASSUMPTIONS = """\
The bounds hold for one horizon, not for a flight. They assume that each forecast holds with
probability theta, that a velocity outside the NPVO exists, and that the vehicle flies it
(planning.policy = "strict"; the default policy may accept part of the NPVO). The paper's
bounds also assume that forecasts fail independently; wind or a shared fault breaks that."""


@dataclass(frozen=True)
class Bound:
    case: str
    formula: str
    independent: float
    without_independence: float  # by the union bound, and P(A and B) ≤ P(A)


def bounds(theta: float, aircraft: int) -> list[Bound]:
    miss = 1.0 - theta
    pairs = aircraft * (aircraft - 1) // 2
    return [
        Bound("one intruder", "1 - θ", miss, miss),
        Bound("two vehicles that both avoid", "(1 - θ)²", miss**2, miss),
        Bound(f"{aircraft} intruders", "1 - θ^N", 1.0 - theta**aircraft, min(aircraft * miss, 1.0)),
        Bound(
            f"{aircraft} vehicles that all avoid",
            "1 - (2θ - θ²)^(N(N-1)/2)",
            1.0 - (2.0 * theta - theta**2) ** pairs,
            min(pairs * miss, 1.0),
        ),
    ]


@dataclass(frozen=True)
class Comparison:
    """A campaign's collision courses, which have one intruder each, beside the bound 1 − θ."""

    kind: str
    method: str
    encounters: int
    infeasible: int  # at some time during a manoeuvre
    lost: Estimate | None  # share that lost separation, of all
    lost_when_feasible: Estimate | None  # no evidence: a loss itself makes the status infeasible
    covered: int  # flew outside the NPVO shortly before the loss or the closest approach
    lost_when_covered: Estimate | None
    consistent: bool | None  # false if that is above the bound beyond its interval
    not_judged: str | None  # why `consistent` is None


def compared(outcomes: Sequence[Outcome], theta: float) -> Iterator[Comparison]:
    for kind in ("drone", "crewed"):
        for method in ("strict", "default"):
            own = [
                o for o in outcomes if (o.kind, o.method, o.geometry) == (kind, method, "collision")
            ]
            if not own:
                continue
            feasible = [outcome for outcome in own if not outcome.infeasible]
            covered = [outcome for outcome in own if outcome.covered]
            judged = _lost(covered)
            yield Comparison(
                kind,
                method,
                len(own),
                len(own) - len(feasible),
                _lost(own),
                _lost(feasible),
                len(covered),
                judged,
                judged.low <= 1.0 - theta if judged else None,
                None if judged else _why_not_judged(own),
            )


def _lost(outcomes: Sequence[Outcome]) -> Estimate | None:
    return share(sum(outcome.separation_lost for outcome in outcomes), len(outcomes))


def _why_not_judged(outcomes: Sequence[Outcome]) -> str:
    if outcomes[0].method != "strict":
        return "the bound describes strict only"
    if all(outcome.covered is None for outcome in outcomes):
        return "flown by an older version"
    return "never outside the NPVO in time"

"""Runs what `verify` was asked for, and words the result. The dictionaries are its JSON."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from sitl.campaign.outcomes import Outcome
from sitl.campaign.statistics import Estimate
from sitl.evaluation.scoring import Trial, score
from sitl.support import tables
from sitl.support.progress import progress
from sitl.support.workers import Workers
from sitl.verification.bounds import ASSUMPTIONS, bounds, compared
from sitl.verification.checking import CONFIDENCE, check, estimate
from sitl.verification.sprt import Sprt
from sitl.verification.walk import Chain

# of Table I
THETAS = (0.9, 0.85, 0.8, 0.75)
NOISE_VARIANCES = (0.0, 0.001, 0.01, 0.05)


def on_chain(chain: Chain, test: Sprt, limit: int, pool: Workers) -> dict[str, Any]:
    with progress("Trials", None) as advance:
        (answer,) = check(chain, [test], limit, pool, advance)
    return asdict(answer) | {"theta_shown": test.theta if answer.verdict == "SAT" else None}


def as_table(chain: Chain, test: Sprt, limit: int, pool: Workers) -> dict[str, Any]:
    """The verdict on top is the worst of the noise levels' at the highest θ."""
    tests = [replace(test, theta=theta) for theta in THETAS]
    with progress("Trials", None) as advance:
        rows = [
            check(replace(chain, noise_variance=v), tests, limit, pool, advance)
            for v in NOISE_VARIANCES
        ]
    satisfied = (
        column[0].theta
        for column in zip(*rows, strict=True)
        if all(a.verdict == "SAT" for a in column)
    )
    return {
        "verdict": _worst([row[0].verdict for row in rows]),
        "trials": sum(max(answer.trials for answer in row) for row in rows),
        "table": [[asdict(answer) for answer in row] for row in rows],
        "theta_shown": next(satisfied, None),
    }


def on_tracks(trials: Sequence[Trial], theta: float, pool: Workers) -> dict[str, Any]:
    scores = []
    with progress("Tracks", len(trials)) as advance:
        for result in pool.map(score, trials):
            scores.append(result)
            advance()
    kinds = dict.fromkeys(each.kind for each in scores)
    estimates = [
        estimate([s for s in scores if s.kind == kind], trials[0].config.of(kind).horizon)
        for kind in kinds
    ]
    verdicts = [
        "SAT" if e.lower_bound >= theta else "UNSAT" if e.upper_bound < theta else "UNDECIDED"
        for e in estimates
    ]
    return {
        "verdict": _worst(verdicts),
        "trials": sum(each.forecasts for each in estimates),
        "theta": theta,
        "estimates": [asdict(each) for each in estimates],
        "theta_shown": min(each.lower_bound for each in estimates),
    }


def consequences(theta: float | None, aircraft: int, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Nothing follows from a θ that was not shown."""
    if theta is None:
        return {"bounds": [], "campaign": []}
    return {
        "bounds": [asdict(b) for b in bounds(theta, aircraft)],
        "campaign": [asdict(c) for c in compared(outcomes, theta)],
    }


def _worst(verdicts: Sequence[str]) -> str:
    return next(verdict for verdict in ("UNSAT", "UNDECIDED", "SAT") if verdict in verdicts)


def show(result: dict[str, Any]) -> None:
    if "table" in result:
        tables.show(
            ("σ²", *(f"θ = {theta}" for theta in THETAS), "good trials", "mean radius m"),
            [
                (
                    row[0]["noise_variance"],
                    *(a["verdict"] for a in row),
                    f"{most['good_trials']} of {most['trials']}",
                    f"{most['mean_radius_m']:.1f}",
                )
                for row in result["table"]
                for most in [max(row, key=lambda answer: answer["trials"])]
            ],
        )
    elif "estimates" in result:
        tables.show(
            (
                "kind",
                "forecasts",
                "as independent ones",
                "θ",
                f"{CONFIDENCE:.0%} lower bound",
                "mean radius m",
            ),
            [
                (
                    e["kind"],
                    e["forecasts"],
                    round(e["effective_forecasts"]),
                    f"{e['theta']:.3f}",
                    f"{e['lower_bound']:.3f}",
                    f"{e['mean_radius_m']:.1f}",
                )
                for e in result["estimates"]
            ],
        )
        print(f"\n{result['verdict']} at θ = {result['theta']:g}, gamma {result['gamma']:g}")
    else:
        print(
            f"{result['verdict']} at θ = {result['theta']:g}, gamma {result['gamma']:g}: "
            f"{result['good_trials']} of {result['trials']} trials stayed good; "
            f"mean ellipsoid radius {result['mean_radius_m']:.1f} m"
        )
    if not result["bounds"]:
        print("No θ was shown, so no collision bound follows.")
        return
    print(f"\nChance of a collision at θ = {result['theta_shown']:.3f}:")
    rows = [
        (b["case"], b["formula"], f"{b['independent']:.4f}", f"{b['without_independence']:.4f}")
        for b in result["bounds"]
    ]
    tables.show(("case", "bound", "if independent", "without independence"), rows)
    print(ASSUMPTIONS)
    if result["campaign"]:
        print()
        tables.show(
            (
                "kind",
                "method",
                "encounters",
                "covered",
                "lost separation",
                "when covered",
                "within 1 - θ",
            ),
            [
                (
                    *(c[key] for key in ("kind", "method", "encounters", "covered")),
                    *(
                        Estimate(**c[key]).text(3) if c[key] else "-"
                        for key in ("lost", "lost_when_covered")
                    ),
                    f"not judged: {c['not_judged']}"
                    if c["not_judged"]
                    else "yes"
                    if c["consistent"]
                    else "NO",
                )
                for c in result["campaign"]
            ],
        )
        print(
            "Covered: a velocity outside the NPVO was flown within one horizon before the loss,\n"
            "or before the closest approach if there was no loss."
        )

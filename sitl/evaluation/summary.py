"""Scores of single tracks, gathered into the rows of the table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from companion.model import Kind
from sitl.evaluation.reliability import Bin, binned
from sitl.evaluation.scoring import STRAIGHT, Score, Trial, score, straight_scores
from sitl.support.workers import Workers

KINDS: tuple[Kind, ...] = ("drone", "crewed")


@dataclass(frozen=True)
class Row:
    group: str  # a family, a kind or "overall"
    predictor: str
    tracks: int
    error_m: float
    error_ratio: float  # geometric mean over tracks of the error over constant velocity's
    coverage: float | None  # share of forecasts that held over their whole horizon
    radius_m: float | None


def scores_of(
    trials: Sequence[Trial], predictors: Sequence[str], pool: Workers, advance: Callable[[], None]
) -> list[Score]:
    """Every predictor on every trial, and constant velocity at the first predictor's coverage."""
    scores = []
    for result in pool.map(
        score, [replace(trial, predictor=name) for name in predictors for trial in trials]
    ):
        scores.append(result)
        advance()
    for kind in KINDS:
        if chosen := [trial for trial in trials if trial.track.kind == kind]:
            reached = _coverage(
                [s for s in scores if (s.kind, s.predictor) == (kind, predictors[0])]
            )
            scores += straight_scores(
                chosen, chosen[0].config.gamma if reached is None else reached
            )
    return scores


def rows_of(scores: list[Score], totals: bool = True) -> list[Row]:
    groups: dict[str, list[Score]] = {}
    for each in sorted(scores, key=lambda each: each.family):
        groups.setdefault(each.family, []).append(each)
    if totals:
        groups |= {f"all {kind}": [s for s in scores if s.kind == kind] for kind in KINDS} | {
            "overall": scores
        }
    rows = []
    for group, members in groups.items():
        straight = _typical([s for s in members if s.predictor == STRAIGHT]) if members else 0.0
        for predictor in dict.fromkeys(s.predictor for s in members):
            own = [s for s in members if s.predictor == predictor]
            radii = np.concatenate([s.radius for s in own])
            radius = float(radii.mean()) if len(radii) and group != "overall" else None
            error = float(np.mean([s.error for s in own]))
            rows.append(
                Row(
                    group,
                    predictor,
                    len(own),
                    error,
                    _typical(own) / straight,
                    _coverage(own),
                    radius,
                )
            )
    return rows


def bins_of(scores: list[Score]) -> list[Bin]:
    bins: list[Bin] = []
    for kind in KINDS:
        if events := [each.events for each in scores if each.kind == kind]:
            bins += binned(kind, np.concatenate(events))
    return bins


def _typical(scores: list[Score]) -> float:
    """The geometric mean error; a millimetre is added, since a straight line can be exact."""
    return float(np.exp(np.mean(np.log([each.error + 1e-3 for each in scores]))))


def _coverage(scores: list[Score]) -> float | None:
    worst = np.concatenate([each.worst for each in scores])
    return float((worst <= 1.0 + 1e-9).mean()) if len(worst) else None

"""Searches the online learner's hyperparameters with Optuna."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import optuna

from companion.config import Config
from sitl.evaluation.scoring import Trial
from sitl.evaluation.summary import rows_of, scores_of
from sitl.support.workers import Workers

# Bounds of each setting, searched on a log scale.
COUNTS = {"iterations": (2, 16), "window": (24, 100)}
REALS = {
    "learning_rate": (1e-4, 1e-2),
    "huber_delta": (0.02, 2.0),
    "keep_hidden": (0.8, 1.0),
    "trust_memory": (8.0, 120.0),
    "calibration_rate": (0.005, 0.2),
}
SHORTFALL_COST = 2.0  # error ratio that a whole unit of missing coverage costs


def tune(
    trials: list[Trial],
    config: Config,
    count: int,
    seed: int,
    pool: Workers,
    advance: Callable[[], None],
) -> tuple[Config, float, float]:
    """The best configuration, its cost, and the cost of `config`, which is tried first."""

    def objective(attempt: optuna.Trial) -> float:
        counts = {name: attempt.suggest_int(name, *span, log=True) for name, span in COUNTS.items()}
        reals = {name: attempt.suggest_float(name, *span, log=True) for name, span in REALS.items()}
        return cost(counts | reals)

    def cost(settings: dict[str, Any]) -> float:
        candidate = config.changed({"prediction": settings})
        overall = rows_of(
            scores_of(
                [replace(t, config=candidate) for t in trials], ["default"], pool, lambda: None
            )
        )
        row = next(row for row in overall if (row.group, row.predictor) == ("overall", "default"))
        advance()
        shortfall = 0.0 if row.coverage is None else max(config.gamma - row.coverage, 0.0)
        return row.error_ratio + SHORTFALL_COST * shortfall

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    start = cost({})
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, count)
    if study.best_value >= start:
        return config, start, start
    return config.changed({"prediction": study.best_params}), study.best_value, start

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from companion.app.cli import ConfigOption, JsonOption, load_config
from companion.errors import InputError
from sitl.evaluation.options import KindOption, trials_from
from sitl.support.workers import ProcessesOption, SchedulerOption, workers


def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILES]...", help="With --tracks.")
    ] = None,
    theta: Annotated[float, typer.Option(help="The probability to be shown.")] = 0.9,
    gamma: Annotated[float | None, typer.Option(help="Instead of the configuration's.")] = None,
    noise_variance: Annotated[
        float, typer.Option(min=0, max=1e6, help="Of the reports, in m².")
    ] = 0.0,
    config: ConfigOption = None,
    table: Annotated[
        bool, typer.Option("--table", help="The grid of the paper's Table I.")
    ] = False,
    tracks: Annotated[
        bool, typer.Option("--tracks", help="Estimate theta on FILES instead.")
    ] = False,
    kind: KindOption = None,
    aircraft: Annotated[int, typer.Option(min=2, help="N in the collision bounds.")] = 4,
    campaign: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Hold the bound against this campaign.")
    ] = None,
    grid: Annotated[int, typer.Option(min=2, help="Cells along each axis.")] = 3,
    dimensions: Annotated[int, typer.Option(min=2, max=3)] = 2,
    states: Annotated[int, typer.Option(min=1, help="N in the property.")] = 20,
    alpha: float = 0.1,
    beta: float = 0.1,
    delta: float = 0.05,
    max_trials: Annotated[
        int, typer.Option(min=1, help="After these the verdict is UNDECIDED.")
    ] = 1000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    processes: ProcessesOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Statistical model checking of the predictor, and the collision bounds that follow from it."""
    from sitl.campaign.ledger import read_outcomes
    from sitl.verification import reports
    from sitl.verification.sprt import Sprt
    from sitl.verification.walk import Chain

    if tracks != bool(files) or (tracks and table):
        raise InputError("--tracks needs FILES, FILES need --tracks, and neither goes with --table")
    if math.isnan(noise_variance):
        raise InputError("--noise-variance must be a number")
    settings = load_config(config)
    settings = settings if gamma is None else settings.changed({"gamma": gamma}, "--gamma")
    test = Sprt(theta, alpha, beta, delta)
    chain = Chain(settings, noise_variance, grid, dimensions, states, seed)
    outcomes = read_outcomes(campaign / "outcomes.jsonl") if campaign else []
    with workers(scheduler, processes) as pool:
        result: dict[str, Any]
        if files:
            result = reports.on_tracks(
                trials_from(files, kind, settings, 0.0, math.inf), theta, pool
            )
        elif table:
            result = reports.as_table(chain, test, max_trials, pool)
        else:
            result = reports.on_chain(chain, test, max_trials, pool)
    result |= {"gamma": settings.gamma} | reports.consequences(
        result["theta_shown"], aircraft, outcomes
    )
    if as_json:
        print(json.dumps(result))
    else:
        reports.show(result)

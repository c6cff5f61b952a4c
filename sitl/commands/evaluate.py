import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from companion.app.cli import ConfigOption, JsonOption, load_config
from sitl.evaluation.options import KindOption, TracksArgument, trials_from
from sitl.support.choices import chosen
from sitl.support.progress import progress
from sitl.support.workers import ProcessesOption, SchedulerOption, workers


def command(
    tracks: TracksArgument,
    config: ConfigOption = None,
    predictors: Annotated[
        str | None,
        typer.Option(
            help="Some of default,prior,paper,rnn,gp,imm,own.  [default: all that are installed]"
        ),
    ] = None,
    kind: KindOption = None,
    start: Annotated[
        float, typer.Option(min=0, help="Seconds into a track of the first forecast.")
    ] = 20.0,
    end: Annotated[float, typer.Option(min=0, help="And of the last.")] = 300.0,
    rate: Annotated[float, typer.Option(min=0.1, max=50, help="Reports a second, at most.")] = 1.0,
    patterns: Annotated[
        bool, typer.Option(help="Also score the paper's repeating patterns.")
    ] = True,
    plot: Annotated[Path, typer.Option(metavar="FILE")] = Path("out/evaluate.png"),
    processes: ProcessesOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score predictors on recorded tracks: error, coverage, ellipsoid size and reliability."""
    from sitl.evaluation.patterns import LEARNING_TIME, pattern_tracks
    from sitl.evaluation.predictors import CONTESTANTS, NEEDS
    from sitl.evaluation.scoring import Trial
    from sitl.evaluation.summary import bins_of, rows_of, scores_of
    from sitl.figures import plots
    from sitl.support import tables

    settings = load_config(config)
    trials = trials_from(tracks, kind, settings, start, end, rate)
    names = chosen(predictors, list(CONTESTANTS), NEEDS, bool(settings.prediction.predictor))
    extra = [Trial(track, "", settings, LEARNING_TIME) for track in pattern_tracks() if patterns]
    with (
        workers(scheduler, processes) as pool,
        progress("Scoring", len(names) * (len(trials) + len(extra))) as advance,
    ):
        scores = scores_of([replace(t, probed=True) for t in trials], names, pool, advance)
        pattern_rows = rows_of(scores_of(extra, names, pool, advance), totals=False)
    rows = rows_of(scores)
    bins = bins_of(scores)
    plots.predictors([*rows, *pattern_rows], settings.gamma, plot, bins)
    if as_json:
        results = {
            "tracks": [asdict(row) for row in rows],
            "patterns": [asdict(row) for row in pattern_rows],
            "reliability": [asdict(each) for each in bins],
        }
        print(json.dumps({"gamma": settings.gamma, **results, "plot": str(plot)}))
        return
    headings = ("family", "predictor", "tracks", "error m", "ratio", "coverage", "radius m")
    tables.show(
        headings,
        [
            (
                r.group,
                r.predictor,
                r.tracks,
                f"{r.error_m:.1f}",
                f"{r.error_ratio:.3f}",
                tables.number(r.coverage, 3),
                tables.number(r.radius_m, 1),
            )
            for r in (*rows, *pattern_rows)
        ],
    )
    if bins:
        print("\nThe default's futures: does the aircraft enter a separation cylinder?\n")
        tables.show(
            ("kind", "probability", "events", "forecast", "observed"),
            [
                (
                    b.kind,
                    f"{b.low:g} to {b.high:g}",
                    b.events,
                    f"{b.forecast:.4f}",
                    f"{b.observed:.4f}",
                )
                for b in bins
            ],
        )
    print(f"Plot: {plot}")

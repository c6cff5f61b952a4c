from pathlib import Path
from typing import Annotated

import tomli_w
import typer

from companion.app.cli import ConfigOption, load_config
from companion.errors import InputError
from sitl.evaluation.options import KindOption, TracksArgument, trials_from
from sitl.support.progress import progress
from sitl.support.workers import ProcessesOption, SchedulerOption, workers


def command(
    tracks: TracksArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The configuration to write.")] = Path(
        "tuned.toml"
    ),
    trials: Annotated[int, typer.Option(min=1, help="Settings to try.")] = 30,
    config: ConfigOption = None,
    kind: KindOption = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    processes: ProcessesOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Search the online learner's hyperparameters on your tracks (needs the bench extra)."""
    from sitl.evaluation.tuning import tune

    if out.exists():
        raise InputError(f"{out}: already exists; name another file with --out")
    out.parent.mkdir(parents=True, exist_ok=True)
    settings = load_config(config)
    scored = trials_from(tracks, kind, settings, 20.0, 300.0)
    with workers(scheduler, processes) as pool, progress("Tuning", trials + 1) as advance:
        best, cost, start = tune(scored, settings, trials, seed, pool, advance)
    document = {"version": best.version} | best.model_dump(
        mode="json", exclude_unset=True, exclude_none=True
    )
    out.write_text(tomli_w.dumps(document), "utf-8")
    print(
        f"Cost {start:.3f} before and {cost:.3f} after, on these tracks; check it on others. "
        f"Wrote {out}."
    )

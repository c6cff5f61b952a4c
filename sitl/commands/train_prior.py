import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.app.cli import JsonOption
from companion.errors import InputError
from companion.model import Kind
from sitl.evaluation.options import KindOption
from sitl.support.progress import progress

if TYPE_CHECKING:
    from companion.prediction.prior import Prior
    from sitl.prior.adapting import Comparison

SEQUENCES = 80_000
STEPS = 30_000
HEADINGS = ("flights", "kind", "error m", "after", "coverage", "after", "surprise", "after")


def command(
    tracks: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A CSV file, a log or a folder. It may be repeated."),
    ] = None,
    out: Annotated[Path, typer.Option(help="Where to write the weights.")] = Path("prior.npz"),
    kind: KindOption = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    sequences: Annotated[
        int | None,
        typer.Option(min=2, help=f"To train on.  [default: {SEQUENCES}, or as the tracks need]"),
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(min=40, help=f"Of the optimiser.  [default: {STEPS}, or as the tracks need]"),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Train the shipped weights further on your tracks, or with none rebuild them (needs torch)."""
    out.parent.mkdir(parents=True, exist_ok=True)
    if out.is_dir():
        raise InputError(f"--out must name a file, and {out} is a folder")
    comparisons: list[Comparison] = []
    if tracks:
        weights, comparisons = _adapted(tracks, kind, seed, sequences, steps)
    else:
        weights = _rebuilt(seed, sequences or SEQUENCES, steps or STEPS)
    worse = [each for each in comparisons if each.is_worse]
    if not worse:
        weights.save(out)
    if as_json:
        scores = [_entry(each) for each in comparisons]
        print(json.dumps({"weights": None if worse else str(out), "scores": scores}))
    else:
        _tell(comparisons, worse, out)
    raise typer.Exit(1 if worse else 0)


def _rebuilt(seed: int, sequences: int, steps: int) -> "Prior":
    from sitl.prior import training

    with progress("Training the prior", training.work(sequences, steps)) as advance:
        return training.train(seed, sequences, steps, advance)


def _adapted(
    paths: list[Path], kind: Kind | None, seed: int, sequences: int | None, steps: int | None
) -> tuple["Prior", list["Comparison"]]:
    import numpy as np

    from sitl.prior import recorded
    from sitl.traffic.tracks import read_all

    rng = np.random.default_rng(seed)
    tracks = read_all(paths, kind)
    flights, held_back = recorded.divided(tracks, rng)
    for few in {each.kind for each in tracks} - {each.kind for each in flights}:
        typer.echo(f"Left out the {few} tracks, of which there is too little.", err=True)
    from sitl.prior import adapting  # torch is slow to load, so the files are read first

    hours = recorded.hours(flights)
    typer.echo(
        f"Training on {len(flights)} flights of {hours:.1f} hours, and holding back "
        f"{len(held_back)} of {recorded.hours(held_back):.1f} hours.",
        err=True,
    )
    effort = adapting.Effort.for_hours(hours, sequences, steps)
    with progress("Training", effort.work) as advance:
        return adapting.adapt(flights, held_back, effort, rng, advance)


def _group(comparison: "Comparison") -> str:
    return "held back" if comparison.is_own else "generated"


def _entry(comparison: "Comparison") -> dict[str, object]:
    scores = {"before": comparison.before, "after": comparison.after}
    figures = {
        when: {
            "error_m": error,
            "coverage": coverage,
            "surprise": None if math.isnan(nats) else nats,
        }
        for when, (error, coverage, nats) in scores.items()
    }
    return {"flights": _group(comparison), "kind": comparison.kind, **figures}


def _tell(comparisons: list["Comparison"], worse: list["Comparison"], out: Path) -> None:
    from sitl.support import tables

    rows = []
    for each in comparisons:
        pairs = zip(each.before, each.after, strict=True)
        rows.append((_group(each), each.kind, *(f"{x:.3f}" for pair in pairs for x in pair)))
    if rows:
        tables.show(HEADINGS, rows)
    if worse:
        names = " and ".join(f"{_group(each)} {each.kind} flights" for each in worse)
        print(f"Nothing was written: the new weights are worse than the shipped ones on {names}.")
    else:
        print(f'Wrote {out}. To use it, set weights = "{out}" under [prediction].')

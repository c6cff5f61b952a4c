"""What the commands that read tracks share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.config import Config
from companion.errors import InputError
from companion.model import Kind

if TYPE_CHECKING:
    from sitl.evaluation.scoring import Trial

TracksArgument = Annotated[
    list[Path], typer.Argument(help="CSV files, flight logs, or folders of them.")
]
KindOption = Annotated[Kind | None, typer.Option(help="Of every track, whatever its file says.")]


def trials_from(
    paths: list[Path],
    kind: Kind | None,
    config: Config,
    start: float,
    end: float,
    rate: float = 1.0,
) -> list["Trial"]:
    """One for each track that is long enough. The others are named on standard error."""
    from sitl.evaluation.scoring import Trial, questions, thinned
    from sitl.traffic.tracks import read_all

    trials = []
    short = []
    for track in read_all(paths, kind):
        trial = Trial(track, "default", config, start, end, rate)
        if questions(trial, thinned(trial)[0]):
            trials.append(trial)
        else:
            short.append(track.id)
    cause = f"too short or too sparse to score from {start:g} s on, with 10 s to follow: "
    cause += ", ".join(short)
    if not trials:
        raise InputError(cause)
    if short:
        print(f"Left out as {cause}", file=sys.stderr)
    return trials

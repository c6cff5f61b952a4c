import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from companion.app.cli import ConfigOption, JsonOption
from companion.errors import InputError
from companion.files import read_toml
from companion.model import Decision


def command(
    log: Annotated[Path, typer.Argument(help="A flight log (.mcap).")],
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make a flight's decisions again; exit 1 if they differ.

    With --config, that file's settings are laid over the recorded ones.
    """
    from companion.recording.reader import Log
    from companion.recording.replay import compare

    recording = Log(log)
    settings = recording.config.changed(read_toml(config), config) if config else None
    count, differences = compare(recording, settings)
    if not count:
        raise InputError(f"{log}: no decisions to replay; the app never had a valid position")
    differing = sum(difference.count for difference in differences)
    if as_json:
        stretches = [asdict(difference) for difference in differences]
        print(
            json.dumps(
                {
                    "decisions": count,
                    "differing": differing,
                    "cut_short": recording.cut_short,
                    "differences": stretches,
                }
            )
        )
    else:
        for d in differences:
            print(
                f"{d.start:7.1f} to {d.end:7.1f} s: "
                f"was {_words(d.recorded)}, now {_words(d.replayed)}"
            )
        ending = "; the log was cut short" if recording.cut_short else ""
        print(f"{count} decisions replayed, {differing} differ{ending}")
    raise typer.Exit(1 if differences else 0)


def _words(decision: Decision) -> str:
    return "{} ({:+.1f}, {:+.1f}, {:+.1f}) m/s".format(decision.status, *decision.velocity)

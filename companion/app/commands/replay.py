import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from companion.app.cli import ConfigOption, JsonOption
from companion.errors import InputError
from companion.files import read_toml
from companion.model import Decision

if TYPE_CHECKING:
    from companion.recording.reader import Log
    from companion.recording.replay import Replay


def command(
    log: Annotated[Path, typer.Argument(help="A flight log (.mcap).")],
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a flight's inputs through the app again; exit 1 if anything differs.

    With --config, that file's settings are laid over the recorded ones.
    """
    from companion.recording.reader import Log
    from companion.recording.replay import compare

    recording = Log(log)
    flown = recording.config
    settings = flown.built_in().changed(read_toml(config) if config else {}, config)
    for (table, key), name in flown.own_classes.items():
        if (table, key) not in settings.own_classes:
            raise InputError(
                f"{log} was flown with the {key} {name!r}. No code is run because a log names it, "
                f"so set {table}.{key} in a file, and give that with --config"
            )
    replay = compare(recording, settings.counted_from(config) if config else settings)
    if not replay.decisions and replay.same:
        raise InputError(f"{log}: no decisions to replay; the app never had a valid position")
    if as_json:
        print(json.dumps(_summary(recording, replay)))
    else:
        _tell(recording, replay)
    raise typer.Exit(0 if replay.same else 1)


def _summary(log: "Log", replay: "Replay") -> dict[str, Any]:
    return {
        "decisions": replay.decisions,
        "differing": replay.differing,
        "cut_short": log.cut_short,
        "differences": [asdict(difference) for difference in replay.differences],
        "outputs": {name: asdict(output) for name, output in replay.outputs.items()},
        "log_version": log.version,
        "flown_by": log.program,
        "replayed_by": replay.replayed_by,
        "other_version": replay.other_version,
        "withheld": replay.withheld,
    }


def _tell(log: "Log", replay: "Replay") -> None:
    if replay.other_version:
        print(
            f"Another version flew this log: {log.program}, with log version {log.version}. "
            f"This is {replay.replayed_by}, which may act differently."
        )
    if replay.withheld:
        print(
            "An aircraft asked not to be tracked. It is not in the log, so the replay may differ."
        )
    if not replay.outputs:
        print("This log holds no raw inputs, so only its decisions are replayed.")
    late = replay.first_decision - replay.first_tick
    stretches = [
        (d.start + late, d.end + late, f"was {_words(d.recorded)}, now {_words(d.replayed)}")
        for d in replay.differences
    ] + [
        (m.start, m.end, f"{name}: {_change(m.recorded, m.replayed)}")
        for name, output in replay.outputs.items()
        for m in output.differences
    ]
    for start, end, words in sorted(stretches):
        print(f"{start:7.1f} to {end:7.1f} s: {words}")
    for name, output in replay.outputs.items():
        print(f"{name}: {output.recorded} recorded, {output.differing} differ")
    ending = "; the log was cut short" if log.cut_short else ""
    print(f"{replay.decisions} decisions replayed, {replay.differing} differ{ending}")


def _words(decision: Decision) -> str:
    return "{} ({:+.1f}, {:+.1f}, {:+.1f}) m/s".format(decision.status, *decision.velocity)


def _change(recorded: dict[str, Any] | None, replayed: dict[str, Any] | None) -> str:
    was, now = (
        {**e, **e.get("fields", {}), "fields": None} if e else {} for e in (recorded, replayed)
    )
    return f"was {_apart(was, now)}; now {_apart(now, was)}"


def _apart(entry: dict[str, Any], other: dict[str, Any]) -> str:
    """What names the entry, and what sets it apart from the other."""
    shown = [
        f"{key} {_rounded(value)}"
        for key, value in entry.items()
        if key in ("name", "id") or value != other.get(key)
    ]
    return ", ".join(shown) or "nothing"


def _rounded(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    return round(float(value), 2) if isinstance(value, float) else value

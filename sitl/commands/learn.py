import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.app.cli import ConfigOption, JsonOption, load_config
from companion.errors import InputError
from sitl.evaluation.options import KindOption
from sitl.support.flat import levelled
from sitl.support.progress import progress
from sitl.support.workers import ProcessesOption, SchedulerOption, workers

if TYPE_CHECKING:
    from sitl.site.check import Result, Tally


def command(
    traffic: Annotated[
        list[Path] | None, typer.Argument(help="CSV files, flight logs, or folders of them.")
    ] = None,
    patterns: Annotated[
        Path, typer.Option(metavar="FILE", help="The site's memory, which is added to or made.")
    ] = Path("out/site.npz"),
    home: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON,ALT",
            help="The place that CSV files in metres count from.  "
            "[default: the memory's, or the first log's]",
        ),
    ] = None,
    check: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Other traffic, on which to score the memory."),
    ] = None,
    encounters: Annotated[
        int, typer.Option(min=0, help="Collision courses to fly with the traffic of --check.")
    ] = 0,
    departures: Annotated[
        int, typer.Option(min=0, help="More of them, for each way of leaving the site's pattern.")
    ] = 0,
    plot: Annotated[Path, typer.Option(metavar="FILE")] = Path("out/flows.png"),
    config: ConfigOption = None,
    kind: KindOption = None,
    processes: ProcessesOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Learn a site's traffic from recordings, and draw a map of its flows."""
    from companion.geodesy import LocalFrame
    from companion.patterns import storage
    from companion.patterns.memory import Memory
    from companion.patterns.traffic_patterns import placed
    from sitl.site import check as checking
    from sitl.site import flows, learning, loading
    from sitl.site.departures import Departure
    from sitl.site.plot import check_format

    settings = levelled(load_config(config), True)
    if (encounters or departures) and not check:
        raise InputError(f"{'--encounters' if encounters else '--departures'} needs --check")
    check_format(plot)
    before = Memory() if traffic and not patterns.exists() else storage.read(patterns)
    frame = loading.frame_of(home) or (before.origin and LocalFrame(*before.origin)) or None
    recorded = loading.read_traffic(traffic or [], frame, None, kind)
    frame = recorded.home
    notes = recorded.notes
    known = placed(before, frame.origin if frame else None, patterns)
    known = learning.learnt(recorded.stretches, known)
    memory = known.memory
    added = sum(each.began > before.clock for each in memory.passages)
    if added:
        storage.write(memory, patterns)
        if memory.origin is None:
            notes.append("Without --home, npvo fly cannot tell where this memory belongs.")
    elif traffic and not memory.passages:
        raise InputError(f"nothing was learnt: {learning.WHAT_TEACHES}")
    elif traffic:
        notes.append(f"Nothing was added. It was learnt before, or {learning.WHAT_TEACHES}.")
    results: dict[str, Result] = {}
    if check:
        others = loading.read_traffic(check, frame, None, kind)
        notes += [*others.notes, *learning.overlaps(others.stretches, known)]
        jobs = checking.jobs_of(others.stretches, known)
        total = len(jobs) + encounters + departures * len(Departure)
        with workers(scheduler, processes) as pool, progress("Checking", total) as advance:
            both = checking.check(jobs, settings, encounters, departures, pool, advance)
        results = dict(zip(("without_learning", "with_learning"), both, strict=True))
    bins = {name.replace("_", " "): each.scores.reliability for name, each in results.items()}
    flows.draw(memory, bins, plot)
    for note in notes:
        print(note, file=sys.stderr)
    if as_json:
        size = {"passages": len(memory.passages), "added": added, "hours": memory.hours}
        files = {"patterns": str(patterns), "plot": str(plot), "notes": notes}
        checked = {name: asdict(each) for name, each in results.items()} or None
        print(json.dumps({**size, "home": memory.origin, **files, "check": checked}))
        return
    if results:
        _show(*results.values())
    print(f"{patterns}: {len(memory.passages)} passages, {added} of them new, ", end="")
    print(f"and {memory.hours:.1f} hours of flight.\nMap: {plot}")


def _show(*results: "Result") -> None:
    from sitl.support import tables

    errors = {
        "energy score at 60 s, m": "energy_score_m",
        "best of 20 over 120 s: mean error, m": "best_mean_error_m",
        "best of 20 over 120 s: final error, m": "best_final_error_m",
    }
    rows: list[tuple[object, ...]] = [
        (title, *(tables.number(getattr(each.scores, key), 0) for each in results))
        for title, key in errors.items()
    ]
    rows += _counts("as recorded", results)
    for name in results[0].departures:
        rows += _counts(name.replace("_", " "), [each.departures[name] for each in results])
    tables.show((f"{results[0].scores.forecasts} forecasts", "without learning", "with"), rows)


def _counts(title: str, tallies: Sequence["Tally"]) -> list[tuple[object, ...]]:
    if not (courses := tallies[0].collision_courses):
        return []
    return [
        (f"{title}: well clear lost, of {courses}", *(t.separation_losses for t in tallies)),
        (f"{title}: near mid-air collisions", *(t.collisions for t in tallies)),
    ]

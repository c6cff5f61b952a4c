import json
import sys
from collections import Counter
from dataclasses import asdict
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from companion.app.cli import JsonOption
from sitl.bench import options
from sitl.scenarios.airframes import Airframe
from sitl.support import tables
from sitl.support.progress import progress
from sitl.support.workers import ProcessesOption, SchedulerOption, workers


def command(
    flights: Annotated[int, typer.Option(min=1)] = 20,
    seed: Annotated[
        int, typer.Option(min=0, help="The first flight's; the next has one more.")
    ] = 0,
    airframe: Annotated[Airframe, typer.Option(help="What flies them.")] = "multicopter",
    px4: Annotated[
        Path | None,
        typer.Option(metavar="BUILD_DIR", help="Launch this PX4 SITL.  [default: the stand-in]"),
    ] = None,
    px4_version: options.VersionOption = None,
    out: Annotated[Path, typer.Option(metavar="DIR")] = Path("out/random"),
    processes: ProcessesOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fly seeded, ordinary flights through the whole app; exit 1 if any fails."""
    from sitl.bench.setup import Setup
    from sitl.random_flights.flying import Outcome, fly, scenario_text

    import_module("rasterio")  # for the hills; its lack is then told now, and not by each flight
    setup = Setup(out.resolve(), px4 and px4.resolve(), fast=not px4, px4_version=px4_version)
    print(f"{flights} random flights on {setup.description}", file=sys.stderr)
    (folder := out / "failures").mkdir(parents=True, exist_ok=True)
    listed = []
    failed = dict[str, Outcome]()
    apart = Counter[str]()  # the flights that lost separation with no escape, by cause
    with workers(scheduler, processes) as pool, progress("Flying", flights) as advance:
        flying = partial(fly, setup, airframe=airframe)
        for outcome in pool.map(flying, range(seed, seed + flights)):
            file = folder / f"flight-{outcome.seed}.toml"
            file.unlink(missing_ok=True)  # from an earlier run
            if outcome.failures:
                notes = "".join(f"# {' '.join(text.split())}\n" for text in outcome.failures)
                file.write_text(notes + scenario_text(outcome.seed, airframe), "utf-8")
                failed[str(file)] = outcome
            listed.append(asdict(outcome) | {"file": str(file) if outcome.failures else None})
            if outcome.no_escape and not outcome.failures:
                apart[outcome.no_escape[0]] += 1
            summary = {"passed": not failed, "autopilot": setup.autopilot, "flights": listed}
            (out / "summary.json").write_text(document := json.dumps(summary))
            advance()
    if as_json:
        print(document)
    else:
        for name, each in failed.items():
            print(each.description, *each.failures, name, sep="\n  ")
        texts = (text for each in failed.values() for text in each.failures)
        if checks := Counter(text.partition(":")[0] for text in texts):
            tables.show(("check", "flights that failed it"), checks.most_common())
            flag = f"--px4 {px4}" if px4 else "--fast"
            flag += f" --px4-version {px4_version}" if px4_version else ""
            print(f"Fly one again with: npvo-sitl run FILE {flag}")
        if apart:
            tables.show(("no escape, and so counted apart", "flights"), apart.most_common())
        passed = flights - len(failed) - apart.total()
        print(f"{passed} of {flights} flights passed on {setup.description}.")
    raise typer.Exit(1 if failed else 0)

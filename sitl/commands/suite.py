import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from companion.app.cli import ConfigOption, JsonOption
from companion.config import Config
from companion.errors import InputError
from sitl.bench import options


def command(
    scenarios: Annotated[
        list[str] | None, typer.Argument(help="Files or names.  [default: all built in]")
    ] = None,
    px4: options.Px4Option = None,
    connect: options.ConnectOption = None,
    fast: options.FastOption = False,
    out: options.OutOption = None,
    config: ConfigOption = None,
    remote_app: options.RemoteOption = False,
    allow_real_vehicle: options.RealOption = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    as_json: JsonOption = False,
    px4_version: options.VersionOption = None,
    stand_in: options.StandInOption = False,
) -> None:
    """Fly several scenarios in turn; exit 1 if any fails."""
    from sitl.bench.junit import Case, write_junit
    from sitl.bench.setup import Setup, UnsupportedError
    from sitl.scenarios import scenario

    names = list(dict.fromkeys(scenarios or scenario.built_in()))
    for name in names:  # so that a mistake in the last does not wait for the others to fly
        scenario.load(name)
    base = Config.load(config) if config else None
    cases = list[Case]()
    chosen = Setup(
        out or Path("out"),
        px4,
        connect,
        fast,
        base,
        True,
        remote_app,
        allow_real_vehicle,
        px4_version,
    )
    chosen = options.with_px4_if_found(chosen, stand_in)
    results: dict[str, Any] = {}
    for name in names:
        title = Path(name).stem
        setup = replace(chosen, out=chosen.out / title)
        try:
            result, _ = options.fly(name, setup)
        except UnsupportedError as error:
            case = Case(title, "skipped", error.reason)
        except InputError as error:  # the vehicle's state is unknown now, so nothing more is flown
            write_junit(junit, setup.autopilot, [*cases, Case(title, "error", str(error))])
            raise
        else:
            results[title] = result.as_json()
            faults = "; ".join(result.failures)
            unjudged = tuple((c.name, c.detail) for c in result.checks if not c.judged)
            case = Case(
                title, "passed" if result.passed else "failure", faults, result.duration, unjudged
            )
        cases.append(case)
        write_junit(junit, setup.autopilot, cases)
        if not as_json:
            print(
                f"{case.outcome:8} {title} ({setup.autopilot}) {case.detail}".rstrip(), flush=True
            )
            for check, detail in case.unjudged:
                print(f"{'':8} {check}: {detail}", flush=True)
    passed = bool(results) and all(result["passed"] for result in results.values())
    if as_json:
        skipped = {case.name: case.detail for case in cases if case.outcome == "skipped"}
        print(json.dumps({"passed": passed, "scenarios": results, "skipped": skipped}))
    raise typer.Exit(0 if passed else 1)

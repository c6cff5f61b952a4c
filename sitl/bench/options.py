"""What `demo`, `run` and `suite` share."""

import json
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.errors import InputError

if TYPE_CHECKING:
    from sitl.bench.setup import Setup
    from sitl.judge.verdict import Result

OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where logs and reports go.  [default: out/NAME]"),
]
Px4Option = Annotated[
    Path | None,
    typer.Option(
        "--px4",
        metavar="BUILD_DIR",
        help="Launch this PX4 SITL.  [default: PX4_BUILD, or else /opt/px4, or else the stand-in]",
    ),
]
StandInOption = Annotated[
    bool, typer.Option("--stand-in", help="The stand-in in real time, even if PX4 is found.")
]
VersionOption = Annotated[
    str | None,
    typer.Option("--px4-version", metavar="1.N", help="What the stand-in plays.  [default: 1.17]"),
]
ConnectOption = Annotated[
    str | None, typer.Option("--connect", metavar="URL", help="Use a running autopilot.")
]
FastOption = Annotated[
    bool, typer.Option("--fast", help="The stand-in in this process, faster than real time.")
]
AvoidOption = Annotated[
    bool, typer.Option("--avoid/--no-avoid", help="Off leaves the app to alerts only.")
]
RemoteOption = Annotated[
    bool, typer.Option("--remote-app", help="The app already runs on the companion computer.")
]
RealOption = Annotated[
    bool,
    typer.Option("--allow-real-vehicle", help="Arm and fly a vehicle that is not a simulation."),
]


def with_px4_if_found(setup: "Setup", stand_in: bool) -> "Setup":
    """If no option chose an autopilot, real PX4 is preferred to the stand-in."""
    from sitl.bench.setup import PACKAGE_GUIDE, find_px4

    if stand_in and (setup.px4 or setup.connect):
        raise InputError("choose one of --px4, --connect and --stand-in")
    if stand_in or setup.px4_version or setup.autopilot != "stand-in":
        return setup
    if (found := find_px4()) is None:
        print(f"Found no PX4. Its simulator is a small package: {PACKAGE_GUIDE}", file=sys.stderr)
    return replace(setup, px4=found)


def fly(name: str, setup: "Setup") -> tuple["Result", str | None]:
    """Fly one scenario with progress shown. Returns the result and the report's path."""
    from sitl.bench import display
    from sitl.bench.report import write_report
    from sitl.bench.run import run
    from sitl.scenarios import scenario

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # then PX4 and the app are ended too
    loaded = scenario.load(name)
    setup.check_scenario(loaded)
    if (page := loaded.app_config(setup.config).page).enabled:
        setup.need_local_app("it is to serve the live page")
        print(f"Watch it at {page.url}", file=sys.stderr)
    with display.live(Path(name).stem, setup) as watch:
        result = run(loaded, setup, watch)
    report = write_report(result, setup.out, Path(name).stem)
    return result, str(report) if report else None


def fly_and_show(name: str, setup: "Setup", as_json: bool) -> None:
    from sitl.bench import display

    result, report = fly(name, setup)
    if as_json:
        print(json.dumps(result.as_json() | {"report": report}))
    else:
        display.show(result, setup, report)
    raise typer.Exit(0 if result.passed else 1)

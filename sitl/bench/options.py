"""What `demo`, `run` and `suite` share."""

import json
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from sitl.bench.run import Result, Setup

OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where logs and reports go.  [default: out/NAME]"),
]
Px4Option = Annotated[
    Path | None, typer.Option("--px4", metavar="BUILD_DIR", help="Launch this PX4 SITL build.")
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


def fly(name: str, setup: "Setup") -> tuple["Result", str | None]:
    """Fly one scenario with progress shown. Returns the result and the report's path."""
    from companion.recording.report import write_report
    from sitl.bench import display
    from sitl.bench.run import run
    from sitl.scenarios import scenario

    signal.signal(
        signal.SIGTERM, signal.default_int_handler
    )  # so that PX4 and the app are ended too
    loaded = scenario.load(name)
    with display.live(Path(name).stem, setup.autopilot) as watch:
        result = run(loaded, setup, watch)
    if result.log is None:
        return result, None
    report = setup.out.resolve() / "report.html"
    write_report(Path(result.log), report, result.as_json() | {"title": Path(name).stem})
    return result, str(report)


def fly_and_show(name: str, setup: "Setup", as_json: bool) -> None:
    from sitl.bench import display

    result, report = fly(name, setup)
    if as_json:
        print(json.dumps(result.as_json() | {"report": report}))
    else:
        display.show(result, report)
    raise typer.Exit(0 if result.passed else 1)

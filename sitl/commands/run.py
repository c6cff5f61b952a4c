from pathlib import Path
from typing import Annotated

import typer

from companion.app.cli import ConfigOption, JsonOption, PageOption, load_config, with_page
from sitl.bench import options


def command(
    scenario: Annotated[
        str, typer.Argument(help="A scenario file, or the name of a built-in one.")
    ],
    px4: options.Px4Option = None,
    connect: options.ConnectOption = None,
    fast: options.FastOption = False,
    out: options.OutOption = None,
    config: ConfigOption = None,
    avoid: options.AvoidOption = True,
    remote_app: options.RemoteOption = False,
    allow_real_vehicle: options.RealOption = False,
    as_json: JsonOption = False,
    px4_version: options.VersionOption = None,
    stand_in: options.StandInOption = False,
    page: PageOption = False,
) -> None:
    """Fly a scenario and judge it; exit 1 if it fails."""
    from sitl.bench.setup import Setup

    folder = out or Path("out", Path(scenario).stem)
    base = with_page(load_config(config), page)
    setup = Setup(
        folder, px4, connect, fast, base, avoid, remote_app, allow_real_vehicle, px4_version
    )
    options.fly_and_show(scenario, options.with_px4_if_found(setup, stand_in), as_json)

from companion.app.cli import JsonOption, PageOption
from sitl.bench import options
from sitl.commands import run


def command(
    out: options.OutOption = None,
    px4: options.Px4Option = None,
    fast: options.FastOption = False,
    avoid: options.AvoidOption = True,
    as_json: JsonOption = False,
    px4_version: options.VersionOption = None,
    stand_in: options.StandInOption = False,
    page: PageOption = False,
) -> None:
    """Fly a mission through traffic, in about a minute and a half."""
    run.command(
        "demo",
        px4,
        fast=fast,
        out=out,
        avoid=avoid,
        as_json=as_json,
        px4_version=px4_version,
        stand_in=stand_in,
        page=page,
    )

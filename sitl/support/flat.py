"""The `--flat` option of the commands that fly without an autopilot."""

from typing import Annotated

import typer

from companion.config import Config
from companion.config.planning import FLAT_TERRAIN

FlatOption = Annotated[
    bool, typer.Option("--flat", help='The ground is known to be level: airspace.terrain = "flat".')
]


def levelled(config: Config, flat: bool) -> Config:
    return config.changed({"airspace": {"terrain": FLAT_TERRAIN}}, "--flat") if flat else config

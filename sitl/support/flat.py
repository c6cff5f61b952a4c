"""The `--flat` option of the commands that fly without an autopilot."""

from typing import Annotated

import typer

from companion.config import Config
from companion.config.planning import FLAT_TERRAIN
from companion.errors import InputError

FlatOption = Annotated[
    bool, typer.Option("--flat", help='The ground is known to be level: airspace.terrain = "flat".')
]


def levelled(config: Config, flat: bool) -> Config:
    return config.changed({"airspace": {"terrain": FLAT_TERRAIN}}, "--flat") if flat else config


def placeless(config: Config) -> Config:
    """Returns the settings, if they suit encounters that have no place on Earth."""
    from companion.ground.loader import names_files

    if names_files(config):
        raise InputError(
            "a campaign's encounters have no place on Earth, so airspace.terrain cannot be a "
            "file; give --flat for level ground, or leave the setting out for unknown ground"
        )
    return config

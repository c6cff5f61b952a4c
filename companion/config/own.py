"""The name of a class of the user's own, in a file or in an installed module."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator


def _checked(name: str) -> str:
    if not re.fullmatch(r"(.+\.py|[A-Za-z_][\w.]*):[A-Za-z_]\w*", name):
        raise ValueError(f"write 'FILE.py:Class' or 'module:Class', not '{name}'")
    return name


ClassName = Annotated[str, AfterValidator(_checked)]


def file_of(name: str) -> Path | None:
    """Returns None if the class is in a module."""
    place = name.rpartition(":")[0]
    return Path(place).expanduser() if place.endswith(".py") else None


def from_folder(name: str, folder: Path) -> str:
    """Returns the name with its file, if it has one, counted from that folder."""
    file = file_of(name)
    return name if file is None else f"{folder / file}:{name.rpartition(':')[2]}"

"""A comma-separated option that picks from a list, some of which needs optional libraries."""

import sys
from importlib.util import find_spec

from companion.app.cli import EXTRAS
from companion.errors import InputError
from companion.files import suggestion


def chosen(option: str | None, choices: list[str], needs: dict[str, str]) -> list[str]:
    """Without the option, every choice whose library is installed."""
    names = list(dict.fromkeys(name.strip() for name in option.split(","))) if option else choices
    usable = []
    for name in names:
        if name not in choices:
            raise InputError(f"nothing is called '{name}'{suggestion(name, choices)}")
        if name not in needs or find_spec(needs[name]):
            usable.append(name)
        elif option:
            raise ModuleNotFoundError(name=needs[name])
        else:
            print(
                f"Left out {name}, which needs the extra '{EXTRAS[needs[name]]}'.", file=sys.stderr
            )
    return usable

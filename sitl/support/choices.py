"""A comma-separated option that picks from a list, some of which needs optional libraries."""

import sys
from importlib.util import find_spec

from companion.app.cli import EXTRAS
from companion.errors import InputError
from companion.files import suggestion

OWN = "own"  # the method of a user's own predictor or planner


def chosen(
    option: str | None, choices: list[str], needs: dict[str, str], has_own: bool = False
) -> list[str]:
    """Without the option, every choice whose library is installed.

    The user's own method is a choice if the configuration `has_own`.
    """
    if not has_own:
        choices = [name for name in choices if name != OWN]
    names = list(dict.fromkeys(name.strip() for name in option.split(","))) if option else choices
    usable = []
    for name in names:
        if name == OWN and not has_own:
            raise InputError(f"'{OWN}' needs a --config that names a class of your own")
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

"""What both command-line programs share: finding their commands, and how errors end them."""

import importlib
import pkgutil
import sys
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer

from companion.config import Config
from companion.errors import InputError
from companion.finding import CONFIGURATION, Finding, judged

# The extra that installs each optional library.
EXTRAS = {"torch": "torch", "rs1090": "modes", "rasterio": "terrain"} | dict.fromkeys(
    ("dask", "distributed", "filterpy", "optuna", "rvo23d", "sklearn"), "bench"
)

ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A configuration file (TOML).")
]
ConnectOption = Annotated[
    str | None, typer.Option("--connect", metavar="URL", help="Instead of flight.connect.")
]
PageOption = Annotated[
    bool, typer.Option("--page", help="Serve the live page, as page.enabled does.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]


def load_config(path: Path | None) -> Config:
    return Config() if path is None else Config.load(path)


def with_page(config: Config, wanted: bool) -> Config:
    return config.changed({"page": {"enabled": True}}) if wanted else config


def flight_config(path: Path | None, **flight: object) -> tuple[Config, list[Finding]]:
    """Returns the file or the defaults, with the [flight] settings that were given as options.

    A file with nothing set is most likely what a power cut left, so nobody has chosen its limits.
    """
    config = load_config(path)
    findings = []
    if path is not None and not config.model_fields_set:
        found = f"{path} is empty, so the app gives alerts only"
        advice = "restore the file, or write version = 1 in it"
        findings.append(judged(CONFIGURATION, found, advice, fail=True))
    given = {key: value for key, value in flight.items() if value is not None}
    return config.changed({"flight": given}, "options") if given else config, findings


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("npvo-companion"))
        raise typer.Exit


def _common(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def run(name: str, commands: ModuleType) -> None:
    """Run the program `name`. Each module of the package `commands` defines one `command`."""
    app = typer.Typer(
        help=commands.__doc__,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_common)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        app.command(found.name.replace("_", "-"))(module.command)
    try:
        app(prog_name=name)
    except InputError as error:
        cause = str(error)
    except ModuleNotFoundError as error:
        library = (error.name or "").partition(".")[0]
        if library not in EXTRAS:
            raise
        cause = f"this needs {library}: install the extra, pip install '.[{EXTRAS[library]}]'"
    except OSError as error:
        if error.filename is None:
            raise
        cause = f"{error.filename}: {error.strerror}"
    print(f"{name}: {cause}", file=sys.stderr)
    sys.exit(2)

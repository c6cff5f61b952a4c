"""Speed and memory. Run it with the project's Python on a quiet computer."""

from pathlib import Path
from typing import Annotated

import typer

from benchmarks import (
    airframes,
    browsers,
    filter_delay,
    kernels,
    long_day,
    revisions,
    soak,
    studies,
    whole_app,
)
from companion.errors import InputError
from sitl.support import tables

app = typer.Typer(help=__doc__, add_completion=False, no_args_is_help=True)
CacheOption = Annotated[Path, typer.Option(help="Keeps the revision's files.")]
CACHE = Path("out/revisions")


@app.command()
def parts(hours: float = 2.0) -> None:
    """Training, forecasting and planning (needs the torch extra)."""
    tables.show(("measure", "result"), list(kernels.measure(hours)))


@app.command()
def against(
    revision: Annotated[str, typer.Argument(help="A git revision.")] = "52c0d2c",
    drones: Annotated[int, typer.Option(min=1)] = 100,
    airliners: Annotated[int, typer.Option(min=1)] = 300,
    turns: Annotated[int, typer.Option(min=1, help="Seconds of flight for each measure.")] = 20,
    cache: CacheOption = CACHE,
) -> None:
    """This checkout's CPU time, as ratios to a revision's in the same run."""
    try:
        old = revisions.export(revisions.CHECKOUT, revision, cache)
        results = list(revisions.compare(old, revisions.CHECKOUT, drones, airliners, turns))
        results += whole_app.compare(old, revisions.CHECKOUT, airliners, 2 * turns)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    _show_ratios(revision, "this checkout", results)


@app.command()
def study(
    revision: Annotated[str, typer.Argument(help="A git revision.")],
    command: Annotated[list[str], typer.Argument(help="Of npvo-sitl, after two dashes.")],
    cache: CacheOption = CACHE,
) -> None:
    """The CPU time of a study, as a ratio to a revision's in the same run."""
    try:
        old = revisions.export(revisions.CHECKOUT, revision, cache)
        before, after = studies.compare(old, revisions.CHECKOUT, command)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    _show_ratios(revision, "this checkout", [(command[0], before, after)])


@app.command()
def patterns(
    airliners: Annotated[int, typer.Option(min=1)] = 300,
    airplanes: Annotated[int, typer.Option(min=1)] = 5,
    seconds: Annotated[int, typer.Option(min=1, help="Of flight, for each measure.")] = 60,
) -> None:
    """The whole app's CPU time with a full site memory, as ratios to one that does not learn."""
    times = whole_app.cost_of_memory(revisions.CHECKOUT, airliners, airplanes, seconds)
    _show_ratios("not learning", "a full memory", list(times))


@app.command()
def wing(encounters: Annotated[int, typer.Option(min=4)] = 10) -> None:
    """The CPU time of a wing's decision, as ratios to a multicopter's."""
    _show_ratios("multicopter", "wing", list(airframes.compare(encounters)))


def _show_ratios(first: str, second: str, results: list[tuple[str, float, float]]) -> None:
    tables.show(
        ("measure", first, second, "ratio"),
        [
            (title, f"{1e3 * before:.1f} ms", f"{1e3 * after:.1f} ms", f"{after / before:.2f}")
            for title, before, after in results
        ],
    )


@app.command()
def whole(
    minutes: float = 30.0, out: Path = Path("out/benchmark"), px4: Path | None = None
) -> None:
    """The whole app among 32 intruders, in real time."""
    tables.show(("measure", "result"), list(soak.measure(minutes, out, px4)))


@app.command()
def day(hours: Annotated[int, typer.Option(min=1)] = 24) -> None:
    """One app's memory and log over many flights and changing traffic, in simulated time."""
    tables.show(long_day.Hour._fields, list(long_day.measure(hours)))


@app.command()
def page(seconds: float = 60.0, clients: Annotated[int, typer.Option(min=1)] = 50) -> None:
    """The gaps between setpoints while browsers of the page are eager, stuck or read reports."""
    tables.show(browsers.TITLES, list(browsers.measure(seconds, clients)))


@app.command("filter")
def filter_mode(seconds: float = 60.0, drones: Annotated[int, typer.Option(max=200)] = 8) -> None:
    """The delay that `filter` mode adds to a program's setpoints, in real time."""
    titles = "measure", f"the app, among {drones} drones", "a bare echo"
    tables.show(titles, list(filter_delay.measure(seconds, drones)))


if __name__ == "__main__":
    app()

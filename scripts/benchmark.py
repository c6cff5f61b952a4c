"""Speed and memory. Run it with the project's Python on a quiet computer."""

from pathlib import Path

import typer

from sitl import tables
from sitl.benchmarks import kernels, soak

app = typer.Typer(help=__doc__, add_completion=False, no_args_is_help=True)


@app.command()
def parts(hours: float = 2.0) -> None:
    """Training, forecasting and planning (needs the torch extra)."""
    tables.show(("measure", "result"), list(kernels.measure(hours)))


@app.command()
def whole(
    minutes: float = 30.0, out: Path = Path("out/benchmark"), px4: Path | None = None
) -> None:
    """The whole app among 32 intruders, in real time."""
    tables.show(("measure", "result"), list(soak.measure(minutes, out, px4)))


if __name__ == "__main__":
    app()

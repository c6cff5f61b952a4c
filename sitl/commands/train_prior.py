from pathlib import Path
from typing import Annotated

import typer

from sitl.support.progress import progress


def command(
    out: Annotated[Path, typer.Option(help="Where to write the weights.")] = Path("prior.npz"),
    seed: Annotated[int, typer.Option(min=0)] = 0,
    sequences: Annotated[int, typer.Option(min=2, help="Generated sequences.")] = 80_000,
    steps: Annotated[int, typer.Option(min=40, help="Optimiser steps for each network.")] = 30_000,
) -> None:
    """Rebuild the shipped weights from generated flights (needs the torch extra)."""
    from sitl.prior import training

    out.parent.mkdir(parents=True, exist_ok=True)
    with progress("Training the prior", training.work(sequences, steps)) as advance:
        training.train(seed, sequences, steps, advance).save(out)
    print(f'Wrote {out}. To use it, set weights = "{out}" under [prediction].')

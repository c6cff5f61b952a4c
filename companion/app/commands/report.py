from pathlib import Path
from typing import Annotated

import typer


def command(
    log: Annotated[Path, typer.Argument(help="A flight log (.mcap).")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="[default: beside the log]")
    ] = None,
) -> None:
    """Draw a flight as one HTML page that works offline."""
    from companion.recording.report import write_report

    page = out or log.parent / f"{log.stem}.html"
    write_report(log, page)
    print(page)

"""Writes a flight's report: one HTML page that needs no network."""

import json
from collections.abc import Sequence
from pathlib import Path

from plotly.offline import get_plotlyjs

from companion.errors import InputError
from companion.recording.reader import Log, is_log
from companion.recording.summary import Truth, summarise

_HERE = Path(__file__).parent
SCRIPTS = "tables.js", "drawing.js", "plots.js", "report.js"


def write_report(
    log: Path, out: Path, truth: Truth | None = None, earlier: Sequence[Path] = ()
) -> None:
    """The `earlier` logs are of the same flight, from before the app was restarted."""
    if out.is_file() and is_log(out):
        raise InputError(f"{out}: that is a flight log, which the report would overwrite")
    summary = summarise(*map(Log, (*earlier, log)), truth=truth)
    # With no "<" in it, nothing in the data can end its script element.
    data = json.dumps(summary, separators=(",", ":")).replace("<", "\\u003c")
    ours = "".join((_HERE / name).read_text("utf-8") for name in SCRIPTS)
    scripts = (
        f'<script id="data" type="application/json">{data}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n"
        f"<script>{ours}</script>"
    )
    page = (_HERE / "report.html").read_text("utf-8").replace("<!-- scripts -->", scripts)
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(page, "utf-8")

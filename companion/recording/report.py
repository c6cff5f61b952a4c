"""Writes a flight's report: one HTML page that needs no network."""

import json
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from companion.errors import InputError
from companion.recording.reader import Log, is_log
from companion.recording.summary import summarise

_HERE = Path(__file__).parent


def write_report(log: Path, out: Path, bench: dict[str, Any] | None = None) -> None:
    """`bench` is a scenario's result, which was judged from true positions."""
    if out.is_file() and is_log(out):
        raise InputError(f"{out}: that is a flight log, which the report would overwrite")
    # With no "<" in it, nothing in the data can end its script element.
    data = json.dumps(summarise(Log(log)) | {"bench": bench}, separators=(",", ":")).replace(
        "<", "\\u003c"
    )
    scripts = (
        f'<script id="data" type="application/json">{data}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n"
        f"<script>{(_HERE / 'drawing.js').read_text('utf-8')}</script>\n"
        f"<script>{(_HERE / 'report.js').read_text('utf-8')}</script>"
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(
        (_HERE / "report.html").read_text("utf-8").replace("<!-- scripts -->", scripts), "utf-8"
    )

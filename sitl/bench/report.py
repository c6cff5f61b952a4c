"""What a flight on the bench leaves to be looked at."""

import csv
from dataclasses import asdict, fields
from pathlib import Path

from companion.recording import report
from companion.recording.approach import Approach
from companion.recording.summary import Truth
from sitl.judge.record import Record
from sitl.judge.separation import FAR
from sitl.judge.verdict import Result


def write_report(result: Result, out: Path, title: str, failed: bool = False) -> Path | None:
    """The app's log, with the judge's verdict on top. A test may have `failed` in spite of that."""
    if result.log is None:
        return None
    path = out.resolve() / "report.html"
    verdict = {
        "title": title,
        "passed": result.passed and not failed,
        "autopilot": result.autopilot_version,
        "positions": result.positions,
        "checks": [asdict(each) for each in result.checks],
    }
    approaches = [
        Approach(**{field.name: getattr(each, field.name) for field in fields(Approach)})
        for each in result.closest_approaches
        if each.ratio < FAR
    ]
    files, zero, names = result.logged
    truth = Truth(zero, result.duration, names, approaches, verdict)
    report.write_report(Path(result.log), path, truth, files[:-1])
    return path


def write_track(record: Record, out: Path) -> Path:
    """The bench's own view of the vehicle, which is there even when the app wrote no log."""
    path = out.resolve() / "track.csv"
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(("t", "north", "east", "down", "heading", "mode", "item", "app_in_control"))
        for each in record.samples:
            numbers = (round(value, 2) for value in (each.time, *each.position, each.heading))
            table.writerow((*numbers, each.mode, each.item, each.app_in_control))
    return path

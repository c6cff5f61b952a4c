"""Recorded tracks, from flight logs or from CSV as loggers and spreadsheets write it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.model import Array, Kind
from companion.recording.reader import Log, is_log
from sitl.traffic import csv_tracks
from sitl.traffic.csv_tracks import Sample

MIN_STEP = 0.00099  # s


@dataclass(frozen=True, eq=False)
class RecordedTrack:
    id: str
    kind: Kind
    times: Array  # (n,) s, strictly increasing
    positions: Array  # (n, 3) north, east, down in m


def family(name: str) -> str:
    """A track's id without its number: glider_02 is a glider."""
    return re.sub(r"[_-]\d+$", "", name) or name


def files_in(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for the CSV files and logs in it."""
    files: list[Path] = []
    for path in paths:
        inside = (
            sorted(p for p in path.iterdir() if p.suffix.lower() in (".csv", ".mcap"))
            if path.is_dir()
            else [path]
        )
        if not inside:
            raise InputError(f"{path}: no .csv or .mcap files in this folder")
        files += inside
    return files


def read_all(paths: Iterable[Path], kind: Kind | None = None) -> list[RecordedTrack]:
    """The tracks of files and folders. `kind` overrides what the files say."""
    return [
        RecordedTrack(t.id, kind or t.kind, t.times, t.positions)
        for file in files_in(paths)
        for t in read_tracks(file)
    ]


def read_tracks(path: str | Path, frame: LocalFrame | None = None) -> list[RecordedTrack]:
    """A CSV's latitudes and longitudes count from `frame`, or else from its own first row.

    Heights keep the file's datum.
    """
    path = Path(path)
    rows: dict[str, list[list[float]]] = {}
    kinds: dict[str, Kind] = {}
    for name, kind, row in _from_log(path) if is_log(path) else csv_tracks.samples(path, frame):
        rows.setdefault(name, []).append(row)
        kinds[name] = kind
    if not rows:
        raise InputError(f"{path}: no positions of any aircraft")
    tracks = []
    for name, values in rows.items():
        table = np.array(values)
        times, first = np.unique(table[:, 0], return_index=True)
        if len(times) > 1 and np.median(np.diff(times)) < MIN_STEP:
            raise InputError(
                f"{path}: {name}: samples are under a millisecond apart, so t is not in seconds; "
                "save a spreadsheet's dates as ISO times"
            )
        tracks.append(RecordedTrack(name, kinds[name], times, table[first, 1:]))
    return tracks


def _from_log(path: Path) -> Iterator[Sample]:
    homes = 0
    for topic, entry in Log(path).entries("start", "report"):
        homes += topic == "start"
        if topic == "report" and entry["altitude_known"]:  # each home has a frame of its own
            yield Sample(
                entry["id"] + (f" ({homes})" if homes > 1 else ""),
                entry["kind"],
                [entry["time"], *entry["position"]],
            )

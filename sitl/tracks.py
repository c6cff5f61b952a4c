"""Recorded tracks from CSV files."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from companion.files import read_text
from companion.model import Array, Kind


@dataclass(frozen=True, eq=False)
class RecordedTrack:
    id: str
    kind: Kind
    times: Array  # (n,) s, strictly increasing
    positions: Array  # (n, 3) north, east, down in m


def read_tracks(path: str | Path) -> list[RecordedTrack]:
    rows: dict[str, list[list[float]]] = {}
    for row in csv.DictReader(read_text(path).splitlines()):
        rows.setdefault(row["id"], []).append(
            [float(row[k]) for k in ("t", "north", "east", "down")]
        )
    tracks = []
    for name, values in rows.items():
        table = np.array(values)
        times, first = np.unique(table[:, 0], return_index=True)
        tracks.append(
            RecordedTrack(
                name,
                "drone" if name[:5] in ("multi", "fixed") else "crewed",
                times,
                table[first, 1:],
            )
        )
    return tracks

"""Recorded tracks, from flight logs or from CSV as loggers and spreadsheets write it."""

import csv
import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
from dateutil.parser import isoparse

from companion.errors import InputError
from companion.files import read_text
from companion.geodesy import LocalFrame
from companion.model import Array, Kind
from companion.recording.reader import Log, is_log
from companion.traffic.sighting import FOOT

COLUMNS = {
    "t": ("t", "time", "timestamp", "datetime", "seconds", "utc"),
    "id": ("id", "name", "track_id", "icao", "icao24", "callsign"),
    "kind": ("kind",),
    "north": ("north", "n"),
    "east": ("east", "e"),
    "down": ("down", "d"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "altitude": ("altitude", "alt", "height", "up"),
}
LENGTHS = {"": 1.0, "m": 1.0, "meters": 1.0, "metres": 1.0, "ft": FOOT, "feet": FOOT}
LENGTHS |= {"meter": 1.0, "metre": 1.0, "foot": FOOT}
DEGREES = {"": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0}
SECONDS = {
    "": 1.0,
    "s": 1.0,
    "seconds": 1.0,
    "utc": 1.0,
    "ms": 1e-3,
    "millisecond": 1e-3,
}
SECONDS |= {"sec": 1.0, "secs": 1.0, "second": 1.0, "milliseconds": 1e-3}
UNITS = {"t": SECONDS, "latitude": DEGREES, "longitude": DEGREES}
DRONE_NAMES = ("drone", "multirotor", "fixedwing", "quad", "uav")  # for files with no kind column
MISSING = ("", "-", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
TITLE_ROWS = 30
MIN_STEP = 0.00099  # s
_HEADING = re.compile(r"(\w+?)(?:_(m|ft|s|ms|deg)|\s*[(\[]\s*(.*?)\s*[)\]])?")


@dataclass(frozen=True, eq=False)
class RecordedTrack:
    id: str
    kind: Kind
    times: Array  # (n,) s, strictly increasing
    positions: Array  # (n, 3) north, east, down in m


@dataclass(frozen=True)
class Layout:
    """What a CSV file's columns say, and what its positions count from."""

    geodetic: bool  # latitude and longitude, rather than metres from some origin
    above_sea: bool  # an altitude beside those, rather than a height, up or down
    has_ids: bool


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


def csv_layout(path: Path) -> Layout:
    lines = read_text(path).split("\n")
    start, delimiter, columns = _header(path, lines)
    geodetic, headings = "north" not in columns, lines[start].lower().split(delimiter)
    above_sea = geodetic and "down" not in columns and "alt" in headings[columns["altitude"][0]]
    return Layout(geodetic, above_sea, "id" in columns)


def read_tracks(path: str | Path, frame: LocalFrame | None = None) -> list[RecordedTrack]:
    """A CSV's latitudes and longitudes count from `frame`, or else from its own first row.

    Heights keep the file's datum.
    """
    path = Path(path)
    rows: dict[str, list[list[float]]] = {}
    kinds: dict[str, Kind] = {}
    for name, kind, row in _from_log(path) if is_log(path) else _from_csv(path, frame):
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


def _from_log(path: Path) -> Iterator[tuple[str, Kind, list[float]]]:
    homes = 0
    for topic, entry in Log(path).entries("start", "report"):
        homes += topic == "start"
        if topic == "report" and entry["altitude_known"]:  # each home has a frame of its own
            yield (
                entry["id"] + (f" ({homes})" if homes > 1 else ""),
                entry["kind"],
                [entry["time"], *entry["position"]],
            )


def _from_csv(path: Path, frame: LocalFrame | None) -> Iterator[tuple[str, Kind, list[float]]]:
    lines = read_text(path).split("\n")
    start, delimiter, columns = _header(path, lines)
    width = len(next(csv.reader([lines[start]], delimiter=delimiter, skipinitialspace=True)))
    geodetic = "north" not in columns
    names = (
        "t",
        *(("latitude", "longitude") if geodetic else ("north", "east")),
        "down" if "down" in columns else "altitude",
    )
    first_date: datetime | None = None
    skipped, first_row = list[int](), True
    for number, line in enumerate(lines[start + 1 :], start + 2):
        try:
            cells = [
                cell.strip()
                for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            ]
            if not any(cells) or line == lines[start] or line.lstrip().startswith("# "):
                continue
            if any(cells[width:]) or len(cells) <= max(index for index, _ in columns.values()):
                raise ValueError(f"{len(cells)} cells under {width} headings")
            text = {name: cells[index] for name, (index, _) in columns.items()}
            is_first, first_row = first_row, False
            if is_first and (factors := _row_of_units({name: text[name] for name in names})):
                columns |= {name: (columns[name][0], factor) for name, factor in factors.items()}
                continue
            if any(text[name].lower() in MISSING for name in names) or text.get("id") == "":
                skipped.append(number)
                continue
            values = []
            for name in names:
                if name == "t" and re.match(r"\d{4}-\d\d-\d\d[T ]\d", text["t"]):
                    date = isoparse(text["t"])
                    date = date if date.tzinfo else date.replace(tzinfo=timezone.utc)
                    first_date = first_date or date
                    values.append((date - first_date).total_seconds())
                else:
                    values.append(_number(name, text[name], delimiter) * columns[name][1])
            time, first, second, third = values
            third = third if "down" in columns else -third
            if geodetic:
                if abs(first) > 90.0 or abs(second) > 180.0:
                    raise ValueError(
                        f"{first}, {second} is not a latitude and longitude in degrees"
                    )
                frame = frame or LocalFrame(first, second, 0.0)
                first, second, _ = frame.to_local(first, second, 0.0)
            aircraft = _name(text.get("id", path.stem))
            yield (
                aircraft,
                _kind(text.get("kind"), aircraft, path.stem),
                [time, first, second, third],
            )
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}: line {number}: {error}") from None
    if skipped:
        count = f"{len(skipped)} row{'s' * (len(skipped) > 1)}"
        _tell(f"{path}: skipped {count} with an empty or NaN cell, the first on line {skipped[0]}")


@cache  # a file may be read more than once
def _tell(note: str) -> None:
    print(note, file=sys.stderr)


def _row_of_units(cells: dict[str, str]) -> dict[str, float] | None:
    """The factors to SI units, if these cells hold units and no values."""
    if any(re.match(r"[-+\u2212.]?\d", cell) for cell in cells.values()):
        return None
    factors = {}
    for name, cell in cells.items():
        if cell.lower() in MISSING:
            continue
        # The first word counts, as in "m MSL" and "degrees_north".
        unit, known = re.split(r"[\s_]", cell.lower().strip("#()[] "))[0], UNITS.get(name, LENGTHS)
        if unit not in known and not (name == "t" and re.match(r"iso|yyyy|hh", unit)):
            raise ValueError(f"the unit '{cell}' of {name} is not known")
        factors[name] = known.get(unit, 1.0)
    return factors or None


def _header(path: Path, lines: list[str]) -> tuple[int, str, dict[str, tuple[int, float]]]:
    """The heading row, the delimiter, and each known column's place and factor to SI units."""
    best: list[tuple[str, int, str]] = []
    where = 0, ","
    for number, line in enumerate(lines[:TITLE_ROWS]):
        for delimiter in ",;\t|":
            cells = (cell.strip(" \"'\xa0").lower() for cell in line[:10_000].split(delimiter))
            found = [
                (name, index, match[2] or match[3] or "")
                for index, cell in enumerate(cells)
                if (match := _HEADING.fullmatch(cell))
                for name, spellings in COLUMNS.items()
                if match[1] in spellings
            ]
            if len(found) > len(best):
                best, where = found, (number, delimiter)
    place, names = f"{path}: line {where[0] + 1}", [name for name, _, _ in best]
    level = (
        {"latitude", "longitude"}
        if {"north", "east"}.isdisjoint(names) and "latitude" in names
        else {"north", "east"}
    )
    if missing := sorted({"t", *level, "altitude" if "altitude" in names else "down"} - set(names)):
        raise InputError(
            f"{place}: no column for {', '.join(missing)}; a track needs t with north, east and "
            "down, or with latitude, longitude and altitude"
        )
    columns: dict[str, tuple[int, float]] = {}
    for name, index, unit in best:
        if name in columns and name != "id":
            raise InputError(
                f"{place}: columns {columns[name][0] + 1} and {index + 1} could both be {name}"
            )
        if unit not in UNITS.get(name, LENGTHS):
            raise InputError(f"{place}: the unit '{unit}' of {name} is not known")
        columns.setdefault(name, (index, UNITS.get(name, LENGTHS)[unit]))
    return *where, columns


def _number(name: str, text: str, delimiter: str) -> float:
    """A lone comma is a decimal one, except where commas delimit and it may group thousands."""
    written = text.replace("\u2212", "-")
    if ("," in written and "." in written) or (
        delimiter == "," and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", written)
    ):
        raise ValueError(f"{name} '{text}' is ambiguous; write it without a thousands separator")
    try:
        if math.isfinite(value := float(written.replace(",", "."))) and "_" not in written:
            return value
    except ValueError:
        pass
    wanted = "seconds or an ISO time such as 2025-03-01T12:00:00Z" if name == "t" else "a number"
    raise ValueError(f"{name} is '{text}', not {wanted}")


def _name(text: str) -> str:
    """One spelling for each name, with nothing in it that could steer a terminal."""
    return "".join(c if c.isprintable() else "?" for c in unicodedata.normalize("NFKC", text))


def _kind(written: str | None, *names: str) -> Kind:
    if not written:
        return "drone" if any(name.lower().startswith(DRONE_NAMES) for name in names) else "crewed"
    if written.lower() not in get_args(Kind):
        raise ValueError(f"kind is '{written}', not drone or crewed")
    return "drone" if written.lower() == "drone" else "crewed"

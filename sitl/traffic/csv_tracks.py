"""Reads the rows of a track file, as loggers and spreadsheets write them."""

import csv
import math
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from functools import cache
from pathlib import Path
from typing import NamedTuple, get_args

from dateutil.parser import isoparse

from companion.errors import InputError
from companion.files import read_text
from companion.geodesy import LocalFrame
from companion.model import Kind
from sitl.traffic.columns import MISSING, Column, Headings, headings_of, with_units

DRONE_NAMES = ("drone", "multirotor", "fixedwing", "quad", "uav")  # for files with no kind column
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d")
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}")  # may be thousands or a fraction


class Sample(NamedTuple):
    aircraft: str
    kind: Kind
    values: list[float]  # the time, north, east and down


class _Row(NamedTuple):
    line: int
    cells: list[str]


def layout(path: Path) -> Headings:
    return _headings(path, read_text(path).split("\n"))


def samples(path: Path, frame: LocalFrame | None) -> Iterator[Sample]:
    """Latitudes and longitudes count from `frame`, or else from the first row."""
    lines = read_text(path).split("\n")
    headings = _headings(path, lines)
    rows = list(_rows(path, lines, headings))
    place = headings.place
    if rows:
        with _at(path, rows[0].line):
            if stated := with_units(place, rows[0].cells):
                place = stated
                del rows[0]
    if headings.may_be_feet and not place[3].unit:
        name = place[3].spelling
        raise InputError(
            f"{path}: line {headings.line}: {name} may be in feet or in metres; "
            f"call the column '{name} (ft)' or '{name} (m)'"
        )
    ids = next((each for each in headings.ids if not _counts_rows(each, rows)), None)
    rows = _complete(path, rows, place, ids)
    values = _Values(place, _decimal_marks(rows, place, headings.delimiter), frame)
    for row in rows:
        with _at(path, row.line):
            aircraft = _name(row.cells[ids.number] if ids else path.stem)
            written = row.cells[headings.kind.number] if headings.kind else ""
            sample = Sample(aircraft, _kind(written, aircraft), values.of(row.cells))
        yield sample


def _headings(path: Path, lines: list[str]) -> Headings:
    try:
        return headings_of(lines)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def _at(path: Path, line: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: line {line}: {error}") from None


def _rows(path: Path, lines: list[str], headings: Headings) -> Iterator[_Row]:
    """Leaves out blank rows, comments, and the headings where files have been joined."""
    before = headings.line - 1
    text = ("\n" if line.lstrip().startswith("# ") else f"{line}\n" for line in lines[before + 1 :])
    reader = csv.reader([lines[before], *text], delimiter=headings.delimiter, skipinitialspace=True)
    used = (*headings.place, *headings.ids[:1], *filter(None, [headings.kind]))
    least = 1 + max(each.number for each in used)
    line = headings.line
    try:
        titles = [cell.strip() for cell in next(reader)]
        for written in reader:
            line += 1
            cells = [cell.strip() for cell in written]
            if before + reader.line_num > line:  # it would swallow the rows that follow
                raise csv.Error("a quotation mark is not closed on its line")
            if not any(cells) or cells == titles:
                continue
            if any(cells[len(titles) :]) or len(cells) < least:
                raise csv.Error(f"{len(cells)} cells under {len(titles)} headings")
            yield _Row(line, cells + [""] * (len(titles) - len(cells)))
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: {error}") from None


def _counts_rows(column: Column, rows: list[_Row]) -> bool:
    """A table's own row numbers name no aircraft."""
    cells = [row.cells[column.number] for row in rows]
    return len(cells) > 2 and len(set(cells)) == len(cells) and all(map(str.isdigit, cells))


def _complete(
    path: Path, rows: list[_Row], place: tuple[Column, ...], ids: Column | None
) -> list[_Row]:
    kept = []
    skipped = []
    for row in rows:
        unplaced = any(row.cells[each.number].lower() in MISSING for each in place)
        if unplaced or (ids and not row.cells[ids.number]):
            skipped.append(row.line)
        else:
            kept.append(row)
    if skipped:
        count = f"{len(skipped)} row{'s' if len(skipped) > 1 else ''}"
        _tell(f"{path}: skipped {count} with an empty or NaN cell, the first on line {skipped[0]}")
    return kept


@cache  # a file may be read more than once
def _tell(note: str) -> None:
    print(note, file=sys.stderr)


def _decimal_marks(rows: list[_Row], place: tuple[Column, ...], delimiter: str) -> set[str]:
    """Returns those that the file shows. If it shows none, its delimiter says which is usual."""
    cells = (row.cells[column.number] for row in rows for column in place)
    plain = "".join(cell for cell in cells if not (_GROUPED.fullmatch(cell) or _DATE.match(cell)))
    shown = {mark for mark in ".," if mark in plain}
    return shown or {"," if delimiter == ";" else "."}


class _Values:
    def __init__(
        self, place: tuple[Column, ...], marks: set[str], frame: LocalFrame | None
    ) -> None:
        self._place = place
        self._marks = marks
        self._frame = frame
        self._first_date: datetime | None = None

    def of(self, cells: list[str]) -> list[float]:
        time, first, second, third = (self._value(each, cells[each.number]) for each in self._place)
        down = third if self._place[3].holds == "down" else -third
        if self._place[1].holds == "latitude":
            if abs(first) > 90.0 or abs(second) > 180.0:
                raise ValueError(f"{first}, {second} is not a latitude and longitude in degrees")
            self._frame = self._frame or LocalFrame(first, second, 0.0)
            first, second, _ = self._frame.to_local(first, second, 0.0)
        return [time, first, second, down]

    def _value(self, column: Column, text: str) -> float:
        if column.holds != "t" or not _DATE.match(text):
            return self._number(column.holds, text) * column.factor
        date = isoparse(text)
        date = date if date.tzinfo else date.replace(tzinfo=timezone.utc)
        self._first_date = self._first_date or date
        return (date - self._first_date).total_seconds()

    def _number(self, name: str, text: str) -> float:
        grouped = _GROUPED.fullmatch(text)
        if ("," in text and "." in text) or (grouped and self._marks - {grouped[1]}):
            raise ValueError(f"{name} '{text}' is ambiguous; write it with no thousands separator")
        try:
            value = float(text.replace("\u2212", "-").replace(",", "."))
        except ValueError:
            value = math.nan
        if math.isfinite(value) and "_" not in text:
            return value
        wanted = "seconds or an ISO time such as 2025-03-01T12:00:00Z"
        raise ValueError(f"{name} is '{text}', not {wanted if name == 't' else 'a number'}")


def _name(text: str) -> str:
    """Gives one spelling for each name, with nothing in it that could steer a terminal."""
    return "".join(c if c.isprintable() else "?" for c in unicodedata.normalize("NFKC", text))


def _kind(written: str, aircraft: str) -> Kind:
    if not written:
        return "drone" if aircraft.lower().startswith(DRONE_NAMES) else "crewed"
    if written.lower() not in get_args(Kind):
        raise ValueError(f"kind is '{written}', not drone or crewed")
    return "drone" if written.lower() == "drone" else "crewed"

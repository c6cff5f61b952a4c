"""Finds what each column of a track file holds, and in which unit."""

import csv
import re
from dataclasses import dataclass
from typing import NamedTuple

from companion.traffic.sighting import FOOT

ADDRESSES = ("icao", "icao24", "hex")
SPELLINGS = {
    "t": ("t", "time", "timestamp", "datetime", "seconds", "utc"),
    "id": ("id", "name", "track_id", "callsign", *ADDRESSES),
    "kind": ("kind",),
    "north": ("north", "n"),
    "east": ("east", "e"),
    "down": ("down", "d"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "altitude": ("altitude", "alt", "height", "up"),
}
LENGTHS = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), FOOT),
}
DEGREES = dict.fromkeys(("", "deg", "degree", "degrees", "°"), 1.0)
SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds", "utc"), 1.0),
    **dict.fromkeys(("ms", "millisecond", "milliseconds"), 1e-3),
}
UNITS = {"t": SECONDS, "latitude": DEGREES, "longitude": DEGREES}
MISSING = ("", "-", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
DELIMITERS = ",;\t|"
TITLE_ROWS = 30  # within which the headings must stand
LONGEST_HEADINGS = 10_000  # characters of such a row that are read
_HEADING = re.compile(r"(\w+?)(?:_(m|ft|s|ms|deg)|\s*[(\[]\s*(.*?)\s*[)\]])?")


class Column(NamedTuple):
    holds: str  # a key of SPELLINGS
    number: int  # from 0
    spelling: str
    unit: str

    @property
    def factor(self) -> float:
        """Turns its values into SI units."""
        return UNITS.get(self.holds, LENGTHS)[self.unit]


@dataclass(frozen=True)
class Headings:
    line: int  # from 1
    delimiter: str
    ids: tuple[Column, ...]  # each that may name the aircraft, the likeliest first
    kind: Column | None
    place: tuple[Column, ...]  # the time, then two level coordinates, then the vertical one

    @property
    def geodetic(self) -> bool:
        """True for latitudes and longitudes, and false for metres from some origin."""
        return self.place[1].holds == "latitude"

    @property
    def above_sea(self) -> bool:
        """True for an altitude beside those, and false for a height, up or down."""
        return self.geodetic and self.place[3].spelling in ("alt", "altitude")

    @property
    def may_be_feet(self) -> bool:
        """Receivers and their archives give altitudes in feet, and often do not say so."""
        vertical = self.place[3]
        from_receiver = any(each.spelling in ADDRESSES for each in self.ids)
        return (
            self.above_sea and not vertical.unit and (vertical.spelling == "alt" or from_receiver)
        )


def headings_of(lines: list[str]) -> Headings:
    """Takes the row and the delimiter that give the most known names.

    Raises ValueError, with the line and the cause, unless those describe a track.
    """
    tried = (
        (number, delimiter, _known(line, delimiter))
        for number, line in enumerate(lines[:TITLE_ROWS] or [""], 1)
        for delimiter in DELIMITERS
    )
    line, delimiter, found = max(tried, key=lambda each: len(each[2]))
    try:
        columns = _distinct(found)
        place = _place(columns)
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None
    ids = tuple(each for each in found if each.holds == "id")
    return Headings(line, delimiter, ids, columns.get("kind"), place)


def with_units(place: tuple[Column, ...], cells: list[str]) -> tuple[Column, ...] | None:
    """Returns the columns in the units that this row names, or None if it holds values."""
    written = [cells[column.number] for column in place]
    if any(re.match(r"[-+\u2212.]?\d", cell) for cell in written):
        return None
    if all(cell.lower() in MISSING for cell in written):
        return None
    return tuple(map(_in_unit, place, written))


def _in_unit(column: Column, cell: str) -> Column:
    """The first word counts, as in "m MSL" and "degrees_north"."""
    unit = re.split(r"[\s_]", cell.lower().strip("#()[] "))[0]
    if cell.lower() in MISSING or (column.holds == "t" and re.match(r"iso|yyyy|hh", unit)):
        return column
    if unit not in UNITS.get(column.holds, LENGTHS):
        raise ValueError(f"the unit '{cell}' of {column.holds} is not known")
    return column._replace(unit=unit)


def _known(line: str, delimiter: str) -> list[Column]:
    row = line[:LONGEST_HEADINGS].replace("\0", "")
    cells = next(csv.reader([row], delimiter=delimiter, skipinitialspace=True), [])
    return [
        Column(holds, number, match[1], match[2] or match[3] or "")
        for number, cell in enumerate(cells)
        if (match := _HEADING.fullmatch(cell.strip(" \"'\xa0").lower()))
        for holds, spellings in SPELLINGS.items()
        if match[1] in spellings
    ]


def _distinct(found: list[Column]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for column in found:
        first = columns.setdefault(column.holds, column)
        if first is not column and column.holds != "id":
            numbers = f"{first.number + 1} and {column.number + 1}"
            raise ValueError(f"columns {numbers} could both be {column.holds}")
        if column.unit not in UNITS.get(column.holds, LENGTHS):
            raise ValueError(f"the unit '{column.unit}' of {column.holds} is not known")
    return columns


def _place(columns: dict[str, Column]) -> tuple[Column, ...]:
    geodetic = "latitude" in columns and {"north", "east"}.isdisjoint(columns)
    level = ("latitude", "longitude") if geodetic else ("north", "east")
    vertical = "altitude" if "altitude" in columns and "down" not in columns else "down"
    names = ("t", *level, vertical)
    if missing := sorted(set(names) - columns.keys()):
        raise ValueError(
            f"no column for {', '.join(missing)}; a track needs t with north, east and down, "
            "or with latitude, longitude and altitude"
        )
    return tuple(columns[name] for name in names)

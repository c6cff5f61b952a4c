"""ASTERIX category 062: the tracks of a ground radar or a surveillance service.

Edition 1.21 also reads the earlier ones, back to 1.16. Any other category is only a sign of life.
"""

import math
from typing import Any

from asterix.base import Bits
from asterix.generated import Cat_062_1_21

from companion.px4.state import Datum
from companion.traffic.formats.decoder import Decoder
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, Evidence, Sighting, address

SYSTEM_TRACKS = 62
HEADER = 3  # bytes: the category and the length
MAX_BLOCK = 8192  # bytes
# The categories that may share a stream with it. After damage, it picks up at one of these.
CATEGORIES = frozenset({1, 2, 4, 8, 9, 10, 11, 19, 20, 21, 23, 25, 32, 34, 48, 62, 63, 65, 247})
LONGEST_DELAY = 60.0  # s
FLIGHT_LEVEL = 100.0 * FOOT
DEGREE = 111_200.0  # m of latitude
# m, the standard errors of a track that states none
LEVEL_ERROR = 100.0
HEIGHT_ERROR = 100.0
# sources of the geometric altitude
MEASURED_FROM_AFAR = (2, 3, 7)
GUESSED = (4, 5, 6)
# emitter categories
UNMANNED = 13
VEHICLES = (20, 21)
OBSTACLE = 22


class AsterixDecoder(Decoder):
    def __init__(self) -> None:
        super().__init__()
        self._rest = b""
        self._in_step = True

    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        data = self._rest + data
        sightings = []
        at = 0
        while len(data) - at >= HEADER:
            length = int.from_bytes(data[at + 1 : at + HEADER], "big")
            is_header = data[at] in CATEGORIES and HEADER < length <= MAX_BLOCK
            is_header &= self._in_step or data[at] == SYSTEM_TRACKS  # which alone can be checked
            is_whole = at + length <= len(data)
            if is_header and not (is_whole or last):
                break
            found = _block(data[at : at + length]) if is_header and is_whole else None
            self.corrupt += found is None and self._in_step
            self.frames += found is not None
            self._in_step = found is not None
            sightings += found or []
            at += 1 if found is None else length
        self.corrupt += last and at < len(data) and self._in_step
        self._rest = b"" if last else data[at:]
        self._in_step |= last
        self.unusable += sum(not each.located for each in sightings)
        return sightings


def _block(block: bytes) -> list[Sighting] | None:
    """Returns None if it is corrupt."""
    if block[0] != SYSTEM_TRACKS:
        return []
    records = Cat_062_1_21.cv_uap.parse(Bits.from_bytes(block[HEADER:]))
    if isinstance(records, ValueError) or any(_item(each, "040") is None for each in records):
        return None
    return [_sighting(record) for record in records]


def _sighting(record: Any) -> Sighting:
    """A track with no address is known by its number, and is an aircraft that sends nothing."""
    icao = _code(record, "380", "ADR")
    seen = Evidence.SEEN if _code(record, "080", "CNF") else Evidence.TRACKED
    east = _quantity(record, "185", "VX")
    north = _quantity(record, "185", "VY")
    moves = north is not None and east is not None
    category = _code(record, "380", "EMC")
    return Sighting(
        address(icao) if icao else f"track-{_code(record, '040')}",
        _quantity(record, "105", "LAT"),
        _quantity(record, "105", "LON"),
        _altitudes(record),
        ground_speed=math.hypot(north or 0.0, east or 0.0) if moves else None,
        course=math.degrees(math.atan2(east or 0.0, north or 0.0)) % 360.0 if moves else None,
        climb=_quantity(record, "220", unit=FOOT_PER_MINUTE),
        kind="drone" if category in (UNMANNED, *VEHICLES, OBSTACLE) else "crewed",
        grounded=category in VEHICLES,
        callsign=_text(record, "380", "ID") or _text(record, "245", "CHR"),
        clock=_quantity(record, "070"),
        clock_is_utc=True,
        longest_delay=LONGEST_DELAY,
        relayed=True,
        surface=category in VEHICLES,
        fixed=category == OBSTACLE,
        evidence=Evidence.HEARD if icao else seen,
        sigma=_errors(record),
    )


def _altitudes(record: Any) -> dict[Datum, float]:
    """The one that the track calls the more reliable comes first."""
    altitudes: dict[Datum, float | None] = {
        "pressure": _quantity(record, "136", unit=FLIGHT_LEVEL),
        "ellipsoid": _quantity(record, "130", unit=FOOT),
    }
    if (calculated := _quantity(record, "135", "CTB", unit=FLIGHT_LEVEL)) is not None:
        altitudes["sea-level" if _code(record, "135", "QNH") else "pressure"] = calculated
    if _code(record, "080", "SRC") in GUESSED:
        del altitudes["ellipsoid"]
    order = sorted(altitudes, key=lambda datum: datum == "ellipsoid")
    order = order[::-1] if _code(record, "080", "MRH") else order
    return {datum: altitude for datum in order if (altitude := altitudes[datum]) is not None}


def _errors(record: Any) -> tuple[float, float]:
    """An altitude that the aircraft itself has sent has no error but that of its datum."""
    cartesian = (_quantity(record, "500", "APC", axis) for axis in "XY")
    geodetic = (_quantity(record, "500", "APW", axis, unit=DEGREE) for axis in ("LAT", "LON"))
    level = max(filter(None, cartesian), default=0.0) or max(filter(None, geodetic), default=0.0)
    is_sent = any(_item(record, name) is not None for name in ("135", "136"))
    is_measured = _code(record, "080", "SRC") in MEASURED_FROM_AFAR
    height = _quantity(record, "500", "AGA", unit=FOOT) or (HEIGHT_ERROR if is_measured else 0.0)
    return level or LEVEL_ERROR, 0.0 if is_sent else height


def _item(record: Any, *path: str) -> Any:
    for name in path:
        if (item := record.get_item(name)) is None:
            return None
        record = item.variation
    return record


def _code(record: Any, *path: str) -> int | None:
    item = _item(record, *path)
    return None if item is None else item.as_uint()


def _quantity(record: Any, *path: str, unit: float = 1.0) -> float | None:
    item = _item(record, *path)
    return None if item is None else item.content.as_quantity() * unit


def _text(record: Any, *path: str) -> str:
    item = _item(record, *path)
    return "" if item is None else item.content.as_string().strip(" @")

"""FLARM's NMEA data port (FTD-012). Traffic is relative to the receiver's own fix."""

import math
import operator
import re
from dataclasses import replace
from functools import reduce

from companion.geodesy import LocalFrame
from companion.px4.state import Datum
from companion.traffic.formats import accuracy
from companion.traffic.formats.decoder import Discreet, number, under_name
from companion.traffic.self_report import Alarm, AlertZone, Fix
from companion.traffic.sighting import ALTITUDE_RANGE, Sighting, plain

UNMANNED, FIXED = SMALL_TYPES = "D", "F"
NO_TRACK = "1"
TISB = "4"  # in the source field
FIX_LIFE = 3  # status sentences, which come once a second
MAX_WAITING = 200
# severities of PFLAE
NO_ERROR = "0"
FATAL = "3"
MOST_WITHOUT_FLARM = 50  # positions in a row, after which the device is a plain GNSS receiver
FIRST_FIX = 1.5  # s at the start of a live stream for which traffic waits to be placed
MAX_ZONE_RADIUS = 2000.0  # m
MAX_OFFSET = 2e7  # m
_SENTENCE = re.compile(rb"\$([^$*]*)\*([0-9A-Fa-f]{2})")  # real logs have junk around them


class FlarmDecoder(Discreet):
    filler = b"$PFLAX*43"

    def __init__(self) -> None:
        super().__init__()
        self._place: tuple[float, float] | None = None
        self._altitude: float | None = None
        self._since_fix = 0
        self._waiting: list[Sighting] = []  # heard before the stream's first fix
        self._began: float | None = None
        self._error: str | None = None
        self._unfixed = False
        self._without_flarm = 0

    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        sightings = super().feed(data, now, last)
        return sightings + self._release() if last else sightings

    def decode(self, frame: bytes, now: float | None) -> list[Sighting]:
        match = _SENTENCE.search(frame)
        if match is None or reduce(operator.xor, match[1], 0) != int(match[2], 16):
            raise ValueError("bad checksum")
        name, *cells = match[1].decode("ascii", "replace").split(",")
        if name == "PFLAA":
            self._waiting.append(self._named(_traffic(cells), cells[11:12] == [NO_TRACK]))
            self._without_flarm = 0
            self._error = None
        elif name == "PFLAO":
            self.zones.append(_zone(cells, now or 0.0))
        elif name == "PFLAE":
            self._self_test(cells)
        elif name == "PFLAU":
            self._status(cells, now or 0.0)
            self._since_fix += 1
            if self._since_fix > FIX_LIFE:
                self._place = self._altitude = None
        elif name[2:] == "GGA":
            _, north, south, east, west, quality, _, _, altitude = cells[:9]
            self._without_flarm += 1
            if quality not in ("", "0"):
                self._place = _place(north, south, east, west)
                self._altitude = number(altitude)
                self._since_fix = 0
                if self._altitude is not None and abs(self._altitude) < ALTITUDE_RANGE[1]:
                    # With no separation, a GNSS module may give the height above the ellipsoid.
                    doubted = not number(cells[10] if cells[10:] else None)
                    self.fix = Fix(now or 0.0, *self._place, self._altitude, doubted)
        elif name[2:] == "RMC":
            _, status, north, south, east, west = cells[:6]
            if status == "A":
                self._place = _place(north, south, east, west)
                self._since_fix = 0
        only_gnss = "sends no FLARM data" if self._without_flarm > MOST_WITHOUT_FLARM else None
        self.fault = self._error or ("has no fix" if self._unfixed else only_gnss)
        placed = self._place is not None and self._altitude is not None
        self._began = now if self._began is None else self._began
        overdue = (now or 0.0) - (self._began or 0.0) > FIRST_FIX or self._since_fix > 1
        return self._release() if placed or overdue or len(self._waiting) > MAX_WAITING else []

    def _named(self, sighting: Sighting, no_track: bool) -> Sighting:
        name = self.name_of(sighting.id, no_track)
        return under_name(sighting, name)

    def _status(self, cells: list[str], now: float) -> None:
        _, sending, gnss, _, level, _, _, up, distance, identity = [*cells, *[""] * 10][:10]
        self._without_flarm = 0
        self._unfixed = gnss == "0"
        if sending == "1":  # a device with a fatal error does not transmit
            self._error = None
        name = self.name_of(plain(identity.partition("!")[0].upper()), no_track=False)
        if level in ("1", "2", "3"):
            self.alarm = Alarm(now, int(level), name, number(distance), number(up))

    def _self_test(self, cells: list[str]) -> None:
        _, severity, code = [*cells, "", "", ""][:3]
        if severity == FATAL:
            self._error = f"has fatal error {plain(code)[:4]}"
        elif severity == NO_ERROR:
            self._error = None

    def _release(self) -> list[Sighting]:
        waiting = self._waiting
        self._waiting = []
        return [self._placed(sighting) for sighting in waiting]

    def _placed(self, sighting: Sighting) -> Sighting:
        """Without a fix it stays relative, which is right for a receiver on board."""
        if self._place is None or sighting.offset is None:
            return sighting
        latitude, longitude, _ = LocalFrame(*self._place, 0.0).to_geodetic((*sighting.offset, 0.0))
        altitudes = sighting.altitudes
        if self._altitude is not None and "ownship" in altitudes:
            altitudes = {"sea-level": self._altitude + altitudes["ownship"]}
        return replace(
            sighting, latitude=latitude, longitude=longitude, altitudes=altitudes, offset=None
        )


def _place(north: str, south: str, east: str, west: str) -> tuple[float, float]:
    def degrees(text: str, negative: bool, limit: float) -> float:
        whole, minutes = divmod(float(text), 100.0)
        if not 0.0 <= (value := whole + minutes / 60.0) <= limit:
            raise ValueError("not a coordinate")
        return -value if negative else value

    return degrees(north, south == "S", 90.0), degrees(east, west == "W", 180.0)


def _zone(cells: list[str], now: float) -> AlertZone:
    _, _, *numbers, identity = cells[:9]
    north, east, radius, bottom, top, until = (number(cell) for cell in numbers)
    if north is None or east is None or abs(north) > 90e7 or abs(east) > 180e7:
        raise ValueError("not a coordinate")
    if radius is None or not 0.0 < radius <= MAX_ZONE_RADIUS:
        raise ValueError("not a radius")
    bottom = -math.inf if bottom is None else bottom
    top = math.inf if top is None else top
    place = north * 1e-7, east * 1e-7
    return AlertZone(now, plain(identity.upper()), *place, radius, bottom, top, until or math.inf)


def _traffic(cells: list[str]) -> Sighting:
    """With no east offset the bearing is unknown, and the north field holds the distance."""
    _, north_text, east_text, up, _, identity, course, _, speed, climb, kind = cells[:11]
    north = number(north_text)
    east = number(east_text)
    height = number(up)
    if north is None or max(abs(north), abs(east or 0.0)) > MAX_OFFSET:
        raise ValueError("no usable offset")
    name, _, callsign = identity.partition("!")
    relayed = cells[12:13] == [TISB]
    altitudes: dict[Datum, float] = {} if height is None else {"ownship": height}
    return Sighting(
        name.upper() or "UNKNOWN",
        altitudes=altitudes,
        ground_speed=number(speed),
        course=number(course),
        climb=number(climb),
        kind="drone" if kind.upper() in SMALL_TYPES else "crewed",
        callsign=callsign,
        offset=None if east is None else (north, east),
        distance=abs(north) if east is None else None,
        accuracy=accuracy.adsb(None, None, relayed),
        relayed=relayed,
        fixed=kind.upper() == FIXED,
    )

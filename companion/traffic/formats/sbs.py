"""SBS-1 (BaseStation) lines, as on port 30003. Its clock fields are local time, or empty."""

import re
from collections import OrderedDict

from companion.px4.state import Datum
from companion.traffic.formats import accuracy
from companion.traffic.formats.decoder import Delimited, Known, number, recall
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT, Sighting

FIELDS = 22
TYPE, ADDRESS, CALLSIGN, ALTITUDE, SPEED, COURSE, LATITUDE, LONGITUDE, CLIMB = 1, 4, *range(10, 17)
ON_GROUND = 21
MLAT_ERROR = 24
SURFACE_POSITION = "2"
OTHER_LINES = ("SEL", "ID", "AIR", "STA", "CLK")


class SbsDecoder(Delimited):
    def __init__(self) -> None:
        super().__init__()
        self._known: OrderedDict[str, Known] = OrderedDict()

    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        """In an empty sky dump1090 keeps the connection alive with a blank line."""
        self.frames += data.startswith(b"\r\n") and data.isspace() and not self._rest
        return super().feed(data, now, last)

    def decode(self, frame: bytes, now: float | None) -> list[Sighting]:
        cells = [cell.strip() for cell in frame.decode("ascii").split(",")]
        if cells[0] in OTHER_LINES:
            return []
        # There is no checksum, so the count of fields is what shows a cut or joined line.
        if cells[0] not in ("MSG", "MLAT") or not FIELDS <= len(cells) <= FIELDS + 3:
            raise ValueError("not a whole MSG line")
        if not re.fullmatch("~?[0-9A-Fa-f]{6}", cells[ADDRESS]):
            raise ValueError("not an address")
        # dump1090 marks GNSS heights and rates with an H.
        altitude = number(cells[ALTITUDE].removesuffix("H"), FOOT)
        datum: Datum = "ellipsoid" if cells[ALTITUDE].endswith("H") else "pressure"
        climb = number(cells[CLIMB].removesuffix("H"), FOOT_PER_MINUTE)
        velocity = number(cells[SPEED], KNOT), number(cells[COURSE]), climb
        latitude, longitude = number(cells[LATITUDE]), number(cells[LONGITUDE])

        name = cells[ADDRESS].upper()
        known = recall(self._known, name, Known)
        known.callsign = cells[CALLSIGN] or known.callsign
        if velocity[0] is not None:
            known.velocity = velocity
            known.velocity_time = now or 0.0
        if latitude is None:
            return []
        grounded = cells[TYPE] == SURFACE_POSITION or cells[ON_GROUND] in ("-1", "1")
        altitudes = {} if altitude is None else {datum: altitude}
        # mlat-client adds its standard error. An address that is no aircraft's comes from radar.
        relayed = cells[0] == "MLAT" or name.startswith("~")
        error = number(cells[MLAT_ERROR]) if cells[0] == "MLAT" and cells[MLAT_ERROR:] else None
        return [
            Sighting(
                name,
                latitude,
                longitude,
                altitudes,
                grounded=grounded,
                accuracy=2.0 * error if error else accuracy.adsb(None, None, relayed),
                relayed=relayed,
                **known.fields(now or 0.0),
            )
        ]

"""aircraft.json from dump1090-fa, readsb and dump1090-mutability: a snapshot of every aircraft."""

import json
from typing import Any

from companion.px4.state import Datum
from companion.traffic.formats import accuracy
from companion.traffic.formats.decoder import Decoder, by_category, number
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT, Sighting

MAX_DOCUMENT = 4 << 20  # bytes: about 5,000 aircraft
MAX_ENTRIES = 8192
NIC_OF_NUCP: dict[object, int] = {9: 11, 8: 10, 7: 8, 6: 7, 5: 6, 4: 5, 3: 4, 2: 2, 1: 1, 0: 0}


class AircraftJsonDecoder(Decoder):
    """A document ends with `last`."""

    def __init__(self) -> None:
        super().__init__()
        self._document = b""
        self._written: object = None

    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        self._document += data[: MAX_DOCUMENT + 1 - len(self._document)]
        if not last or not self._document:
            return []
        document = self._document
        self._document = b""
        try:
            snapshot = json.loads(document) if len(document) <= MAX_DOCUMENT else {}
            entries = snapshot["aircraft"]
            written = snapshot.get("now")
            if not isinstance(entries, list) or len(entries) > MAX_ENTRIES:
                raise ValueError("not a list, or too long a one")
        except (ValueError, KeyError, TypeError, RecursionError):
            self.corrupt += 1
            return []
        # Ages count from when it was written, so one that may be left over from a dead receiver
        # is neither traffic nor a sign of life. Only a change of `now` proves it fresh.
        before = self._written
        self._written = written
        if now is not None and written is not None and before in (None, written):
            return []
        self.frames += 1
        sightings = []
        for entry in entries:
            try:
                sightings.append(_sighting(entry))
            except (ValueError, KeyError, TypeError, AttributeError):
                self.corrupt += 1
        return sightings


def _first(entry: dict[str, Any], *keys: str) -> Any:
    return next((entry[key] for key in keys if entry.get(key) is not None), None)


def _sighting(entry: dict[str, Any]) -> Sighting:
    barometric = _first(entry, "alt_baro", "altitude")
    altitudes: dict[Datum, float | None] = {
        "pressure": None if barometric == "ground" else number(barometric, FOOT),
        "ellipsoid": number(entry.get("alt_geom"), FOOT),
    }
    kind, surface, fixed = by_category(entry.get("category", ""))
    # Older versions list the fields that came each way, and newer ones name the source.
    relayed = entry.get("type", "").startswith(("mlat", "tisb")) or any(
        "lat" in (entry.get(way) or ()) for way in ("mlat", "tisb")
    )
    nic = entry.get("nic", NIC_OF_NUCP.get(entry.get("nucp")))
    return Sighting(
        entry["hex"].upper(),
        number(entry.get("lat")),
        number(entry.get("lon")),
        {datum: value for datum, value in altitudes.items() if value is not None},
        ground_speed=number(_first(entry, "gs", "speed"), KNOT),
        course=number(entry.get("track")),
        climb=number(_first(entry, "baro_rate", "geom_rate", "vert_rate"), FOOT_PER_MINUTE),
        kind=kind,
        grounded=surface or barometric == "ground",
        callsign=entry.get("flight") or "",
        age=number(_first(entry, "seen_pos", "seen")) or 0.0,
        accuracy=accuracy.adsb(entry.get("nac_p"), nic, relayed),
        relayed=relayed,
        surface=surface,
        fixed=fixed,
    )

"""Any sensor's scans, each as one JSON object on a line. `docs/sensors.md` has the keys."""

import json
import math
from typing import Any

from companion.px4.state import Datum
from companion.traffic.formats.decoder import Delimited, number
from companion.traffic.sighting import Evidence, Polar, Sighting

MAX_SCAN = 65_536  # bytes
MAX_TARGETS = 256
MAX_AGE = 600.0  # s
MAX_RANGE = 1e6  # m
# Of a target that states none, these are taken to be the standard errors.
RANGE_SHARE = 0.1
ANGLE_ERROR = 2.0  # degrees
PLACE_ERROR = 50.0  # m
DATUMS: tuple[Datum, ...] = ("ellipsoid", "sea-level", "pressure")  # the first is read both ways


class TracksDecoder(Delimited):
    longest = MAX_SCAN

    def decode(self, frame: bytes, now: float | None) -> list[Sighting]:
        """A bad target is counted as corrupt, and the others of its scan are kept."""
        try:
            scan = json.loads(frame)
            targets = scan["targets"]
        except (KeyError, TypeError, RecursionError):
            raise ValueError("not a scan") from None
        if not isinstance(targets, list) or len(targets) > MAX_TARGETS:
            raise ValueError("not a list, or too long a one")
        age = number(scan.get("age")) or 0.0
        if age > MAX_AGE:
            raise ValueError("a time, not an age")
        sightings = []
        for target in targets:
            try:
                sightings.append(_sighting(target, age))
            except (ValueError, KeyError, TypeError, AttributeError):
                self.corrupt += 1
        self.unusable += bool(targets) and not sightings
        return sightings


def _sighting(target: dict[str, Any], age: float) -> Sighting:
    id = target.get("id")
    sigma = target.get("sigma") or {}
    has_place = target.get("latitude") is not None
    sighting = Sighting(
        "" if id is None else str(id),
        kind="drone" if str(target.get("kind")).strip().lower() == "drone" else "crewed",
        age=age,
        evidence=Evidence.SEEN,
        **(_geodetic(target, sigma) if has_place else {"polar": _polar(target, sigma)}),
    )
    if has_place and not sighting.located:
        raise ValueError("not a place")
    return sighting


def _geodetic(target: dict[str, Any], sigma: dict[str, Any]) -> dict[str, Any]:
    """An altitude in a datum that is not known is no altitude."""
    altitude = number(target.get("altitude"))
    datum = str(target.get("datum") or DATUMS[0]).lower()
    return {
        "latitude": number(target["latitude"]),
        "longitude": number(target["longitude"]),
        "altitudes": {datum: altitude} if altitude is not None and datum in DATUMS else {},
        "sigma": (_error(sigma, "level", PLACE_ERROR), _error(sigma, "height", PLACE_ERROR)),
    }


def _polar(target: dict[str, Any], sigma: dict[str, Any]) -> tuple[Polar, Polar]:
    distance = number(target.get("range"))
    bearing = number(target["bearing"])
    elevation = number(target.get("elevation"))
    if bearing is None or abs(bearing) > 360.0 or abs(elevation or 0.0) > 90.0:
        raise ValueError("not an angle")
    if not 0.0 <= (distance or 0.0) <= MAX_RANGE:
        raise ValueError("not a range")
    errors = Polar(
        _error(sigma, "range", RANGE_SHARE * (distance or 0.0)),
        min(_error(sigma, "bearing", ANGLE_ERROR), math.degrees(1.0)),
        min(_error(sigma, "elevation", ANGLE_ERROR), math.degrees(1.0)),
    )
    return Polar(distance or None, bearing, elevation), errors


def _error(sigma: dict[str, Any], key: str, usual: float) -> float:
    error = number(sigma.get(key))
    return usual if error is None or error < 0.0 else min(error, MAX_RANGE)

"""Writes aircraft.json, as readsb's README-json describes it: one entry for each address."""

import json
from typing import Any, NamedTuple

from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT
from sitl.bench.formats.encoder import Moment, Transmission

POSITION_LIFE = 60.0  # s of silence after which an entry has no position
ENTRY_LIFE = 300.0  # s of silence after which it is no longer listed
GOOD_GNSS = {"nic": 10, "nac_p": 10}


class _Heard(NamedTuple):
    sent: Transmission
    moment: Moment


class AircraftJsonEncoder:
    """A report is only noted. It shows when the file is next rewritten."""

    def __init__(self) -> None:
        self._new: dict[str, dict[str, _Heard]] = {}  # by address, and then by intruder
        self._listed: dict[str, _Heard] = {}  # by address
        self._messages = 0
        self._rewrites = 0

    def report(self, sent: Transmission, moment: Moment) -> bytes:
        self._new.setdefault(sent.address, {})[sent.intruder.name] = _Heard(sent, moment)
        self._messages += 1
        return b""

    def sign_of_life(self, moment: Moment) -> bytes:
        self._list_the_new()
        ages = [(heard, moment.now - heard.moment.now) for heard in self._listed.values()]
        snapshot = {
            "now": round(moment.utc, 3),
            "messages": self._messages,
            "aircraft": [_entry(heard, age) for heard, age in ages if age <= ENTRY_LIFE],
        }
        return json.dumps(snapshot).encode()

    def _list_the_new(self) -> None:
        """Aircraft that share an address take turns, since on the air either may speak last."""
        for address, senders in self._new.items():
            names = sorted(senders)
            self._listed[address] = senders[names[self._rewrites % len(names)]]
        self._new.clear()
        self._rewrites += 1


def _entry(heard: _Heard, age: float) -> dict[str, Any]:
    sent = heard.sent
    place = heard.moment.place(sent.report.position)
    entry: dict[str, Any] = {
        "hex": sent.address.lower(),
        "type": "adsb_other" if sent.address.startswith("~") else "adsb_icao",
        "flight": sent.callsign.ljust(8),
        "category": sent.emitter.category,
        "seen": round(age, 1),
    }
    position = {
        "lat": round(place.latitude, 6),
        "lon": round(place.longitude, 6),
        "seen_pos": round(age, 3),
    }
    if age > POSITION_LIFE:
        return entry | {"lastPosition": position}
    entry["alt_baro"] = "ground" if sent.intruder.says_on_ground else round(place.pressure / FOOT)
    if place.ellipsoid is not None:
        entry["alt_geom"] = round(place.ellipsoid / FOOT)
    if movement := sent.movement:
        entry["gs"] = round(movement.speed / KNOT, 1)
        entry["track"] = round(movement.course, 2) % 360.0
        entry["baro_rate"] = round(movement.climb / FOOT_PER_MINUTE)
    return entry | position | GOOD_GNSS

"""Writes ASTERIX category 062, as a service does that hears each aircraft's address."""

import struct

from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE
from sitl.bench.formats.encoder import Moment, Transmission

SOURCE = b"\x19\x01"  # the system's area code and its own
DAY = 86_400.0  # s
ACCURACY = 3.0  # m, the standard error that it states
# Field reference numbers, which give the order of the items.
DATA_SOURCE = 1
TIME = 4
POSITION = 5
VELOCITY = 7
DERIVED = 11
TRACK_NUMBER = 12
STATUS = 13
BAROMETRIC = 19
CLIMB = 20
ACCURACIES = 27
# Likewise, within the data that the aircraft sends.
ADDRESS = 1
CATEGORY = 21
CATEGORIES = {"A1": 1, "B6": 13, "C3": 22}


class AsterixEncoder:
    def report(self, sent: Transmission, moment: Moment) -> bytes:
        place = moment.place(sent.report.position)
        address = int(sent.address, 16)
        category = CATEGORIES[sent.emitter.category]
        angles = (round(each * 2**25 / 180.0) for each in (place.latitude, place.longitude))
        items = {
            DATA_SOURCE: SOURCE,
            TIME: _time(moment.utc - sent.age),
            POSITION: struct.pack(">ii", *angles),
            DERIVED: _record({ADDRESS: address.to_bytes(3, "big"), CATEGORY: bytes([category])}),
            TRACK_NUMBER: struct.pack(">H", address & 0xFFFF),
            STATUS: b"\0",
            BAROMETRIC: struct.pack(">H", round(place.pressure / FOOT / 25.0) & 0x7FFF),
            ACCURACIES: _record({1: struct.pack(">HH", *[round(2.0 * ACCURACY)] * 2)}),
        }
        if sent.report.velocity is not None:
            north, east, down = sent.report.velocity
            items[VELOCITY] = struct.pack(">hh", round(4.0 * east), round(4.0 * north))
            items[CLIMB] = struct.pack(">h", round(-down / FOOT_PER_MINUTE / 6.25))
        return _block(62, _record(items))

    def sign_of_life(self, moment: Moment) -> bytes:
        """This is category 065's status of the service."""
        return _block(65, _record({1: SOURCE, 2: b"\1", 4: _time(moment.utc)}))


def _time(utc: float) -> bytes:
    return round(utc % DAY * 128.0).to_bytes(3, "big")


def _record(items: dict[int, bytes]) -> bytes:
    """Each byte of the field specification has seven numbers, and says whether another follows."""
    fields = bytearray(b"\1" * ((max(items) - 1) // 7) + b"\0")
    for number in items:
        fields[(number - 1) // 7] |= 0x80 >> (number - 1) % 7
    return bytes(fields) + b"".join(items[number] for number in sorted(items))


def _block(category: int, record: bytes) -> bytes:
    return struct.pack(">BH", category, 3 + len(record)) + record

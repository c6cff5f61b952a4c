"""GDL 90 (Garmin 560-1058-00), as Stratux and SkyEcho send it."""

import binascii
import re

from companion.px4.state import Datum
from companion.traffic.formats.decoder import Delimited, by_category
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT, Sighting, address

TRAFFIC, TRAFFIC_SIZE = 0x14, 28
ICAO_ADDRESS_TYPES, SURFACE_ADDRESS_TYPE = (0, 2), 4
AIRBORNE, TRUE_TRACK = 8, 1  # in the miscellaneous field; its other angles are headings
NO_ALTITUDE = NO_SPEED = 0xFFF
NO_CLIMB = 0x800
MAX_CLIMB = 0x1FE  # in steps of 64 ft/min
CATEGORIES = {14: "B6", 17: "C1", 18: "C2", 19: "C3", 20: "C4", 21: "C5"}
_ESCAPE = re.compile(rb"\x7d(.)", re.DOTALL)


class Gdl90Decoder(Delimited):
    delimiter = b"\x7e"

    def decode(self, frame: bytes, now: float | None) -> list[Sighting]:
        frame = _ESCAPE.sub(lambda match: bytes([match[1][0] ^ 0x20]), frame)
        message = frame[:-2]
        if not message or checksum(message) != int.from_bytes(frame[-2:], "little"):
            raise ValueError("bad checksum")
        if message[0] != TRAFFIC:
            return []
        if len(message) < TRAFFIC_SIZE:
            raise ValueError("short traffic report")
        latitude, longitude = (
            int.from_bytes(message[at : at + 3], signed=True) * 180.0 / 2**23 for at in (5, 8)
        )
        altitude, flags = divmod(int.from_bytes(message[11:13]), 16)
        speed, climb = divmod(int.from_bytes(message[14:17]), 4096)
        if speed == 0 and flags & AIRBORNE and not flags & 3:
            # Stratux sends zeros, not the markers, for a velocity that it has not heard.
            speed, climb = NO_SPEED, climb or NO_CLIMB
        climb -= 4096 * (climb >= 0x800)
        address_type = message[1] & 0xF
        kind, surface = by_category(CATEGORIES.get(message[18], ""))
        altitudes: dict[Datum, float] = (
            {} if altitude == NO_ALTITUDE else {"pressure": (25 * altitude - 1000) * FOOT}
        )
        return [
            Sighting(
                "~" * (address_type not in ICAO_ADDRESS_TYPES)
                + address(int.from_bytes(message[2:5])),
                latitude,
                longitude,
                altitudes,
                ground_speed=None if speed == NO_SPEED else speed * KNOT,
                course=message[17] * 360.0 / 256.0 if flags & 3 == TRUE_TRACK else None,
                climb=64 * climb * FOOT_PER_MINUTE if abs(climb) <= MAX_CLIMB else None,
                kind=kind,
                grounded=surface or address_type == SURFACE_ADDRESS_TYPE or not flags & AIRBORNE,
                callsign=message[19:27].decode("ascii", "replace"),
            )
        ]


def checksum(message: bytes) -> int:
    """CRC-CCITT, but the specification's loop leaves the last two bytes out of the division."""
    return binascii.crc_hqx(message[:-2], 0) ^ int.from_bytes(message[-2:])

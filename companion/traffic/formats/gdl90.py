"""GDL 90 (Garmin 560-1058-00), as Stratux and SkyEcho send it."""

import binascii
import re

from companion.px4.state import Datum
from companion.traffic.formats import accuracy
from companion.traffic.formats.decoder import Delimited, by_category
from companion.traffic.self_report import Fix
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT, Sighting, address

HEARTBEAT = 0x00
OWNSHIP = 0x0A
TRAFFIC = 0x14
REPORT_SIZE = 28
# in the heartbeat's first status byte
HAS_FIX = 0x80
NEEDS_MAINTENANCE = 0x40
QUIET_HEARTBEATS = 60  # heartbeats, which come once a second
ICAO_ADDRESS_TYPES = (0, 2)
TISB_ADDRESS_TYPES = (2, 3)
SURFACE_ADDRESS_TYPE = 4
# in the miscellaneous field; its other angles are headings
AIRBORNE = 8
TRUE_TRACK = 1
NO_ALTITUDE = NO_SPEED = 0xFFF
NO_CLIMB = 0x800
MAX_CLIMB = 0x1FE  # in steps of 64 ft/min
CATEGORIES = {14: "B6", 17: "C1", 18: "C2", 19: "C3", 20: "C4", 21: "C5"}
_ESCAPE = re.compile(rb"\x7d(.)", re.DOTALL)


class Gdl90Decoder(Delimited):
    delimiter = b"\x7e"

    def __init__(self) -> None:
        super().__init__()
        self._quiet = QUIET_HEARTBEATS  # heartbeats since the last traffic

    def decode(self, frame: bytes, now: float | None) -> list[Sighting]:
        frame = _ESCAPE.sub(lambda match: bytes([match[1][0] ^ 0x20]), frame)
        message = frame[:-2]
        if not message or checksum(message) != int.from_bytes(frame[-2:], "little"):
            raise ValueError("bad checksum")
        if message[0] == HEARTBEAT and len(message) > 1:
            self._quiet += 1
            # A Stratux hears ADS-B without a fix, and a SoftRF hears nothing.
            lost = not message[1] & HAS_FIX and self._quiet > QUIET_HEARTBEATS
            broken = message[1] & NEEDS_MAINTENANCE
            self.fault = "reports a fault" if broken else "has no fix" if lost else None
        elif message[0] == OWNSHIP and len(message) >= REPORT_SIZE:
            own = _report(message)
            self.fix = None
            if own.latitude is not None and own.longitude is not None and own.altitudes:
                self.fix = Fix(now or 0.0, own.latitude, own.longitude, own.altitudes["pressure"])
        elif message[0] == TRAFFIC:
            if len(message) < REPORT_SIZE:
                raise ValueError("short traffic report")
            self._quiet = 0
            return [_report(message)]
        return []


def _report(message: bytes) -> Sighting:
    latitude, longitude = (
        int.from_bytes(message[at : at + 3], "big", signed=True) * 180.0 / 2**23 for at in (5, 8)
    )
    altitude, flags = divmod(int.from_bytes(message[11:13], "big"), 16)
    speed, climb = divmod(int.from_bytes(message[14:17], "big"), 4096)
    if speed == 0 and flags & AIRBORNE and not flags & 3:
        # Stratux sends zeros, not the markers, for a velocity that it has not heard.
        speed = NO_SPEED
        climb = climb or NO_CLIMB
    climb -= 4096 * (climb >= 0x800)
    address_type = message[1] & 0xF
    (nic, nacp) = divmod(message[13], 16)
    kind, surface, fixed = by_category(CATEGORIES.get(message[18], ""))
    surface = surface or address_type == SURFACE_ADDRESS_TYPE
    altitudes: dict[Datum, float] = (
        {} if altitude == NO_ALTITUDE else {"pressure": (25 * altitude - 1000) * FOOT}
    )
    return Sighting(
        "~" * (address_type not in ICAO_ADDRESS_TYPES)
        + address(int.from_bytes(message[2:5], "big")),
        latitude,
        longitude,
        altitudes,
        ground_speed=None if speed == NO_SPEED else speed * KNOT,
        course=message[17] * 360.0 / 256.0 if flags & 3 == TRUE_TRACK else None,
        climb=64 * climb * FOOT_PER_MINUTE if abs(climb) <= MAX_CLIMB else None,
        kind=kind,
        grounded=surface or not flags & AIRBORNE,
        callsign=message[19:27].decode("ascii", "replace"),
        accuracy=accuracy.adsb(nacp, nic),
        relayed=address_type in TISB_ADDRESS_TYPES,
        surface=surface,
        fixed=fixed,
    )


def checksum(message: bytes) -> int:
    """CRC-CCITT, but the specification's loop leaves the last two bytes out of the division."""
    return binascii.crc_hqx(message[:-2], 0) ^ int.from_bytes(message[-2:], "big")

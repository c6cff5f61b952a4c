"""Writes GDL 90, as a Stratux or a SoftRF on the companion computer would."""

import math

from companion.model import Report
from companion.traffic.formats import gdl90
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT
from sitl.bench.formats.encoder import Moment, Transmission
from sitl.simulation.earth import Frame

# emitter categories
LIGHT_AIRCRAFT = 1
UAV = 14
GOOD_GNSS = 0xAA  # NIC 10 and NACp 10


def framed(message: bytes) -> bytes:
    body = message + gdl90.checksum(message).to_bytes(2, "little")
    return b"~" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"~"


def heartbeat(status: int = gdl90.HAS_FIX | 1) -> bytes:
    return framed(bytes((gdl90.HEARTBEAT, status, 0, 0, 0, 0, 0)))


def traffic(
    report: Report,
    frame: Frame,
    address: int,
    datum_offset: float = 0.0,
    airborne: bool = True,
    quality: int = GOOD_GNSS,
    message_id: int = gdl90.TRAFFIC,
    emitter: int | None = None,
) -> bytes:
    """`datum_offset` is added to the altitude above sea level. `address` has its type on top.

    Without an `emitter`, the category is that of the report's kind.
    """
    if emitter is None:
        emitter = UAV if report.kind == "drone" else LIGHT_AIRCRAFT
    *place, altitude = frame.to_geodetic(report.position)
    steps = min(max(round(((altitude + datum_offset) / FOOT + 1000.0) / 25.0), 0), 0xFFE)
    north, east, down = report.velocity or (0.0, 0.0, 0.0)
    speed = round(math.hypot(north, east) / KNOT)
    climb = round(-down / FOOT_PER_MINUTE / 64.0)
    if report.velocity is None:
        speed = gdl90.NO_SPEED
        climb = gdl90.NO_CLIMB
    flags = gdl90.AIRBORNE * airborne | gdl90.TRUE_TRACK * (report.velocity is not None)
    course = round(math.atan2(east, north) / math.tau * 256.0) % 256
    return framed(
        bytes((message_id,))
        + address.to_bytes(4, "big")
        + b"".join(round(each * 2**23 / 180.0).to_bytes(3, "big", signed=True) for each in place)
        + ((steps if report.altitude_known else gdl90.NO_ALTITUDE) << 4 | flags).to_bytes(2, "big")
        + bytes((quality,))
        + (speed << 12 | climb & 0xFFF).to_bytes(3, "big")
        + bytes((course, emitter))
        + report.id.encode("ascii", "replace")[:8].ljust(8)
        + bytes(1)
    )


class Gdl90Encoder:
    def report(self, sent: Transmission, moment: Moment) -> bytes:
        return traffic(
            sent.report,
            moment.frame,
            int(sent.address, 16),
            datum_offset=moment.offsets.get("pressure", 0.0),
            airborne=not sent.intruder.says_on_ground,
            emitter=sent.emitter.number,
        )

    def sign_of_life(self, moment: Moment) -> bytes:
        return heartbeat()

"""Writes FLARM's NMEA data port (FTD-012), for a device on board. It raises no alarms."""

import operator
from datetime import datetime, timezone
from functools import reduce

from sitl.bench.formats.encoder import Moment, Transmission
from sitl.simulation.earth import Frame

FLARM_ID = 2  # the type of an address
MAX_CLIMB = 32.7  # m/s
MAX_RECEIVED = 99  # aircraft that the status can count
RECEIVED_FOR = 3.0  # s for which it counts each
STEPS_PER_MINUTE = 100_000  # of arc, in a position


class FlarmEncoder:
    def __init__(self) -> None:
        self._heard: dict[str, float] = {}  # when each address last was

    def report(self, sent: Transmission, moment: Moment) -> bytes:
        """Traffic is relative to the device, so its own fix comes first."""
        assert moment.own is not None
        self._heard[sent.address] = moment.now
        device = Frame(*moment.frame.to_geodetic(moment.own))
        north, east, down = device.to_local(*moment.frame.to_geodetic(sent.report.position))
        offset = f"{round(north)},{round(east)},{round(-down)}"
        # The call sign after the address is an extension, which Stratux and SoftRF send.
        identity = f"{FLARM_ID},{sent.address}!{sent.callsign}"
        traffic = f"PFLAA,0,{offset},{identity},{_movement(sent)},{sent.emitter.flarm_type}"
        return _fix(moment) + _sentence(traffic)

    def sign_of_life(self, moment: Moment) -> bytes:
        """The status says that it transmits, and has a fix and power."""
        received = sum(moment.now - time < RECEIVED_FOR for time in self._heard.values())
        return _fix(moment) + _sentence(f"PFLAU,{min(received, MAX_RECEIVED)},1,2,1,0,,0,,")


def _movement(sent: Transmission) -> str:
    """The track, the rate of turn, which is always empty, the speed and the climb."""
    if (movement := sent.movement) is None:
        return ",,,"
    climb = min(max(movement.climb, -MAX_CLIMB), MAX_CLIMB)
    return f"{round(movement.course) % 360},,{round(movement.speed)},{climb:.1f}"


def _fix(moment: Moment) -> bytes:
    if moment.own is None:
        return b""
    latitude, longitude, altitude = moment.frame.to_geodetic(moment.own)
    time = datetime.fromtimestamp(moment.utc, timezone.utc)
    clock = f"{time:%H%M%S}.{time.microsecond // 10_000:02d}"
    place = f"{_angle(latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')}"
    geoid = f"{moment.offsets['ellipsoid']:.1f}" if "ellipsoid" in moment.offsets else ""
    return _sentence(f"GPGGA,{clock},{place},1,12,0.8,{altitude:.1f},M,{geoid},M,,")


def _angle(angle: float, digits: int, hemispheres: str) -> str:
    """Whole degrees and then minutes. It is rounded first, or the minutes could come to 60."""
    degrees, steps = divmod(round(abs(angle) * 60 * STEPS_PER_MINUTE), 60 * STEPS_PER_MINUTE)
    hemisphere = hemispheres[0] if angle >= 0.0 else hemispheres[1]
    return f"{degrees:0{digits}d}{steps / STEPS_PER_MINUTE:08.5f},{hemisphere}"


def _sentence(body: str) -> bytes:
    checksum = reduce(operator.xor, body.encode())
    return f"${body}*{checksum:02X}\r\n".encode()

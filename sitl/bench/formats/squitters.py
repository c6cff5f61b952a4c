"""Writes ADS-B's extended squitters (DF17, ICAO Doc 9871): identification, velocity, position."""

import re

from companion.model import Vector
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT
from sitl.bench.formats import cpr
from sitl.bench.formats.encoder import Moment, Place, Transmission

AIRBORNE_DF17 = b"\x8d"  # the downlink format, and the capability 5
GENERATOR = 0x1FFF409  # the polynomial of the parity
IDENTIFICATION = {"A": 4, "B": 3, "C": 2}  # type codes, by the set of the emitter's category
POSITION = 10  # the type code for a pressure altitude, and containment within 25 m
VELOCITY = 19  # type code
OVER_THE_GROUND = 1  # its subtype
WITHIN_3_METRES_A_SECOND = 2  # NACv

Field = tuple[int, int]  # a value, and its width in bits


class Transponders:
    """Each aircraft sends even and odd positions in turn.

    Its first report has both, since a receiver can place it only from a pair.
    """

    def __init__(self) -> None:
        self._was_odd: dict[str, bool] = {}  # by intruder, since two may share an address

    def squitters(self, sent: Transmission, moment: Moment) -> list[bytes]:
        """The position comes last, so that a receiver already has the rest."""
        name = sent.intruder.name
        place = moment.place(sent.report.position)
        messages = [identification(sent.emitter.category, name)]
        if sent.report.velocity is not None:
            messages.append(velocity(sent.report.velocity, place))
        halves = [not self._was_odd[name]] if name in self._was_odd else [True, False]
        messages += [position(place, odd) for odd in halves]
        self._was_odd[name] = halves[-1]
        return [squitter(sent.address, message) for message in messages]


def squitter(address: str, message: bytes) -> bytes:
    body = AIRBORNE_DF17 + bytes.fromhex(address) + message
    parity = int.from_bytes(body, "big") << 24
    for shift in reversed(range(8 * len(body))):
        if parity >> (shift + 24) & 1:
            parity ^= GENERATOR << shift
    return body + parity.to_bytes(3, "big")


def identification(category: str, name: str) -> bytes:
    """A call sign has eight capitals, digits or spaces, each as the low six bits of its ASCII."""
    callsign = re.sub("[^A-Z0-9]", "", name.upper())[:8].ljust(8)
    characters = [(ord(character) & 0x3F, 6) for character in callsign]
    return _packed((IDENTIFICATION[category[0]], 5), (int(category[1]), 3), *characters)


def position(place: Place, odd: bool) -> bytes:
    steps = min(max(round((place.pressure / FOOT + 1000.0) / 25.0), 0), 2**11 - 1)
    latitude, longitude = cpr.encode(place.latitude, place.longitude, odd)
    return _packed(
        (POSITION, 5),
        (0, 3),  # no alert, and no supplement to the containment
        (steps >> 4, 7),
        (1, 1),  # the Q bit, which lies within the altitude and means steps of 25 ft
        (steps & 0xF, 4),
        (0, 1),  # not timed by UTC
        (odd, 1),
        (latitude, 17),
        (longitude, 17),
    )


def velocity(north_east_down: Vector, place: Place) -> bytes:
    """It also says how far the GNSS altitude is above the pressure altitude."""
    north, east, down = north_east_down
    above = None if place.ellipsoid is None else (place.ellipsoid - place.pressure) / FOOT / 25.0
    return _packed(
        (VELOCITY, 5),
        (OVER_THE_GROUND, 3),
        (0, 2),  # no change of intent
        (WITHIN_3_METRES_A_SECOND, 3),
        _signed(east / KNOT, 10),
        _signed(north / KNOT, 10),
        (0, 1),  # the climb is from GNSS
        _signed(-down / FOOT_PER_MINUTE / 64.0, 9),
        (0, 2),  # reserved
        _signed(above, 7),
    )


def _signed(steps: float | None, width: int) -> Field:
    """A sign bit, and then `width` bits of the size plus one, since 0 stands for unknown."""
    if steps is None:
        return 0, width + 1
    size = min(abs(round(steps)) + 1, 2**width - 1)
    return (round(steps) < 0) << width | size, width + 1


def _packed(*fields: Field) -> bytes:
    """Returns the 56 bits of a message, with the first field on top."""
    bits = 0
    for value, width in fields:
        bits = bits << width | value
    return bits.to_bytes(7, "big")

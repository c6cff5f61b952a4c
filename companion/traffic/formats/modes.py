"""Raw Mode S frames in the Beast and AVR formats. rs1090 decodes them; this pairs positions."""

import math
import re
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

import rs1090

from companion.px4.state import Datum
from companion.traffic.formats import accuracy, altitude_code
from companion.traffic.formats.decoder import (
    VELOCITY_LIFE,
    Decoder,
    Delimited,
    Known,
    by_category,
    recall,
)
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT, Sighting

SQUITTER_BYTES = 14  # bytes of an extended squitter
PAIR_LIFE = 10.0  # s within which an even and an odd position belong together
REFERENCE_LIFE = 120.0  # s for which the last position is near enough to decode the next alone
POSITION_AGREEMENT = 0.01  # degrees
MESSAGE_TIME = 0.25  # s that one of an aircraft's messages stands for in a file without times
CLOCK = 12e6  # Hz
NOT_ICAO = (1, 5)  # control fields of format 18 whose address is not an ICAO one
OTHER_LAYOUT = (3, 4, 7)  # and those of coarse TIS-B, management and reserved messages
TISB = (2, 5)
MAY_NOT_BE_ICAO = (2, 6)
# type codes
TARGET_STATE = 29
OPERATIONAL_STATUS = 31
# By type code, the bit (IMF) that marks a relayed address as no ICAO one.
NOT_ICAO_BIT = (
    dict.fromkeys(range(5, 9), 21)
    | dict.fromkeys((*range(9, 19), 20, 21, 22), 8)
    | {19: 9, TARGET_STATE: 51, OPERATIONAL_STATUS: 56}
)
# The lesser, where a supplement in another message could raise it.
NIC_OF_TYPE = {5: 11, 6: 10, 7: 8, 9: 11, 10: 10, 11: 8, 12: 7, 13: 6, 14: 5, 15: 4, 16: 2, 17: 1}
NIC_OF_TYPE |= {20: 11, 21: 10}
MLAT_STAMP = 0xFF004D4C4154  # in place of the clock, on positions that mlat-client makes up
SUPERSONIC = 2  # the velocity subtype that counts in steps of 4 kt
BLANK_TYPE = 15  # the type code of the empty positions that some transponders send


@dataclass(slots=True)
class _Aircraft(Known):
    time: float = 0.0
    halves: dict[str, tuple[float, str]] = field(default_factory=dict)
    place: tuple[float, float] | None = None
    place_time: float = -math.inf
    nacp: int | None = None
    above_pressure: float | None = None  # m from its pressure altitude up to its GNSS one


class Squitters:
    def __init__(self) -> None:
        self._aircraft: OrderedDict[str, _Aircraft] = OrderedDict()

    def decode(self, frame: bytes, now: float | None, ticks: int) -> list[Sighting]:
        """Raises ValueError if the parity is wrong. Only extended squitters carry positions."""
        multilaterated = ticks == MLAT_STAMP
        # Arrival, when live. A file has only the receiver's clock, which may step, or nothing.
        time = now if now is not None or multilaterated else ticks / CLOCK or None
        if len(frame) != SQUITTER_BYTES or frame[0] >> 3 not in (17, 18):
            return []
        control = frame[0] & 7 if frame[0] >> 3 == 18 else 0
        if control in OTHER_LAYOUT:
            return []
        message = rs1090.decode(frame.hex())
        if message is None:
            raise ValueError("bad parity")
        name = self._name(frame, control)
        known = recall(self._aircraft, name, _Aircraft)
        fields = dict[str, Any](message)
        known.time = known.time + MESSAGE_TIME if time is None else time
        register = fields.get("bds")
        _note(known, frame, fields, control in TISB)
        if register not in ("05", "06") or _blank(fields):
            return []
        place = (
            _airborne(known, frame.hex(), fields["parity"])
            if register == "05"
            else _near(known, frame.hex())
        )
        if place is None:
            return []
        known.place = place
        known.place_time = known.time
        kind, surface, fixed = by_category(known.category)
        relayed = multilaterated or control in TISB
        nacp = None if multilaterated else known.nacp
        return [
            Sighting(
                name,
                *place,
                _altitudes(known, frame, fields) if register == "05" else {},
                kind=kind,
                grounded=surface or register == "06",
                accuracy=accuracy.adsb(nacp, NIC_OF_TYPE.get(_bits(frame, 1, 5), 0)),
                relayed=relayed,
                surface=surface,
                fixed=fixed,
                **known.fields(known.time),
            )
        ]

    def _name(self, frame: bytes, control: int) -> str:
        name = frame[1:4].hex().upper()
        not_icao = control in NOT_ICAO
        if control in MAY_NOT_BE_ICAO:
            flag = NOT_ICAO_BIT.get(_bits(frame, 1, 5))
            # A message without the flag, such as the call sign's, goes with those that had it.
            not_icao = bool(_bits(frame, flag, flag)) if flag else f"~{name}" in self._aircraft
        return "~" * not_icao + name


def _bits(frame: bytes, first: int, last: int) -> int:
    """Of the message field, numbered from 1 as in the standard."""
    return int.from_bytes(frame[4:11], "big") >> 56 - last & (1 << last - first + 1) - 1


def _note(known: _Aircraft, frame: bytes, fields: dict[str, Any], is_tisb: bool) -> None:
    """What a message says besides the position."""
    register = fields.get("bds")
    code = _bits(frame, 1, 5)
    if register == "08":
        known.callsign = fields.get("callsign") or ""
        known.category = f"{'DCBA'[(code - 1) % 4]}{frame[4] & 7}"
    elif register in ("06", "09"):  # an airspeed message has no ground speed
        speed = fields.get("groundspeed")
        climb = fields.get("vertical_rate")
        if register == "09":
            speed = _airborne_speed(frame, speed)
            # 0 is unknown and 127 is off the scale.
            steps = _bits(frame, 50, 56)
            sign = 1 - 2 * _bits(frame, 49, 49)
            if is_tisb:  # whose layout has the accuracy here, and the difference only if flagged
                known.nacp = _bits(frame, 10, 13)
                steps = steps * _bits(frame, 36, 36)
            known.above_pressure = sign * 25 * (steps - 1) * FOOT if 0 < steps < 127 else None
        known.velocity = (
            speed and speed * KNOT,
            None if speed is None else fields.get("track"),
            climb and climb * FOOT_PER_MINUTE,
        )
        known.velocity_time = known.time
    elif code == OPERATIONAL_STATUS and _bits(frame, 6, 8) < 2 and _bits(frame, 41, 43):
        known.nacp = _bits(frame, 45, 48)  # which version 0 lacks
    elif code == TARGET_STATE and _bits(frame, 6, 7) == 1:
        known.nacp = _bits(frame, 40, 43)


def _altitudes(known: _Aircraft, frame: bytes, fields: dict[str, Any]) -> dict[Datum, float]:
    if fields.get("source") != "barometric":
        return {} if fields.get("altitude") is None else {"ellipsoid": fields["altitude"] * FOOT}
    if (feet := altitude_code.feet(_bits(frame, 9, 20))) is None:
        return {}
    if known.above_pressure is None or abs(known.time - known.velocity_time) > VELOCITY_LIFE:
        return {"pressure": feet * FOOT}
    return {"pressure": feet * FOOT, "ellipsoid": feet * FOOT + known.above_pressure}


def _airborne_speed(frame: bytes, speed: float | None) -> float | None:
    """rs1090 takes a component of 0, which means unknown, for -1 kt, and ignores the subtype."""
    east = int.from_bytes(frame[5:7], "big") & 0x3FF
    north = int.from_bytes(frame[7:9], "big") >> 5 & 0x3FF
    if speed is None or not (east and north):
        return None
    return math.hypot(east - 1, north - 1) * (4 if frame[4] & 7 == SUPERSONIC else 1)


def _blank(fields: dict[str, Any]) -> bool:
    """A known transponder fault: only the top five bits of the latitude are filled in."""
    return (
        fields.get("tc") == BLANK_TYPE
        and fields.get("altitude") is None
        and fields["lon_cpr"] == fields["lat_cpr"] % 4096 == 0
    )


def _place(message: Any) -> tuple[float, float] | None:
    if not message or message.get("latitude") is None:
        return None
    return message["latitude"], (message["longitude"] + 180.0) % 360.0 - 180.0


def _near(known: _Aircraft, frame: str) -> tuple[float, float] | None:
    if known.place is None or abs(known.time - known.place_time) > REFERENCE_LIFE:
        return None
    return _place(rs1090.decode(frame, reference=known.place))


def _airborne(known: _Aircraft, frame: str, parity: str) -> tuple[float, float] | None:
    """From a pair, or from the last position. If the two disagree, neither is believed."""
    known.halves[parity] = known.time, frame
    time, other = known.halves.get("odd" if parity == "even" else "even", (-math.inf, ""))
    near = _near(known, frame)
    paired = None
    if abs(known.time - time) <= PAIR_LIFE:
        paired = _place(rs1090.decode([other, frame], [0.0, 1.0])[-1])
    if near and paired and math.dist(near, paired) > POSITION_AGREEMENT:
        known.place = None
        known.halves = {parity: (known.time, frame)}
        return None
    return paired or near


class AvrDecoder(Delimited):
    """`*hex;`, or `@` and twelve digits of clock before the hex."""

    _LINE = re.compile(
        rb"\s*(?:\*|[@%]([0-9A-F]{12})|<([0-9A-F]{12})..)([0-9A-F]{4}|(?:[0-9A-F]{14}){1,2});\s*",
        re.I,
    )

    def __init__(self) -> None:
        super().__init__()
        self._squitters = Squitters()

    def decode(self, frame: bytes, now: float | None) -> list[Sighting]:
        line = self._LINE.fullmatch(frame)
        if line is None:
            raise ValueError("not an AVR line")
        ticks = int(line[1] or line[2] or b"0", 16)
        return self._squitters.decode(bytes.fromhex(line[3].decode()), now, ticks)


class BeastDecoder(Decoder):
    """0x1A, a type, six bytes of clock, the signal level and the frame, with each 0x1A doubled."""

    _BYTE = rb"(?:[^\x1a]|\x1a\x1a)"
    _FRAME = re.compile(rb"\x1a(?:1%s{9}|2%s{14}|3%s{21})" % (_BYTE, _BYTE, _BYTE))
    _UNFINISHED = re.compile(rb"\x1a(?:[123]%s{0,20}\x1a?)?" % _BYTE)

    def __init__(self) -> None:
        super().__init__()
        self._squitters = Squitters()
        self._rest = b""
        self._lost = False

    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        buffer = self._rest + data
        at = 0
        sightings = []
        while at < len(buffer):
            if match := self._FRAME.match(buffer, at):
                at = match.end()
                self._lost = False
                body = match[0][2:].replace(b"\x1a\x1a", b"\x1a")
                try:
                    sightings += self._squitters.decode(
                        body[7:], now, int.from_bytes(body[:6], "big")
                    )
                    self.frames += 1
                except ValueError:
                    self.corrupt += 1
            elif not last and self._UNFINISHED.fullmatch(buffer, at):
                break
            else:
                self.corrupt = self.corrupt + (not self._lost)
                self._lost = True
                following = buffer.find(b"\x1a", at + 1)
                at = len(buffer) if following < 0 else following
        self._rest = buffer[at:]
        return sightings

"""The Open Glider Network's APRS lines, as its servers and its ground stations send them."""

import re
from typing import Any

import ogn_parser

from companion.px4.state import Datum
from companion.traffic.formats.decoder import Discreet, under_name
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT, Sighting, address

# s. Its times are from GNSS, so they are believed unless they seem to lie minutes ahead.
LONGEST_DELAY = 3000.0
# aircraft types
UNMANNED = 13
STATIC = 15
NOT_AIRCRAFT = "&_"  # the symbols of a ground station and of a weather station
ADSB = "OGADSB"  # the destination of relayed ADS-B, whose altitude may be a pressure altitude
STANDING = 4  # kt; a faster "static object" is an aircraft with the wrong setting
_LINE = re.compile(rb"([\w-]+)>([\w-]+)[^:]*:(.+)", re.DOTALL)
_SENDER = re.compile("[A-Z]{3}([0-9A-F]{6})")
_TIME = re.compile(r"(\d\d)(\d\d)(\d\d)h")


class OgnDecoder(Discreet):
    filler = b"#"

    def decode(self, frame: bytes, now: float | None) -> list[Sighting]:
        """Only positions are stored, since a status does not say whether it is private."""
        if frame.startswith(b"#"):  # a server's sign of life
            self.withhold()
            return []
        if (line := _LINE.fullmatch(frame)) is None:
            raise ValueError("not APRS")
        sender, destination, body = (part.decode("ascii", "ignore") for part in line.groups())
        # The parser would refuse a name such as a registration, so it is given none.
        (parsed,) = ogn_parser.parse(f"A>B:{body}")
        if "parser_error" in parsed:
            raise ValueError("not APRS")
        position = parsed["aprs_packet"].get("position")
        if position is None or position["symbol_code"] in NOT_AIRCRAFT:
            self.withhold()
            return []
        is_shy = bool(position.get("is_notrack") or position.get("is_stealth"))
        speed = position.get("speed")
        is_unknown = speed is None or speed == position.get("course") == 0  # as 000/000 says
        climb = position.get("climb_rate")
        kind = position.get("aircraft_type")
        is_fixed = kind == STATIC and (speed or 0) < STANDING
        callsign = re.search(r"\bfn(?:\w\d:)?(\w+)", position.get("unparsed", ""))
        clock = _TIME.fullmatch(position.get("timestamp", ""))
        sighting = Sighting(
            _id(sender, position),
            position["latitude"],
            position["longitude"],
            _altitudes(position, destination),
            ground_speed=None if is_unknown else speed * KNOT,
            course=None if is_unknown else position.get("course"),
            climb=None if climb is None else climb * FOOT_PER_MINUTE,
            kind="drone" if kind == UNMANNED or is_fixed else "crewed",
            callsign=callsign[1] if callsign else "",
            clock=clock and 3600.0 * int(clock[1]) + 60.0 * int(clock[2]) + int(clock[3]),
            clock_is_utc=True,
            longest_delay=LONGEST_DELAY,
            fixed=is_fixed,
        )
        return [under_name(sighting, self.name_of(sighting.id, is_shy))]


def _id(sender: str, position: dict[str, Any]) -> str:
    """It is the address, as FLARM and ADS-B give it too."""
    if "address" in position:
        return address(position["address"])
    match = _SENDER.fullmatch(sender)
    return match[1] if match else sender


def _altitudes(position: dict[str, Any], destination: str) -> dict[Datum, float]:
    if "altitude" not in position:
        return {}
    altitude = position["altitude"] * FOOT
    datums: tuple[Datum, ...] = ("sea-level", "pressure") if destination == ADSB else ("sea-level",)
    return dict.fromkeys(datums, altitude)

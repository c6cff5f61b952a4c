"""The ways by which a scripted aircraft's reports reach the app, and what each can say."""

import re
from typing import Literal, get_args

# Each of these goes to a receiver that the bench adds to the app. See `sitl/bench/formats/`.
ReceiverVia = Literal[
    "gdl90", "sbs", "aircraft-json", "flarm", "beast", "avr", "remote-id", "asterix", "ogn", "radar"
]
Via = Literal["adsb", "telemetry", ReceiverVia]  # the first two pass through the autopilot

RECEIVER_VIAS: tuple[ReceiverVia, ...] = get_args(ReceiverVia)
WITH_GROUND_FLAG: tuple[Via, ...] = ("gdl90", "sbs", "aircraft-json", "remote-id")
WITH_OBSTACLES: tuple[Via, ...] = (
    "adsb",
    "gdl90",
    "aircraft-json",
    "flarm",
    "beast",
    "avr",
    "asterix",
    "ogn",
)
WITH_TILDE: tuple[Via, ...] = ("sbs", "aircraft-json")  # which marks an address that is not ICAO's

FIRST_ADDRESS = 0xF00001
FIRST_SYSTEM = 100  # of MAVLink
SYSTEMS = 150  # that are handed out in turn


def listed(vias: tuple[Via, ...]) -> str:
    """Returns them as words for an error."""
    *others, last = (f"'{via}'" for via in vias)
    return f"{', '.join(others)} or {last}"


def default_address(via: Via, number: int) -> int:
    """`number` tells an intruder from the others of its flight."""
    return FIRST_SYSTEM + number % SYSTEMS if via == "telemetry" else FIRST_ADDRESS + number


def address_text(via: Via, address: int | str) -> str:
    """Returns the address as it is written in that format. Raises ValueError if it cannot be."""
    if via == "telemetry":
        return _system_id(address)
    if via == "remote-id":
        return _serial_or_mac(address)
    return _six_digits(via, address)


def _system_id(address: int | str) -> str:
    if not re.fullmatch("[0-9]{1,3}", str(address)) or not 1 <= int(address) <= 255:
        raise ValueError(
            f"via 'telemetry' needs a system id from 1 to 255, not address {address!r}"
        )
    return str(int(address))


def _serial_or_mac(address: int | str) -> str:
    if isinstance(address, int) and 0 <= address < 1 << 48:
        return f"{address:012X}"
    if isinstance(address, str) and re.fullmatch("[ -~]{0,20}", address):
        return address
    raise ValueError(
        "via 'remote-id' needs at most 20 ASCII characters, or a MAC as a number of 48 bits, "
        f"not address {address!r}"
    )


def _six_digits(via: Via, address: int | str) -> str:
    text = f"{address:06X}" if isinstance(address, int) else address
    if not re.fullmatch("~?[0-9A-Fa-f]{6}", text):
        raise ValueError(
            f"via '{via}' needs six hexadecimal digits, or a number from 0 to 0xFFFFFF, "
            f"not address {address!r}"
        )
    if text.startswith("~") and via not in WITH_TILDE:
        raise ValueError(f"an address that begins with ~ needs via {listed(WITH_TILDE)}")
    return text.upper()

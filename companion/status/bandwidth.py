"""Names what keeps the own position from arriving often enough."""

from companion.config.flight import FlightSettings

LOWEST_BAUD = 57600  # measured to carry a manoeuvre, once the unneeded streams are off
NEEDED = 2880  # B/s, which is what PX4 allows itself at that rate with MAV_n_RATE 0
AMPLE_BAUD = 460800  # carries an Onboard link's default streams, nearly at their full rates


def baud_of(flight: FlightSettings) -> int | None:
    digits = flight.connect.rpartition(":")[2]
    return int(digits) if flight.connect.startswith("serial") and digits.isdecimal() else None


def rate_advice(flight: FlightSettings, has_position: bool) -> str:
    """PX4 slows all of a link's streams alike until they fit MAV_n_RATE, or half the line."""
    baud = baud_of(flight)
    trim = flight.trim_streams
    if baud is None:
        advice = (
            "if a router's serial line to PX4 is slow, raise its baud rate to 921600 "
            "or set flight.trim_streams = true; set that port's MAV_n_RATE to 0"
        )
    elif baud < LOWEST_BAUD:
        advice = f"{baud} baud is too slow; use at least {LOWEST_BAUD}, or better 921600"
    elif baud < AMPLE_BAUD and trim is False:
        advice = (
            f"{baud} baud cannot carry PX4's default streams; "
            "raise the baud rate to 921600 or set flight.trim_streams = true"
        )
    else:
        advice = f"set this port's MAV_n_RATE to 0, since the app needs {NEEDED} B/s"
        if baud < AMPLE_BAUD:
            advice += f"; if it is 0, {baud} baud is too slow for what else is sent, so raise it"
    return advice if has_position else f"wait for a GNSS fix; with one, {advice}"

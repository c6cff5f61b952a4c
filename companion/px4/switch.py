"""Reads the switch on the transmitter, with which the pilot turns avoidance off and on."""

import math

from companion.px4.telemetry import Telemetry

# µs; anything else changes nothing
LOW = range(800, 1301)
HIGH = range(1700, 2201)
CHANNELS_TIMEOUT = 1.0  # s
LOSS_TIME = "COM_RC_LOSS_T"  # the parameter: s without a signal after which PX4 calls it lost
DEFAULT_LOSS_TIME = 0.5  # s
REPORTING_TIME = 2.2  # s for PX4 to say so: it renews that bit of SYS_STATUS every 2 s


class Switch:
    """A receiver that loses its link may move every channel, and PX4 goes on sending them.

    So a new position counts only if PX4 still has the link after it would have called it lost.
    """

    def __init__(self, channel: int) -> None:
        self._field = f"chan{channel}_raw"
        self._on: bool | None = None
        self._moved = math.inf  # since when it has been in the other position

    def tick(self, now: float, telemetry: Telemetry) -> bool | None:
        """Returns whether it is on, or None until it has been heard."""
        channels = telemetry.latest("RC_CHANNELS", now, CHANNELS_TIMEOUT)
        pulse = channels[self._field] if channels and telemetry.has_sticks(now) else 0
        on = True if pulse in HIGH else False if pulse in LOW else None
        self._moved = math.inf if on in (None, self._on) else min(self._moved, now)
        doubt = telemetry.parameters.get(LOSS_TIME, DEFAULT_LOSS_TIME) + REPORTING_TIME
        first = self._on is None and on is not None
        if first or telemetry.heard_at("SYS_STATUS") > self._moved + doubt:
            self._on = on
            self._moved = math.inf
        return self._on

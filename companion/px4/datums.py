"""Our own altitude in each datum that traffic may use, from sources that check each other."""

import math

from companion.px4.message import Message
from companion.px4.state import Datum

SMOOTHING = 3.0  # s
MOST_GEOID = 120.0  # m
MOST_WEATHER = 900.0  # m between pressure altitude and true altitude; more is a broken barometer


class _Smoothed:
    def __init__(self) -> None:
        self.value = math.nan
        self._time = -math.inf

    def add(self, value: float, time: float) -> None:
        before = value if math.isnan(self.value) else self.value
        self.value = value + (before - value) * math.exp((self._time - time) / SMOOTHING)
        self._time = time


class OwnDatums:
    def __init__(self, geoid: float | None) -> None:
        """`geoid` serves while the GNSS gives none."""
        self._configured = math.nan if geoid is None else geoid
        self._geoid = math.nan
        # each minus the estimate
        self._pressure = _Smoothed()
        self._gnss = _Smoothed()

    @property
    def gnss_offset(self) -> float:
        return 0.0 if math.isnan(self._gnss.value) else self._gnss.value

    def hear(self, message: Message, time: float, estimate: float | None) -> None:
        """`estimate` is the autopilot's altitude above sea level."""
        if message.name == "SCALED_PRESSURE":
            if (message["press_abs"] or 0.0) > 0.0 and estimate is not None:
                self._pressure.add(pressure_altitude(message["press_abs"]) - estimate, time)
        elif message["fix_type"] >= 3:
            # Some drivers copy one altitude into the other, or leave the ellipsoid's at 0.
            geoid = (message["alt_ellipsoid"] - message["alt"]) / 1000.0
            known = message["alt_ellipsoid"] and 0.0 < abs(geoid) < MOST_GEOID
            self._geoid = geoid if known else math.nan
            if estimate is not None:
                self._gnss.add(message["alt"] / 1000.0 - estimate, time)

    def altitudes(self, estimate: float) -> dict[Datum, float]:
        altitudes: dict[Datum, float] = {"ownship": 0.0, "sea-level": estimate}
        if not math.isnan(geoid := self._configured if math.isnan(self._geoid) else self._geoid):
            altitudes["ellipsoid"] = estimate + geoid
        if abs(self._pressure.value) < MOST_WEATHER:
            altitudes["pressure"] = estimate + self._pressure.value
        return altitudes


def pressure_altitude(hectopascals: float) -> float:
    """Metres in the standard atmosphere, which is what a transponder reports."""
    return float(44330.77 * (1.0 - (hectopascals / 1013.25) ** 0.190263))

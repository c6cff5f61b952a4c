"""How PX4 flies the vehicle: in a hover or on the wing. A VTOL changes between the two."""

import math
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from companion.px4.versions import Version, release_of

GRAVITY = 9.81  # m/s²
SWITCH_SHARE = 0.32  # of the track time: PX4 may turn to the next leg so many seconds early
WIND_STEP = 0.5  # m/s, to which the wind is rounded
OTHER_AIRSPEED = 0.15  # share; an airspeed that is worked out from the wind may be a tenth off
MOST_BANK = 75.0  # degrees
# PX4's defaults. The checks fail while one of these is unread.
WING_PARAMETERS = {
    "FW_AIRSPD_TRIM": 15.0,
    "FW_R_LIM": 50.0,
    "FW_T_CLMB_R_SP": 3.0,
    "FW_T_SINK_R_SP": 2.0,
    "NAV_ACC_RAD": 10.0,
    "NAV_FW_ALT_RAD": 10.0,
    "NAV_LOITER_RAD": 80.0,
    "NPFG_DAMPING": 0.7,
    "NPFG_PERIOD": 10.0,
    "RTL_DESCEND_ALT": 30.0,
    "RTL_LOITER_RAD": 80.0,
}
VTOL_PARAMETERS = {"COM_QC_ACT": 0.0, "VT_B_DEC_MSS": 2.0}

Wind = tuple[float, float]  # m/s with which the air moves north and east


class Form(Enum):
    HOVER = auto()
    WING = auto()


class Commitment(Enum):
    """A part of a flight that PX4 must be left to finish."""

    TRANSITION = auto()
    TAKE_OFF_RUN = auto()
    FINAL_APPROACH = auto()


class WingFlight(NamedTuple):
    """What a wing can do here and now. All are floats, so that the kernels can read it."""

    airspeed: float  # m/s, true, at which it flies in offboard
    thinness: float  # the true airspeed for each m/s that is indicated
    climb: float  # m/s
    sink: float  # m/s
    acceleration: float  # m/s² sideways, at the limit of its bank
    turn_gain: float  # 1/s: its rate of turn for each radian that it is off course
    track_time: float  # s of flight from a path, within which it begins to turn onto it
    orbit: float  # m, the radius in Hold; negative is to the left
    least_acceptance: float  # m from which a waypoint counts as reached
    switch_time: float  # s of flight from which it does, if that is more
    height_acceptance: float  # m
    braking: float  # m/s², in a VTOL's transition back to a hover
    coasting: float  # s for which it flies on after the last setpoint
    wind_north: float = 0.0
    wind_east: float = 0.0

    @property
    def acceptance(self) -> float:
        """The metres from which a waypoint counts as reached, in calm air."""
        return max(self.least_acceptance, self.switch_time * self.airspeed)

    @property
    def fastest(self) -> float:
        """Its speed over the ground, downwind."""
        return self.airspeed + math.hypot(self.wind_north, self.wind_east)

    @property
    def tightest(self) -> float:
        """The radius of its sharpest turn over the ground, downwind."""
        return self.fastest**2 / self.acceleration


class Handling(NamedTuple):
    """How exactly PX4 keeps to a route in one form. In metres."""

    acceptance: float  # from which a waypoint counts as reached
    swing: float = 0.0  # from a corner or an orbit's centre, beyond what a hover strays
    orbit: float = 0.0  # the radius in which it waits; negative is to the left
    other_speed: float = 0.1  # share by which a settled speed must differ from the plan's to count


def wing_flight(
    parameters: Mapping[str, float],
    wind: Wind | None,
    altitude: float,
    version: Version | None = None,
) -> WingFlight:
    """`altitude` is above sea level, in an atmosphere that is taken to be the standard one."""
    values = {
        name: parameters.get(name) or usual
        for name, usual in (WING_PARAMETERS | VTOL_PARAMETERS).items()
    }
    thinness = float((1.0 - min(round(altitude, -2), 11000.0) / 44330.0) ** -2.128)
    north, east = (WIND_STEP * round(each / WIND_STEP) for each in wind or (0.0, 0.0))
    track_time = float(values["NPFG_DAMPING"] * values["NPFG_PERIOD"])
    return WingFlight(
        airspeed=values["FW_AIRSPD_TRIM"] * thinness,
        thinness=thinness,
        climb=float(values["FW_T_CLMB_R_SP"]),
        sink=float(values["FW_T_SINK_R_SP"]),
        acceleration=GRAVITY * math.tan(math.radians(min(values["FW_R_LIM"], MOST_BANK))),
        turn_gain=4.0 * math.pi * values["NPFG_DAMPING"] / values["NPFG_PERIOD"],
        track_time=track_time,
        orbit=float(values["NAV_LOITER_RAD"]),
        least_acceptance=float(values["NAV_ACC_RAD"]),
        switch_time=SWITCH_SHARE * track_time * release_of(version).turns_early,
        height_acceptance=float(values["NAV_FW_ALT_RAD"]),
        braking=float(values["VT_B_DEC_MSS"]),
        coasting=float(parameters.get("COM_OF_LOSS_T", 1.0)),
        wind_north=north,
        wind_east=east,
    )


def handling_of(flight: WingFlight) -> Handling:
    swing = abs(flight.orbit) + flight.acceptance + 2.0 * flight.tightest
    return Handling(flight.acceptance, swing, flight.orbit, OTHER_AIRSPEED)

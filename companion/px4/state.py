"""All that is known of the vehicle at one tick. Later stages read this, and never the link."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from companion.geodesy import LocalFrame
from companion.model import Fence, Ownship, Vector
from companion.px4.failsafe import Failsafe
from companion.px4.form_watch import forms_of
from companion.px4.forms import WING_PARAMETERS, Commitment, Form, Handling, WingFlight, handling_of
from companion.px4.message import Message
from companion.px4.mission import Mission, Usual
from companion.px4.modes import Mode
from companion.px4.protocol import ARMED, HIL, PX4
from companion.px4.versions import Version

# "ownship" is height above the receiver, as FLARM gives it.
Datum = Literal["ownship", "sea-level", "ellipsoid", "pressure"]
# The parameter that gives the speed in each form, and PX4's default for it in m/s.
CRUISES = {Form.HOVER: ("MPC_XY_CRUISE", 5.0), Form.WING: ("FW_AIRSPD_TRIM", 15.0)}
SPEED_LIMITS = {
    "MPC_XY_VEL_MAX": "max_speed",
    "MPC_Z_VEL_MAX_UP": "max_climb",
    "MPC_Z_VEL_MAX_DN": "max_descent",
}


def usual_of(parameters: Mapping[str, float], forms: tuple[Form, ...]) -> Usual:
    return Usual(
        {form: _cruise(parameters, form) for form in forms},
        parameters.get("NAV_LOITER_RAD") or WING_PARAMETERS["NAV_LOITER_RAD"],
    )


def _cruise(parameters: Mapping[str, float], form: Form) -> float:
    name, usual = CRUISES[form]
    return parameters.get(name) or usual


class Reference(NamedTuple):
    """The ownship, and its own altitude in each datum that it knows."""

    ownship: Ownship
    altitudes: dict[Datum, float]
    utc: float | None = None  # s, the autopilot's at `ownship.time`
    gnss_offset: float = 0.0  # m by which our GNSS puts us above the autopilot's estimate


@dataclass(frozen=True, slots=True, eq=False)
class Setup:
    """What has been read from the autopilot, as against what it streams."""

    complete: bool  # everything has been asked for once, so what is missing now is a fault
    parameters: Mapping[str, float]
    fence: Fence | None  # None until downloaded
    fence_items: int | None
    mission: Mission | None  # None until downloaded
    mission_changes: int
    version: Version | None = None  # None if PX4 has not said
    lacking: frozenset[str] = frozenset()  # parameters that this PX4 does not have
    answers: bool = True  # False if PX4 is heard but ignores the app
    rally: tuple[Vector, ...] = ()
    forms: tuple[Form, ...] = (Form.HOVER,)  # that the vehicle has

    @property
    def usual(self) -> Usual:
        return usual_of(self.parameters, self.forms)

    @property
    def hover_limits(self) -> dict[str, float]:
        """A VTOL's, under the names of the settings. A multicopter's are checked instead."""
        names = SPEED_LIMITS if Form.WING in self.forms else {}
        return {
            key: self.parameters[name] for name, key in names.items() if name in self.parameters
        }

    @property
    def take_off_speed(self) -> float:
        return self.parameters.get("MPC_TKO_SPEED", 1.5)

    @property
    def landing_speed(self) -> float:
        return self.parameters.get("MPC_LAND_SPEED", 0.7)

    @property
    def critical_battery(self) -> float:
        """The share that is left when PX4 returns."""
        return self.parameters.get("BAT_CRIT_THR", 0.07)

    @property
    def empty_battery(self) -> float:
        """The share that is left when PX4 lands where it is."""
        return self.parameters.get("BAT_EMERGEN_THR", 0.05)

    @property
    def offboard_timeout(self) -> float:
        """The seconds without a setpoint after which PX4 begins its failsafe."""
        return self.parameters.get("COM_OF_LOSS_T", 1.0)


class Origin(NamedTuple):
    """Where the origin of PX4's local frame lies in the app's, and when that was last seen."""

    time: float = -math.inf
    position: Vector = (0.0, 0.0, 0.0)


class Attitude(NamedTuple):
    time: float
    angles: Vector  # roll, pitch and yaw, in degrees


class Make(NamedTuple):
    autopilot: int  # MAV_AUTOPILOT
    airframe: int  # MAV_TYPE

    @property
    def forms(self) -> tuple[Form, ...]:
        """None unless it is a vehicle that the app may command."""
        return forms_of(self.airframe) if self.autopilot == PX4 else ()


class VehicleState(NamedTuple):
    """Times are when something was last heard, or minus infinity."""

    time: float
    heartbeat: Message | None  # None without a link
    heartbeat_time: float
    acknowledged: float  # any command
    last_heard: float
    mode: Mode
    mode_since: float
    failsafe: Failsafe | None  # None also for one that only warns
    airborne: bool  # from lift-off to touchdown
    landed: bool
    has_sticks: bool
    battery: float | None  # share that is left
    frame: LocalFrame | None
    home: Vector  # PX4's, which may be moved from the frame's origin in flight
    reference: Reference | None  # None unless the position can be trusted
    position_fault: str | None
    position_rate: float  # Hz
    target_velocity: Vector | None  # PX4's own setpoint
    target_position: Vector | None  # where the present mode is flying to
    heading: float | None  # radians from north
    local_origin: Origin
    mission_item: int | None
    mission_reached: int | None  # the last item that was reached in the present mode
    setup: Setup
    replies: tuple[Message, ...]  # to the app or to everyone, during this tick
    switch: bool | None = None  # whether the pilot's is on; None if there is none or it is unheard
    neighbours: tuple[int, ...] = ()  # the system ids of the other autopilots that are heard
    landing: bool = False  # PX4 is descending to land
    pad: Vector | None = None  # where it took off; None if the app did not see that
    wind: tuple[float, float] | None = None  # m/s with which the air moves north and east
    uptime: float = -math.inf  # s on PX4's clock
    overheard: tuple[Message, ...] = ()  # to other programs, during this tick
    attitude: Attitude | None = None  # it is asked for only if a sensor turns with the vehicle
    form: Form = Form.HOVER
    commitment: Commitment | None = None
    wing: WingFlight | None = None  # if it has one, whether or not it flies on that now
    orbit: float | None = None  # m, the radius that a wing flies now; negative is to the left

    @property
    def cruise(self) -> float:
        """The speed in m/s at which PX4 flies where nothing sets another."""
        return _cruise(self.setup.parameters, self.form)

    @property
    def handling(self) -> Handling:
        if self.wing and self.form is Form.WING:
            return handling_of(self.wing)
        return Handling(self.setup.parameters.get("NAV_ACC_RAD", 2.0))

    @property
    def pace(self) -> Vector | None:
        """A velocity that shows the speed which PX4 was told to fly. A wing shows no setpoint."""
        wing = self.wing
        if wing is None or self.form is Form.HOVER or self.ownship is None:
            return self.target_velocity
        north, east, down = self.ownship.velocity
        through_air = math.hypot(north - wing.wind_north, east - wing.wind_east)
        return (through_air / wing.thinness, 0.0, down) if self.wind else None

    @property
    def linked(self) -> bool:
        return self.heartbeat is not None

    @property
    def armed(self) -> bool:
        return bool(self.heartbeat and self.heartbeat["base_mode"] & ARMED)

    @property
    def is_simulated(self) -> bool:
        return bool(self.heartbeat and self.heartbeat["base_mode"] & HIL)

    @property
    def make(self) -> Make | None:
        """None without a link."""
        return Make(self.heartbeat["autopilot"], self.heartbeat["type"]) if self.heartbeat else None

    @property
    def ownship(self) -> Ownship | None:
        return self.reference.ownship if self.reference else None

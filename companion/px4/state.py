"""All that is known of the vehicle at one tick. Later stages read this, and never the link."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from companion.geodesy import LocalFrame
from companion.model import Fence, Ownship, Vector
from companion.px4.failsafe import Failsafe
from companion.px4.message import Message
from companion.px4.mission import Mission
from companion.px4.modes import Mode
from companion.px4.protocol import ARMED, HIL, MULTICOPTERS, PX4
from companion.px4.versions import Version

# "ownship" is height above the receiver, as FLARM gives it.
Datum = Literal["ownship", "sea-level", "ellipsoid", "pressure"]
DEFAULT_CRUISE = 5.0  # m/s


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

    @property
    def cruise(self) -> float:
        """The speed in m/s at which PX4 flies where nothing sets another."""
        return self.parameters.get("MPC_XY_CRUISE") or DEFAULT_CRUISE

    @property
    def acceptance(self) -> float:
        """The metres from which a waypoint counts as reached."""
        return self.parameters.get("NAV_ACC_RAD", 2.0)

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
    def is_px4_multicopter(self) -> bool:
        return self.autopilot == PX4 and self.airframe in MULTICOPTERS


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

"""The stand-in's modes and failsafes, with PX4's traps."""

import math

import numpy as np

from companion.model import Vector, Zone
from companion.px4 import protocol, versions
from companion.px4.protocol import Mode
from sitl.simulation.airspace import allowed
from sitl.simulation.multirotor import SIH_DRAG, Multirotor
from sitl.simulation.vectors import STILL, ground_distance, turn
from sitl.standin.guidance import Phase
from sitl.standin.navigator import AUTOMATIC, ON_THE_GROUND, Navigator
from sitl.standin.quirks import quirks_of

# PX4's defaults. As on the wire, an int is an integer parameter and a float a real one.
PARAMETERS: dict[str, float] = {
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_RC_LOSS_T": 0.5,
    "NAV_TRAFF_AVOID": 1,
    "COM_RCL_EXCEPT": 0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_XY_CRUISE": 5.0,
    "MPC_TKO_SPEED": 1.5,
    "MPC_LAND_SPEED": 0.7,
    "MIS_DIST_1WP": 10000.0,
    "NAV_ACC_RAD": 2.0,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "COM_LOW_BAT_ACT": 0,
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "COM_FAIL_ACT_T": 5.0,
    "COM_ARM_AUTH_REQ": 0,
    "COM_ARM_AUTH_ID": 10,
    "SIM_BAT_DRAIN": 60.0,  # s from full to empty
    "SIM_BAT_MIN_PCT": 50.0,
    "TRIG_MODE": 0,
    "MNT_MODE_IN": -1,
    "MPC_YAW_MODE": 0,
    "RTL_PLD_MD": 0,
    "RTL_TYPE": 0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_CONE_ANG": 45,
    "RTL_MIN_DIST": 10.0,
    "NAV_DLL_ACT": 0,
    "NAV_RCL_ACT": 2,
    "MAV_0_FORWARD": 1,
    "SYS_HITL": 0,
    "SIH_KDV": SIH_DRAG,
}
OVERRIDE_DEFAULTS = {versions.OVERRIDE_BITS: 1, versions.OVERRIDE_SPEED: 1.0}
DEFAULT_VERSION = versions.Version(1, 17)
OFFBOARD_LOSS = {3: Mode.RETURN, 4: Mode.LAND, 5: Mode.HOLD}  # any other action needs a pilot
SINK = 0.45  # m/s in Position mode with no sticks
STICK_SPEED, STICK_OVERRIDE = 5.0, 0.1  # m/s at full stick; the move in one message that overrides
FENCE_CHECK = 0.2  # s
TURN_RATE = 60.0  # degrees a second: MPC_YAWRAUTO_MAX
LANDED_STATES = {Phase.TAKING_OFF: protocol.TAKING_OFF, Phase.LANDING: protocol.LANDING}


class Vehicle:
    def __init__(self, version: versions.Version = DEFAULT_VERSION) -> None:
        self.version, self.release = version, versions.release_of(version)
        override = self.release.override
        self.parameters = PARAMETERS | {override: OVERRIDE_DEFAULTS[override]}
        if self.release.link_exceptions:
            self.parameters[versions.LINK_EXCEPTIONS] = 0
        if version < (1, 16):
            self.parameters["MIS_DIST_1WP"] = 900.0
        self.warning = False  # a failsafe whose action is only to warn
        self.body = Multirotor((0.0, 0.0, 0.0))
        self._quirks = quirks_of(version)
        self.navigator = Navigator(self.parameters, self._quirks)
        self.zones: list[Zone] = []
        self.armed = False
        self.battery = 1.0  # share that is left
        self.heading = 0.0  # degrees from north
        self.mode = self._chosen = Mode.HOLD
        self.mode_age = 0.0
        self.setpoint: Vector = (0.0, 0.0, 0.0)
        self._offboard: Vector = (0.0, 0.0, 0.0)
        self._offboard_heading: float | None = None
        self._offboard_turn_rate = 0.0
        self._offboard_age = math.inf
        self._sticks: tuple[float, float] | None = None
        self._sticks_age = math.inf
        self._breached = self._fence_failsafe = False
        self._unchecked = 0.0

    @property
    def has_sticks(self) -> bool:
        return self._sticks_age < self.parameters["COM_RC_LOSS_T"]

    @property
    def failsafe(self) -> bool:
        return self.armed and (self.mode is not self._chosen or self._fence_failsafe)

    @property
    def landed_state(self) -> int:
        if not self.armed or self.body.position[2] > -ON_THE_GROUND:
            return protocol.ON_GROUND
        phase = self.navigator.target.phase if self.mode in AUTOMATIC else Phase.FLYING
        return LANDED_STATES.get(phase, protocol.IN_AIR)

    def arm(self) -> None:
        """Home moves to where the vehicle stands."""
        if not self.armed:
            self.armed, self.navigator.home = True, self.body.position
            self.navigator.mission.rewind_if_flown()
            self.navigator.start(self.mode, self.body)

    def disarm(self) -> None:
        self.armed = False
        self.navigator.start(Mode.OTHER, self.body)

    def place(self, position: Vector, velocity: Vector = STILL) -> None:
        """Puts the vehicle in the air, armed and in Hold."""
        self.armed, self.body = True, Multirotor(position, velocity, self.parameters["SIH_KDV"])
        self.navigator.place(self.body)

    def choose(self, mode: Mode) -> bool:
        """The user's choice of mode. It also dismisses a geofence failsafe, even for offboard."""
        possible = {
            Mode.OFFBOARD: not self._offboard_lost(),
            Mode.MISSION: bool(self.navigator.mission.items),
            Mode.POSITION: self._sticks is not None,
        }.get(mode, mode in (Mode.HOLD, Mode.RETURN, Mode.LAND))
        if possible:
            self._chosen, self._fence_failsafe = mode, False
            self._settle_mode()
        return possible

    def follow(
        self,
        velocity: tuple[float | None, float | None, float | None],
        heading: float | None = None,
        turn_rate: float = 0.0,
    ) -> None:
        """Takes an offboard setpoint. One NaN stops the vehicle."""
        north, east, down = velocity
        complete = north is not None and east is not None and down is not None
        self._offboard = (north or 0.0, east or 0.0, down or 0.0) if complete else STILL
        self._offboard_heading, self._offboard_turn_rate = heading, turn_rate
        self._offboard_age = 0.0

    def move_sticks(self, forward: float, right: float) -> None:
        before, self._sticks, self._sticks_age = self._sticks, (forward, right), 0.0
        value, bit = self.parameters[self.release.override], 2 if self.mode is Mode.OFFBOARD else 1
        by_speed = self.release.override == versions.OVERRIDE_SPEED
        allowed = value >= 0.0 if by_speed else int(value) & bit
        if self.armed and allowed and before and math.dist(before, self._sticks) > STICK_OVERRIDE:
            self.choose(Mode.POSITION)

    def step(self, dt: float) -> None:
        self._offboard_age += dt
        self._sticks_age += dt
        self.mode_age += dt
        if not self.armed:
            self.battery = 1.0
            return
        drained = self.battery - dt / max(self.parameters["SIM_BAT_DRAIN"], 1.0)
        self.battery = max(drained, self.parameters["SIM_BAT_MIN_PCT"] / 100.0)
        self._watch_fence(dt)
        self._chosen = self.navigator.wants or self._chosen
        self._settle_mode()
        self.setpoint, heading = self._setpoints(dt)
        self.body.drag = self.parameters["SIH_KDV"]
        self.body.max_speed = self.parameters["MPC_XY_VEL_MAX"]
        self.body.step(self.setpoint, dt)
        if heading is not None:
            most = TURN_RATE * dt
            self.heading += min(max(turn(self.heading, heading), -most), most)
        self.navigator.camera.move(self.body.position)
        north, east, down = self.body.position
        if down > 0.0:
            self.body = Multirotor((north, east, 0.0))
            if self.setpoint[2] > 0.1:
                self._touch_down()

    def _setpoints(self, dt: float) -> tuple[Vector, float | None]:
        """Returns the velocity that the present mode asks for, and any heading."""
        if self.mode is Mode.OFFBOARD:
            north, east, down = self._offboard
            parameters, heading = self.parameters, self._offboard_heading
            scale = min(parameters["MPC_XY_VEL_MAX"] / (math.hypot(north, east) + 1e-9), 1.0)
            down = min(max(down, -parameters["MPC_Z_VEL_MAX_UP"]), parameters["MPC_Z_VEL_MAX_DN"])
            if heading is None:
                heading = self.heading + self._offboard_turn_rate * dt
            return (north * scale, east * scale, down), heading
        if self.mode is Mode.POSITION:
            forward, right = self._sticks or (0.0, 0.0)
            return (STICK_SPEED * forward, STICK_SPEED * right, 0.0 if self._sticks else SINK), None
        return self.navigator.step(self.body.position, self.heading, dt)

    def _touch_down(self) -> None:
        mission = self.navigator.mission
        if self.mode is Mode.MISSION and mission.target.phase is Phase.LANDING:
            mission.reached.append(mission.current)
        self.disarm()

    def _offboard_lost(self) -> bool:
        return self._offboard_age > self.parameters["COM_OF_LOSS_T"] + 0.05

    def _settle_mode(self) -> None:
        """The choice of offboard outlasts its failsafe, so setpoints alone bring it back."""
        mode = self._chosen
        if self._fence_failsafe:
            mode = Mode.HOLD
        elif mode is Mode.OFFBOARD and self._offboard_lost():
            mode = OFFBOARD_LOSS.get(int(self.parameters["COM_OBL_RC_ACT"]), Mode.POSITION)
        if mode is not self.mode:
            self.mode, self.mode_age = mode, 0.0
            if self.armed:
                self.navigator.start(mode, self.body)

    def _watch_fence(self, dt: float) -> None:
        """Like PX4's, the fence acts only after it is crossed."""
        self._unchecked += dt
        if self._unchecked < FENCE_CHECK:
            return
        position, parameters = self.body.position, self.parameters
        away = ground_distance(position, self.navigator.home)
        breached = (
            away > (parameters["GF_MAX_HOR_DIST"] or math.inf)
            or -position[2] > (parameters["GF_MAX_VER_DIST"] or math.inf)
            or not allowed(self.zones, np.array([position]), self._quirks.any_inclusion)[0]
        )
        self._fence_failsafe |= breached and not self._breached
        self._breached, self._unchecked = breached, 0.0

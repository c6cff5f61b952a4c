"""The stand-in's modes and failsafes, with PX4's traps."""

import math

import numpy as np

from companion.geodesy import LocalFrame
from companion.model import Vector, Zone
from companion.px4 import protocol, versions
from companion.px4.protocol import Mode
from sitl.simulation.airspace import inside
from sitl.simulation.multirotor import SIH_DRAG, Multirotor
from sitl.standin.navigator import Navigator

# PX4's defaults. As on the wire, an int is an integer parameter and a float a real one.
PARAMETERS: dict[str, float] = {
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "NAV_TRAFF_AVOID": 1,
    "COM_RCL_EXCEPT": 0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_XY_CRUISE": 5.0,
    "MPC_TKO_SPEED": 1.5,
    "NAV_ACC_RAD": 2.0,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "COM_LOW_BAT_ACT": 0,
    "BAT_CRIT_THR": 0.07,
    "SIM_BAT_DRAIN": 60.0,  # s from full to empty
    "SIM_BAT_MIN_PCT": 50.0,
    "TRIG_MODE": 0,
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


class Vehicle:
    def __init__(self, frame: LocalFrame, version: versions.Version = DEFAULT_VERSION) -> None:
        self.version, self.release = version, versions.release_of(version)
        override = self.release.override
        self.parameters = PARAMETERS | {override: OVERRIDE_DEFAULTS[override]}
        if self.release.link_exceptions:
            self.parameters[versions.LINK_EXCEPTIONS] = 0
        self.warning = False  # a failsafe whose action is only to warn
        self.body = Multirotor((0.0, 0.0, 0.0))
        self.navigator = Navigator(frame)
        self.zones: list[Zone] = []
        self.armed = False
        self.battery = 1.0  # share that is left
        self.heading = 0.0  # radians from north
        self.mode = self._chosen = Mode.HOLD
        self.mode_age = 0.0
        self.setpoint: Vector = (0.0, 0.0, 0.0)
        self._offboard: Vector = (0.0, 0.0, 0.0)
        self._offboard_age = math.inf
        self._sticks: tuple[float, float] | None = None
        self._breached = self._fence_failsafe = False
        self._unchecked = 0.0

    @property
    def failsafe(self) -> bool:
        return self.armed and (self.mode is not self._chosen or self._fence_failsafe)

    @property
    def landed_state(self) -> int:
        if not self.armed or self.body.position[2] > -0.1:
            return protocol.ON_GROUND
        if self.mode in (Mode.OFFBOARD, Mode.POSITION):
            return protocol.IN_AIR
        return (
            protocol.TAKING_OFF
            if self.navigator.taking_off
            else protocol.LANDING
            if self.navigator.landing
            else protocol.IN_AIR
        )

    def choose(self, mode: Mode) -> bool:
        """The user's choice of mode. It also dismisses a geofence failsafe, even for offboard."""
        possible = {
            Mode.OFFBOARD: not self._offboard_lost(),
            Mode.MISSION: bool(self.navigator.mission),
            Mode.POSITION: self._sticks is not None,
        }.get(mode, mode in (Mode.HOLD, Mode.RETURN, Mode.LAND))
        if possible:
            self._chosen, self._fence_failsafe = mode, False
            self._settle_mode()
        return possible

    def follow(self, velocity: tuple[float | None, float | None, float | None]) -> None:
        """An offboard setpoint. One NaN stops the vehicle."""
        north, east, down = velocity
        self._offboard = (
            (0.0, 0.0, 0.0)
            if north is None or east is None or down is None
            else (north, east, down)
        )
        self._offboard_age = 0.0

    def move_sticks(self, forward: float, right: float) -> None:
        before, self._sticks = self._sticks, (forward, right)
        value, bit = self.parameters[self.release.override], 2 if self.mode is Mode.OFFBOARD else 1
        by_speed = self.release.override == versions.OVERRIDE_SPEED
        allowed = value >= 0.0 if by_speed else int(value) & bit
        if self.armed and allowed and before and math.dist(before, self._sticks) > STICK_OVERRIDE:
            self.choose(Mode.POSITION)

    def step(self, dt: float) -> None:
        self._offboard_age += dt
        self.mode_age += dt
        if not self.armed:
            self.battery = 1.0
            return
        drained = self.battery - dt / max(self.parameters["SIM_BAT_DRAIN"], 1.0)
        self.battery = max(drained, self.parameters["SIM_BAT_MIN_PCT"] / 100.0)
        self._watch_fence(dt)
        if self.navigator.wants_return:
            self._chosen = Mode.RETURN
        self._settle_mode()
        if self.mode is Mode.OFFBOARD:
            self.setpoint = self._offboard
        elif self.mode is Mode.POSITION:
            forward, right = self._sticks or (0.0, 0.0)
            self.setpoint = (
                STICK_SPEED * forward,
                STICK_SPEED * right,
                0.0 if self._sticks else SINK,
            )
        else:
            self.setpoint = self.navigator.setpoint(
                self.body.position, self.parameters["MPC_XY_CRUISE"], dt
            )
        self.body.drag = self.parameters["SIH_KDV"]
        self.body.step(self.setpoint, dt)
        north, east, down = self.body.position
        payload = self.navigator.payload
        payload.move(self.body.position)
        faced = payload.roi or self.navigator.goal
        if self.mode is Mode.MISSION and math.dist(faced[:2], (north, east)) > 1.0:
            self.heading = math.atan2(faced[1] - east, faced[0] - north)
        if down > 0.0:
            self.body = Multirotor((north, east, 0.0))
            self.armed = self.setpoint[2] <= 0.1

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
            self.navigator.start(mode, self.body.position, self.body.velocity)

    def _watch_fence(self, dt: float) -> None:
        """Like PX4's, the fence acts only after it is crossed."""
        self._unchecked += dt
        if self._unchecked < FENCE_CHECK:
            return
        position, radius = np.array([self.body.position]), self.parameters["GF_MAX_HOR_DIST"]
        zones = [*self.zones, Zone(True, ((0.0, 0.0),), radius or math.inf)]
        breached = any(inside(zone, position)[0] != zone.inclusion for zone in zones)
        breached |= -position[0, 2] > (self.parameters["GF_MAX_VER_DIST"] or math.inf)
        self._fence_failsafe |= breached and not self._breached
        self._breached, self._unchecked = breached, 0.0

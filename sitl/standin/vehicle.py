"""The stand-in's vehicle: its state, and which mode flies it, with PX4's traps."""

import cmath
import math

import numpy as np

from companion.model import Vector, Zone
from companion.px4 import protocol, versions
from companion.px4.modes import Mode
from sitl.scenarios.airframes import Airframe, Form
from sitl.simulation.airspace import allowed
from sitl.simulation.multirotor import CALM, Multirotor
from sitl.simulation.vectors import STILL, ground_distance, turn
from sitl.simulation.wing import Wing, flat
from sitl.standin.failsafe import Failsafe
from sitl.standin.guidance import Phase, Target
from sitl.standin.hazards import Action, Cause, Troubles, battery_level, hazards_of
from sitl.standin.land_detector import LandDetector
from sitl.standin.navigator import AUTOMATIC, ON_THE_GROUND, Navigator
from sitl.standin.parameters import defaults_of
from sitl.standin.quirks import quirks_of
from sitl.standin.wing.craft import Craft, State
from sitl.standin.wing.guidance import Line
from sitl.standin.wing.navigator import WingNavigator

DEFAULT_VERSION = versions.Version(1, 17)
SINK = 0.45  # m/s in Position mode with no sticks
STICK_SPEED = 5.0  # m/s at full stick
STICK_TURN = 1.0  # radians off its course, to which full stick steers a wing
STICK_OVERRIDE = 0.1  # the move in one message that overrides
FENCE_CHECK = 0.2  # s
HEARTBEAT_LASTS = 2.5  # s for which a ground station counts as heard, before COM_DL_LOSS_T starts
TURN_RATE = 60.0  # degrees a second: MPC_YAWRAUTO_MAX
LANDED_STATES = {Phase.TAKING_OFF: protocol.TAKING_OFF, Phase.LANDING: protocol.LANDING}


class Vehicle:
    def __init__(
        self, version: versions.Version = DEFAULT_VERSION, airframe: Airframe = "multicopter"
    ) -> None:
        self.airframe = airframe
        self.version = version
        self.release = versions.release_of(version)
        self.quirks = quirks_of(version)
        self.parameters = defaults_of(version, airframe)
        self.craft = Craft(airframe, self.parameters, self.quirks)
        self.navigator = (
            Navigator(self.parameters, self.quirks)
            if airframe == "multicopter"
            else WingNavigator(self.parameters, self.quirks, self.craft)
        )
        self.failsafes = Failsafe(self.parameters, self.quirks)
        self.warning = False  # set from outside, for a warning whose cause is not simulated
        self.zones: list[Zone] = []
        self.armed = False
        self.battery = 1.0  # share that is left
        self.heading = 0.0  # degrees from north
        self.intended = Mode.HOLD  # the user's choice
        self.mode = Mode.HOLD  # that is flown, which a failsafe can make another
        self.mode_age = 0.0
        self.setpoint: Vector | None = STILL  # the velocity, which only a hover has
        self._ground = LandDetector()
        self._offboard: Vector = (0.0, 0.0, 0.0)
        self._offboard_aim: Target | Line | None = None  # of a wing
        self._offboard_heading: float | None = None
        self._offboard_turn_rate = 0.0
        self._offboard_age = math.inf
        self._sticks: tuple[float, float] | None = None
        self._sticks_age = math.inf
        self._had_sticks = False  # at some time since arming
        self._ground_station_age = -math.inf  # one that was never heard is never lost
        self._worst_battery: Cause | None = None  # since arming
        self._breached = False
        self._unchecked = 0.0

    @property
    def body(self) -> Multirotor | Wing:
        return self.craft.body

    @property
    def form(self) -> Form:
        return self.craft.form

    @property
    def has_sticks(self) -> bool:
        return self._sticks_age < self.parameters["COM_RC_LOSS_T"]

    @property
    def failsafe(self) -> bool:
        """Whether a failsafe, and not the user, has chosen the mode."""
        return self.armed and self.failsafes.action > Action.WARN

    @property
    def is_critical(self) -> bool:
        """Whether the heartbeat shows a failsafe."""
        warns = self.warning or self.failsafes.action is Action.WARN
        return self.failsafe or (warns and self.quirks.warns_as_failsafe)

    @property
    def wind(self) -> tuple[float, float]:
        """The air's speed to the north and to the east."""
        return -self.parameters["SIH_WIND_N"], -self.parameters["SIH_WIND_E"]

    @property
    def landed_state(self) -> int:
        low = self.body.position[2] > -ON_THE_GROUND
        if not self.armed or (low and self._ground.landed):
            return protocol.ON_GROUND
        phase = self.navigator.target.phase if self.mode in AUTOMATIC else Phase.FLYING
        return LANDED_STATES.get(phase, protocol.IN_AIR)

    def arm(self) -> None:
        """Home moves to where the vehicle stands."""
        if self.armed:
            return
        self.armed = True
        self.mode = self.intended
        self._had_sticks = self.has_sticks
        self.navigator.home = self.body.position
        self.navigator.mission.rewind_if_flown()
        self.navigator.start(self.mode, self.body)

    def disarm(self) -> None:
        self.armed = False
        self._ground = LandDetector()
        self._worst_battery = None
        self.craft.quad_chuted = False
        self.failsafes.reset()
        self.navigator.start(Mode.OTHER, self.body)

    def place(self, position: Vector, velocity: Vector = STILL, hovers: bool = False) -> None:
        """Puts the vehicle in the air, armed and in Hold.

        A VTOL that has a velocity is on the wing, unless it `hovers`.
        """
        self.armed = True
        self.craft.place(position, velocity, self.wind, hovers or not any(velocity))
        self._point_into_the_air()
        self.navigator.place(self.body)

    def choose(self, mode: Mode) -> bool:
        """The user's choice of mode. It also takes over from a failsafe, even for Offboard."""
        possible = {
            Mode.OFFBOARD: not self._offboard_lost(),
            Mode.MISSION: bool(self.navigator.mission.items),
            Mode.POSITION: self._sticks is not None,
        }.get(mode, mode in AUTOMATIC)
        if possible:
            self.intended = mode
            self._settle_mode(chosen=True)
        return possible

    def take_off(self, goal: Vector) -> None:
        """Chooses Takeoff mode, with the place to climb to. It does not arm."""
        self.navigator.take_off_goal = goal
        if self.armed and self.mode is Mode.TAKEOFF:
            self.navigator.start(Mode.TAKEOFF, self.body)
        self.choose(Mode.TAKEOFF)

    def transition(self, wanted: State, at_once: bool = False) -> bool:
        """Returns whether a VTOL takes the command. A back transition `at_once` is a quad-chute."""
        if wanted is State.WING and self.mode in (Mode.TAKEOFF, Mode.LAND, Mode.RETURN):
            return False
        if wanted is State.HOVER and at_once:
            self.craft.quad_chute()
        else:
            self.craft.ask(wanted)
        return True

    def orbit(self, centre: Vector, radius: float) -> bool:
        """Chooses Hold, about that centre. Returns False if the vehicle is not on the wing."""
        if not (isinstance(self.navigator, WingNavigator) and self.craft.on_the_wing):
            return False
        self.choose(Mode.HOLD)
        self.navigator.speed = None
        self.navigator.orbit(centre, radius)
        return True

    def hear_ground_station(self) -> None:
        self._ground_station_age = 0.0

    def follow(
        self,
        velocity: tuple[float | None, float | None, float | None],
        heading: float | None = None,
        turn_rate: float = 0.0,
        aim: Target | Line | None = None,
    ) -> None:
        """Takes an offboard setpoint. One NaN stops a hover, and a wing heeds only the `aim`."""
        self._offboard_aim = aim
        north, east, down = velocity
        complete = north is not None and east is not None and down is not None
        self._offboard = (north or 0.0, east or 0.0, down or 0.0) if complete else STILL
        self._offboard_heading = heading
        self._offboard_turn_rate = turn_rate
        self._offboard_age = 0.0

    def move_sticks(self, forward: float, right: float) -> None:
        before = self._sticks
        self._sticks = forward, right
        self._sticks_age = 0.0
        self._had_sticks = True
        moved = before is not None and math.dist(before, self._sticks) > STICK_OVERRIDE
        if not (moved and self.armed and self._sticks_override()):
            return
        if self.failsafe:
            self._settle_mode(sticks_moved=True)
        else:
            self.choose(Mode.POSITION)

    def step(self, dt: float) -> None:
        self._offboard_age += dt
        self._sticks_age += dt
        self._ground_station_age += dt
        self.mode_age += dt
        if not self.armed:
            self.battery = 1.0
            return
        self._drain_battery(dt)
        self._watch_fence(dt)
        if wanted := self.navigator.wants:
            self.intended = wanted
        self._settle_mode(dt, chosen=wanted is not None)
        if not self.armed:  # by a failsafe
            return
        navigator = self.navigator
        if isinstance(navigator, WingNavigator) and self.craft.settle(self.heading):
            navigator.change_form()
        if isinstance(self.body, Multirotor):
            self._hover(self.body, dt)
        else:
            self._fly_forward(dt)

    def _hover(self, body: Multirotor, dt: float) -> None:
        setpoint, heading = self._setpoints(dt)
        self.setpoint = setpoint
        body.drag = self.parameters["SIH_KDV"]
        body.max_speed = self.parameters["MPC_XY_VEL_MAX"]
        body.max_climb = self.parameters["MPC_Z_VEL_MAX_UP"]
        body.max_descent = self.parameters["MPC_Z_VEL_MAX_DN"]
        body.wind = self.wind if body.position[2] < -ON_THE_GROUND else CALM
        body.step(STILL if self._ground.is_spooling else setpoint, dt)
        if heading is not None:
            most = TURN_RATE * dt
            self.heading += min(max(turn(self.heading, heading), -most), most)
        self.navigator.camera.move(body.position)
        if body.position[2] < -ON_THE_GROUND:
            self._ground.note_flight()
        else:
            self._meet_ground(setpoint[2], dt)

    def _fly_forward(self, dt: float) -> None:
        """A wing that has rolled to a stop on the ground has landed, wherever that is."""
        craft = self.craft
        self.setpoint = None
        craft.fly(self._aim(dt), self.navigator.speed, self.wind, dt)
        self.navigator.camera.move(self.body.position)
        if any(self.body.velocity[:2]) or not craft.on_the_runway:
            self._ground.note_flight()
            self._point_into_the_air()
        elif self._ground.has_flown:
            self.navigator.touch_down(self.body)
            craft.stand(self.body.position)
            self.disarm()

    def _aim(self, dt: float) -> Target | Line:
        """With nothing else to go by, a wing flies straight on."""
        body = self.body
        if self.mode in AUTOMATIC:
            self.navigator.advance(body.position, self.heading, dt)
            return self.navigator.target
        if self.mode is Mode.OFFBOARD and self._offboard_aim:
            return self._offboard_aim
        right = self._sticks[1] if self._sticks and self.mode is Mode.POSITION else 0.0
        return Line(body.position, flat(body.velocity) * cmath.rect(1.0, STICK_TURN * right))

    def _point_into_the_air(self) -> None:
        if isinstance(self.body, Wing) and self.craft.on_the_wing:
            self.heading = math.degrees(cmath.phase(self.body.air_velocity))

    def _sticks_override(self) -> bool:
        if self.craft.on_the_wing:
            return False
        value = self.parameters[self.release.override]
        if self.release.override == versions.OVERRIDE_SPEED:
            return value >= 0.0
        bit = 2 if self.mode is Mode.OFFBOARD else 1
        return bool(int(value) & bit)

    def _drain_battery(self, dt: float) -> None:
        """In flight, PX4 never takes back a level that it has warned of."""
        drained = self.battery - dt / max(self.parameters["SIM_BAT_DRAIN"], 1.0)
        self.battery = max(drained, self.parameters["SIM_BAT_MIN_PCT"] / 100.0)
        if level := battery_level(self.battery, self.parameters):
            self._worst_battery = max(level, self._worst_battery or level)

    def _setpoints(self, dt: float) -> tuple[Vector, float | None]:
        """Returns the velocity that the present mode asks for, and any heading."""
        if self.mode is Mode.OFFBOARD:
            north, east, down = self._offboard
            parameters = self.parameters
            heading = self._offboard_heading
            scale = min(parameters["MPC_XY_VEL_MAX"] / (math.hypot(north, east) + 1e-9), 1.0)
            down = min(max(down, -parameters["MPC_Z_VEL_MAX_UP"]), parameters["MPC_Z_VEL_MAX_DN"])
            if heading is None:
                heading = self.heading + self._offboard_turn_rate * dt
            return (north * scale, east * scale, down), heading
        if self.mode is Mode.POSITION:
            forward, right = self._sticks or (0.0, 0.0)
            return (STICK_SPEED * forward, STICK_SPEED * right, 0.0 if self._sticks else SINK), None
        return self.navigator.step(self.body.position, self.heading, dt)

    def _meet_ground(self, descent: float, dt: float) -> None:
        """A vehicle that has landed disarms, unless its mission goes on."""
        north, east, down = self.body.position
        if down > 0.0:
            self.craft.stand((north, east, 0.0))
        ground = self._ground
        goes_on = self.mode is Mode.MISSION and self.navigator.mission.goes_on
        if ground.note_ground(down, descent, dt, at_once=not goes_on):
            self.navigator.touch_down(self.body)
        if ground.landed and ground.has_flown and not goes_on:
            self.disarm()

    def _offboard_lost(self) -> bool:
        return self._offboard_age > self.parameters["COM_OF_LOSS_T"] + 0.05

    def _troubles(self) -> Troubles | None:
        """Returns None if nothing is wrong, which keeps the usual step quick."""
        rc_lost = self._had_sticks and not self.has_sticks
        link_lost = self._ground_station_age - HEARTBEAT_LASTS > self.parameters["COM_DL_LOSS_T"]
        setpoints_lost = self.intended is Mode.OFFBOARD and self._offboard_lost()
        lost = rc_lost or link_lost or setpoints_lost
        if not (lost or self._breached or self._worst_battery or self.craft.quad_chuted):
            return None
        return Troubles(
            rc_lost=rc_lost,
            link_lost=link_lost,
            outside_fence=self._breached,
            battery=self._worst_battery,
            setpoints_lost=setpoints_lost,
            quad_chuted=self.craft.quad_chuted,
        )

    def _settle_mode(
        self, dt: float = 0.0, *, chosen: bool = False, sticks_moved: bool = False
    ) -> None:
        """The choice of Offboard outlasts its failsafe, so setpoints alone bring it back."""
        failsafes = self.failsafes
        troubles = self._troubles()
        mode = self.intended
        if self.armed and (troubles or not failsafes.at_rest):
            hazards = hazards_of(
                troubles or Troubles(), self.intended, self.has_sticks, self.parameters, self.quirks
            )
            self.intended = failsafes.update(
                hazards, self.intended, dt, chosen=chosen, sticks_moved=sticks_moved
            )
            mode = failsafes.mode(self.intended)
            if failsafes.action >= Action.DISARM:
                self.disarm()
        if mode is not self.mode:
            self.mode = mode
            self.mode_age = 0.0
            if self.armed:
                self.navigator.start(mode, self.body)

    def _watch_fence(self, dt: float) -> None:
        """Like PX4's, the fence acts only after it is crossed."""
        self._unchecked += dt
        if self._unchecked < FENCE_CHECK:
            return
        position = self.body.position
        parameters = self.parameters
        away = ground_distance(position, self.navigator.home)
        self._breached = (
            away > (parameters["GF_MAX_HOR_DIST"] or math.inf)
            or -position[2] > (parameters["GF_MAX_VER_DIST"] or math.inf)
            or not allowed(self.zones, np.array([position]), self.quirks.any_inclusion)[0]
        )
        self._unchecked = 0.0

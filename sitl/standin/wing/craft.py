"""The body that flies at each moment, and a VTOL's transitions from one to the other."""

import cmath
import math
from collections.abc import Mapping
from enum import IntEnum

from companion.model import Vector
from sitl.scenarios.airframes import Airframe, Form
from sitl.simulation.multirotor import CALM, Multirotor
from sitl.simulation.vectors import STILL
from sitl.simulation.wing import Wing, flat
from sitl.standin.guidance import Phase, Target
from sitl.standin.quirks import Quirks
from sitl.standin.wing import lateral
from sitl.standin.wing.guidance import Guidance, Line, Orbit, runway

# Fitted to PX4's simulator.
TRANSITION_THRUST = 3.3  # m/s²
RUNWAY_THRUST = 7.5  # m/s²
BRAKING = 4.0  # m/s² on a runway
# PX4's defaults.
TRANSITION_AIRSPEED = 10.0  # m/s: VT_ARSP_TRANS
SHORTEST_TRANSITION = 2.0  # s: VT_TRANS_MIN_TM
LONGEST_BACK_TRANSITION = 10.0  # s: VT_B_TRANS_DUR


class State(IntEnum):
    """MAV_VTOL_STATE."""

    TO_WING = 1
    TO_HOVER = 2
    HOVER = 3
    WING = 4


FORMS: dict[State, Form] = {
    State.TO_WING: "transition",
    State.TO_HOVER: "transition",
    State.HOVER: "hover",
    State.WING: "wing",
}


class Craft:
    def __init__(self, airframe: Airframe, parameters: Mapping[str, float], quirks: Quirks) -> None:
        self._quirks = quirks
        self.airframe = airframe
        self._parameters = parameters
        self.quad_chuted = False  # until the next front transition is asked for
        self._guidance: Guidance | None = None
        self._course = 1.0 + 0.0j  # of a front transition or a take-off run
        self._elapsed = 0.0  # s in this state
        self.body: Multirotor | Wing
        self.stand(STILL)

    @property
    def form(self) -> Form:
        return FORMS[self.state]

    @property
    def on_the_wing(self) -> bool:
        """In both transitions, PX4 counts a VTOL as a multicopter."""
        return self.state is State.WING

    @property
    def orbit(self) -> Orbit | None:
        return self._guidance.orbit if self._guidance else None

    @property
    def acceptance(self) -> float:
        """The distance from which a waypoint counts as reached."""
        least = self._parameters["NAV_ACC_RAD"]
        if isinstance(self.body, Wing) and self._quirks.turns_early:
            return max(least, lateral.switch_distance(self.body, self._parameters))
        return least

    def stand(self, position: Vector) -> None:
        """Puts it on the ground, at rest."""
        self.on_the_runway = self.airframe == "plane"
        self.state = self.wanted = State.WING if self.on_the_runway else State.HOVER
        self.body = Wing(position) if self.on_the_runway else Multirotor(position)
        self._guidance = None

    def place(
        self, position: Vector, velocity: Vector, wind: tuple[float, float], hovers: bool
    ) -> None:
        """Puts it in the air. `hovers` is for a VTOL. A plane at rest is sent north instead."""
        self.stand(position)
        self.on_the_runway = False
        if self.airframe == "multicopter" or (self.airframe == "vtol" and hovers):
            self.body = Multirotor(position, velocity, self._parameters["SIH_KDV"], wind)
            return
        if not any(velocity):
            velocity = self._parameters["FW_AIRSPD_TRIM"] + wind[0], wind[1], 0.0
        self.state = self.wanted = State.WING
        self.body = Wing(position, velocity, wind)

    def ask(self, wanted: State) -> None:
        """Asks a VTOL to hover or to fly on the wing. It begins at the next step."""
        self.wanted = wanted
        self.quad_chuted &= wanted is not State.WING

    def quad_chute(self) -> None:
        """Gives up forward flight at once. In a hover there is none to give up."""
        self.wanted = State.HOVER
        self.quad_chuted |= self.state is not State.HOVER

    def settle(self, heading: float) -> bool:
        """Begins or ends a transition if that is due. Returns True if the state has changed."""
        if self.state is self.wanted or (state := self._next_state()) is self.state:
            return False
        body = self.body
        if state is State.HOVER:
            drag = self._parameters["SIH_KDV"]
            self.body = Multirotor(body.position, body.velocity, drag, body.wind)
        elif state is State.TO_WING:
            self.body = Wing(body.position, body.velocity, body.wind)
            self._course = cmath.rect(1.0, math.radians(heading))
        self.state = state
        self._guidance = None
        self._elapsed = 0.0
        return True

    def fly(
        self, aim: Target | Line, speed: float | None, wind: tuple[float, float], dt: float
    ) -> None:
        """For any form but a hover. A transition is flown straight and level, whatever the aim."""
        body = self.body
        assert isinstance(body, Wing)
        body.wind = wind
        self._elapsed += dt
        if self.state is State.TO_WING:
            self._accelerate(body, TRANSITION_THRUST, dt)
        elif self.state is State.TO_HOVER:
            body.run(0.0j, self._parameters["VT_B_DEC_MSS"], dt)
        elif self.on_the_runway:
            self._roll(body, aim, dt)
        else:
            self._guidance = self._guidance or Guidance(self._parameters, body)
            body.step(self._guidance.controls(aim, speed, dt), dt)
            if body.position[2] > 0.0:
                self.body = Wing((*body.position[:2], 0.0), (*body.velocity[:2], 0.0), CALM)
                self.on_the_runway = True
                self._guidance = None

    def _next_state(self) -> State:
        body = self.body
        if self.wanted is State.WING:
            if self.state is not State.TO_WING:
                return State.TO_WING
            done = self._elapsed >= SHORTEST_TRANSITION and self._has_flying_speed()
            return State.WING if done else State.TO_WING
        if self.quad_chuted or self.state is State.TO_WING:
            return State.HOVER
        if self.state is State.WING:
            return State.TO_HOVER
        slow = abs(flat(body.velocity)) < self._parameters["MPC_XY_CRUISE"]
        return State.HOVER if slow or self._elapsed > LONGEST_BACK_TRANSITION else State.TO_HOVER

    @property
    def _flying_speed(self) -> float:
        return max(self._parameters["FW_AIRSPD_MIN"], TRANSITION_AIRSPEED)

    def _has_flying_speed(self) -> bool:
        air = flat(self.body.velocity) - complex(*self.body.wind)
        return (air / self._course).real >= self._flying_speed

    def _accelerate(self, body: Wing, thrust: float, dt: float) -> None:
        tailwind = (complex(*body.wind) / self._course).real
        body.run(self._course * max(self._flying_speed + tailwind + 1.0, 1.0), thrust, dt)

    def _roll(self, body: Wing, aim: Target | Line, dt: float) -> None:
        if isinstance(aim, Target) and aim.phase is Phase.TAKING_OFF:
            self._course = runway(aim).tangent
            self._accelerate(body, RUNWAY_THRUST, dt)
            self.on_the_runway = not self._has_flying_speed()
        else:
            body.run(0.0j, BRAKING, dt)

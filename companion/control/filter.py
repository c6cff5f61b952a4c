"""`filter` mode: decides each tick whether the program's setpoints pass, change or stop."""

import math
from enum import Enum, auto

from companion.config import Config
from companion.control.anchor import ON_ROUTE, Anchor
from companion.control.gate import STALE, Gate
from companion.control.intent import STRAIGHT_ON
from companion.control.notices import Notice
from companion.control.program import Program, loss_time
from companion.model import Ownship, Vector
from companion.planning.shaping import shaped
from companion.planning.situation import MANOEUVRE, Situation
from companion.px4.protocol import Mode
from companion.px4.state import VehicleState

RECOVERY = 0.5  # share of COM_OF_LOSS_T for which setpoints may stop and yet resume
LONGEST_RETURN = 30.0  # s; a program that insists on leaving the airspace then has its way
LONGEST_STEP = 0.2  # s that one tick counts for


class Filtering(Enum):
    PASSING = auto()
    AVOIDING = auto()
    WITHHELD = auto()  # until someone chooses a mode: setpoints would bring offboard back unasked


class Filter:
    def __init__(self, config: Config) -> None:
        self._config, self.program = config, Program(config.flight.system_id)
        self.state = Filtering.PASSING
        self._anchor = Anchor()
        self._velocity: Vector = (0.0, 0.0, 0.0)  # the last that was flown for the program
        self._undisturbed: Vector = (0.0, 0.0, 0.0)  # where its velocities alone would have led
        self._began = self._decided = self._busy = -math.inf

    def leg(self, ownship: Ownship) -> tuple[Vector, Vector] | None:
        """The program's route, as far as its setpoint shows it. Detours are measured from it."""
        wish, avoiding = self.program.wish, self.state is Filtering.AVOIDING
        if wish is None:
            return None
        (north, east, down), velocity = self._undisturbed, wish.velocity
        if avoiding:
            elapsed = min(ownship.time - self._decided, LONGEST_STEP)
            north, east = north + elapsed * velocity[0], east + elapsed * velocity[1]
        else:
            north, east, down = ownship.position
        self._undisturbed = north, east, down
        ahead = north + STRAIGHT_ON * velocity[0], east + STRAIGHT_ON * velocity[1], down
        if not avoiding or self._anchor.leg is None:
            return self._anchor.follow(ownship.position, wish.goal or ahead)
        leg = self._anchor.leg[0], wish.goal or ahead
        self._anchor.keep(leg, ownship.position)
        return leg

    def tick(
        self,
        vehicle: VehicleState,
        situation: Situation | None,
        flying: bool,
        able: bool,
        calm: bool,
    ) -> tuple[Gate, Notice | None]:
        """`flying` says that the program has the vehicle, and `able` that the app may steer it."""
        now, notice = vehicle.time, None
        situation = situation if self.program.wish else None
        if self.state is Filtering.WITHHELD:
            if vehicle.linked and vehicle.mode is not Mode.OFFBOARD and not vehicle.failsafe:
                self.state = Filtering.PASSING
        elif self.state is Filtering.PASSING:
            if flying and able and situation is not None and situation.manoeuvring:
                self.state, notice = Filtering.AVOIDING, Notice.FILTERING
                self._velocity, self._began, self._decided = situation.ownship.velocity, now, now
        elif now - self._decided > STALE + RECOVERY * loss_time(vehicle):
            self.state, notice = Filtering.WITHHELD, Notice.SETPOINTS_STOPPED
        elif vehicle.linked and not (flying and self.program.steerable):
            self.state = Filtering.PASSING
            left = vehicle.mode is not Mode.OFFBOARD and vehicle.mode_since > self._began
            chosen = left and not vehicle.failsafe
            notice = Notice.OVERRIDDEN if chosen and not self.program.chose_mode(now) else None
        if self.state is not Filtering.AVOIDING:
            return Gate(now, shut=self.state is Filtering.WITHHELD), notice
        if situation is None:
            return Gate(now, shut=True), notice
        if self._steer(situation, able, calm):
            return Gate(now, self._velocity), notice
        self.state = Filtering.PASSING
        return Gate(now), Notice.PROGRAM_FLIES

    def _steer(self, situation: Situation, able: bool, calm: bool) -> bool:
        """False once the velocity has been eased back to the program's own."""
        ownship = situation.ownship
        if situation.manoeuvring or not calm:
            self._busy = ownship.time
        done = not able or (self._busy < ownship.time and self._may_return(situation))
        safe = situation.airspace.limit(ownship, situation.decision.velocity)
        wanted = situation.desired if done else safe
        elapsed, self._decided = min(ownship.time - self._decided, LONGEST_STEP), ownship.time
        self._velocity = shaped(self._velocity, wanted, elapsed, self._config.vehicle)
        return not done or math.dist(self._velocity, wanted) > MANOEUVRE

    def _may_return(self, situation: Situation) -> bool:
        """PX4 flies straight to a position, which from a detour may lead over trees or a fence."""
        airspace, position = situation.airspace, situation.ownship.position
        goal = self.program.wish.goal if self.program.wish else None
        return (
            goal is None
            or airspace.band(position).distance < ON_ROUTE
            or (airspace.keeps_height(position, goal) and not airspace.blocked(position, goal))
            or situation.ownship.time - self._busy > LONGEST_RETURN
        )

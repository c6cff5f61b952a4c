"""The last stage of control: it steps the supervisor, and turns its state into commands."""

import math

from companion.config import Config
from companion.control import supervisor
from companion.control.authority import inhibit_of, may_interrupt
from companion.control.conflict import Conflict
from companion.control.ending import Ending, Patience, ending, last_resort
from companion.control.handover import Handover
from companion.control.memo import Left, Unfinished
from companion.control.output import Output
from companion.control.rejoin import LONGEST_GAP
from companion.control.supervisor import Control, Event, State
from companion.control.values import ControlOutput, Facts, Inhibit, Notice, Phase
from companion.planning.situation import Situation
from companion.px4.failsafe import Cause
from companion.px4.modes import Mode
from companion.px4.program import MODE_LAG, SAME_MOMENT
from companion.px4.restorer import Restorer
from companion.px4.resume import Resumption
from companion.px4.state import VehicleState

RETRY_AFTER = 2.0  # s after PX4 has denied offboard
# A suspended takeover still sends setpoints in a failsafe. They end only one that their lack began.
IN_A_FAILSAFE = (Inhibit.FAILSAFE, Inhibit.EMERGENCY)


class Takeover:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._output = Output(config)
        self._restorer = Restorer(config)
        self.last = ControlOutput()
        self._holds_offboard = False
        self._last_engaged = -math.inf
        self._must_return = False  # the return is a failsafe's, so no hold may take its place
        self._own_failsafe = -math.inf  # when the last began that a fault of the app's explains
        self._begin(-math.inf, Mode.OTHER)

    def _begin(self, now: float, interrupted: Mode) -> None:
        self._conflict = Conflict(now)
        self._patience = Patience(now)
        self._handover = Handover(self._output, interrupted)
        self._ending = Ending(Resumption(interrupted))
        self._interrupted_at = math.inf  # by the first manoeuvre
        self._output.begin(now)

    def take_up(self, vehicle: VehicleState, unfinished: Unfinished) -> None:
        """Goes on from where an earlier run of the app was."""
        self._begin(vehicle.time, Mode.OTHER)
        self._conflict.recall(vehicle.time, unfinished.aircraft)
        self._must_return = unfinished.must_return
        state = State.YIELDED
        if unfinished.left is not Left.TO_A_PERSON:
            state = State.SUSPENDED
            self._holds_offboard = True
            self._handover.take_up(vehicle, unfinished)
        self.last = ControlOutput(Control(state), calm=False, holds_offboard=self._holds_offboard)

    def noted(self, unfinished: Unfinished) -> Unfinished:
        """Adds what `take_up` needs."""
        return self._handover.noted(unfinished, self.last.control.state).changed(
            aircraft=self._conflict.aircraft, must_return=self._must_return
        )

    def explain(self, vehicle: VehicleState) -> VehicleState:
        """Names the return that follows a fault of the app's in a failsafe's dodge.

        Setpoints do not end that one, since the first failsafe has taken the vehicle back.
        """
        failsafe = vehicle.failsafe
        if failsafe is None or (failsafe.cause, failsafe.mode) != (Cause.UNNAMED, Mode.RETURN):
            return vehicle
        if self._must_return and self.last.control.state is State.SUSPENDED:
            self._own_failsafe = failsafe.since
        if abs(failsafe.since - self._own_failsafe) > SAME_MOMENT:
            return vehicle
        self._own_failsafe = failsafe.since
        return vehicle._replace(failsafe=failsafe._replace(cause=Cause.SETPOINTS_STOPPED))

    def tick(
        self, facts: Facts, check_failed: bool = False, stop_by: float = math.inf
    ) -> ControlOutput:
        """`stop_by` is when any manoeuvre must end, if the app has been told to exit."""
        vehicle, program, intent, situation = facts
        before = self.last.control
        exiting = stop_by < math.inf
        inhibit = inhibit_of(self._config, facts, self.last, check_failed)
        able = situation is not None and not exiting
        probes = able and inhibit in (None, *IN_A_FAILSAFE) and vehicle.failsafe is not None
        calm = self._note(facts, before)
        events = self._events(facts, inhibit, able)
        chosen = None
        if before.state is State.ACTIVE and not vehicle.failsafe:
            must_exit = vehicle.time >= stop_by or (exiting and intent.has_goals and calm)
            # When a link comes back, the position may arrive before the heartbeat.
            barred = inhibit not in (None, Inhibit.NO_LINK)
            notice = self._patience.run_out(facts, must_exit, barred)
            chosen = ending(self._config, facts, calm, notice, self._must_return)
        control = supervisor.step(before, events | {Event.FINISHED} if chosen else events)

        notices = list(intent.notices)
        if control != before:
            if control.state is State.RETURNING:
                self._ending = chosen or last_resort(
                    self._config, facts, Notice.CANNOT_RESUME, self._must_return
                )
            notices += self._enter(facts, before, control, events)
        elif control.state is State.ACTIVE and intent.route and self._is_after_a_lapse(situation):
            self._restorer.aim(vehicle, intent.route)
        commands = self._output.tick(facts, before, control, self._ending.resumption, probes)
        if control.engaged and control.state is not State.RETURNING:
            on_route = intent.phase is Phase.ON_ROUTE and calm
            self._restorer.photograph(intent.route if on_route else None)
        commands += self._restorer.tick(vehicle, intent.route)
        if self._restorer.failed:
            notices.append(Notice.WRONG_ITEM)
        self._note_offboard(facts, control)
        active = control.state is State.ACTIVE
        self.last = ControlOutput(
            control=control,
            inhibit=inhibit,
            commands=(*commands, *program.requests),
            gate=self._output.gate(facts, control, self._holds_offboard),
            notices=tuple(notices),
            hands_back_to=self._ending.resumption.mode,
            interrupted_for=max(vehicle.time - self._interrupted_at, 0.0) if active else 0.0,
            calm=calm,
            settling=self._restorer.settling,
            holds_offboard=self._holds_offboard,
            stopped=exiting and not (control.flying or self._restorer.busy),
            situation=situation,
        )
        return self.last

    def _is_after_a_lapse(self, situation: Situation | None) -> bool:
        """In one, PX4 may have begun a return that the app never saw, and levelled the gimbal."""
        if situation is None:
            return False
        before = self.last.situation
        return before is None or situation.ownship.time - before.ownship.time > LONGEST_GAP

    def _note(self, facts: Facts, control: Control) -> bool:
        """Adds this tick to the takeover's history. Returns whether the traffic has passed."""
        vehicle, _, intent, situation = facts
        if vehicle.failsafe and may_interrupt(vehicle.failsafe):
            self._must_return = vehicle.failsafe.mode is Mode.RETURN
        elif intent.route and intent.route.mode is not Mode.RETURN:
            self._must_return = False
        if control.state is not State.STANDBY:
            self._conflict.note(vehicle.time, situation, control.engaged)
        if situation is None or not control.engaged:
            return situation is not None
        self._patience.note(situation, intent, control.state is State.ACTIVE)
        calm = self._conflict.calm(situation)
        if situation.manoeuvring:
            self._interrupted_at = min(self._interrupted_at, vehicle.time)
        elif intent.has_goals and intent.phase is Phase.ON_ROUTE and calm:
            self._interrupted_at = math.inf
        return calm

    def _note_offboard(self, facts: Facts, control: Control) -> None:
        """PX4 may stay in the app's offboard flight, or its failsafe, after the app lets go."""
        vehicle = facts.vehicle
        if control.engaged:
            self._last_engaged = vehicle.time
            self._holds_offboard |= facts.by_gate or self._output.asked_for_offboard
        elif vehicle.mode is Mode.OFFBOARD:
            self._holds_offboard &= vehicle.mode_since < self._last_engaged + MODE_LAG
        elif vehicle.linked and not vehicle.failsafe:
            self._holds_offboard = False

    def _events(self, facts: Facts, inhibit: Inhibit | None, able: bool) -> set[Event]:
        vehicle, _, intent, situation = facts
        control = self.last.control
        inhibited = inhibit is not None or not able
        manoeuvring = situation is not None and situation.manoeuvring
        ours = self._holds_offboard or (facts.by_gate and control.engaged)
        conditions = {
            Event.INHIBITED: inhibited,
            Event.OFFBOARD: vehicle.mode is Mode.OFFBOARD and ours,
            Event.WANTED: intent.route is not None and (manoeuvring or intent.has_goals),
        }
        if control.state is State.YIELDED:
            superseded = not inhibited and situation and self._conflict.superseded(situation)
            retries = control.denied and vehicle.time - self._last_engaged > RETRY_AFTER
            over = self._conflict.over(vehicle.time)
            conditions[Event.CONFLICT_OVER] = bool(superseded) or retries or over
        elif control.engaged:
            conditions |= self._handover.events(facts, control, self._ending, ours, inhibited)
        return {event for event, holds in conditions.items() if holds}

    def _enter(
        self, facts: Facts, before: Control, control: Control, events: set[Event]
    ) -> list[Notice]:
        """Starts a new state. Returns what the operator is to be told of it."""
        vehicle = facts.vehicle
        route = facts.intent.route
        resumption = self._ending.resumption
        notice = self._ending.notice
        if before.engaged and not control.engaged:
            self._let_go(vehicle, before, control)
        self._output.requests.restart(vehicle.time)
        self._handover.enter(vehicle, control.state)
        match control.state:
            case State.ENGAGING if not before.engaged:
                self._begin(vehicle.time, vehicle.mode)
                self._note(facts, control)
                self._holds_offboard = False
            case State.ACTIVE if route is not None:
                self._restorer.aim(vehicle, route)
                return [Notice.STEERS_PROGRAM if facts.by_gate else Notice.HAS_CONTROL]
            case State.RETURNING if control.denied:
                return [Notice.OFFBOARD_DENIED]
            case State.SUSPENDED if vehicle.failsafe:
                return [Notice.SETPOINTS_STOPPED]
            case State.SUSPENDED if notice:
                return [notice]
            case State.STANDBY if before.engaged:
                self._holds_offboard &= not facts.by_gate
                flown = vehicle.failsafe.mode if vehicle.failsafe else vehicle.mode
                resumed = flown in (resumption.mode, resumption.sequel)
                if before.state is State.RETURNING and resumed and Event.CANCELLED not in events:
                    to_program = resumption.mode is Mode.OFFBOARD
                    told = Notice.PROGRAM_FLIES if to_program else Notice.HANDED_BACK
                    return [notice, told] if notice else [told]
                if vehicle.failsafe:
                    return [Notice.FAILSAFE_FLIES]
            case State.YIELDED if events >= {Event.TIMED_OUT, Event.OFFBOARD}:
                return [Notice.SETPOINTS_STOPPED]
            case State.YIELDED if not control.denied:
                self._holds_offboard &= not self._output.replaced(vehicle)
                return [Notice.OVERRIDDEN]
        return []

    def _let_go(self, vehicle: VehicleState, before: Control, control: Control) -> None:
        """Nothing is restored unless the app had the vehicle, and itself chose to give it back."""
        resumption = self._ending.resumption
        resumed = control.state is State.STANDBY and vehicle.mode is resumption.mode
        if before.state is not State.RETURNING or not self._holds_offboard or vehicle.failsafe:
            resumption = Resumption(Mode.HOLD)
        self._restorer.hand_back(resumption, resumed, self._output.requests.since)

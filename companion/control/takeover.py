"""The last stage of control: it steps the supervisor, and turns its state into commands."""

import math

from companion.config import Config
from companion.control import supervisor
from companion.control.conflict import Conflict
from companion.control.ending import Ending, Patience, ending, last_resort
from companion.control.inhibits import inhibit_of
from companion.control.output import Output
from companion.control.program import MODE_LAG
from companion.control.restorer import Restorer
from companion.control.supervisor import Control, Event, State
from companion.control.values import ControlOutput, Facts, Notice, Phase
from companion.px4.protocol import Mode
from companion.px4.resume import Resumption
from companion.px4.state import VehicleState


class Takeover:
    def __init__(self, config: Config) -> None:
        self._config, self._output, self._restorer = config, Output(config), Restorer(config)
        self.last = ControlOutput()
        self._holds_offboard, self._last_engaged = False, -math.inf
        self._begin(-math.inf, Mode.OTHER)

    def _begin(self, now: float, interrupted: Mode) -> None:
        self._conflict, self._patience = Conflict(now), Patience(now)
        self._interrupted, self._ending = interrupted, Ending(Resumption(interrupted))
        self._interrupted_at = math.inf  # by the first manoeuvre
        self._output.begin(now)

    def tick(
        self, facts: Facts, check_failed: bool = False, stop_by: float = math.inf
    ) -> ControlOutput:
        """`stop_by` is when any manoeuvre must end, if the app has been told to exit."""
        vehicle, program, intent, situation = facts
        now, before, exiting = vehicle.time, self.last.control, stop_by < math.inf
        inhibit = inhibit_of(self._config, facts, self.last, check_failed)
        calm = self._note(facts, before)
        events = self._events(facts, inhibit is not None or situation is None or exiting)
        chosen = None
        if before.state is State.ACTIVE:
            must_exit = now >= stop_by or (exiting and intent.has_goals and calm)
            notice = self._patience.run_out(facts, must_exit, inhibit is not None)
            chosen = ending(self._config, facts, calm, notice)
        control = supervisor.step(before, events | {Event.FINISHED} if chosen else events)

        notices = list(intent.notices)
        if control != before:
            if control.state is State.RETURNING:
                self._ending = chosen or last_resort(self._config, facts, Notice.CANNOT_RESUME)
            notices += self._enter(facts, before, control, events)
        commands = self._output.tick(facts, before, control, self._ending.resumption)
        if control.state in (State.ENGAGING, State.ACTIVE):
            on_route = intent.phase is Phase.ON_ROUTE and calm
            self._restorer.photograph(intent.route if on_route else None)
        commands += self._restorer.tick(vehicle, intent.route)
        notices += [Notice.WRONG_ITEM] * self._restorer.failed
        self._note_offboard(facts, control)
        self.last = ControlOutput(
            control,
            inhibit,
            (*commands, *program.requests),
            self._output.gate(facts, control, self._holds_offboard),
            tuple(notices),
            self._ending.resumption.mode,
            max(now - self._interrupted_at, 0.0) if control.state is State.ACTIVE else 0.0,
            calm,
            self._restorer.settling,
            self._holds_offboard,
            exiting and not (control.engaged or self._restorer.busy),
            situation,
        )
        return self.last

    def _note(self, facts: Facts, control: Control) -> bool:
        """Adds this tick to the takeover's history. Returns whether the traffic has passed."""
        vehicle, _, intent, situation = facts
        if control.state is not State.STANDBY:
            self._conflict.note(vehicle.time, situation, control.engaged)
        if situation is None or not control.engaged:
            return situation is not None
        self._patience.note(situation, intent)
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

    def _events(self, facts: Facts, inhibited: bool) -> set[Event]:
        (vehicle, program, intent, situation), control = facts, self.last.control
        manoeuvring = situation is not None and situation.manoeuvring
        ours = self._holds_offboard or (facts.by_gate and control.engaged)
        conditions = {
            Event.INHIBITED: inhibited,
            Event.OFFBOARD: vehicle.mode is Mode.OFFBOARD and ours,
            Event.WANTED: intent.route is not None and (manoeuvring or intent.has_goals),
        }
        if control.state is State.YIELDED:
            superseded = not inhibited and situation and self._conflict.superseded(situation)
            conditions[Event.CONFLICT_OVER] = bool(superseded) or self._conflict.over(vehicle.time)
        elif control.engaged:
            left = facts.by_gate and (program.leaving or not program.steerable)
            easing = facts.by_gate and self._output.easing
            conditions |= {
                Event.OVERRIDDEN: not left and self._overridden(facts, ours),
                Event.STALLED: control.steering and self._output.stalled(vehicle),
                Event.PROGRAM_LEFT: left,
                Event.RELEASED: self._output.released(facts),
                Event.TIMED_OUT: self._output.requests.timed_out(vehicle.time),
                Event.CALLED_OFF: program.claims or (easing and manoeuvring and not inhibited),
            }
        return {event for event, holds in conditions.items() if holds}

    def _overridden(self, facts: Facts, offboard_is_ours: bool) -> bool:
        """True if PX4 is in a mode that neither the takeover nor its route explains."""
        vehicle, route, resumption = facts.vehicle, facts.intent.route, self._ending.resumption
        expected = self._interrupted, resumption.mode, resumption.sequel, route and route.mode
        explained = offboard_is_ours if vehicle.mode is Mode.OFFBOARD else vehicle.mode in expected
        return vehicle.linked and (vehicle.failsafe or not explained)

    def _enter(
        self, facts: Facts, before: Control, control: Control, events: set[Event]
    ) -> list[Notice]:
        """Starts a new state. Returns what the operator is to be told of it."""
        vehicle, route, (resumption, notice) = facts.vehicle, facts.intent.route, self._ending
        if before.engaged and not control.engaged:
            self._let_go(vehicle, before, control)
        self._output.requests.restart(vehicle.time)
        stuck_in_offboard = events >= {Event.TIMED_OUT, Event.OFFBOARD}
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
            case State.STANDBY if before.engaged:
                self._holds_offboard &= not facts.by_gate
                resumed = vehicle.mode in (resumption.mode, resumption.sequel)
                if resumed and Event.PROGRAM_LEFT not in events:
                    to_program = resumption.mode is Mode.OFFBOARD
                    told = Notice.PROGRAM_FLIES if to_program else Notice.HANDED_BACK
                    return [notice, told] if notice else [told]
            case State.YIELDED if Event.STALLED in events or stuck_in_offboard:
                return [Notice.SETPOINTS_STOPPED]
            case State.YIELDED if not before.denied:
                return [Notice.OVERRIDDEN]
        return []

    def _let_go(self, vehicle: VehicleState, before: Control, control: Control) -> None:
        """Nothing is restored unless the app had the vehicle, and itself chose to give it back."""
        resumption = self._ending.resumption
        resumed = control.state is State.STANDBY and vehicle.mode is resumption.mode
        if before.state is not State.RETURNING or not self._holds_offboard:
            resumption = Resumption(Mode.HOLD)
        self._restorer.hand_back(resumption, resumed, self._output.requests.since)

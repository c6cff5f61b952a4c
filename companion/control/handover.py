"""Who or what has changed PX4's mode during a takeover: the app, a failsafe, a program or a person.

PX4 keeps offboard as the chosen mode when setpoints stop, and goes back to it when they return,
unless a person has chosen another. So after a fault the app only sends setpoints, and asks for
nothing: it cannot then undo a choice that it did not see.
"""

import math

from companion.control.authority import may_interrupt
from companion.control.ending import Ending
from companion.control.memo import Left, Unfinished
from companion.control.output import Output
from companion.control.supervisor import Control, Event, State
from companion.control.values import Facts
from companion.model import Vector
from companion.px4.failsafe import Cause
from companion.px4.modes import Mode
from companion.px4.route import SAME_PLACE
from companion.px4.state import VehicleState

COMEBACK_TIME = 2.5  # s of setpoints, after which a failsafe must have another cause
LONGEST_PARKING = 120.0  # s in the app's own hold, after which the route is left to the operator
SETTLING_TIME = 1.0  # s after which PX4's target is the place where it holds


class Handover:
    """There is one for each takeover."""

    def __init__(self, output: Output, interrupted: Mode) -> None:
        self._output = output
        self._interrupted = interrupted  # the mode in which the app last asked for offboard
        self._parked_until = -math.inf  # by PX4's clock, while it waits in the app's own hold
        self._parked_at: Vector | None = None
        self._in_doubt = False  # an earlier run ended while the mode was changing

    def enter(self, vehicle: VehicleState, state: State) -> None:
        parks = state is State.SUSPENDED and not vehicle.failsafe
        self._parked_until = vehicle.uptime + LONGEST_PARKING if parks else -math.inf
        self._parked_at = None
        self._in_doubt = False
        if state is State.ENGAGING:
            self._interrupted = vehicle.mode

    def take_up(self, vehicle: VehicleState, unfinished: Unfinished) -> None:
        self._in_doubt = unfinished.left is Left.BETWEEN_MODES
        if unfinished.left is Left.IN_HOLD:
            self._parked_until = unfinished.uptime + LONGEST_PARKING
            self._parked_at = unfinished.parked_at

    def noted(self, unfinished: Unfinished, state: State) -> Unfinished:
        if state is State.YIELDED:
            return unfinished.changed(left=Left.TO_A_PERSON)
        if self._parked:
            return unfinished.changed(left=Left.IN_HOLD, parked_at=self._parked_at)
        changing = self._in_doubt or state in (State.ENGAGING, State.RETURNING)
        return unfinished.changed(left=Left.BETWEEN_MODES if changing else Left.IN_OFFBOARD)

    @property
    def _parked(self) -> bool:
        return self._parked_until > -math.inf

    def events(
        self,
        facts: Facts,
        control: Control,
        ending: Ending,
        offboard_is_ours: bool,
        inhibited: bool,
    ) -> dict[Event, bool]:
        """Returns what PX4's mode means for a takeover that is under way."""
        vehicle = facts.vehicle
        program = facts.program
        if self._output.stalled(vehicle):
            self._output.requests.restart(vehicle.time)  # PX4 may have heard none of them
        if not vehicle.linked:
            return {Event.INHIBITED: False}
        if facts.by_gate and (program.leaving or not program.steerable):
            return {Event.CANCELLED: True}
        if vehicle.failsafe:
            return {Event.OFFBOARD: False} | self._in_failsafe(facts, control, ending, inhibited)
        if control.state is State.SUSPENDED:
            return self._while_suspended(facts)
        return self._in_a_chosen_mode(facts, control, ending, offboard_is_ours)

    def _in_failsafe(
        self, facts: Facts, control: Control, ending: Ending, inhibited: bool
    ) -> dict[Event, bool]:
        vehicle = facts.vehicle
        output = self._output
        failsafe = vehicle.failsafe
        assert failsafe is not None
        timed_out = output.requests.timed_out(vehicle.time)
        if failsafe.cause is Cause.AWAITED:
            return {Event.INHIBITED: False}
        if may_interrupt(failsafe):
            if control.state is State.RETURNING:
                as_planned = failsafe.mode is ending.resumption.mode
                if as_planned or control.denied:
                    return {Event.RELEASED: output.released(facts), Event.TIMED_OUT: timed_out}
            asking = control.state is State.ENGAGING
            return {
                Event.CANCELLED: inhibited and not asking,
                Event.DISPLACED: True,
                Event.TIMED_OUT: asking and timed_out,
            }
        if failsafe.cause is not Cause.UNNAMED or self._parked or control.denied:
            return {Event.CANCELLED: True}
        if control.state is State.SUSPENDED:
            return {Event.TIMED_OUT: vehicle.time - output.streaming_since > COMEBACK_TIME}
        return {Event.LAPSED if output.explains(failsafe, vehicle) else Event.CANCELLED: True}

    def _while_suspended(self, facts: Facts) -> dict[Event, bool]:
        vehicle = facts.vehicle
        if vehicle.mode is Mode.OFFBOARD and not self._parked:
            # Until it streams, the app cannot tell its own offboard flight from another program's.
            streams = self._output.streaming_since < math.inf
            return {Event.OFFBOARD: streams, Event.OVERRIDDEN: self._output.replaced(vehicle)}
        if self._parked and vehicle.mode is Mode.HOLD and not self._sent_elsewhere(vehicle):
            expired = vehicle.uptime > self._parked_until or vehicle.switch is False
            return {Event.DISPLACED: True, Event.CANCELLED: expired}
        return {Event.CANCELLED if self._in_doubt else Event.OVERRIDDEN: True}

    def _sent_elsewhere(self, vehicle: VehicleState) -> bool:
        target = vehicle.target_position
        if target is None or vehicle.time - vehicle.mode_since < SETTLING_TIME:
            return False
        self._parked_at = self._parked_at or target
        return math.dist(target, self._parked_at) > SAME_PLACE

    def _in_a_chosen_mode(
        self, facts: Facts, control: Control, ending: Ending, offboard_is_ours: bool
    ) -> dict[Event, bool]:
        vehicle, program, intent, situation = facts
        output = self._output
        resumption = ending.resumption
        if vehicle.mode is Mode.OFFBOARD:
            explained = offboard_is_ours and (facts.by_gate or not output.replaced(vehicle))
        elif control.state is State.ACTIVE:
            explained = False
        else:
            flown = intent.route and intent.route.mode
            explained = vehicle.mode in (
                self._interrupted,
                resumption.mode,
                resumption.sequel,
                flown,
            )
        # A goto of the program's may reach PX4 just after the request for offboard.
        by_program = vehicle.mode is Mode.HOLD and program.obeyed and not facts.by_gate
        manoeuvring = situation is not None and situation.manoeuvring
        called_off = program.claims or (facts.by_gate and output.easing and manoeuvring)
        returning = control.state is State.RETURNING
        released = output.released(facts)
        parks = ending.unfinished and vehicle.mode is Mode.HOLD and offboard_is_ours
        return {
            Event.OVERRIDDEN: not (explained or by_program),
            Event.DISPLACED: called_off if returning else by_program,
            Event.LAPSED: returning and released and parks,
            Event.RELEASED: released,
            Event.TIMED_OUT: output.requests.timed_out(vehicle.time),
        }

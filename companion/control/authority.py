"""What the app may do in each phase of a flight and in each failsafe, and if nothing, why."""

import math
from collections.abc import Mapping
from enum import Enum

from companion.config import Config
from companion.control.values import ControlOutput, Facts, Inhibit
from companion.px4.failsafe import Cause, Failsafe
from companion.px4.modes import AUTOMATIC_MODES, Mode
from companion.px4.state import VehicleState

NEAR_GROUND = 1.5  # m, below which PX4 is left to lift off or to touch down
AT_REST = 0.5  # m/s


class Case(Enum):
    """The values are the manual's words."""

    ON_GROUND = "On the ground"
    LIFT_OFF = "The first 1.5 m of a take-off"
    TAKE_OFF = "The rest of a take-off"
    EN_ROUTE = "Mission, Hold, a goto or Return"
    LANDING = "A landing"
    TOUCHDOWN = "The last 1.5 m of a landing"
    TRANSITION = "A VTOL's transition"
    TAKE_OFF_RUN = "A plane's take-off, up to its first height"
    FINAL_APPROACH = "A wing's final approach"
    OTHER_MODE = "A manual mode, Orbit or Follow Me"
    LOST_LINK = "Hold or Return for a lost RC or ground link"
    CRITICAL_BATTERY = "Hold or Return for a critical battery"
    SETPOINTS_STOPPED = "Hold or Return because setpoints have stopped"
    EMERGENCY = "A failsafe that lands, descends or terminates"
    UNNAMED_FAILSAFE = "Any other failsafe"


# None lets the app steer, within the envelope.
AUTHORITY: Mapping[Case, Inhibit | None] = {
    Case.ON_GROUND: Inhibit.ON_GROUND,
    Case.LIFT_OFF: Inhibit.LIFTING_OFF,
    Case.TAKE_OFF: None,
    Case.EN_ROUTE: None,
    Case.LANDING: None,
    Case.TOUCHDOWN: Inhibit.TOUCHING_DOWN,
    Case.TRANSITION: Inhibit.TRANSITION,
    Case.TAKE_OFF_RUN: Inhibit.TAKE_OFF_RUN,
    Case.FINAL_APPROACH: Inhibit.FINAL_APPROACH,
    Case.OTHER_MODE: Inhibit.UNGUARDED_MODE,
    Case.LOST_LINK: None,
    Case.CRITICAL_BATTERY: None,
    Case.SETPOINTS_STOPPED: None,
    Case.EMERGENCY: Inhibit.EMERGENCY,
    Case.UNNAMED_FAILSAFE: Inhibit.FAILSAFE,
}
_NAMED = {
    Cause.LOST_LINK: Case.LOST_LINK,
    Cause.CRITICAL_BATTERY: Case.CRITICAL_BATTERY,
    Cause.SETPOINTS_STOPPED: Case.SETPOINTS_STOPPED,
    Cause.EMPTY_BATTERY: Case.EMERGENCY,
}


def may_interrupt(failsafe: Failsafe) -> bool:
    return AUTHORITY[_failsafe_case(failsafe)] is None


def case_of(facts: Facts, last: ControlOutput) -> Case:
    """An app that is flying the vehicle keeps it clear of the ground itself."""
    vehicle = facts.vehicle
    route = facts.intent.route
    column = facts.intent.column
    if not vehicle.airborne:
        return Case.ON_GROUND
    case = Case.EN_ROUTE
    if vehicle.commitment:
        case = Case[vehicle.commitment.name]
    elif route and column and vehicle.ownship:
        case = Case.LANDING if route.next.lands else Case.TAKE_OFF
        if column.foot[2] - vehicle.ownship.position[2] < NEAR_GROUND and not last.control.flying:
            case = Case.TOUCHDOWN if route.next.lands else Case.LIFT_OFF
    elif last.inhibit is Inhibit.TOUCHING_DOWN and _at_rest(vehicle):
        case = Case.TOUCHDOWN  # PX4 may end its landing before it says that it has landed
    if vehicle.failsafe:
        in_failsafe = _failsafe_case(vehicle.failsafe)
        return case if AUTHORITY[case] and in_failsafe is not Case.EMERGENCY else in_failsafe
    return case if vehicle.mode in (*AUTOMATIC_MODES, Mode.OFFBOARD) else Case.OTHER_MODE


def _at_rest(vehicle: VehicleState) -> bool:
    return vehicle.ownship is not None and math.hypot(*vehicle.ownship.velocity) < AT_REST


def _failsafe_case(failsafe: Failsafe) -> Case:
    if failsafe.cause is not Cause.AWAITED and failsafe.mode not in (Mode.HOLD, Mode.RETURN):
        return Case.EMERGENCY
    return _NAMED.get(failsafe.cause, Case.UNNAMED_FAILSAFE)


def inhibit_of(
    config: Config, facts: Facts, last: ControlOutput, check_failed: bool
) -> Inhibit | None:
    """Returns the first reason that holds. `last` is the output of the tick before."""
    vehicle = facts.vehicle
    program = facts.program
    engaged = last.control.engaged
    offboard = vehicle.mode is Mode.OFFBOARD and not vehicle.failsafe
    by_program = offboard and ((program.flies and not last.gate.shut) or not last.holds_offboard)
    by_table = AUTHORITY[case_of(facts, last)]
    reasons = {
        Inhibit.NO_LINK: not vehicle.linked,
        Inhibit.ADVISE_MODE: config.flight.mode == "advise",
        Inhibit.SWITCHED_OFF: vehicle.switch is False,
        Inhibit.FAILED_CHECK: check_failed,
        Inhibit.STARTING: not vehicle.setup.complete,
        by_table: by_table is not None,
        Inhibit.SETPOINTS_WITHHELD: offboard and last.holds_offboard and not engaged,
        Inhibit.FOREIGN_PROGRAM: by_program and not program.flies,
        Inhibit.SETPOINT_TYPE: by_program and not program.steerable,
        Inhibit.SETPOINT_FRAME: by_program and program.setpoint is None and not engaged,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)

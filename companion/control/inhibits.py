"""Whether the app may take control now, and if not, why."""

from companion.config import Config
from companion.control.values import ControlOutput, Facts, Inhibit
from companion.px4.protocol import AUTOMATIC_MODES, Mode


def inhibit_of(
    config: Config, facts: Facts, last: ControlOutput, check_failed: bool
) -> Inhibit | None:
    """Returns the first reason that holds. `last` is the output of the tick before."""
    vehicle, program, intent, _ = facts
    offboard = vehicle.mode is Mode.OFFBOARD
    by_program = offboard and ((program.flies and not last.gate.shut) or not last.holds_offboard)
    reasons = {
        Inhibit.NO_LINK: not vehicle.linked,
        Inhibit.ADVISE_MODE: config.flight.mode == "advise",
        Inhibit.SWITCHED_OFF: vehicle.switch is False,
        Inhibit.FAILED_CHECK: check_failed,
        Inhibit.STARTING: not vehicle.setup.complete,
        Inhibit.NOT_IN_FLIGHT: not vehicle.airborne,
        Inhibit.LANDING: intent.landing,
        Inhibit.FAILSAFE: vehicle.failsafe,
        Inhibit.UNGUARDED_MODE: not offboard and vehicle.mode not in AUTOMATIC_MODES,
        Inhibit.SETPOINTS_WITHHELD: offboard and last.holds_offboard and not last.control.engaged,
        Inhibit.FOREIGN_PROGRAM: by_program and not program.flies,
        Inhibit.SETPOINT_TYPE: by_program and not program.steerable,
        Inhibit.SETPOINT_FRAME: by_program and program.setpoint is None,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)

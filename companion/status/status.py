"""The value that the last stage, the live view and the log all read."""

from typing import NamedTuple

from companion.avoidance.stage import Work
from companion.control.values import ControlOutput, Intent
from companion.finding import Finding, first_failure
from companion.planning.situation import Situation
from companion.px4.modes import Mode
from companion.px4.state import VehicleState
from companion.status.protection import Protection
from companion.status.texts import INHIBITS
from companion.traffic.picture import TrafficPicture


class Status(NamedTuple):
    """What every earlier stage made of one tick."""

    vehicle: VehicleState
    picture: TrafficPicture
    findings: tuple[Finding, ...]
    intent: Intent
    work: Work
    situation: Situation | None
    output: ControlOutput
    protection: Protection = Protection()  # which is made from the rest

    @property
    def steers(self) -> bool:
        """True while PX4 follows the app, and not yet when the app has only asked."""
        control = self.output.control
        return control.flying and control.steering and self.vehicle.mode is Mode.OFFBOARD

    @property
    def reason(self) -> str | None:
        """Why the app may not take control, in words for the operator, or None if it may."""
        if (inhibit := self.output.inhibit) is None:
            return None
        mode = self.vehicle.mode.name.lower()
        return INHIBITS[inhibit].format(check=first_failure(self.findings), mode=mode)

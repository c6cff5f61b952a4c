"""The value that the last stage, the live view and the log all read."""

from dataclasses import dataclass

from companion.avoidance import Work
from companion.control.controller import ControlOutput
from companion.planning.situation import Situation
from companion.px4.state import VehicleState
from companion.status.finding import Finding
from companion.traffic.picture import TrafficPicture


@dataclass(frozen=True, slots=True)
class Status:
    """What every earlier stage made of one tick."""

    vehicle: VehicleState
    picture: TrafficPicture
    work: Work | None  # None until there is a home position
    situation: Situation | None
    findings: tuple[Finding, ...]
    hindrance: str | None
    output: ControlOutput

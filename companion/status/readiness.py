"""Whether the app may take control now, and if not, why."""

from collections.abc import Sequence

from companion.config import Config
from companion.control.intent import GUARDED
from companion.px4.protocol import Mode
from companion.px4.state import VehicleState
from companion.status.finding import Finding, first_failure

STARTING, BATTERY = "starting up", "battery low"


def hindrance(
    config: Config,
    vehicle: VehicleState,
    findings: Sequence[Finding],
    offboard_obstacle: str | None,
    battery_spent: bool,
) -> str | None:
    """Why the app may only give alerts, in words for the operator."""
    mode = vehicle.mode
    if not vehicle.linked:
        return "no link"
    if config.flight.mode == "advise":
        return "advise mode"
    if failed := first_failure(findings):
        return f"check {failed}"
    if not vehicle.setup.complete:
        return STARTING
    if not vehicle.airborne:
        return "not in flight"
    if vehicle.failsafe:
        return "PX4 failsafe"
    if mode is Mode.OFFBOARD and offboard_obstacle:
        return offboard_obstacle
    if mode not in GUARDED and mode is not Mode.OFFBOARD:
        return f"{mode.name.lower()} mode"
    return BATTERY if battery_spent else None

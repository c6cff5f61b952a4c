"""Who flies the vehicle, and what for, in a sentence for the live views."""

from companion.control.supervisor import State
from companion.control.values import Phase
from companion.px4.failsafe import Cause
from companion.px4.modes import AUTOMATIC_MODES, Mode
from companion.status import wording
from companion.status.status import Status

PHASES = {
    Phase.PASSING: "passing the traffic",
    Phase.WAITING: "waiting for the traffic to pass",
    Phase.REJOINING: "rejoining the route",
    Phase.ON_ROUTE: "flying the route",
}
FAILSAFES = {
    Cause.LOST_LINK: "a lost link",
    Cause.CRITICAL_BATTERY: "a critical battery",
    Cause.EMPTY_BATTERY: "an empty battery",
    Cause.SETPOINTS_STOPPED: "a loss of setpoints",
}


def activity(status: Status) -> str:
    situation = status.situation
    state = status.output.control.state
    asks = state is State.ENGAGING and not status.steers
    if situation is not None and situation.in_conflict:
        aircraft = situation.label(situation.decision.threats[0])
        if situation.decision.status == "infeasible":
            aircraft += " (no safe velocity)"
        if asks:
            return f"Conflict with {aircraft}: asking for control"
        if not status.steers or state is State.RETURNING:
            return f"Conflict with {aircraft}: not avoiding"
        doing = wording.action(situation.desired, situation.decision.velocity)
        return f"Avoiding {aircraft}: {doing}"
    if asks:
        return "The app is asking for control"
    if not status.steers:
        return _of_px4(status)
    if state is State.RETURNING:
        return "The app is handing back"
    return f"The app is {PHASES[status.intent.phase or Phase.PASSING]}"


def _of_px4(status: Status) -> str:
    vehicle = status.vehicle
    route = status.intent.route
    if not vehicle.linked:
        return "PX4 is not heard"
    if not vehicle.armed:
        return "Disarmed"
    if vehicle.landed:
        return "Armed, on the ground"
    mode = f"in {vehicle.mode.name.lower()} mode"
    if vehicle.failsafe:
        mode += f", because of {FAILSAFES.get(vehicle.failsafe.cause, 'a failsafe')}"
    if route and status.intent.column and vehicle.mode in AUTOMATIC_MODES:
        return f"PX4 is {'landing' if route.next.lands else 'taking off'}, {mode}"
    return "PX4 is in another mode" if vehicle.mode is Mode.OTHER else f"PX4 is {mode}"

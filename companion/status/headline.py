"""What a live view says first: whether the vehicle is protected, and what it is doing."""

from typing import Literal, NamedTuple

from companion.control.supervisor import State
from companion.control.values import Inhibit, Phase
from companion.finding import first_failure
from companion.status import wording
from companion.status.launch import is_launch_threatened
from companion.status.status import Status

PHASES = {
    Phase.PASSING: "passing the traffic",
    Phase.WAITING: "waiting for the traffic to pass",
    Phase.REJOINING: "rejoining the route",
    Phase.ON_ROUTE: "flying the route",
}


class Headline(NamedTuple):
    level: Literal["ok", "warn", "fail"]
    title: str
    why: str


def headline(status: Status) -> Headline:
    vehicle = status.vehicle
    output = status.output
    healths = status.picture.receivers
    deaf = [name for name, health in healths.items() if not health.listening]
    waits = output.inhibit is Inhibit.ON_GROUND and (vehicle.landed or not vehicle.armed)
    failed = first_failure(status.findings)
    causes = {
        "no link to PX4": not vehicle.linked,
        "the app is exiting": output.stopped,
        f"own position {vehicle.position_fault}": bool(vehicle.position_fault),
        f"the check '{failed}' fails": output.inhibit is Inhibit.FAILED_CHECK,
        "recovering from a fault": output.control.state is State.SUSPENDED,
        f"{status.reason}": output.inhibit is not None and not waits,
        "kept out of this conflict": output.kept_out,
        "no receiver works": status.picture.deaf,
    }
    if why := next((cause for cause, holds in causes.items() if holds), None):
        return Headline("fail", "Not protected", why)
    doubts = [f"receiver {name} does not work" for name in deaf]
    doubts += ["battery low, so short detours only"] * status.intent.battery_low
    if waits and is_launch_threatened(status):
        return Headline("fail", "Do not launch", "the take-off would meet traffic")
    if waits:
        return Headline("warn", "On the ground", "; ".join([*doubts, "protected once it flies"]))
    if doubts:
        return Headline("warn", "Partly protected", "; ".join(doubts))
    return Headline("ok", "Protected", "from the traffic that is heard")


def activity(status: Status) -> str:
    """Says who flies, and what for."""
    vehicle = status.vehicle
    situation = status.situation
    state = status.output.control.state
    conflict = None
    if situation is not None and situation.in_conflict:
        conflict = situation.label(situation.decision.threats[0])
        if situation.decision.status == "infeasible":
            conflict += " (no safe velocity)"
    if not status.output.control.flying:
        flying = f"PX4 is in {vehicle.mode.name.lower()} mode" if vehicle.armed else "Disarmed"
        flying = flying if vehicle.linked else "PX4 is not heard"
        return f"Conflict with {conflict}: not avoiding" if conflict else flying
    if state is State.RETURNING:
        return "The app is handing back"
    if conflict and situation:
        doing = wording.action(situation.desired, situation.decision.velocity)
        return f"Avoiding {conflict}: {doing}"
    return f"The app is {PHASES[status.intent.phase or Phase.PASSING]}"

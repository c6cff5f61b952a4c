"""Says on the ground whether it is clear to launch, to the operator and to PX4 if it asks."""

from companion.px4 import arming
from companion.px4.message import Message
from companion.status.alerts import Alerts
from companion.status.protection import Launch
from companion.status.status import Status
from companion.status.texts import Text, Topic

REFUSALS = {
    Launch.CLEAR: None,
    Launch.TRAFFIC: arming.Refusal.AIRSPACE_IN_USE,
    Launch.UNKNOWN: arming.Refusal.NOT_READY,
}


def advise_on_launch(status: Status, alerts: Alerts, system: int) -> list[Message]:
    """Returns the answers to PX4's requests for leave to arm."""
    launch = status.protection.launch
    if not status.vehicle.landed:
        alerts.end(Topic.LAUNCH)
    elif launch is Launch.TRAFFIC:
        alerts.set(Text.DO_NOT_LAUNCH)
    elif launch is Launch.CLEAR:
        alerts.set(Text.CLEAR_TO_LAUNCH)
    elif (Topic.LAUNCH, None) in alerts.current:  # the cause has an alert of its own
        alerts.set(Text.LAUNCH_UNKNOWN)
    return arming.answers(status.vehicle, system, REFUSALS[launch])

"""Says on the ground whether it is clear to launch, to the operator and to PX4 if it asks."""

import math
from enum import Enum, auto

from companion.finding import first_failure
from companion.px4 import arming
from companion.px4.message import Message
from companion.status.alerts import Alerts
from companion.status.status import Status
from companion.status.texts import Text, Topic

LISTENING_TIME = 3.0  # s in which every aircraft that is near will have been heard
CLEAR_FOR = 3.0  # s without a conflict


class Launch(Enum):
    CLEAR = auto()
    TRAFFIC = auto()
    UNKNOWN = auto()  # something does not work, so the sky may not be as empty as it looks


REFUSALS = {
    Launch.CLEAR: None,
    Launch.TRAFFIC: arming.Refusal.AIRSPACE_IN_USE,
    Launch.UNKNOWN: arming.Refusal.NOT_READY,
}


class LaunchAdvice:
    def __init__(self, system: int, alerts: Alerts) -> None:
        self._system = system
        self._alerts = alerts
        self._unknown = math.inf  # when it last was, or infinity before the first tick
        self._threatened = -math.inf

    def tick(self, status: Status) -> list[Message]:
        """Returns the answers to PX4's requests for leave to arm."""
        launch = self._verdict(status)
        if not status.vehicle.landed:
            self._alerts.end(Topic.LAUNCH)
        elif launch is Launch.TRAFFIC:
            self._alerts.set(Text.DO_NOT_LAUNCH)
        elif launch is Launch.CLEAR:
            self._alerts.set(Text.CLEAR_TO_LAUNCH)
        elif (Topic.LAUNCH, None) in self._alerts.current:  # the cause has an alert of its own
            self._alerts.set(Text.LAUNCH_UNKNOWN)
        return arming.answers(status.vehicle, self._system, REFUSALS[launch])

    def _verdict(self, status: Status) -> Launch:
        now = status.vehicle.time
        if is_launch_threatened(status):
            self._threatened = now
        knows = status.situation and status.vehicle.setup.complete and not status.picture.blind
        if not knows or first_failure(status.findings) or self._unknown > now:
            self._unknown = now
        if now - self._threatened < CLEAR_FOR:
            return Launch.TRAFFIC
        return Launch.UNKNOWN if now - self._unknown < LISTENING_TIME else Launch.CLEAR


def is_launch_threatened(status: Status) -> bool:
    """On the ground, the trajectory that is checked is that of a take-off now."""
    situation = status.situation
    picture = status.picture
    unplaced = picture.near_without_bearing or picture.alarm is not None
    return status.vehicle.landed and (unplaced or bool(situation and situation.decision.threats))

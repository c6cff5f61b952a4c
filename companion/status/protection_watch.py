"""Works out the `Protection` of each tick."""

import math
from collections.abc import Iterator

from companion.control.supervisor import State
from companion.control.values import Inhibit
from companion.finding import first_failure
from companion.status.protection import Cause, Launch, Protection
from companion.status.status import Status

LISTENING_TIME = 3.0  # s in which every aircraft that is near will have been heard
CLEAR_FOR = 3.0  # s without a conflict, before it is clear to launch
# Any other inhibit is a gap in itself.
NO_GAP_YET = (Inhibit.ADVISE_MODE, Inhibit.SWITCHED_OFF, Inhibit.ON_GROUND, Inhibit.LIFTING_OFF)


class ProtectionWatch:
    def __init__(self) -> None:
        self._denied = False  # PX4 has denied offboard in this flight, and not granted it since
        self._unknown = math.inf  # when the sky last was, or infinity before the first tick
        self._threatened = -math.inf  # when a take-off last was

    def tick(self, status: Status, exiting: bool) -> Protection:
        self._denied |= status.output.control.denied
        if status.steers or status.vehicle.landed:
            self._denied = False
        cause, subject = next(self._causes(status, exiting))
        return Protection(cause, subject, self._launch(status))

    def _causes(self, status: Status, exiting: bool) -> Iterator[tuple[Cause, str]]:
        """Yields those that hold, in their order, each with its subject."""
        yield from _of_the_app(status, exiting)
        yield from _of_authority(status)
        if self._denied:
            yield Cause.DENIED, ""
        if status.output.kept_out and status.output.inhibit is None:
            yield Cause.KEPT_OUT, ""
        yield from _of_surveillance(status)
        yield from _of_degree(status)

    def _launch(self, status: Status) -> Launch:
        now = status.vehicle.time
        if _is_launch_threatened(status):
            self._threatened = now
        knows = status.situation and status.vehicle.setup.complete and not status.picture.blind
        if not knows or first_failure(status.findings) or self._unknown > now:
            self._unknown = now
        if now - self._threatened < CLEAR_FOR:
            return Launch.TRAFFIC if status.vehicle.landed else Launch.UNKNOWN
        return Launch.UNKNOWN if now - self._unknown < LISTENING_TIME else Launch.CLEAR


def _of_the_app(status: Status, exiting: bool) -> Iterator[tuple[Cause, str]]:
    vehicle = status.vehicle
    if not vehicle.linked:
        yield Cause.NO_LINK, ""
    if exiting:
        yield Cause.EXITING, ""
    if not vehicle.setup.complete:
        yield Cause.STARTING, ""
    if vehicle.position_fault:
        yield Cause.POSITION, vehicle.position_fault
    if failed := first_failure(status.findings):
        yield Cause.FAILED_CHECK, failed
    if status.output.control.state is State.SUSPENDED:
        yield Cause.RECOVERING, ""


def _of_authority(status: Status) -> Iterator[tuple[Cause, str]]:
    vehicle = status.vehicle
    inhibit = status.output.inhibit
    if inhibit is Inhibit.ON_GROUND and vehicle.armed and not vehicle.landed:
        yield Cause.UNKNOWN_PHASE, ""
    if inhibit is Inhibit.TOUCHING_DOWN:
        yield Cause.TOUCHING_DOWN, ""
    if status.reason and inhibit not in NO_GAP_YET:
        yield Cause.INHIBITED, status.reason


def _of_surveillance(status: Status) -> Iterator[tuple[Cause, str]]:
    """Without a receiver there is not even advice, so that is said first."""
    picture = status.picture
    if picture.deaf:
        waiting = all(each.state == "waiting" for each in picture.receivers.values())
        yield Cause.NO_RECEIVER_YET if waiting else Cause.NO_RECEIVER, ""
    if status.output.inhibit is Inhibit.ADVISE_MODE:
        yield Cause.ADVISING, ""
    if status.output.inhibit is Inhibit.SWITCHED_OFF:
        yield Cause.SWITCHED_OFF, ""
    if picture.alarm is not None:
        yield Cause.ALARM, ""


def _of_degree(status: Status) -> Iterator[tuple[Cause, str]]:
    output = status.output
    if output.control.state is State.ENGAGING and not status.steers:
        yield Cause.ASKING, ""
    if status.picture.near_without_bearing:
        yield Cause.NO_BEARING, ""
    if status.picture.without_range is not None:
        yield Cause.NO_RANGE, ""
    for name, health in status.picture.receivers.items():
        if not health.listening:
            yield Cause.RECEIVER, name
    if status.intent.battery_low and status.vehicle.airborne:
        yield Cause.BATTERY, ""
    if output.inhibit is Inhibit.ON_GROUND:
        yield Cause.ON_GROUND, ""
    if output.inhibit is Inhibit.LIFTING_OFF:
        yield Cause.LIFTING_OFF, ""
    yield Cause.NONE, ""


def _is_launch_threatened(status: Status) -> bool:
    """On the ground, the trajectory that is checked is that of a take-off now."""
    situation = status.situation
    unplaced = status.picture.has_unplaced
    return status.vehicle.landed and (unplaced or bool(situation and situation.decision.threats))

"""Keeps the ground station told whether the vehicle is protected, however late it connects."""

import math
from collections.abc import Iterable

from companion.config import Config
from companion.config.flight import AppMode
from companion.control.supervisor import State
from companion.control.values import Inhibit
from companion.finding import first_failure
from companion.px4.modes import Mode
from companion.status.alerts import Alerts
from companion.status.status import Status
from companion.status.texts import REPEATED, REPEATED_WARNINGS, Severity, Text, Topic

HEARTBEAT_LAG = 1.5  # s; a shorter inhibit is only PX4's heartbeat lagging behind a change of mode
STATION_TIMEOUT = 5.0  # s without its heartbeat after which a ground station counts as new
GREETING_DELAY = 3.0  # s that a new one needs before it shows texts
UNHEARD_INTERVAL = 30.0  # s between repeats while none is heard; PX4 may not forward heartbeats
WARNING_INTERVAL = 60.0  # s between repeats of a warning in flight, since a radio loses packets


class Protection:
    def __init__(self, config: Config, alerts: Alerts) -> None:
        self._mode = config.flight.mode
        self._alerts = alerts
        self._stations: dict[tuple[int, int], float] = {}  # when each was last heard
        self._protected = -math.inf  # when the vehicle last was
        self._repeated: float | None = None
        self._switch: bool | None = None
        self._greet_at = math.inf
        self._armed = True

    def tick(
        self, status: Status, started_up: bool, exiting: bool, stations: Iterable[tuple[int, int]]
    ) -> None:
        """`stations` are the ids of the ground stations whose heartbeats came in this tick."""
        vehicle = status.vehicle
        alerts = self._alerts
        output = status.output
        mode = "advise" if vehicle.switch is False else self._mode
        unprotected = _why_unprotected(status) if vehicle.airborne and mode != "advise" else None
        self._protected = self._protected if unprotected else vehicle.time
        program_flies = vehicle.airborne and vehicle.mode is Mode.OFFBOARD
        program_flies &= output.gate.velocity is not None or not output.holds_offboard
        if exiting:
            alerts.set(Text.EXITING)
        if not program_flies:
            alerts.end(Topic.PROGRAM)
        elif output.kept_out:
            alerts.set(Text.PROGRAM_NOT_PROTECTED, reason="kept out")
        elif status.picture.deaf and not output.inhibit:
            alerts.set(Text.PROGRAM_NOT_PROTECTED, reason="no receiver works")
        else:
            text = Text.PROGRAM_NOT_PROTECTED if output.inhibit else Text.PROGRAM_PROTECTED
            alerts.set(text, reason=status.reason)
        lost = not vehicle.linked or (started_up and vehicle.position_fault)
        if not vehicle.setup.complete or lost or program_flies or exiting:
            alerts.end(Topic.READY)  # each of these has an alert of its own
        elif failed := first_failure(status.findings):
            if started_up:
                alerts.set(Text.ALERTS_ONLY, check=failed)
        elif unprotected is None:
            if ready := _ready(status, started_up, mode):
                alerts.set(ready, mode=mode)
        elif vehicle.time - self._protected > HEARTBEAT_LAG:
            alerts.set(unprotected, reason=status.reason)
        self._tell_of_switch(vehicle.switch, mode)
        self._repeat_if_due(status, stations)

    def _tell_of_switch(self, switch: bool | None, mode: AppMode) -> None:
        """To hear it on for the first time changes nothing."""
        before = self._switch
        self._switch = switch
        if (switch is False) != (before is False):
            self._alerts.event(Text.SWITCHED_ON if switch else Text.SWITCHED_OFF, mode=mode)
            ready = self._alerts.current.get((Topic.READY, None))
            if ready is not None and ready.severity is Severity.INFO:
                self._alerts.imply(Topic.READY)

    def _repeat_if_due(self, status: Status, stations: Iterable[tuple[int, int]]) -> None:
        now = status.vehicle.time
        was_armed = self._armed
        current = self._alerts.current
        self._armed = status.vehicle.armed if status.vehicle.linked else was_armed
        standing = [
            subject
            for subject, alert in current.items()
            if subject[0] in REPEATED
            or (subject[0] in REPEATED_WARNINGS and alert.severity < Severity.INFO)
        ]
        warnings = any(current[subject].severity < Severity.INFO for subject in standing)
        self._stations = {
            ids: at for ids, at in self._stations.items() if now - at < STATION_TIMEOUT
        }
        for ids in stations:
            if ids not in self._stations and standing:
                self._greet_at = min(self._greet_at, now + GREETING_DELAY)
            self._stations[ids] = now
        interval = WARNING_INTERVAL if warnings and self._armed else math.inf
        if not (self._stations or status.output.control.flying):  # a takeover has its reminders
            interval = UNHEARD_INTERVAL
        if self._repeated is None or interval == math.inf:
            self._repeated = now
        if now - self._repeated >= interval or now >= self._greet_at or self._armed > was_armed:
            self._repeated = now
            self._greet_at = math.inf
            for subject in standing:
                self._alerts.repeat(subject)


def _ready(status: Status, started_up: bool, mode: AppMode) -> Text | None:
    """Returns None while a receiver still has time to be heard."""
    if status.picture.deaf:
        if any(each.state != "waiting" for each in status.picture.receivers.values()):
            return Text.NO_RECEIVER
        return Text.NO_RECEIVER_YET if started_up else None
    if mode == "advise":
        return Text.READY_TO_ADVISE
    unread = status.vehicle.mode is Mode.MISSION and status.vehicle.setup.mission is None
    return Text.READING_MISSION if unread and status.vehicle.armed else Text.READY


def _why_unprotected(status: Status) -> Text | None:
    """Returns why a vehicle that has taken off is not protected, or None if it is."""
    output = status.output
    if output.control.state is State.SUSPENDED:
        return Text.RECOVERING
    if output.inhibit is Inhibit.TOUCHING_DOWN:
        return Text.TOUCHING_DOWN
    if output.inhibit in (None, Inhibit.STARTING, Inhibit.LIFTING_OFF):
        return Text.KEPT_OUT if output.kept_out else None
    return Text.NOT_PROTECTED

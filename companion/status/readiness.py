"""Keeps the ground station told whether the vehicle is protected, however late it connects."""

import math
from collections.abc import Iterable

from companion.config import Config
from companion.config.flight import AppMode
from companion.px4.modes import Mode
from companion.status.alerts import Alerts
from companion.status.protection import Cause, Level
from companion.status.status import Status
from companion.status.texts import REPEATED, REPEATED_WARNINGS, Severity, Text, Topic

HEARTBEAT_LAG = 1.5  # s; a shorter inhibit is only PX4's heartbeat lagging behind a change of mode
STATION_TIMEOUT = 5.0  # s without its heartbeat after which a ground station counts as new
GREETING_DELAY = 3.0  # s that a new one needs before it shows texts
UNHEARD_INTERVAL = 30.0  # s between repeats while none is heard; PX4 may not forward heartbeats
WARNING_INTERVAL = 60.0  # s between repeats of a warning in flight, since a radio loses packets

# Any other cause is told with the words of its level.
TEXTS = {
    Cause.FAILED_CHECK: Text.ALERTS_ONLY,
    Cause.TOUCHING_DOWN: Text.TOUCHING_DOWN,
    Cause.ADVISING: Text.READY_TO_ADVISE,
    Cause.SWITCHED_OFF: Text.READY_TO_ADVISE,
}
LEVEL_TEXTS = {Level.NOT_PROTECTED: Text.NOT_PROTECTED, Level.PARTLY: Text.PARTLY_PROTECTED}
PROGRAM_TEXTS = {Level.PROTECTED: Text.PROGRAM_PROTECTED, Level.PARTLY: Text.PROGRAM_PARTLY}
BRIEFLY = {  # to fit in a text about the program
    Cause.KEPT_OUT: "kept out",
    Cause.RECOVERING: "recovering",
    Cause.ALARM: "FLARM alarm",
    Cause.NO_BEARING: "no bearing",
    Cause.NO_RANGE: "no range",
    Cause.RECEIVER: "a receiver is out",
}
# These have alerts of their own, or are no news.
UNTOLD = (Cause.NO_LINK, Cause.EXITING, Cause.STARTING, Cause.POSITION, Cause.ALARM)
# These are usual while the app starts up.
EARLY = (Cause.FAILED_CHECK, Cause.NO_RECEIVER_YET, Cause.RECEIVER)
# These follow PX4's mode, so they are told only once they last.
LAGGING = (
    Cause.RECOVERING,
    Cause.UNKNOWN_PHASE,
    Cause.TOUCHING_DOWN,
    Cause.INHIBITED,
    Cause.KEPT_OUT,
    Cause.ASKING,
)


class Readiness:
    def __init__(self, config: Config, alerts: Alerts) -> None:
        self._mode = config.flight.mode
        self._alerts = alerts
        self._stations: dict[tuple[int, int], float] = {}  # when each was last heard
        self._settled = -math.inf  # when the cause was last not one that lags
        self._repeated: float | None = None
        self._switch: bool | None = None
        self._greet_at = math.inf
        self._armed = True

    def tick(self, status: Status, started_up: bool, stations: Iterable[tuple[int, int]]) -> None:
        """`stations` are the ids of the ground stations whose heartbeats came in this tick."""
        vehicle = status.vehicle
        cause = status.protection.cause
        if cause not in LAGGING:
            self._settled = vehicle.time
        lasts = cause not in LAGGING or vehicle.time - self._settled > HEARTBEAT_LAG
        by_program = _program_flies(status)
        self._tell_of_program(status, by_program)
        if by_program or cause in UNTOLD:
            self._alerts.end(Topic.READY)
        elif lasts and (started_up or cause not in EARLY):
            self._tell_of_protection(status)
        self._tell_of_switch(vehicle.switch, "advise" if vehicle.switch is False else self._mode)
        self._repeat_if_due(status, stations)

    def _tell_of_protection(self, status: Status) -> None:
        vehicle = status.vehicle
        cause, subject, _ = status.protection
        unread = vehicle.armed and vehicle.mode is Mode.MISSION and vehicle.setup.mission is None
        ready = Text.READING_MISSION if unread else Text.READY
        text = TEXTS.get(cause) or LEVEL_TEXTS.get(cause.level, ready)
        self._alerts.set(text, mode=self._mode, check=subject, reason=cause.words.format(subject))

    def _tell_of_program(self, status: Status, by_program: bool) -> None:
        protection = status.protection
        if by_program:
            text = PROGRAM_TEXTS.get(protection.level, Text.PROGRAM_NOT_PROTECTED)
            self._alerts.set(text, reason=BRIEFLY.get(protection.cause) or protection.why)
        else:
            self._alerts.end(Topic.PROGRAM)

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


def _program_flies(status: Status) -> bool:
    vehicle = status.vehicle
    output = status.output
    not_ours = output.gate.setpoint is not None or not output.holds_offboard
    return vehicle.airborne and vehicle.mode is Mode.OFFBOARD and not_ours

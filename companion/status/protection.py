"""Keeps the ground station told whether the vehicle is protected, however late it connects."""

import math
from collections.abc import Iterable

from companion.config import Config
from companion.control.supervisor import State
from companion.px4.protocol import Mode
from companion.status.alerts import Alerts, Severity
from companion.status.finding import first_failure
from companion.status.readiness import BATTERY, STARTING
from companion.status.status import Status

LASTING = 1.5  # s; a shorter hindrance is only PX4's heartbeat lagging behind a change of mode
AWAY = 5.0  # s without its heartbeat after which a ground station counts as new
GREETING = 3.0  # s that a new one needs before it shows texts
UNHEARD = 30.0  # s between repeats while none is heard, since PX4 may not forward their heartbeats
WARNED = 60.0  # s between repeats of a warning in flight, since a radio loses packets
LANDING = "landing"
# What is said again, if it is a warning. The first two are said in any case.
STANDING = (
    "ready",
    "program",
    "exit",
    "position",
    "battery",
    "configuration",
    "receiver",
    "log",
    "terrain",
)


class Protection:
    def __init__(self, config: Config, alerts: Alerts) -> None:
        self._mode, self._alerts = config.flight.mode, alerts
        self._stations: dict[tuple[int, int], float] = {}  # when each was last heard
        self._unhindered = -math.inf
        self._repeated: float | None = None
        self._greet_at, self._armed, self._flown = math.inf, True, False

    def tick(self, status: Status, settled: bool, stations: Iterable[tuple[int, int]]) -> None:
        """`stations` are the ids of the ground stations whose heartbeats came in this tick."""
        vehicle, alerts = status.vehicle, self._alerts
        self._flown = vehicle.airborne or (self._flown and vehicle.armed and not vehicle.landed)
        reason = _hindrance(status) if self._flown else None
        self._unhindered = vehicle.time if reason is None else self._unhindered
        lost = not vehicle.linked or (settled and vehicle.position_fault)
        foreign = status.output.foreign_offboard and vehicle.airborne
        exiting = "exit" in alerts.current
        if not vehicle.setup.complete or lost or foreign or exiting or reason == BATTERY:
            alerts.end("ready")  # each of these has an alert of its own
        elif failed := first_failure(status.findings):
            if settled:
                alerts.set("ready", Severity.WARNING, f"alerts only: check {failed}")
        elif reason is None or self._mode == "advise":
            alerts.set("ready", *self._ready(status, settled))
        elif vehicle.time - self._unhindered > LASTING:
            severity = Severity.INFO if reason == LANDING else Severity.WARNING
            alerts.set("ready", severity, f"not protected: {reason}")
        standing = [
            subject
            for subject, alert in alerts.current.items()
            if subject.startswith(STANDING if alert.severity < Severity.INFO else STANDING[:2])
        ]
        if self._is_time_to_repeat(status, stations, standing):
            for subject in standing:
                alerts.repeat(subject)

    def _ready(self, status: Status, settled: bool) -> tuple[Severity, str]:
        healths = status.picture.receivers.values()
        waiting = any(each.state == "waiting" for each in healths)
        if healths and not any(each.listening for each in healths) and (settled or not waiting):
            return Severity.WARNING, "ready, but no receiver works" + " yet" * waiting
        caveat = ": not protected" if self._mode == "advise" else ""
        return Severity.INFO, f"ready, {self._mode} mode{caveat}"

    def _is_time_to_repeat(
        self, status: Status, stations: Iterable[tuple[int, int]], standing: list[str]
    ) -> bool:
        now, was_armed = status.vehicle.time, self._armed
        self._armed = status.vehicle.armed if status.vehicle.linked else was_armed
        self._stations = {ids: at for ids, at in self._stations.items() if now - at < AWAY}
        for ids in stations:
            if ids not in self._stations and standing:
                self._greet_at = min(self._greet_at, now + GREETING)
            self._stations[ids] = now
        warned = any(self._alerts.current[each].severity < Severity.INFO for each in standing)
        period = UNHEARD if not self._stations else WARNED if warned and self._armed else math.inf
        if self._repeated is None or period == math.inf:
            self._repeated = now
        due = now - self._repeated >= period or now >= self._greet_at
        if not (due or (self._armed and not was_armed)):
            return False
        self._repeated, self._greet_at = now, math.inf
        return True


def _hindrance(status: Status) -> str | None:
    """Of a vehicle that has taken off."""
    if not status.vehicle.airborne or status.vehicle.mode is Mode.LAND:
        return LANDING
    if status.hindrance in (None, STARTING) or status.vehicle.mode is Mode.TAKEOFF:
        return "kept out of this conflict" if status.output.control.state is State.YIELDED else None
    return status.hindrance

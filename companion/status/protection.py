"""Keeps the ground station told whether the vehicle is protected, however late it connects."""

import math
from collections.abc import Iterable

from companion.config import Config
from companion.control.supervisor import State
from companion.px4.protocol import Mode
from companion.status.alerts import Alerts, Severity
from companion.status.finding import first_failure
from companion.status.readiness import BATTERY, NOT_IN_FLIGHT, STARTING
from companion.status.status import Status

LASTING = 1.5  # s; a shorter hindrance is only PX4's heartbeat lagging behind a change of mode
AWAY = 5.0  # s without its heartbeat after which a ground station counts as new
GREETING = 3.0  # s that a new one needs before it shows texts
UNHEARD = 30.0  # s between repeats while none is heard, since PX4 may not forward their heartbeats
# What is said again, if it is a warning. The first two are said in any case.
STANDING = (
    "ready",
    "program",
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
        self._greet_at, self._armed = math.inf, True

    def tick(self, status: Status, settled: bool, stations: Iterable[tuple[int, int]]) -> None:
        """`stations` are the ids of the ground stations whose heartbeats came in this tick."""
        vehicle, alerts = status.vehicle, self._alerts
        reason = _hindrance(status)
        self._unhindered = vehicle.time if reason is None else self._unhindered
        lost = not vehicle.linked or (settled and vehicle.position_fault)
        foreign = status.output.foreign_offboard and vehicle.airborne
        if not vehicle.setup.complete or lost or foreign or reason == BATTERY:
            alerts.end("ready")  # each of these has an alert of its own
        elif failed := first_failure(status.findings):
            if settled:
                alerts.set("ready", Severity.WARNING, f"alerts only: check {failed}")
        elif reason is None or self._mode == "advise":
            alerts.set("ready", *self._ready(status))
        elif vehicle.time - self._unhindered > LASTING:
            alerts.set("ready", Severity.WARNING, f"not protected: {reason}")
        if self._is_time_to_repeat(status, stations):
            for subject, alert in alerts.current.items():
                warns = alert.severity < Severity.INFO and subject.startswith(STANDING)
                if warns or subject in STANDING[:2]:
                    alerts.repeat(subject)

    def _ready(self, status: Status) -> tuple[Severity, str]:
        healths = status.picture.receivers.values()
        if healths and not any(each.listening or each.state == "waiting" for each in healths):
            return Severity.WARNING, "ready, but no receiver works"
        caveat = ": not protected" if self._mode == "advise" else ""
        return Severity.INFO, f"ready, {self._mode} mode{caveat}"

    def _is_time_to_repeat(self, status: Status, stations: Iterable[tuple[int, int]]) -> bool:
        now, was_armed = status.vehicle.time, self._armed
        self._armed = status.vehicle.armed if status.vehicle.linked else was_armed
        self._stations = {ids: at for ids, at in self._stations.items() if now - at < AWAY}
        for ids in stations:
            if ids not in self._stations and "ready" in self._alerts.current:
                self._greet_at = min(self._greet_at, now + GREETING)
            self._stations[ids] = now
        self._repeated = now if self._repeated is None else self._repeated
        unheard = not self._stations and now - self._repeated >= UNHEARD
        if not (unheard or now >= self._greet_at or (self._armed and not was_armed)):
            return False
        self._repeated, self._greet_at = now, math.inf
        return True


def _hindrance(status: Status) -> str | None:
    """On the ground, and on the way up or down, the app is as ready as it can be."""
    vehicle = status.vehicle
    if not vehicle.airborne or vehicle.mode in (Mode.TAKEOFF, Mode.LAND):
        return None
    if status.hindrance in (None, STARTING, NOT_IN_FLIGHT):
        return "kept out of this conflict" if status.output.control.state is State.YIELDED else None
    return status.hindrance

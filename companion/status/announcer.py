"""The last stage of a tick: what the others found in, words for the ground station out."""

from collections.abc import Sequence

from companion.config import Config
from companion.config.status import Units
from companion.control.controller import ControlOutput
from companion.control.filter import Filtering
from companion.control.notices import Notice
from companion.px4.message import Message
from companion.status import wording
from companion.status.advisory_notices import AdvisoryNotices
from companion.status.alerts import Alert, Alerts, Severity
from companion.status.finding import CONFIGURATION
from companion.status.protection import Protection
from companion.status.readiness import BATTERY
from companion.status.status import Status
from companion.status.threats import ThreatNotices
from companion.status.traffic_map import TrafficMap
from companion.traffic.self_report import Alarm

START_UP = 5.0  # s of no link or no position before that is news
REMINDER = 30.0  # s between the reminders of a conflict that lasts
WORKERS = {"forecast": "forecaster", "train": "trainer"}
NOTICES = {
    Notice.HAS_CONTROL: ("control", Severity.WARNING, "has control"),
    Notice.HANDED_BACK: ("control", Severity.INFO, "handed back to {mode}"),
    Notice.OVERRIDDEN: ("control", Severity.WARNING, "overridden, keeping out"),
    Notice.SETPOINTS_STOPPED: ("control", Severity.CRITICAL, "stopped setpoints: PX4 failsafe"),
    Notice.OFFBOARD_DENIED: ("offboard", Severity.CRITICAL, "offboard denied: cannot avoid"),
    Notice.WAY_NOT_CLEAR: ("route", Severity.CRITICAL, "way on is not clear: holding"),
    Notice.WAYPOINT_SKIPPED: ("route", Severity.WARNING, "waypoint occupied, skipped"),
    Notice.WAYPOINT_OCCUPIED: ("route", Severity.WARNING, "waypoint occupied, waiting"),
    Notice.GOAL_OCCUPIED: ("route", Severity.WARNING, "goal occupied, holding here"),
    Notice.SURVEY_GAP: ("survey", Severity.WARNING, "survey will have a gap here"),
    Notice.GOALS_SPENT: ("goals", Severity.WARNING, "restarted in flight: goals not flown"),
    Notice.FILTERING: ("control", Severity.WARNING, "has control of the program's setpoints"),
    Notice.PROGRAM_FLIES: ("control", Severity.INFO, "handed back to the program"),
}


class Announcer:
    def __init__(self, config: Config) -> None:
        self._config, self._alerts = config, Alerts()
        self._threats = ThreatNotices(self._alerts, config.status.units)
        self._advisories = AdvisoryNotices(config, self._alerts)
        self._protection, self._map = Protection(config, self._alerts), TrafficMap(config)
        self._started: float | None = None
        self._reminders = 0

    def tick(
        self,
        status: Status,
        stopping: bool,
        log_trouble: str | None,
        terrain_trouble: str | None = None,
        stations: Sequence[tuple[int, int]] = (),
    ) -> tuple[Alert | None, list[Message]]:
        """The alert that is due, if any; and all that goes to the ground station.

        `stations` are the ids of the ground stations that were heard in this tick.
        """
        alerts, output, now = self._alerts, status.output, status.vehicle.time
        self._started = now if self._started is None else self._started
        if stopping:
            alerts.set("exit", Severity.CRITICAL, "exiting: no more avoidance")
        for notice in output.notices:
            if notice is Notice.MAY_ASK_AGAIN:
                alerts.condition("offboard", Severity.INFO, None, "may ask for offboard again")
            else:
                subject, severity, text = NOTICES[notice]
                mode = output.hands_back_to and output.hands_back_to.name.lower()
                alerts.event(subject, severity, text.format(mode=mode))
        engaged = output.control.engaged or output.filtering is Filtering.AVOIDING
        sent = self._threats.tick(now, status.situation, engaged, status.picture)
        self._advisories.tick(status, self._threats.standing)
        self._offboard(status)
        settled = now - self._started > START_UP
        self._vehicle(status, settled)
        self._parts(status, log_trouble)
        alerts.condition("terrain", Severity.WARNING, terrain_trouble, "terrain known again")
        self._remind(output)
        self._protection.tick(status, settled, stations)
        sent += self._map.tick(status)
        alert = alerts.next(now)
        return alert, [*sent, alert.message()] if alert else sent

    def _offboard(self, status: Status) -> None:
        """Of another program's flight, whether or not there is traffic."""
        alerts, output, reason = self._alerts, status.output, status.hindrance
        flown = output.foreign_offboard and output.filtering is not Filtering.WITHHELD
        if not (flown and status.vehicle.airborne):
            alerts.end("program")
        elif reason:
            alerts.set("program", Severity.WARNING, f"offboard not protected: {reason}")
        else:
            alerts.set("program", Severity.INFO, "offboard protected")

    def _remind(self, output: ControlOutput) -> None:
        if reminders := int(output.in_conflict_for // REMINDER):
            flying = "avoiding" if self._threats.standing else "returning"
            doing = "waiting" if output.settled else flying
            if reminders != self._reminders:
                text = f"{doing} {reminders * REMINDER:.0f}s: wait, Return, Land or sticks"
                self._alerts.event("lasting", Severity.WARNING, text)
        self._reminders = reminders

    def _vehicle(self, status: Status, settled: bool) -> None:
        alerts, vehicle = self._alerts, status.vehicle
        trouble = "no link to PX4" if settled and not vehicle.linked else None
        alerts.condition("link", Severity.CRITICAL, trouble, "link restored")
        fault = vehicle.position_fault if vehicle.linked and settled else None
        trouble = fault and f"own position {fault}: not avoiding"
        alerts.condition("position", Severity.CRITICAL, trouble, "own position good")
        if self._threats.standing and status.hindrance:
            alerts.set("hindered", Severity.WARNING, f"not avoiding: {status.hindrance}")
        else:
            alerts.end("hindered")
        if vehicle.airborne and status.hindrance in (BATTERY, None):
            trouble = "battery low: no more detours" if status.hindrance else None
            alerts.condition("battery", Severity.CRITICAL, trouble, "battery allows detours again")
        elif vehicle.landed:  # the battery may be changed
            alerts.end("battery")
        if changes := vehicle.setup.mission_changes:
            alerts.set("mission", Severity.INFO, f"mission replaced ({changes})")

    def _parts(self, status: Status, log_trouble: str | None) -> None:
        def warn(subject: str, trouble: str | None, relief: str) -> None:
            self._alerts.condition(subject, Severity.WARNING, trouble, relief)

        for name in status.picture.sources:
            health = status.picture.receivers.get(name)
            fault = health and ("silent" if health.state == "silent" else health.fault)
            trouble = f"receiver {name[:14]} {fault}" if fault else None
            warn(f"receiver {name}", trouble, f"receiver {name} heard again")
        if alarm := status.picture.alarm:
            self._alerts.set("alarm", *_alarm(alarm, self._config.status.units))
        else:
            self._alerts.end("alarm")
        if any(each.name == CONFIGURATION and each.level != "ok" for each in status.findings):
            self._alerts.set(
                CONFIGURATION, Severity.WARNING, "configuration file is empty: defaults in use"
            )
        warn("log", log_trouble, "recording again")
        for task, trouble in status.work.troubles.items() if status.work else ():
            name = WORKERS[task]
            warn(name, trouble and f"{name} {trouble}, restarting", f"{name} running again")
        near = status.picture.near_without_bearing
        trouble = "traffic near, no bearing: cannot avoid" if near else None
        warn("no bearing", trouble, "traffic without bearing has gone")


def _alarm(alarm: Alarm, units: Units) -> tuple[Severity, str]:
    away = "" if alarm.distance is None else f" {wording.distance(alarm.distance, units)}"
    severity = Severity.CRITICAL if alarm.level > 1 else Severity.WARNING
    return (
        severity,
        f"FLARM alarm {alarm.level}{away} {wording.height(alarm.height, units)}: cannot avoid",
    )

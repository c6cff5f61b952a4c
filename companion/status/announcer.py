"""The last stage of a tick: what the others found in, words for the ground station out."""

from collections.abc import Sequence
from typing import NamedTuple

from companion.config import Config
from companion.control.values import Inhibit, Phase
from companion.finding import CONFIGURATION
from companion.px4.message import Message
from companion.status import wording
from companion.status.advisories import AdvisoryNotices
from companion.status.alerts import Alert, Alerts
from companion.status.launch import advise_on_launch
from companion.status.readiness import Readiness
from companion.status.status import Status
from companion.status.texts import Text, Topic
from companion.status.threats import ThreatNotices
from companion.status.traffic_map import TrafficMap
from companion.status.zone_warning import ZoneWarning

START_UP = 5.0  # s of no link or no position before that is news
REMINDER_INTERVAL = 30  # s between the reminders of a takeover that lasts
WORKERS = {"forecast": "forecaster", "train": "trainer"}
OWN_METHODS = {"predict": "predictor", "plan": "planner"}
REMINDERS = {Phase.WAITING: Text.STILL_WAITING, Phase.ON_ROUTE: Text.STILL_ON_ROUTE}


class FileFaults(NamedTuple):
    """What is wrong with each kind of file, in words for the operator."""

    log: str | None
    terrain: str | None
    memory: str | None


class Announcer:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._alerts = Alerts()
        self._threats = ThreatNotices(self._alerts, config.status.units)
        self._advisories = AdvisoryNotices(config, self._alerts)
        self._readiness = Readiness(config, self._alerts)
        self._map = TrafficMap(config)
        self._zones = ZoneWarning(self._alerts, config.status.units)
        self._started: float | None = None
        self._reminders = 0

    def tick(
        self,
        status: Status,
        exiting: bool,
        faults: FileFaults,
        stations: Sequence[tuple[int, int]],
    ) -> tuple[Alert | None, list[Message]]:
        """Returns the alert that is due, if any, and all that goes to the ground station.

        `stations` are the ids of the ground stations that were heard in this tick.
        """
        alerts = self._alerts
        now = status.vehicle.time
        self._started = now if self._started is None else self._started
        started_up = now - self._started > START_UP
        sent = self._threats.tick(status)
        self._advisories.tick(status, self._threats.standing)
        self._zones.tick(status)
        self._control(status)
        self._vehicle(status, started_up)
        self._equipment(status)
        alerts.condition(faults.log, Text.LOG_FAULT, Text.LOG_GOOD)
        alerts.condition(faults.terrain, Text.TERRAIN_FAULT, Text.TERRAIN_GOOD)
        alerts.condition(faults.memory, Text.MEMORY_FAULT, Text.MEMORY_GOOD)
        if exiting:
            alerts.set(Text.EXITING)
        sent += advise_on_launch(status, alerts, self._config.flight.system_id)
        self._readiness.tick(status, started_up, stations)
        sent += self._map.tick(status)
        alert = alerts.next(now)
        return alert, [*sent, alert.message()] if alert else sent

    def _control(self, status: Status) -> None:
        alerts = self._alerts
        output = status.output
        for notice in output.notices:
            mode = output.hands_back_to and output.hands_back_to.name.lower()
            alerts.event(Text[notice.name], mode=mode)
        if not (output.control.engaged or output.kept_out):
            alerts.condition(None, Text.OFFBOARD_DENIED, Text.MAY_ASK_AGAIN)
        launching = output.inhibit in (Inhibit.ON_GROUND, Inhibit.LIFTING_OFF)
        if self._threats.standing and output.inhibit and not launching:
            alerts.set(Text.NOT_AVOIDING, reason=status.reason)
        else:
            alerts.end(Topic.INHIBIT)
        reminders = int(output.interrupted_for // REMINDER_INTERVAL)
        if reminders > self._reminders:
            flying = Text.STILL_AVOIDING if self._threats.standing else Text.STILL_REJOINING
            text = REMINDERS.get(status.intent.phase or Phase.PASSING, flying)
            alerts.event(text, seconds=reminders * REMINDER_INTERVAL)
        self._reminders = reminders

    def _vehicle(self, status: Status, started_up: bool) -> None:
        alerts = self._alerts
        vehicle = status.vehicle
        alerts.condition(started_up and not vehicle.linked, Text.NO_LINK, Text.LINK_RESTORED)
        fault = started_up and vehicle.linked and vehicle.position_fault
        alerts.condition(fault, Text.POSITION_FAULT, Text.POSITION_GOOD)
        if vehicle.airborne and status.situation is not None:
            alerts.condition(status.intent.battery_low, Text.BATTERY_LOW, Text.BATTERY_GOOD)
        elif vehicle.landed:  # the battery may be changed
            alerts.end(Topic.BATTERY)
        if changes := vehicle.setup.mission_changes:
            alerts.set(Text.MISSION_REPLACED, count=changes)

    def _equipment(self, status: Status) -> None:
        alerts = self._alerts
        picture = status.picture
        for name in picture.sources:
            health = picture.receivers.get(name)
            fault = health and ("silent" if health.state == "silent" else health.fault)
            alerts.condition(fault, Text.RECEIVER_FAULT, Text.RECEIVER_GOOD, name)
        if alarm := picture.alarm:
            text = Text.ALARM_URGENT if alarm.level > 1 else Text.ALARM
            alerts.set(text, words=wording.alarm(alarm, self._config.status.units))
        else:
            alerts.end(Topic.ALARM)
        alerts.condition(picture.near_without_bearing, Text.NO_BEARING, Text.NO_BEARING_GONE)
        point = None if picture.without_range is None else wording.compass(picture.without_range)
        alerts.condition(point, Text.NO_RANGE, Text.NO_RANGE_GONE)
        for task, fault in status.work.faults.items():
            if task in OWN_METHODS:
                alerts.condition(fault, Text.OWN_FAULT, Text.OWN_GOOD, OWN_METHODS[task])
            else:
                alerts.condition(fault, Text.WORKER_FAULT, Text.WORKER_GOOD, WORKERS[task])
        if any(each.name == CONFIGURATION and each.level != "ok" for each in status.findings):
            alerts.set(Text.EMPTY_CONFIGURATION)

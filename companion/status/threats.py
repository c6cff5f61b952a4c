"""Tells the ground station about conflicts, in words and as COLLISION messages."""

import math
import re
from typing import NamedTuple

import numpy as np

from companion.config.status import Units
from companion.model import Vector, vector
from companion.planning.sense import Sense, sense_of
from companion.planning.situation import Situation
from companion.px4 import ground_station
from companion.px4.ground_station import Action, ThreatLevel
from companion.px4.message import Message
from companion.status import wording
from companion.status.alerts import TOPIC_INTERVAL, Alerts
from companion.status.protection import Cause
from companion.status.status import Status
from companion.status.texts import Text, Topic
from companion.traffic.sighting import number_of
from companion.traffic.track import Track

COLLISION_INTERVAL = 1.0  # s between COLLISION messages
CONFLICT_LINGER = 3.0  # s for which a conflict stands after its last sign
# s after which a conflict is described again: if another aircraft has become the worst; and if the
# vehicle now does something else, or is not avoiding, so that the pilot must know where to look.
NEW_AIRCRAFT_INTERVAL = 12.0
SAME_AIRCRAFT_INTERVAL = 20.0
ANSWER_TIME = 1.0  # s for which a description waits to see whether PX4 gives the app control
NOT_AVOIDING = "not avoiding"


class Threat(NamedTuple):
    name: str
    level: ThreatLevel = ThreatLevel.NONE
    action: Action = Action.NONE


class _Description(NamedTuple):
    time: float
    threat: Threat
    doing: str
    sense: Sense | None


class ThreatNotices:
    def __init__(self, alerts: Alerts, units: Units) -> None:
        self._alerts = alerts
        self._units = units
        self._described: _Description | None = None
        self._not_asking = -math.inf  # when the app last was
        self._named = dict[str, ThreatLevel]()  # those of this conflict, with the worst level told
        self._worst: tuple[Threat, Situation] | None = None  # and when it was last seen
        self._sent: tuple[float, Threat | None] = -math.inf, None
        self._aircraft = set[Track]()  # of this conflict
        self._lost = set[str]()  # that the operator has been told are no longer heard

    @property
    def standing(self) -> bool:
        """True while there is a conflict that has not been called over."""
        return self._worst is not None and self._worst[0].level != ThreatLevel.NONE

    def tick(self, status: Status) -> list[Message]:
        now = status.vehicle.time
        situation = status.situation
        if status.protection.cause is not Cause.ASKING:
            self._not_asking = now
        if situation is not None:
            self._tell_of_losses(situation)
        if situation is not None and situation.in_conflict:
            level = (
                ThreatLevel.HIGH if situation.decision.status == "infeasible" else ThreatLevel.LOW
            )
            action = Action.MOVE if status.steers and situation.manoeuvring else Action.REPORT
            threat = Threat(situation.decision.threats[0], level, action)
            self._worst = threat, situation
            self._aircraft.update(situation.tracks[name] for name in situation.decision.threats)
            if not 0.0 < now - self._not_asking < ANSWER_TIME:
                self._describe(threat, situation, situation.label(threat.name))
        elif self._worst and self.standing and now - self._worst[1].ownship.time > CONFLICT_LINGER:
            names = (each.name for each in self._aircraft if each.successor is None)
            lost = situation is None or any(map(situation.is_lost, names))
            lost |= status.picture.deaf
            # A pause between two manoeuvres is not the end of a conflict.
            paused = status.output.control.engaged and not status.output.calm
            paused |= status.picture.alarm is not None
            if situation is None or not paused:
                self._worst = Threat(self._worst[0].name), self._worst[1]
                self._aircraft = set()
                self._named = {}
                self._described = None
                self._alerts.end(Topic.WHERE)
                self._alerts.set(Text.TRAFFIC_LOST if lost else Text.CLEAR)
        due = now - self._sent[0] >= COLLISION_INTERVAL
        if self._worst is None or self._worst[0] == self._sent[1] or not due:
            return []
        self._sent = now, self._worst[0]
        return [_collision(*self._worst)]

    def _tell_of_losses(self, situation: Situation) -> None:
        """Names each aircraft that is a threat and is no longer heard, once."""
        self._lost = {n for n in self._lost if n in situation.tracks and situation.is_lost(n)}
        for name in situation.decision.threats:
            if situation.is_lost(name) and name not in self._lost:
                self._lost.add(name)
                self._alerts.event(Text.NOT_HEARD, name=situation.label(name))

    def _describe(self, threat: Threat, situation: Situation, label: str) -> None:
        """Says where to look for the worst aircraft and what the vehicle does, if that is news."""
        now = situation.ownship.time
        doing = wording.action(situation.desired, situation.decision.velocity)
        doing = doing if threat.action == Action.MOVE else NOT_AVOIDING
        sense = sense_of(situation.desired, situation.decision.velocity)
        news = _Description(now, threat, doing, sense if threat.action == Action.MOVE else None)
        if self._described and now - self._described.time < self._interval(self._described, news):
            return
        obstacle = next(each for each in situation.obstacles if each.id == threat.name)
        north, east, down = (obstacle.forecast.centers[0] - situation.ownship.position).tolist()
        up = wording.nearest_height(down, obstacle.levels) if obstacle.altitude_known else None
        seconds, _ = _closest(threat.name, situation)
        place = wording.RelativePosition(north, east, up, seconds)
        text = Text.WHERE_URGENT if threat.level == ThreatLevel.HIGH else Text.WHERE
        self._alerts.event(text, words=wording.traffic_text(place, doing, self._units))
        self._described = news
        if threat.level > self._named.get(threat.name, ThreatLevel.NONE):
            self._named[threat.name] = threat.level
            text = Text.NO_SAFE_VELOCITY if threat.level == ThreatLevel.HIGH else Text.CONFLICT
            self._alerts.event(text, name=label)

    def _interval(self, last: _Description, news: _Description) -> float:
        """Returns how long after the last description this one is worth the pilot's attention."""
        threat = news.threat
        before = last.threat
        worse = (
            threat.level == ThreatLevel.HIGH and self._named.get(threat.name) != ThreatLevel.HIGH
        )
        reverses = {news.sense, last.sense} == set(Sense)
        if worse or reverses or threat.action != before.action:
            return TOPIC_INTERVAL
        if threat.name != before.name:
            return NEW_AIRCRAFT_INTERVAL
        unchanged = news.doing == last.doing and news.doing != NOT_AVOIDING
        return math.inf if unchanged else SAME_AIRCRAFT_INTERVAL


def _closest(name: str, situation: Situation) -> tuple[float, Vector]:
    """Returns when and by how much it is forecast to miss, if the vehicle is left alone."""
    forecast = next(each.forecast for each in situation.obstacles if each.id == name)
    times = np.linspace(forecast.times[0], forecast.times[-1], 200)
    centers = np.column_stack([np.interp(times, forecast.times, x) for x in forecast.centers.T])
    own = situation.trajectory.offsets_at(times - times[0]) + situation.ownship.position
    offsets = centers - own
    nearest = np.linalg.norm(offsets, axis=1).argmin()
    return float(times[nearest] - times[0]), vector(offsets[nearest])


def _collision(threat: Threat, situation: Situation) -> Message:
    name = situation.tracks[threat.name].id if threat.name in situation.tracks else threat.name
    system = re.fullmatch(r"MAV(\d+)", name)
    number = int(system[1]) if system else number_of(name)
    seconds, miss = _closest(threat.name, situation)
    return ground_station.collision(
        number, bool(system), threat.level, threat.action, seconds, miss
    )

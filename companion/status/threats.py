"""Tells the ground station about conflicts, in words and as COLLISION messages."""

import math
import re

import numpy as np

from companion.config.status import Units
from companion.model import Obstacle
from companion.planning.situation import Situation
from companion.px4.message import Message
from companion.status import wording
from companion.status.alerts import FIRST, HOLD_OFF, Alerts, Severity
from companion.traffic.picture import TrafficPicture
from companion.traffic.sighting import MAX_AIRCRAFT, number_of

NONE, LOW, HIGH = 0, 1, 2  # MAV_COLLISION_THREAT_LEVEL
REPORT, MOVE = 1, 4  # MAV_COLLISION_ACTION
ADSB, TELEMETRY = 0, 1  # MAV_COLLISION_SRC
SPACING = 1.0  # s between COLLISION messages
LINGER = 3.0  # s for which a conflict stands after its last sign
CHANGE, REPEAT = 5.0, 15.0  # s after which it is described again: with another action, and without


class ThreatNotices:
    def __init__(self, alerts: Alerts, units: Units) -> None:
        self._alerts, self._units = alerts, units
        self._described: tuple[float, object, str] = (
            -math.inf,
            None,
            "",
        )  # when, the gist, the action
        self._standing: Message | None = None  # the conflict as it is now
        self._told: Message | None = None
        self._seen = self._sent = -math.inf
        self._threats = set[str]()  # of this conflict
        self._heard: dict[str, tuple[float, str]] = {}  # when each was, and by which receiver

    @property
    def standing(self) -> bool:
        """Is there a conflict that has not been called over?"""
        return bool(self._standing and self._standing["threat_level"])

    def tick(
        self, now: float, situation: Situation | None, engaged: bool, picture: TrafficPicture
    ) -> list[Message]:
        self._heard |= {name: (now, receiver) for name, receiver in picture.heard_by.items()}
        if len(self._heard) > 2 * MAX_AIRCRAFT:
            self._heard = dict(sorted(self._heard.items(), key=lambda each: each[1])[MAX_AIRCRAFT:])
        if situation is not None and situation.manoeuvring:
            name, self._seen = situation.decision.threats[0], now
            self._threats.update(situation.decision.threats)
            level = HIGH if situation.decision.status == "infeasible" else LOW
            obstacle = next(each for each in situation.obstacles if each.id == name)
            self._standing = _collision(situation, obstacle, level, MOVE if engaged else REPORT)
            self._describe(now, situation, obstacle, self._standing)
            label = situation.labels[name][:16]
            if level == HIGH:
                self._alerts.set("traffic", Severity.CRITICAL, f"traffic {label}: no safe velocity")
            else:
                self._alerts.set("traffic", Severity.INFO, f"traffic {label}: conflict")
        elif self._standing and self.standing and now - self._seen > LINGER:
            self._standing = Message(
                "COLLISION", self._standing.fields | {"threat_level": NONE, "action": 0}
            )
            lost = any(self._is_lost(name, now, picture) for name in self._threats)
            self._threats.clear()
            self._alerts.end(FIRST)
            self._described = -math.inf, None, ""
            if lost or situation is None:
                self._alerts.set("traffic", Severity.WARNING, "traffic lost, may still be near")
            else:
                self._alerts.set("traffic", Severity.INFO, "clear of conflict")
        if (
            self._standing is None
            or now - self._sent < SPACING
            or _gist(self._standing) == _gist(self._told)
        ):
            return []
        self._told, self._sent = self._standing, now
        return [self._standing]

    def _describe(
        self, now: float, situation: Situation, obstacle: Obstacle, collision: Message
    ) -> None:
        """Where to look, and what the vehicle does. Never faster than a voice can say it."""
        engaged, (then, gist, did) = collision["action"] == MOVE, self._described
        doing = wording.action(situation.desired, situation.decision.velocity)
        doing = doing if engaged else "not avoiding"
        changed = gist != _gist(collision)
        if now - then < (HOLD_OFF if changed else CHANGE if doing != did else REPEAT):
            return
        north, east, down = (obstacle.forecast.centers[0] - situation.ownship.position).tolist()
        up = wording.nearest_height(down, obstacle.levels) if obstacle.altitude_known else None
        sight = wording.Sight(north, east, up, collision["time_to_minimum_delta"])
        severity = Severity.CRITICAL if collision["threat_level"] == HIGH else Severity.WARNING
        self._alerts.event(FIRST, severity, wording.traffic_text(sight, doing, self._units))
        self._described = now, _gist(collision), doing

    def _is_lost(self, name: str, now: float, picture: TrafficPicture) -> bool:
        """Its reports have stopped, and not for certain because it has gone."""
        time, receiver = self._heard.get(name, (-math.inf, ""))
        health = picture.receivers.get(receiver)
        return now - time > LINGER and health is not None and not health.listening


def _gist(message: Message | None) -> tuple[int, ...] | None:
    return (message["id"], message["threat_level"], message["action"]) if message else None


def _collision(situation: Situation, obstacle: Obstacle, level: int, action: int) -> Message:
    """The closest approach that is forecast if the desired velocity is kept."""
    forecast, name = obstacle.forecast, obstacle.id
    times = np.linspace(forecast.times[0], forecast.times[-1], 200)
    centers = np.column_stack(
        [np.interp(times, forecast.times, axis) for axis in forecast.centers.T]
    )
    offsets = centers - situation.ownship.position - np.outer(times - times[0], situation.desired)
    nearest = np.linalg.norm(offsets, axis=1).argmin()
    if system := re.fullmatch(r"MAV(\d+)", name):
        source, number = TELEMETRY, int(system[1])
    else:
        source, number = ADSB, number_of(name)
    return Message(
        "COLLISION",
        {
            "src": source,
            "id": number,
            "action": action,
            "threat_level": level,
            "time_to_minimum_delta": float(times[nearest] - times[0]),
            "altitude_minimum_delta": float(abs(offsets[nearest, 2])),
            "horizontal_minimum_delta": math.hypot(*offsets[nearest, :2]),
        },
    )

"""Tells the ground station of each advisory, and again while it stands."""

import math

from companion.config import Config
from companion.geodesy import LocalFrame
from companion.status import wording
from companion.status.advisories import Advisor
from companion.status.alerts import Alerts, Severity
from companion.status.status import Status

REPEAT, SPACING = 30.0, 4.0  # s between two texts of one aircraft, and of any


class AdvisoryNotices:
    def __init__(self, config: Config, alerts: Alerts) -> None:
        self._config, self._alerts = config, alerts
        self._advisor: tuple[LocalFrame | None, Advisor] = None, Advisor(config)
        self._told: dict[str, float] = {}  # when each of those that stand was
        self._last = -math.inf

    def tick(self, status: Status, in_conflict: bool) -> None:
        """A conflict's own texts take the place of its aircraft's advisory."""
        situation, now = status.situation, status.vehicle.time
        if situation is None:
            return
        if self._advisor[0] is not status.vehicle.frame:
            self._advisor = status.vehicle.frame, Advisor(self._config)
        threats = situation.decision.threats
        standing = self._advisor[1].tick(
            situation.ownship, situation.desired, status.picture.reports, threats
        )
        names = {advisory.id for advisory in standing}
        self._told = {name: time for name, time in self._told.items() if name in names}
        self._told |= dict.fromkeys(names.intersection(threats) if in_conflict else (), now)
        for advisory in standing:
            told = self._told.get(advisory.id)
            due = told is None or (now - told >= REPEAT and advisory.pressing)
            if due and now - self._last >= SPACING:
                text = wording.traffic_text(advisory.sight, "advisory", self._config.status.units)
                self._alerts.event("advisory", Severity.WARNING, text)
                self._told[advisory.id] = self._last = now

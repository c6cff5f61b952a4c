"""Tells of the crewed aircraft that may become a conflict, early enough for the pilot to act first.

It reads the same futures as the planner. It looks further ahead, and at a smaller probability.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Array, Obstacle
from companion.planning.clearance import chances_ahead
from companion.planning.situation import Situation
from companion.status import wording
from companion.status.alerts import Alerts
from companion.status.status import Status
from companion.status.texts import Text
from companion.status.wording import RelativePosition

LOOK_INTERVAL = 1.0  # s
ADVISORY_RISK = 0.06  # the probability of losing well clear that is worth a word
# s of reports from which that probability counts in full. Over fewer, a step of 25 ft in the
# altitude reads as a steep descent, and the futures of a first position allow for anything.
SETTLING_TIME = 10.0
# s for which an advisory stands after its last cause, so that a circuit gets one
ADVISORY_LINGER = 60.0
INSTANTS = 27
REPEAT_INTERVAL = 30.0  # s between two texts of one aircraft
ADVISORY_INTERVAL = 8.0  # s between two of any


class Advisory(NamedTuple):
    since: float
    caused: float  # when it last had a cause
    place: RelativePosition  # at that time


class Advisor:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._ahead = np.linspace(0.0, config.status.advisory, INSTANTS)
        self.looked = -math.inf
        self._standing: dict[str, Advisory] = {}

    def tick(self, situation: Situation) -> dict[str, Advisory]:
        """Returns those that stand, by aircraft. The planner's threats have one too."""
        now = situation.ownship.time
        if not self._ahead[-1] or now - self.looked < LOOK_INTERVAL - 1e-6:
            return self._standing
        self.looked = now
        self._standing = standing = {
            name: each
            for name, each in self._standing.items()
            if name in situation.tracks and now - each.caused <= ADVISORY_LINGER
        }
        aircraft = [
            replace(each, futures=each.futures_at(now + self._ahead))
            for each in situation.obstacles
            if each.kind == "crewed" and each.futures_at is not None
        ]
        chances = chances_ahead(self._config, situation, aircraft, self._ahead)
        for each, chance in zip(aircraft, chances, strict=True):
            settled = min(situation.tracks[each.id].slope(SETTLING_TIME)[1] / SETTLING_TIME, 1.0)
            likely = settled * chance * self._config.crewed.caution >= ADVISORY_RISK
            if likely or (settled == 1.0 and each.id in situation.decision.threats):
                since = standing[each.id].since if each.id in standing else now
                standing[each.id] = Advisory(since, now, self._place(each, situation))
        return standing

    def _place(self, aircraft: Obstacle, situation: Situation) -> RelativePosition:
        """The time to the closest approach is that of the futures which come nearest."""
        assert aircraft.futures is not None
        own = situation.trajectory.offsets_at(self._ahead) + situation.ownship.position
        offsets = aircraft.futures.paths - own
        weights = aircraft.futures.weights
        distances: Array = np.hypot(offsets[..., 0], offsets[..., 1])
        misses = distances.min(axis=1) / self._config.crewed.separation_horizontal
        nearness = weights * np.exp(misses.min() ** 2 - misses**2)
        seconds = float(np.average(self._ahead[distances.argmin(axis=1)], weights=nearness))
        north, east, down = (weights @ offsets[:, 0]).tolist()
        up = wording.nearest_height(down, aircraft.levels) if aircraft.altitude_known else None
        return RelativePosition(north, east, up, seconds)


class AdvisoryNotices:
    def __init__(self, config: Config, alerts: Alerts) -> None:
        self._units = config.status.units
        self._alerts = alerts
        self._advisor = Advisor(config)
        self._told: dict[str, float] = {}  # when each of those that stand was
        self._last = -math.inf

    def tick(self, status: Status, in_conflict: bool) -> None:
        """Each is told once, and only the soonest again. A conflict's own texts come instead."""
        if (situation := status.situation) is None:
            return
        now = status.vehicle.time
        standing = self._advisor.tick(situation)
        self._told = {name: time for name, time in self._told.items() if name in standing}
        if in_conflict:
            self._told |= dict.fromkeys(standing.keys() & situation.decision.threats, now)
        pressing = [name for name, each in standing.items() if each.caused == self._advisor.looked]
        pressing.sort(key=lambda name: standing[name].place.seconds)
        coming = [name for name in pressing if standing[name].place.seconds > LOOK_INTERVAL]
        due = [name for name in pressing if name not in self._told]
        if coming and not in_conflict and now - self._last >= REPEAT_INTERVAL:
            due += [coming[0]] * (now - self._told.get(coming[0], now) >= REPEAT_INTERVAL)
        if due and now - self._last >= ADVISORY_INTERVAL:
            words = wording.traffic_text(standing[due[0]].place, "advisory", self._units)
            self._alerts.event(Text.ADVISORY, words=words)
            self._told[due[0]] = self._last = now

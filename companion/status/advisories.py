"""Tells of the crewed aircraft that may become a conflict, early enough for the pilot to act first.

The planner looks 90 s ahead and acts at the last safe moment. This looks further, along straight
lines and with a margin that grows, which is all that so long a look can support.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Array, Vector, vertical_miss
from companion.planning.situation import Situation
from companion.status import wording
from companion.status.alerts import Alerts
from companion.status.status import Status
from companion.status.texts import Text
from companion.status.wording import RelativePosition
from companion.traffic.track import Track

LOOK_INTERVAL = 1.0  # s
VELOCITY_WINDOW, LEAST_WINDOW = 8.0, 1.5  # s of reports that give a velocity
VEER_SHARE = 0.35  # m to either side for each metre that it flies
VERTICAL_DRIFT = 1.0  # m/s by which it may climb or descend beyond what it does now
TREND_TIME = 60.0  # s for which a climb or a descent may go on
# m/s; an aircraft that could not reach our level at this rate is not followed
STEEPEST_CLIMB = 15.0
# s for which an advisory stands after its last cause, so that a circuit gets one
ADVISORY_LINGER = 60.0
ALTITUDE_NOISE = 16.0  # m: two steps of a transponder
INSTANTS = 27
REPEAT_INTERVAL, ADVISORY_INTERVAL = 30.0, 4.0  # s between two texts of one aircraft, and of any


class Advisory(NamedTuple):
    since: float
    caused: float  # when it last had a cause
    place: RelativePosition


class Advisor:
    def __init__(self, config: Config) -> None:
        self._limits, self._ahead = (
            config.crewed,
            np.linspace(0.0, config.status.advisory, INSTANTS),
        )
        self.looked = -math.inf
        self._standing: dict[str, Advisory] = {}

    def tick(self, situation: Situation) -> dict[str, Advisory]:
        """Returns those that stand, by aircraft. The planner's threats have one too."""
        if self._ahead[-1] and situation.ownship.time - self.looked >= LOOK_INTERVAL - 1e-6:
            self.looked, level = situation.ownship.time, situation.ownship.position[2]
            reach = self._limits.separation_vertical + STEEPEST_CLIMB * TREND_TIME
            tracks = [
                track
                for track in situation.tracks.values()
                if track.kind == "crewed" and track.newest.vertical_miss(level) <= reach
            ]
            own = situation.trajectory.offsets_at(self._ahead) if tracks else self._ahead
            found = {track.newest.id: self._look(track, situation, own) for track in tracks}
            self._standing = {name: each for name, each in found.items() if each}
        return self._standing

    def _look(self, track: Track, situation: Situation, own: Array) -> Advisory | None:
        report, now, (velocity, span) = track.newest, situation.ownship.time, _velocity(track)
        if velocity is None:
            return None
        places = np.outer(self._ahead + now - report.time, velocity) + report.position
        offsets = places - situation.ownship.position - own
        # The forecast of a new track allows for anything, and may name it a threat for a moment.
        threat = report.id in situation.decision.threats and span >= VELOCITY_WINDOW
        before = self._standing.get(report.id)
        caused = before.caused if before else -math.inf
        caused = now if threat or self._may_meet(track, offsets, velocity, own) else caused
        if now - caused > ADVISORY_LINGER:
            return None
        north, east, down = offsets[0].tolist()
        closing = velocity[0] - situation.desired[0], velocity[1] - situation.desired[1]
        seconds = -(north * closing[0] + east * closing[1]) / (math.hypot(*closing) ** 2 + 1e-9)
        up = wording.nearest_height(down, report.levels) if report.altitude_known else None
        place = RelativePosition(north, east, up, min(max(seconds, 0.0), 999.0))
        return Advisory(before.since if before else now, caused, place)

    def _may_meet(self, track: Track, offsets: Array, velocity: Vector, own: Array) -> bool:
        ahead, limits, report = self._ahead, self._limits, track.newest
        reach = limits.separation_horizontal + VEER_SHARE * math.hypot(*velocity[:2]) * ahead
        near = np.flatnonzero(np.hypot(offsets[:, 0], offsets[:, 1]) < reach)
        if not len(near) or not report.altitude_known:
            return bool(len(near))
        # It may level off at any time, so every level on the way counts.
        last = float(ahead[near[-1]])
        change = velocity[2] * min(last, TREND_TIME)
        swept = tuple((a + min(change, 0.0), b + max(change, 0.0)) for a, b in report.bands)
        miss = min(vertical_miss(down - offsets[0, 2], swept) for down in own[near, 2].tolist())
        return miss < limits.separation_vertical + VERTICAL_DRIFT * last


def _velocity(track: Track) -> tuple[Vector | None, float]:
    """Returns the aircraft's velocity, and the seconds of reports that there are to show it."""
    (slope, span), report = track.slope(VELOCITY_WINDOW), track.newest
    if span < LEAST_WINDOW or (report.velocity is not None and report.climb_known):
        return report.velocity, span
    # PX4 passes a climb of 0 on as unknown, so this aircraft is level unless it shows otherwise.
    down = slope[2] if abs(slope[2]) * span > ALTITUDE_NOISE else 0.0
    return (*(report.velocity or slope)[:2], down), span


class AdvisoryNotices:
    def __init__(self, config: Config, alerts: Alerts) -> None:
        self._units, self._alerts, self._advisor = config.status.units, alerts, Advisor(config)
        self._told: dict[str, float] = {}  # when each of those that stand was
        self._last = -math.inf

    def tick(self, status: Status, in_conflict: bool) -> None:
        """A conflict's own texts take the place of its aircraft's advisory."""
        if (situation := status.situation) is None:
            return
        now, standing = status.vehicle.time, self._advisor.tick(situation)
        self._told = {name: time for name, time in self._told.items() if name in standing}
        if in_conflict:
            self._told |= dict.fromkeys(standing.keys() & situation.decision.threats, now)
        for name, advisory in sorted(standing.items(), key=lambda each: each[1].place.seconds):
            pressing = advisory.caused == self._advisor.looked and advisory.place.seconds > 0.0
            due = name not in self._told or (now - self._told[name] >= REPEAT_INTERVAL and pressing)
            if due and now - self._last >= ADVISORY_INTERVAL:
                words = wording.traffic_text(advisory.place, "advisory", self._units)
                self._alerts.event(Text.ADVISORY, words=words)
                self._told[name] = self._last = now

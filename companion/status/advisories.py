"""Finds the crewed aircraft that may become a conflict, early enough for the pilot to act first.

The planner looks 90 s ahead and acts at the last safe moment. This looks further, along straight
lines and with a margin that grows, which is all that so long a look can support.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from companion.config import Config
from companion.model import Ownship, Report, Vector, vertical_miss
from companion.status.wording import Sight, nearest_height

PERIOD = 1.0  # s between two looks
WINDOW, MIN_SPAN = 8.0, 1.5  # s of reports that give a velocity
VEER = 0.35  # m to either side for each metre that it flies
DRIFT = 1.0  # m/s by which it may climb or descend beyond what it does now
TREND = 60.0  # s for which a climb or a descent may go on
STEEPEST = 15.0  # m/s; an aircraft that could not reach our level at this rate is not followed
LINGER = 60.0  # s for which an advisory stands after its last cause, so that a circuit gets one
ALTITUDE_NOISE = 16.0  # m: two steps of a transponder
INSTANTS = 27


@dataclass(slots=True)
class _Aircraft:
    reports: deque[Report] = field(default_factory=deque)
    since: float | None = None  # when its advisory began
    caused: float = -math.inf


@dataclass(frozen=True, slots=True)
class Advisory:
    id: str
    since: float
    sight: Sight
    pressing: bool  # its cause is still there


class Advisor:
    def __init__(self, config: Config) -> None:
        self._limits, self._most = config.crewed, config.traffic.max_tracks
        self._ahead = np.linspace(0.0, config.status.advisory, INSTANTS)
        self._aircraft: dict[str, _Aircraft] = {}
        self._looked = -math.inf
        self._standing: tuple[Advisory, ...] = ()

    def tick(
        self, ownship: Ownship, desired: Vector, reports: Iterable[Report], threats: Sequence[str]
    ) -> tuple[Advisory, ...]:
        """Those that stand, the soonest first. The planner's `threats` have one too."""
        if not self._ahead[-1]:
            return ()
        for report in reports:
            self._hear(report, ownship)
        now = ownship.time
        if now - self._looked >= PERIOD - 1e-6:
            self._looked, timeout = now, self._limits.timeout
            self._aircraft = {
                name: aircraft
                for name, aircraft in self._aircraft.items()
                if now - aircraft.reports[-1].time <= timeout
            }
            found = (self._look(name, ownship, desired, name in threats) for name in self._aircraft)
            self._standing = tuple(sorted(filter(None, found), key=lambda each: each.sight.seconds))
        return self._standing

    def _hear(self, report: Report, ownship: Ownship) -> None:
        gap = report.vertical_miss(ownship.position[2]) - self._limits.separation_vertical
        if report.kind != "crewed" or gap > STEEPEST * TREND:
            self._aircraft.pop(report.id, None)
        elif report.id in self._aircraft or len(self._aircraft) < 4 * self._most:
            reports = self._aircraft.setdefault(report.id, _Aircraft()).reports
            if reports and reports[-1].altitude_known != report.altitude_known:
                reports.clear()
            if not reports or report.time > reports[-1].time:
                reports.append(report)
            while len(reports) > 2 and report.time - reports[1].time >= WINDOW:
                reports.popleft()

    def _look(self, name: str, ownship: Ownship, desired: Vector, threat: bool) -> Advisory | None:
        aircraft, now = self._aircraft[name], ownship.time
        report, velocity = aircraft.reports[-1], _velocity(aircraft.reports)
        if velocity is None:
            return None
        north, east, down = (
            there + speed * (now - report.time) - here
            for there, speed, here in zip(report.position, velocity, ownship.position, strict=True)
        )
        closing = velocity[0] - desired[0], velocity[1] - desired[1]
        # The forecast of a new track allows for anything, and may name it a threat for a moment.
        threat = threat and report.time - aircraft.reports[0].time >= WINDOW
        if threat or self._may_meet(report, (north, east, down), closing, velocity):
            aircraft.caused = now
        if now - aircraft.caused > LINGER:
            aircraft.since = None
            return None
        aircraft.since = now if aircraft.since is None else aircraft.since
        seconds = -(north * closing[0] + east * closing[1]) / (math.hypot(*closing) ** 2 + 1e-9)
        up = nearest_height(down, report.levels) if report.altitude_known else None
        sight = Sight(north, east, up, min(max(seconds, 0.0), 999.0))
        return Advisory(name, aircraft.since, sight, aircraft.caused == now and seconds > 0.0)

    def _may_meet(
        self, report: Report, offset: Vector, closing: tuple[float, float], velocity: Vector
    ) -> bool:
        ahead, limits = self._ahead, self._limits
        ranges = np.hypot(offset[0] + closing[0] * ahead, offset[1] + closing[1] * ahead)
        near = ranges < limits.separation_horizontal + VEER * math.hypot(*velocity[:2]) * ahead
        if not near.any() or not report.altitude_known:
            return bool(near.any())
        last = float(ahead[near][-1])
        # It may level off at any time, so every level on the way counts.
        change = velocity[2] * min(last, TREND)
        swept = tuple(
            (top + min(change, 0.0), bottom + max(change, 0.0))
            for top, bottom in report.levels or ((0.0, 0.0),)
        )
        return vertical_miss(-offset[2], swept) < limits.separation_vertical + DRIFT * last


def _velocity(reports: deque[Report]) -> Vector | None:
    first, last = reports[0], reports[-1]
    if (span := last.time - first.time) < MIN_SPAN:
        return last.velocity
    north, east, down = ((b - a) / span for a, b in zip(first.position, last.position, strict=True))
    if last.velocity is None:
        return north, east, down
    if last.climb_known:
        return last.velocity
    # PX4 passes a climb of 0 on as unknown, so this aircraft is level unless it shows otherwise.
    return (*last.velocity[:2], down if abs(down) * span > ALTITUDE_NOISE else 0.0)

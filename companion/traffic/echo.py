"""The vehicle is one more track. An echo is what has fitted that track from its first report on.

It may be our own transponder or Remote ID, heard late, or the shadow that a radar station sends
back. What was once apart from the vehicle is never an echo.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from companion.model import Matrix, Ownship, Report
from companion.traffic.sighting import Sighting

MOVING_SPEED = 1.0  # m/s; while we hover, nothing shows that a neighbour moves as we do
# Evidence is in seconds. Positive means echo; the limits bound how long a change of mind takes.
MOST_FOR = 5.0
MOST_AGAINST = -3.0
MISMATCH_WEIGHT = 2.0
APART = 1.7  # × the gate, beyond which no error of an echo's puts it
TRANSPONDER_STEP = 35.0  # m, beside the doubt of any pressure altitude
LEAST_DRIFT = 0.5  # m/s by which an echo's velocity may differ from ours in the long run
DRIFT_REPORTS = 30  # over which that is averaged
SURE_ERRORS = 3.0  # standard errors within which a sensor on the ground places the vehicle
DISTANCE_GAIN = 0.2  # of each report, in the mean distance
TRAIL_INTERVAL = 0.2  # s between the states that are kept


class EchoGate(NamedTuple):
    """How an echo may differ from our own flight."""

    late: float  # s
    level: float  # m
    vertical: float  # m
    speed: float  # m/s, in one report
    at_first: float  # the evidence that a first report within these gives


DIRECT = EchoGate(3.0, 6.0, 10.0, 2.5, 1.0)
SHADOW = EchoGate(12.0, 400.0, 10.0, 3.5, 2.5)  # `level` is the most that the accuracy can make it


def gate_for(sighting: Sighting, covariance: Matrix | None) -> EchoGate:
    gate = DIRECT
    if sighting.relayed and sighting.ground_speed is not None:  # or all that is near would match
        level = min(max(sighting.accuracy or 0.0, DIRECT.level), SHADOW.level)
        gate = SHADOW._replace(level=level)
    if "pressure" in sighting.altitudes:
        gate = gate._replace(vertical=TRANSPONDER_STEP)
    if sighting.may_be_late:
        gate = gate._replace(late=SHADOW.late)
    if covariance is None:
        return gate
    (north, _, _), (_, east, _), (_, _, down) = covariance
    level = min(gate.level + SURE_ERRORS * math.sqrt(max(north, east)), SHADOW.level)
    return gate._replace(level=level, vertical=gate.vertical + SURE_ERRORS * math.sqrt(down))


class Trail:
    """Where the vehicle has just been."""

    def __init__(self) -> None:
        self._states: deque[Ownship] = deque()

    @property
    def moving(self) -> bool:
        return math.hypot(*self._states[-1].velocity) > MOVING_SPEED

    def extend(self, ownship: Ownship) -> None:
        states = self._states
        if not states or not 0.0 <= ownship.time - states[-1].time <= 1.0:
            states.extend(_before(ownship, states[-1].time if states else -math.inf))
        elif states[-1].time - states[-2].time < TRAIL_INTERVAL:
            states.pop()
        states.append(ownship)
        while ownship.time - states[0].time > SHADOW.late:
            states.popleft()

    def near(self, report: Report, gate: EchoGate, widening: float = 1.0) -> list[Ownship]:
        """Returns the states at which the report's position could have been measured."""
        level = widening * gate.level
        if not self._states:
            return []
        now = self._states[-1]
        if math.dist(report.position[:2], now.position[:2]) > level + 400.0:
            return []
        return [
            state
            for state in self._states
            if now.time - state.time <= gate.late
            and math.dist(report.position[:2], state.position[:2]) < level
            and report.vertical_miss(state.position[2]) < widening * gate.vertical
        ]


def _before(ownship: Ownship, since: float) -> Iterator[Ownship]:
    """Stands in for a part of the flight that was not seen, such as that before a restart."""
    steps = round(SHADOW.late / TRAIL_INTERVAL)
    for ago in (TRAIL_INTERVAL * step for step in range(steps - 1, 0, -1)):
        north, east, down = (
            at - ago * speed for at, speed in zip(ownship.position, ownship.velocity, strict=True)
        )
        if ownship.time - ago > since:
            yield Ownship(ownship.time - ago, (north, east, down), ownship.velocity)


class Likeness:
    """The evidence that one track is the vehicle's echo."""

    def __init__(self) -> None:
        self._evidence: float | None = None
        self._time = -math.inf
        self._count = 0
        self.distance = 0.0  # m from the vehicle's path, on average of late
        self._drift = 0j  # the mean of its velocity less ours, with north as the real part

    @property
    def is_echo(self) -> bool:
        return self._evidence is not None and self._evidence > 0.0

    def weigh(self, report: Report, gate: EchoGate | None, trail: Trail) -> None:
        before = self._evidence
        if gate is None or before == -math.inf:
            self._evidence = -math.inf
            return
        states = trail.near(report, gate)
        if states:
            distance = min(math.dist(report.position, each.position) for each in states)
            self.distance += (distance - self.distance) * (1.0 if before is None else DISTANCE_GAIN)
        fits = self._moves_alike(report, gate, states)
        elapsed = min(max(report.time - self._time, 0.0), 1.0)
        self._time = report.time
        if before is None:
            evidence = gate.at_first if fits else MOST_AGAINST
        elif not fits:
            evidence = max(before - MISMATCH_WEIGHT * elapsed, MOST_AGAINST)
        else:
            evidence = min(before + elapsed, MOST_FOR) if before > 0.0 or trail.moving else before
        apart = evidence <= 0.0 and not trail.near(report, gate, APART)
        self._evidence = -math.inf if apart else evidence

    def _moves_alike(self, report: Report, gate: EchoGate, states: list[Ownship]) -> bool:
        """A slow aircraft passes the gate for one report, but not for the mean of several."""
        if not states or report.velocity is None:
            return bool(states)
        told = complex(*report.velocity[:2])
        difference = min((told - complex(*state.velocity[:2]) for state in states), key=abs)
        self._count = min(self._count + 1, DRIFT_REPORTS)
        self._drift += (difference - self._drift) / self._count
        allowed = LEAST_DRIFT + (gate.speed - LEAST_DRIFT) / math.sqrt(self._count)
        return abs(difference) < gate.speed and abs(self._drift) < allowed

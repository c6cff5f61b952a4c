"""Tells our own transponder, Remote ID or TIS-B shadow, heard late, from a real neighbour."""

import math
from collections import deque
from typing import NamedTuple

from companion.model import Ownship, Report
from companion.traffic.sighting import Sighting

MOVING_SPEED = 1.0  # m/s; while we hover, nothing shows that a neighbour moves as we do
# Evidence is in seconds. Positive means echo; the limits bound how long a change of mind takes.
MOST_FOR, MOST_AGAINST, MISMATCH_WEIGHT = 5.0, -10.0, 2.0
TRANSPONDER_STEP = 35.0  # m, beside the doubt of any pressure altitude


class Gate(NamedTuple):
    """How an echo may differ from our own flight."""

    late: float  # s
    level: float  # m
    vertical: float  # m
    speed: float  # m/s
    at_first: float  # the evidence that a first report within these gives


DIRECT = Gate(3.0, 6.0, 10.0, 2.5, 1.0)
# Radar or multilateration that has seen us, sent back as TIS-B. `level` is the most that the
# report's accuracy can make it.
SHADOW = Gate(12.0, 400.0, 10.0, 3.5, 2.5)
TRAIL_INTERVAL = 0.2  # s between the states that are kept


class Trail:
    """Where the ownship has just been."""

    def __init__(self) -> None:
        self._states: deque[Ownship] = deque()

    def extend(self, ownship: Ownship) -> None:
        states = self._states
        if len(states) > 1 and states[-1].time - states[-2].time < TRAIL_INTERVAL:
            states.pop()
        states.append(ownship)
        while ownship.time - states[0].time > SHADOW.late:
            states.popleft()

    def evidence(
        self, before: float | None, elapsed: float, report: Report, sighting: Sighting
    ) -> float:
        """The evidence that an aircraft is our echo, updated with one more of its reports."""
        gate = DIRECT
        if sighting.relayed and report.velocity:  # or anything that is near would match
            gate = SHADOW._replace(level=min(max(report.accuracy, DIRECT.level), SHADOW.level))
        if "pressure" in sighting.altitudes:
            gate = gate._replace(vertical=TRANSPONDER_STEP)
        matches = self._matches(report, gate)
        if before is None:
            # A shadow's gate is wide enough for a real aircraft to fly into, but a shadow is
            # never first heard outside it.
            elsewhere = sighting.relayed and self._distance(report) > 2.0 * gate.level
            return gate.at_first if matches else -math.inf if elsewhere else MOST_AGAINST
        elapsed = min(elapsed, 1.0)
        if not matches:
            return max(before - MISMATCH_WEIGHT * elapsed, min(MOST_AGAINST, before))
        if before > 0.0 or math.hypot(*self._states[-1].velocity) > MOVING_SPEED:
            return min(before + elapsed, MOST_FOR)
        return before

    def _distance(self, report: Report) -> float:
        return math.dist(report.position[:2], self._states[-1].position[:2])

    def _matches(self, report: Report, gate: Gate) -> bool:
        if self._distance(report) > gate.level + 200.0:
            return False
        return any(
            self._states[-1].time - state.time <= gate.late
            and math.dist(report.position[:2], state.position[:2]) < gate.level
            and report.vertical_miss(state.position[2]) < gate.vertical
            and (
                not report.velocity
                or math.dist(report.velocity[:2], state.velocity[:2]) < gate.speed
            )
            for state in self._states
        )

"""Tells our own transponder or Remote ID, heard late, from a real neighbour."""

import math
from collections import deque

from companion.model import Ownship, Report

TRAIL = 3.0  # s by which an echo may be late
LEVEL_TOLERANCE = 6.0  # m
SPEED_TOLERANCE = 2.5  # m/s
MOVING = 1.0  # m/s; while we hover, nothing shows that a neighbour moves as we do
# Evidence is in seconds. Positive means echo; the limits bound how long a change of mind takes.
MOST_FOR, MOST_AGAINST, MISMATCH_WEIGHT = 5.0, -10.0, 2.0


class Trail:
    """Where the ownship has just been."""

    def __init__(self) -> None:
        self._states: deque[Ownship] = deque()

    def extend(self, ownship: Ownship) -> None:
        self._states.append(ownship)
        while ownship.time - self._states[0].time > TRAIL:
            self._states.popleft()

    def evidence(
        self, before: float | None, elapsed: float, report: Report, vertical_tolerance: float
    ) -> float:
        """The evidence that an aircraft is our echo, updated with one more of its reports."""
        matches = self._matches(report, vertical_tolerance)
        if before is None:
            return 1.0 if matches else MOST_AGAINST
        elapsed = min(elapsed, 1.0)
        if not matches:
            return max(before - MISMATCH_WEIGHT * elapsed, MOST_AGAINST)
        if before > 0.0 or math.hypot(*self._states[-1].velocity) > MOVING:
            return min(before + elapsed, MOST_FOR)
        return before

    def _matches(self, report: Report, vertical_tolerance: float) -> bool:
        if (
            not self._states
            or math.dist(report.position[:2], self._states[-1].position[:2]) > 200.0
        ):
            return False
        return any(
            math.dist(report.position[:2], state.position[:2]) < LEVEL_TOLERANCE
            and (
                not report.altitude_known
                or abs(report.position[2] - state.position[2]) < vertical_tolerance
            )
            and (
                not report.velocity
                or math.dist(report.velocity[:2], state.velocity[:2]) < SPEED_TOLERANCE
            )
            for state in self._states
        )

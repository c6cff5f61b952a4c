"""Judges the computer by the ticks that it really makes."""

import statistics
from collections import deque

from companion.finding import Finding, judged

TICKS = 21  # whose median counts, so that one stall is no verdict
# s between ticks. Beyond the second, PX4's answers are too old to ask for a mode by.
LATE = 0.1
TOO_LATE = 0.25
ADVICE = "stop other programs, or use a faster board"


class Pace:
    def __init__(self) -> None:
        self._gaps: deque[float] = deque(maxlen=TICKS)
        self._last: float | None = None
        self._findings: tuple[Finding, ...] = ()

    def tick(self, now: float) -> tuple[Finding, ...]:
        """There is a finding once enough ticks have been made. It changes only with its level."""
        if self._last is not None:
            self._gaps.append(now - self._last)
        self._last = now
        if len(self._gaps) < TICKS:
            return ()
        gap = statistics.median(self._gaps)
        found = f"ticks are over {LATE * 1000:.0f} ms apart" if gap > LATE else "ticks are on time"
        finding = judged("CPU", found, ADVICE, fail=gap > TOO_LATE, warn=gap > LATE)
        if self._findings != (finding,):
            self._findings = (finding,)
        return self._findings

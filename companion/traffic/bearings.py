"""Aircraft that a sensor sees with no range. They cannot be avoided, so the pilot is told."""

import math
from collections import deque

MEMORY = 5.0  # s for which one stands
SAME_BEARING = 5.0  # degrees within which two scans must agree, since one may be false
MOST_KEPT = 64


class Bearings:
    def __init__(self) -> None:
        self._seen: deque[tuple[float, float]] = deque(maxlen=MOST_KEPT)  # when, and where
        self._time = -math.inf  # when the one that is told of was last seen
        self._bearing = 0.0

    def add(self, time: float, bearing: float) -> None:
        """Of several, the first is told of for as long as it is seen."""
        is_repeated = any(0.0 < time - t < MEMORY and _agree(b, bearing) for t, b in self._seen)
        self._seen.append((time, bearing))
        if is_repeated and (time - self._time > MEMORY / 2.0 or _agree(self._bearing, bearing)):
            self._time = time
            self._bearing = bearing

    def standing(self, now: float) -> float | None:
        """Returns the degrees from north of one that is seen now, if any."""
        return self._bearing if now - self._time < MEMORY else None


def _agree(first: float, second: float) -> bool:
    return abs(math.remainder(first - second, 360.0)) < SAME_BEARING

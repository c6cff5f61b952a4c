"""Is an aircraft on the ground? Its motion and its height say; its own flag is only a hint.

One that is gets the small cylinder, and is not dropped. So a wrong answer costs well clear, and
never the avoidance of the aircraft itself.
"""

import math
from collections import deque

from companion.traffic.altitude import Levels
from companion.traffic.sighting import Sighting

STANDING, TAXIING = 1.5, 15.0  # m/s; anything faster is a take-off, a landing or flight
TAXIING_UNSEEN = 10.0  # m/s, with neither a flag nor an altitude to go by
LEVEL = 1.5  # m/s of climb
AT_GROUND, LOW, LOW_IF_FLAGGED = 8.0, 15.0, 30.0  # m above the ground
VAGUE = 60.0  # m, the depth of a band whose middle means nothing
BASELINE = 1.5  # s over which a speed is measured
DESCENT = 3.0  # m/s at which an aircraft that has lost its altitude is taken to come down


class SurfaceJudge:
    """For one aircraft."""

    def __init__(self) -> None:
        self._places: deque[tuple[float, tuple[float, float]]] = deque()
        self._aloft_until = -math.inf

    def on_ground(
        self,
        sighting: Sighting,
        time: float,
        place: tuple[float, float],
        levels: Levels | None,
        ground: float,
    ) -> bool:
        """`ground` is in metres above home."""
        speed, flagged = self._speed(sighting, time, place), sighting.grounded
        if abs(sighting.climb or 0.0) > LEVEL or (speed or 0.0) > TAXIING:
            low = False
        elif levels is None:
            slow = speed is not None and speed < TAXIING_UNSEEN
            low = (flagged or slow) and time > self._aloft_until
        else:
            low = self._is_low(levels, ground, flagged, speed)
        if levels is not None:
            self._aloft_until = time + (-levels.down - ground - LOW_IF_FLAGGED) / DESCENT
        return low

    def _is_low(self, levels: Levels, ground: float, flagged: bool, speed: float | None) -> bool:
        """Every reading must be low, unless one is too near the ground to be a coincidence."""
        standing = (speed or 0.0) < STANDING
        heights = [(-bottom - ground, -top - ground) for top, bottom in levels.bands]
        for low, high in heights:
            exact = high - low < VAGUE and abs(low + high) / 2.0 < AT_GROUND
            if exact or (low <= 0.0 <= high and (flagged or standing)):
                return True
        highest = max((low + high) / 2.0 for low, high in heights)
        if flagged:
            return highest < LOW_IF_FLAGGED
        # Well below what is taken for the ground, something that moves is flying in a valley.
        return highest < LOW and (standing or highest > -LOW_IF_FLAGGED)

    def _speed(self, sighting: Sighting, time: float, place: tuple[float, float]) -> float | None:
        """The greater of what it says and what it does."""
        places = self._places
        while len(places) > 1 and time - places[1][0] >= BASELINE:
            places.popleft()
        speeds = [] if sighting.ground_speed is None else [sighting.ground_speed]
        if places and (span := time - places[0][0]) > BASELINE / 2.0:
            # Noise must not belie a speed that is given.
            noise = (sighting.accuracy or 0.0) * len(speeds)
            speeds.append((math.dist(place, places[0][1]) - noise) / span)
        if not places or time - places[-1][0] > BASELINE / 4.0:
            places.append((time, place))
        return max(speeds, default=None)

"""Is an aircraft on the ground? Its motion and its height say; its own flag is only a hint.

One that is gets the small cylinder, and is not dropped. In doubt, it is flying.
"""

import math
from collections import deque

from companion.traffic.altitude import Levels
from companion.traffic.sighting import Sighting

# m/s; anything faster is a take-off, a landing or flight
STANDING = 1.5
TAXIING = 15.0
TAXIING_UNSEEN = 10.0  # m/s, with no flag, and no altitude that is beyond doubt
LEVEL = 1.5  # m/s of climb
# m above the ground
AT_GROUND = 8.0
NEAR_GROUND = 15.0
NEAR_GROUND_IF_FLAGGED = 30.0
VAGUE_BAND = 60.0  # m, the depth of a band whose middle means nothing
# s over which a speed is measured; more for noisy positions
LEAST_BASELINE = 1.5
LONGEST_BASELINE = 30.0
DESCENT = 3.0  # m/s at which an aircraft that has lost its altitude is taken to come down


class SurfaceJudge:
    """For one aircraft."""

    def __init__(self) -> None:
        self._places: deque[tuple[float, tuple[float, float]]] = deque()
        self._aloft_until = -math.inf
        self.standing = False  # by its last report

    def on_ground(
        self,
        sighting: Sighting,
        time: float,
        place: tuple[float, float],
        levels: Levels | None,
        ground: float,
    ) -> bool:
        """`ground` is in metres above home. Where it is NaN, home's level stands in for it."""
        ground_known = not math.isnan(ground)
        ground = ground if ground_known else 0.0
        elapsed = time - self._places[-1][0] if self._places else 0.0
        speed = self._speed(sighting, time, place)
        self.standing = speed is not None and speed < STANDING
        if abs(sighting.climb or 0.0) > LEVEL or (speed or 0.0) > TAXIING:
            low = False
        elif levels is None:
            # With no speed either, the next report will tell.
            resting = sighting.grounded or (speed or 0.0) < STANDING
            low = resting and time > self._aloft_until
        else:
            low = self._is_low(sighting, levels, ground, ground_known, speed or 0.0)
        if levels is not None:
            self._aloft_until = time + (-levels.down - ground - NEAR_GROUND_IF_FLAGGED) / DESCENT
        elif time <= self._aloft_until and not self.standing:
            self._aloft_until += elapsed  # nothing shows that it has landed until it stops
        return low

    def _is_low(
        self, sighting: Sighting, levels: Levels, ground: float, known: bool, speed: float
    ) -> bool:
        """Every reading must be low, unless one is too near the ground to be a coincidence."""
        flagged = sighting.grounded
        heights = [(-bottom - ground, -top - ground) for top, bottom in levels.bands]
        if len(sighting.altitudes) == 1 and (flagged or speed < TAXIING_UNSEEN):
            for low, high in heights:
                exact = high - low < VAGUE_BAND and abs(low + high) / 2.0 < AT_GROUND
                if exact or (flagged and low <= 0.0 <= high):
                    return True
        highest = max((low + high) / 2.0 for low, high in heights)
        near = NEAR_GROUND_IF_FLAGGED if flagged else NEAR_GROUND
        if not known:  # well below home it may be flying in a valley
            return abs(highest) < near
        return highest < near and (flagged or speed < STANDING or highest > -NEAR_GROUND_IF_FLAGGED)

    def _speed(self, sighting: Sighting, time: float, place: tuple[float, float]) -> float | None:
        """The greater of what it says and what it does, beyond its noise."""
        places = self._places
        noise = sighting.accuracy or 0.0
        while len(places) > 1 and time - places[1][0] >= min(
            max(LEAST_BASELINE, noise / 4.0), LONGEST_BASELINE
        ):
            places.popleft()
        speeds = [] if sighting.ground_speed is None else [sighting.ground_speed]
        if places and (span := time - places[0][0]) > LEAST_BASELINE / 2.0:
            speeds.append(max(math.dist(place, places[0][1]) - noise, 0.0) / span)
        if not places or time - places[-1][0] > LEAST_BASELINE / 4.0:
            places.append((time, place))
        return max(speeds, default=None)

"""Finds when a position was measured: never by the wall clock, and never twice for one fix."""

import math

from companion.traffic.sighting import Sighting

COPY_WINDOW = 0.08  # s within which an equal position is the same message again
SAME_PLACE = 0.05  # m; PX4's copy is rounded differently from the original
MOVING_SPEED = 2.0  # m/s above which an equal position cannot be a new measurement
CLOCK_JUMP = 10.0  # s that make a sender's clock count as restarted
CLOCK_DRIFT = 0.02  # s per s by which a sender's clock may fall behind ours
FROZEN_CLOCK = 2.0  # s after which a moving aircraft's unchanging clock is ignored
HOUR = 3600.0
# s by which a position with no time stamp may be older than it seems. ADS-B is allowed this much
# latency that it does not make up for (14 CFR 91.227).
UNSEEN_DELAY = 0.6
NETWORK_DELAY = 10.0  # s, likewise, for one from a network while UTC is not known


class Timestamper:
    """There is one for each id and receiver."""

    def __init__(self) -> None:
        self._place = (math.inf, math.inf, math.inf)
        self._time = self._arrival = self._clock = -math.inf
        self._ticked = -math.inf  # when its clock last showed a new time
        self._offset = math.inf  # the least seen of our time minus the sender's
        self.delay = 0.0  # s by which the last position may be older than its stamp

    def stamp(
        self,
        sighting: Sighting,
        place: tuple[float, float, float],
        arrival: float,
        utc: float | None,
    ) -> float | None:
        """The time of measurement, or None for a repeat. `utc` is the autopilot's at arrival."""
        same_place = math.dist(place, self._place) < SAME_PLACE
        clock = sighting.clock
        if clock is not None and clock != self._clock:
            time = self._by_clock(clock, arrival)
            self.delay = NETWORK_DELAY if sighting.may_be_late else 0.0
            age = (utc - clock) % HOUR if utc is not None and sighting.clock_is_utc else math.inf
            if age < sighting.longest_delay:
                time = arrival - age
                self.delay = 0.0
        elif clock is not None and same_place:
            return None
        elif clock is not None and arrival - self._ticked < FROZEN_CLOCK:
            time = self._time  # it may be of another aircraft with the same id
        else:
            time = arrival - sighting.age
            unseen = NETWORK_DELAY if sighting.may_be_late else UNSEEN_DELAY
            self.delay = unseen if clock is None else 0.0
            # Ages may be whole seconds, so an old fix's date wobbles by up to one.
            renewed = time - self._time > (1.0 if sighting.age >= 1.0 else COPY_WINDOW)
            moving = (sighting.ground_speed or 0.0) > MOVING_SPEED and sighting.offset is None
            if same_place and (moving or not renewed):
                return None
        self._place = place
        self._time = time
        self._arrival = arrival
        return time

    def _by_clock(self, clock: float, arrival: float) -> float:
        """The quickest message so far is taken to have had no delay."""
        offset = arrival - clock
        allowed = self._offset + CLOCK_DRIFT * (arrival - self._arrival)
        self._offset = min(offset, allowed) if offset - allowed < CLOCK_JUMP else offset
        self._clock = clock
        self._ticked = arrival
        return clock + self._offset

"""What the ticks of one conflict add up to."""

import math

from companion.planning.situation import Situation

MOVING = 0.5  # m/s
# It is calm after this long without any threat; without a manoeuvre, if no threat is still
# closing; or without a manoeuvre at all. In s.
CLEAR_OF_ALL, PASSED, QUIET = 1.5, 3.0, 20.0
OVER = 5.0  # s
STUCK = 30.0  # s


class Conflict:
    def __init__(self) -> None:
        self._aircraft: set[str] = set()  # that a manoeuvre was for
        self._threatened = self._manoeuvred = self._moved = self._lasted = -math.inf
        self._began = math.inf

    def note(self, now: float, situation: Situation | None, yielded: bool) -> None:
        # The pilot's choice may only have put the conflict off, and being blind does not end it.
        if (
            not yielded
            or situation is None
            or self._aircraft.intersection(situation.decision.threats)
            or situation.closing(self._aircraft)
        ):
            self._lasted = now
        if situation is None:
            return
        if situation.decision.threats:
            self._threatened = now
        if situation.manoeuvring:
            self._manoeuvred, self._began = now, min(self._began, now)
            self._aircraft.update(() if yielded else situation.decision.threats)
        if math.hypot(*situation.ownship.velocity) > MOVING:
            self._moved = now

    def forget(self) -> None:
        self._aircraft.clear()
        self._began = math.inf

    def over(self, now: float) -> bool:
        return now - self._lasted > OVER

    def calm(self, situation: Situation) -> bool:
        now = situation.ownship.time
        wait = QUIET if situation.closing(set(situation.decision.threats)) else PASSED
        return now - self._threatened > CLEAR_OF_ALL or now - self._manoeuvred > wait

    def stuck(self, now: float, since: float, settled: bool) -> bool:
        """Standing still, and not because of traffic."""
        self._moved = now if settled else self._moved
        return now - max(self._moved, self._manoeuvred, since) > STUCK

    def lasted(self, now: float, settled: bool) -> float:
        """Seconds since the first manoeuvre, for as long as the traffic keeps the vehicle."""
        if not settled and now - self._manoeuvred > QUIET:
            self._began = math.inf
        return max(now - self._began, 0.0)

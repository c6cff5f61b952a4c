"""What the ticks of one takeover add up to, and of the time for which the app then keeps out."""

import math
from collections.abc import Iterable

from companion.planning.situation import Situation

# It is calm after this long without any threat; without a manoeuvre, if no threat is still
# closing; or without a manoeuvre at all. In s.
CALM_WITHOUT_THREATS = 1.5
CALM_AFTER_PASSING = 3.0
CALM_WITHOUT_MANOEUVRES = 20.0
KEEP_OUT = 5.0  # s after an override, and after those aircraft have stopped closing


class Conflict:
    def __init__(self, now: float) -> None:
        self._aircraft: set[str] = set()  # that a manoeuvre was for
        self._threatened = self._manoeuvred = -math.inf
        self._engaged = self._lasted = now

    @property
    def aircraft(self) -> tuple[str, ...]:
        return tuple(sorted(self._aircraft))

    def recall(self, now: float, aircraft: Iterable[str]) -> None:
        """Takes up the conflict of an earlier run of the app."""
        self._aircraft.update(aircraft)
        self._threatened = self._manoeuvred = now

    def note(self, now: float, situation: Situation | None, engaged: bool) -> None:
        threats = situation.decision.threats if situation else ()
        self._engaged = now if engaged else self._engaged
        self._threatened = now if threats else self._threatened
        if situation is not None and situation.manoeuvring:
            self._manoeuvred = now
            self._aircraft.update(threats if engaged else ())
        # The pilot's choice may only have put the conflict off, and being blind does not end it.
        lasts = engaged or situation is None or self._aircraft.intersection(threats)
        if lasts or (situation is not None and situation.closing(self._aircraft)):
            self._lasted = now

    def calm(self, situation: Situation) -> bool:
        """True once the traffic has passed, or has long called for no manoeuvre."""
        now = situation.ownship.time
        if now - self._threatened > CALM_WITHOUT_THREATS:
            return True
        closing = situation.closing(set(situation.decision.threats))
        return now - self._manoeuvred > (CALM_WITHOUT_MANOEUVRES if closing else CALM_AFTER_PASSING)

    def over(self, now: float) -> bool:
        return now - self._lasted > KEEP_OUT

    def superseded(self, situation: Situation) -> bool:
        """True if another aircraft calls for a manoeuvre, so that the app must guard again."""
        if not situation.manoeuvring or situation.ownship.time - self._engaged <= KEEP_OUT:
            return False
        return not self._aircraft.intersection(situation.decision.threats[:1])

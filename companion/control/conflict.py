"""One tick's view of the traffic, and what the ticks before it add up to."""

import math
from dataclasses import dataclass

from companion.model import Decision, Ownship, Vector
from companion.surveillance import Lookout

MANOEUVRE = 0.3  # m/s; a smaller change is not worth interrupting PX4 for
CLOSING, MOVING = 0.5, 0.5  # m/s
# It is calm after this long without any threat; without a manoeuvre, if no threat is still
# closing; or without a manoeuvre at all. In s.
CLEAR_OF_ALL, PASSED, QUIET = 1.5, 3.0, 20.0
OVER = 5.0  # s
STUCK = 30.0  # s


@dataclass(frozen=True, slots=True)
class View:
    """There is one only while the own position is good."""

    ownship: Ownship
    desired: Vector
    decision: Decision
    lookout: Lookout

    @property
    def manoeuvring(self) -> bool:
        change = math.dist(self.decision.velocity, self.desired)
        return self.decision.status != "clear" and change > MANOEUVRE

    def closing(self, names: set[str]) -> bool:
        """Is any of these aircraft coming nearer?"""
        state = self.ownship.position, self.ownship.velocity
        return any(
            o.id in names and o.closing_speed(*state) > CLOSING for o in self.lookout.obstacles
        )


class Conflict:
    def __init__(self) -> None:
        self._aircraft: set[str] = set()  # that a manoeuvre was for
        self._threatened = self._manoeuvred = self._moved = self._lasted = -math.inf

    def note(self, now: float, view: View | None, yielded: bool) -> None:
        # The pilot's choice may only have put the conflict off, and being blind does not end it.
        if (
            not yielded
            or view is None
            or self._aircraft.intersection(view.decision.threats)
            or view.closing(self._aircraft)
        ):
            self._lasted = now
        if view is None:
            return
        if view.decision.threats:
            self._threatened = now
        if view.manoeuvring:
            self._manoeuvred = now
            self._aircraft.update(() if yielded else view.decision.threats)
        if math.hypot(*view.ownship.velocity) > MOVING:
            self._moved = now

    def forget(self) -> None:
        self._aircraft.clear()

    def over(self, now: float) -> bool:
        return now - self._lasted > OVER

    def calm(self, now: float, view: View) -> bool:
        wait = QUIET if view.closing(set(view.decision.threats)) else PASSED
        return now - self._threatened > CLEAR_OF_ALL or now - self._manoeuvred > wait

    def stuck(self, now: float, since: float) -> bool:
        """Standing still, and not because of traffic."""
        return now - max(self._moved, self._manoeuvred, since) > STUCK

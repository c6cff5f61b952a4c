"""A decision, with all that it was made from. There is one only while the own position is good."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass

from companion.model import Decision, Obstacle, Ownship, Vector
from companion.planning.airspace import Airspace

MANOEUVRE = 0.3  # m/s; a smaller change is not worth interrupting PX4 for
CLOSING = 0.5  # m/s


@dataclass(frozen=True, slots=True)
class Situation:
    ownship: Ownship
    desired: Vector
    decision: Decision
    obstacles: tuple[Obstacle, ...]  # most threatening first; then a few that are far away
    labels: Mapping[str, str]  # what people call each of them
    airspace: Airspace

    @property
    def manoeuvring(self) -> bool:
        change = math.dist(self.decision.velocity, self.desired)
        return self.decision.status != "clear" and change > MANOEUVRE

    def closing(self, names: Set[str]) -> bool:
        """Is any of these aircraft coming nearer?"""
        state = self.ownship.position, self.ownship.velocity
        return any(o.id in names and o.closing_speed(*state) > CLOSING for o in self.obstacles)

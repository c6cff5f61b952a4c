"""The leg that detours are measured from.

After a hand-back PX4 flies straight on from wherever the vehicle is. If each takeover took that
line for the route, a row of them could lead anywhere, so the leg is kept until its goal changes.
"""

import math

from companion.control.route import nearest_point
from companion.model import Vector

SAME_GOAL = 3.0  # m
ON_ROUTE = 8.0  # m
BRAKING = 40.0  # m within which PX4 comes to hold


class Anchor:
    def __init__(self) -> None:
        self.leg: tuple[Vector, Vector] | None = None
        self._away = False  # a manoeuvre has taken the vehicle off the leg
        self._left_at: Vector | None = None  # where the app left it holding, off the leg

    def follow(self, position: Vector, goal: Vector) -> tuple[Vector, Vector]:
        """While PX4 flies to `goal`."""
        if self.leg is not None:
            on_route = math.dist(position, nearest_point(*self.leg, position)) < ON_ROUTE
            self._away = self._away and not on_route
            same = math.dist(goal, self.leg[1]) < SAME_GOAL
            stranded = self._left_at is not None and math.dist(goal, self._left_at) < BRAKING
            if (same and on_route) or (self._away and (same or stranded)):
                return self.leg
        self.leg, self._away, self._left_at = (position, goal), False, None
        return self.leg

    def line_to(self, goal: Vector) -> tuple[Vector, Vector] | None:
        """The leg for a takeover that is to fly on to `goal`."""
        if self.leg is None or self._away:
            return self.leg
        return (self.leg[0], goal) if math.dist(goal, self.leg[1]) < BRAKING else None

    def keep(self, leg: tuple[Vector, Vector], position: Vector) -> None:
        """While the app flies."""
        self.leg, self._away, self._left_at = leg, True, position

    def drop(self) -> None:
        self.leg = None

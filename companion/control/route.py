"""Where the vehicle was going when the app took over, and how far along that it has come."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from companion.config import Config
from companion.control.notices import Notice
from companion.model import Obstacle, Ownship, Vector, vector
from companion.planning.airspace import Airspace
from companion.planning.guidance import toward
from companion.px4.protocol import Mode

REACHED = 1.5  # m
CRUMB_SPACING, MAX_CRUMBS = 10.0, 200  # m
OCCUPIED_MARGIN = 1.3  # × the separation, within which an aircraft sits on a goal
OCCUPIED_NEAR = 6.0  # × the separation, within which we are waiting for it to leave
PATIENCE = 10.0  # s before giving an occupied goal up


@dataclass(frozen=True, slots=True)
class Leg:
    goal: Vector
    speed: float
    item: int | None = None  # the mission item to resume at


def nearest_point(start: Vector, goal: Vector, position: Vector) -> Vector:
    """Of a leg, as seen on the map. Of one that goes straight up or down, the nearest in height."""
    leg, offset = np.subtract(goal, start), np.subtract(position, start)
    axes = slice(2) if math.hypot(leg[0], leg[1]) > REACHED else slice(3)
    share = offset[axes] @ leg[axes] / (leg[axes] @ leg[axes] + 1e-9)
    return vector(start + min(max(share, 0.0), 1.0) * leg)


class Route:
    """Every leg but the last may be passed by; the last is flown to and held."""

    def __init__(self, mode: Mode, start: Vector, legs: Sequence[Leg], config: Config) -> None:
        self.mode = mode  # the one to hand back to
        self.legs = list(legs)
        self._config, self._start = config, start
        self.departure = start  # where the app took over
        self.line = start, legs[0].goal  # the leg as it was planned
        self._crumbs = [start]
        self._occupied_since: float | None = None

    @property
    def leg(self) -> Leg:
        return self.legs[0]

    def replace(self, legs: Sequence[Leg], position: Vector) -> None:
        """Take up other legs. The line stays if the goal does."""
        if math.dist(legs[0].goal, self.leg.goal) > REACHED:
            self.line = nearest_point(*self.line, position), legs[0].goal
        self.legs = list(legs)

    def desired(self, ownship: Ownship, airspace: Airspace) -> Vector:
        """Toward the goal; or, if the fence is in the way, back to where it was not."""
        position, target = ownship.position, self.leg.goal
        if self.fenced_off(position, airspace):
            visible = (p for p in (self._start, *self._crumbs) if not airspace.blocked(position, p))
            target = next(visible, target)
        return toward(position, target, self.leg.speed, self._config.vehicle)

    def fenced_off(self, position: Vector, airspace: Airspace) -> bool:
        """Has the manoeuvre put the fence in the way? PX4's own line may already cross it."""
        goal = self.leg.goal
        return airspace.blocked(position, goal) and not airspace.blocked(self._start, goal)

    def arrived(self, ownship: Ownship, airspace: Airspace) -> bool:
        """At the last goal, or as near to it as the airspace's margins let the app go."""
        velocity = airspace.limit(ownship, self.desired(ownship, airspace))
        return (
            len(self.legs) == 1
            and max(math.hypot(*velocity), math.hypot(*ownship.velocity) / 2) < 0.5
        )

    def advance(self, ownship: Ownship, obstacles: Sequence[Obstacle]) -> Notice | None:
        """Move on from a goal that is passed or occupied."""
        position = ownship.position
        if math.dist(position, self._crumbs[-1]) > CRUMB_SPACING and len(self._crumbs) < MAX_CRUMBS:
            self._crumbs.append(position)
        if len(self.legs) > 1 and self._remaining(position) < REACHED:
            self._start = self.legs.pop(0).goal
            self.line = self._start, self.leg.goal
        if not any(self._occupies(obstacle, position) for obstacle in obstacles):
            self._occupied_since = None
        elif self._occupied_since is None:
            self._occupied_since = ownship.time
        elif ownship.time - self._occupied_since > PATIENCE:
            self._occupied_since = None
            if len(self.legs) > 1:
                self._start = position
                self.replace(self.legs[1:], position)
                return Notice.WAYPOINT_SKIPPED
            if self.mode is Mode.HOLD:
                self.legs = [Leg(position, self.leg.speed)]
                return Notice.GOAL_OCCUPIED
            return Notice.WAYPOINT_OCCUPIED
        return None

    def _remaining(self, position: Vector) -> float:
        """Metres to the plane through the goal that is square to the leg."""
        goal = self.leg.goal
        length = math.dist(self._start, goal)
        if length < REACHED:
            return math.dist(position, goal)
        return (
            sum((g - p) * (g - s) for g, p, s in zip(goal, position, self._start, strict=True))
            / length
        )

    def _occupies(self, obstacle: Obstacle, position: Vector) -> bool:
        kind, goal = self._config.of(obstacle.kind), self.leg.goal
        radius, height = kind.separation_horizontal, kind.separation_vertical
        return math.dist(position, goal) < OCCUPIED_NEAR * radius and all(
            math.dist(center[:2], goal[:2]) < OCCUPIED_MARGIN * radius
            and obstacle.vertical_miss(goal[2] - center[2]) < 2.0 * OCCUPIED_MARGIN * height
            for center in obstacle.forecast.centers[[0, -1]]
        )

"""The route that is studied, and a vehicle that flies it to and fro."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from companion.config.planning import VehicleSettings
from companion.control.route import REACHED
from companion.model import Array, Vector
from companion.planning.envelope import Course
from companion.px4.protocol import Command
from sitl.campaign.flying import Flight
from sitl.scenarios.items import Plan

LINE = (0.0, -200.0, 0.0, 200.0)  # m north and east of home, of each end
HEIGHT, SPEED = 60.0, 5.0  # m above home, m/s


@dataclass(frozen=True)
class Route:
    points: tuple[Vector, ...]  # at least two; the same one twice is a hover
    speeds: tuple[float, ...]  # m/s on each leg

    def distances(self, positions: Array) -> Array:
        """From the nearest leg: in space for (n, 3) positions, and on the map for (n, 2)."""
        nearest = np.full(len(positions), np.inf)
        for start, end in itertools.pairwise(np.array(self.points)[:, : positions.shape[1]]):
            leg, offsets = end - start, positions - start
            along = np.clip(offsets @ leg / max(leg @ leg, 1e-12), 0.0, 1.0)
            nearest = np.minimum(nearest, np.linalg.norm(offsets - np.outer(along, leg), axis=1))
        return nearest


def line(ends: tuple[float, ...] = LINE, height: float = HEIGHT, speed: float = SPEED) -> Route:
    """`ends` are north and east of one end, then of the other."""
    return Route(((ends[0], ends[1], -height), (ends[2], ends[3], -height)), (speed,))


def of_mission(plan: Plan, speed: float | None = None) -> Route:
    """The level part of a mission, at its own speeds unless `speed` is given.

    The app does not guard a take-off or a landing, so the route stays above those places.
    """
    points: list[Vector] = []
    speeds, planned, stops = [], SPEED, plan.stops
    for number, item in enumerate(plan.items):
        if item.command == Command.CHANGE_SPEED:
            speed_type, wanted = (value or 0.0 for value in item.parameters[:2])
            if speed_type <= 1.0 and wanted > 0.0:  # the other types are climb and descent
                planned = wanted
        point = (0.0, 0.0, 0.0) if item.command == Command.RETURN else stops.get(number)
        if point is not None and item.command in (Command.LAND, Command.RETURN):
            point = (point[0], point[1], points[-1][2]) if points else None
        if point is not None and (not points or math.dist(point, points[-1]) > REACHED):
            points.append(point)
            speeds.append(speed or planned)
    if len(points) == 1:
        return Route((points[0], points[0]), (speeds[0],))
    return Route(tuple(points), tuple(speeds[1:]))


class Patrol(Flight):
    """After a manoeuvre it heads straight for its waypoint, as the flight app does."""

    def __init__(self, route: Route) -> None:
        out = list(zip(route.points[:-1], route.points[1:], route.speeds, strict=True))
        back = [(end, start, speed) for start, end, speed in reversed(out)]
        self._legs = itertools.cycle(out + back)
        super().__init__(*next(self._legs))
        self._origin = self.start

    @property
    def course(self) -> Course:
        return Course(self._origin, self.goal)

    def v_des(self, position: Vector, vehicle: VehicleSettings) -> Vector:
        # A waypoint is passed at the plane through it that is square to the leg.
        (north, east, down), origin = self.goal, self._origin
        remaining = (
            (north - position[0]) * (north - origin[0])
            + (east - position[1]) * (east - origin[1])
            + (down - position[2]) * (down - origin[2])
        )
        if remaining < REACHED * math.dist(origin, self.goal):
            self._origin, self.goal, self.speed = next(self._legs)
        return super().v_des(position, vehicle)

"""The route that is studied, and a vehicle that flies it to and fro."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from companion.model import Array, Vector
from companion.px4.protocol import Command
from sitl.campaign.craft import MULTICOPTER, Craft
from sitl.campaign.flying import MissionFlight
from sitl.scenarios.items import LANDINGS, Plan

LINE = (0.0, -200.0, 0.0, 200.0)  # m north and east of home, of each end
HEIGHT = 60.0  # m above home
SPEED = 5.0  # m/s
SAME_POINT = 1.5  # m
SHORTEST_LAP = 2.0  # s


@dataclass(frozen=True)
class Route:
    points: tuple[Vector, ...]  # at least two; the same one twice is a hover
    speeds: tuple[float, ...]  # m/s on each leg
    craft: Craft = MULTICOPTER

    def distances(self, positions: Array) -> Array:
        """From the nearest leg: in space for (n, 3) positions, and on the map for (n, 2)."""
        nearest = np.full(len(positions), np.inf)
        for start, end in itertools.pairwise(np.array(self.points)[:, : positions.shape[1]]):
            leg = end - start
            offsets = positions - start
            along = np.clip(offsets @ leg / max(leg @ leg, 1e-12), 0.0, 1.0)
            nearest = np.minimum(nearest, np.linalg.norm(offsets - np.outer(along, leg), axis=1))
        return nearest


def line(ends: tuple[float, ...] = LINE, height: float = HEIGHT, speed: float = SPEED) -> Route:
    """`ends` are north and east of one end, then of the other."""
    return Route(((ends[0], ends[1], -height), (ends[2], ends[3], -height)), (speed,))


def of_mission(plan: Plan, speed: float | None = None, cruise: float = SPEED) -> Route:
    """The level part of a mission, at its own speeds unless `speed` is given.

    The app does not guard a take-off or a landing, so the route stays above those places.
    """
    points: list[Vector] = []
    speeds = []
    planned = cruise
    stops = plan.stops
    for number, item in enumerate(plan.items):
        if item.command == Command.CHANGE_SPEED:
            speed_type, wanted = (value or 0.0 for value in item.parameters[:2])
            if speed_type <= 1.0 and wanted > 0.0:  # the other types are climb and descent
                planned = wanted
        point = (0.0, 0.0, 0.0) if item.command == Command.RETURN else stops.get(number)
        if point is not None and item.command in (*LANDINGS, Command.RETURN):
            point = (point[0], point[1], points[-1][2]) if points else None
        if point is not None and (not points or math.dist(point, points[-1]) > SAME_POINT):
            points.append(point)
            speeds.append(speed or planned)
    if len(points) == 1:
        return Route((points[0], points[0]), (speeds[0],))
    return Route(tuple(points), tuple(speeds[1:]))


def patrol(route: Route, duration: float) -> MissionFlight:
    """Returns a mission that flies the route to and fro, for at least that many seconds."""
    out = list(zip(route.points[1:], route.speeds, strict=True))
    stops = out + list(zip(route.points[-2::-1], route.speeds[::-1], strict=True))
    legs = itertools.pairwise([route.points[0], *(place for place, _ in stops)])
    lap = sum(math.dist(*leg) / speed for leg, (_, speed) in zip(legs, stops, strict=True))
    first, *onward = stops * (math.ceil(duration / max(lap, SHORTEST_LAP)) + 1) if lap else out
    return MissionFlight(route.points[0], *first, onward, route.craft)

"""How much ground a terrain grid must hold."""

from collections.abc import Iterable
from typing import NamedTuple

from companion.config import Config
from companion.model import Vector

GRID_MARGIN = 2200.0  # m of grid beyond the furthest detour
LEAST_GRID_MARGIN = 500.0  # m of that which are left when another grid is read
FURTHEST = 50_000.0  # m from home, so that a stray waypoint cannot make the cells huge


class Area(NamedTuple):
    """Its edges, in metres north and east of home."""

    south: float
    north: float
    west: float
    east: float

    def holds(self, other: "Area") -> bool:
        return (self.south <= other.south <= other.north <= self.north) and (
            self.west <= other.west <= other.east <= self.east
        )


def area_about(points: Iterable[Vector], config: Config, spare: float = GRID_MARGIN) -> Area:
    """Home and the points, with room for detours."""
    north, east, _ = zip((0.0, 0.0, 0.0), *points, strict=True)
    room = config.airspace.max_detour + spare
    edges = min(north) - room, max(north) + room, min(east) - room, max(east) + room
    return Area(*(min(max(edge, -FURTHEST), FURTHEST) for edge in edges))

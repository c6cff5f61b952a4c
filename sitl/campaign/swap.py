"""Vehicles on a circle that all fly to the opposite side, each running the same code."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from companion.config import Config
from companion.recording.approach import closest_approach
from sitl.campaign.flying import MissionFlight, fly
from sitl.campaign.methods import METHODS
from sitl.simulation.airspace import airspace_kept

SPEED = 5.0  # m/s
HEIGHT = 60.0  # m
SPACING = 60.0  # m between neighbours on the circle
MIN_RADIUS = 100.0  # m
ARRIVED = 3.0  # m
ALLOWANCE = 2.5  # × the time that a straight flight takes


@dataclass(frozen=True)
class Swap:
    vehicles: int
    closest: float  # of any pair, over the separation limit
    arrived: int
    last_arrival: float  # over the time that a straight flight takes
    airspace_kept: bool


def swap(count: int, config: Config, seed: int = 0, height: float = HEIGHT) -> Swap:
    """Exactly symmetric but for the noise in their reports."""
    radius = max(MIN_RADIUS, SPACING * count / (2.0 * math.pi))
    spokes = [
        (radius * math.cos(a), radius * math.sin(a))
        for a in np.arange(count) * 2.0 * math.pi / count
    ]
    flights = [
        MissionFlight((north, east, -height), (-north, -east, -height), SPEED)
        for north, east in spokes
    ]
    straight = 2.0 * radius / SPEED

    def all_there() -> bool:
        return all(math.dist(each.positions[-1], each.goal) < ARRIVED / 2.0 for each in flights)

    fly(flights, [], METHODS["default"], config, ALLOWANCE * straight, seed, all_there)
    times = flights[0].times
    paths = [np.array(flight.positions) for flight in flights]
    there = [
        np.linalg.norm(path - flight.goal, axis=1) < ARRIVED
        for path, flight in zip(paths, flights, strict=True)
    ]
    return Swap(
        count,
        min(
            closest_approach("", "drone", times, a - b, config).ratio
            for a, b in combinations(paths, 2)
        ),
        sum(bool(each.any()) for each in there),
        max(float(times[each.argmax()]) if each.any() else math.inf for each in there) / straight,
        all(airspace_kept(path, config) for path in paths),
    )

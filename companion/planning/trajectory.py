"""Where the vehicle will be, and when, if it is left alone."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from companion.config.planning import VehicleSettings
from companion.model import Array, Leg, Vector
from companion.px4.route import Waypoint

ACCELERATION = 1.5  # m/s², on average, with which the vehicle speeds up and slows along a route
CORNERING = 3.0  # m²/s²: the square of the speed at which PX4 takes a right angle
TIMED_FOR = 200.0  # s ahead, after which no further waypoint is read
FOR_EVER = 1e4  # s
SLOW_ZONE = 8.5  # m above the ground, below which PX4 takes off and lands at a speed of their own


class Corners(NamedTuple):
    """A path that is straight between its corners, and stays at the last."""

    times: Array  # (n,) s from now
    offsets: Array  # (n, 3) from the vehicle
    departures: list[float]  # the time at which each waypoint is left
    first_arrival: float
    touchdown: float = math.inf  # from then on it is on the ground, where no traffic matters


@dataclass(frozen=True)
class Trajectory:
    """With no waypoints, the vehicle flies straight on at `velocity`."""

    start: Vector
    velocity: Vector  # v_des
    waypoints: Sequence[Waypoint] = ()
    leg: Leg | None = None  # of the route, from which a detour is measured
    on_leg: int = 1  # how many of the waypoints it flies through until that leg ends
    vehicle: VehicleSettings = VehicleSettings()  # noqa: RUF009, since it is frozen

    @cached_property
    def corners(self) -> Corners:
        if not self.waypoints:
            ends = np.outer((0.0, FOR_EVER), self.velocity)
            return Corners(np.array([0.0, FOR_EVER]), ends, [FOR_EVER], FOR_EVER)
        times = [0.0]
        points = [self.start]
        departures = list[float]()
        speed = _speed_toward(self.start, self.velocity, self.waypoints[0].position)
        for waypoint, following in zip(self.waypoints, [*self.waypoints[1:], None], strict=True):
            start, end = points[-1], waypoint.position
            turning = 0.0 if waypoint.wait else _corner_speed(start, end, following)
            if waypoint.lands or waypoint.takes_off:
                stretches = self._vertical_stretches(start, waypoint)
                speed = 0.0
            else:
                cruise = self._cruise(start, waypoint)
                stretches, speed = _stretches(start, end, speed, cruise, turning)
            for share, seconds in stretches:
                times.append(times[-1] + seconds)
                points.append(Leg(start, end).at(share))
            times.append(times[-1] + min(waypoint.wait, FOR_EVER) + 1e-6)
            points.append(end)
            departures.append(times[-1])
            if times[-1] > TIMED_FOR:
                break
        arrival = departures[0] - min(self.waypoints[0].wait, FOR_EVER)
        touchdown = departures[-1] if self.waypoints[len(departures) - 1].lands else math.inf
        offsets = np.subtract(points, self.start)
        return Corners(np.array(times), offsets, departures, arrival, touchdown)

    def offsets_at(self, seconds: Array) -> Array:
        """Returns where the vehicle will be at those times from now, relative to where it is."""
        times, offsets, *_ = self.corners
        return np.column_stack([np.interp(seconds, times, axis) for axis in offsets.T])

    def leg_at(self, seconds: float) -> Leg | None:
        """Returns the leg of the route that the vehicle will then be on."""
        departures = self.corners.departures
        index = min(bisect_left(departures, seconds), len(departures) - 1)
        if self.leg is None or index < self.on_leg:
            return self.leg
        return self.waypoints[index].leg_from(self.waypoints[index - 1].position)

    def _vertical_stretches(self, start: Vector, waypoint: Waypoint) -> list[tuple[float, float]]:
        """Returns a take-off or a landing as `_stretches` would. `climb` holds near the ground."""
        length = math.dist(start, waypoint.position) + 1e-9
        if waypoint.lands:
            full = self.vehicle.max_descent
            slow = min(length, SLOW_ZONE)
        else:
            climbed = self.leg.start[2] - start[2] if self.leg else 0.0
            full = self.vehicle.max_climb
            slow = min(length, max(SLOW_ZONE - climbed, 0.0))
        parts = [(slow, min(waypoint.climb, full)), (length - slow, full)]
        (first, first_rate), (second, second_rate) = reversed(parts) if waypoint.lands else parts
        stretches = [(first / length, first / first_rate), (1.0, second / second_rate)]
        return [each for each in stretches if each[1] > 1e-3]

    def _cruise(self, start: Vector, waypoint: Waypoint) -> float:
        """Returns the speed along a leg, which on a steep one the climb or the descent limits."""
        end = waypoint.position
        length = math.dist(start, waypoint.position)
        vertical = self.vehicle.max_descent if end[2] > start[2] else self.vehicle.max_climb
        vertical = min(vertical, max(waypoint.climb, 1e-3))
        level_time = math.dist(start[:2], end[:2]) / max(waypoint.speed, 1e-3)
        return length / max(level_time, abs(end[2] - start[2]) / vertical, 1e-9)


def _speed_toward(start: Vector, velocity: Vector, end: Vector) -> float:
    """Returns the part of the velocity that leads there, from which the vehicle has to speed up."""
    along = sum(v * (to - at) for v, at, to in zip(velocity, start, end, strict=True))
    return max(along / (math.dist(start, end) + 1e-9), 0.0)


def _corner_speed(start: Vector, corner: Vector, following: Waypoint | None) -> float:
    if following is None:
        return 0.0
    before = math.dist(start, corner)
    after = math.dist(corner, following.position)
    across = math.dist(start, following.position)
    # The law of cosines gives the angle between the legs, which is π for flying straight on.
    cosine = (before**2 + after**2 - across**2) / (2.0 * before * after + 1e-9)
    half = math.acos(min(max(cosine, -0.999999), 1.0)) / 2.0
    return min(math.sqrt(CORNERING * math.tan(half)), following.speed)


def _stretches(
    start: Vector, end: Vector, entry: float, cruise: float, leaving: float
) -> tuple[list[tuple[float, float]], float]:
    """Speeds up, cruises and slows down along one leg.

    Returns the share of the leg at which each of those ends, with its seconds, and the last speed.
    """
    if (length := math.dist(start, end)) < 1e-3:
        return [], min(entry, leaving)
    gain = 2.0 * ACCELERATION * length
    entry = min(entry, cruise, math.sqrt(leaving**2 + gain))
    leaving = min(leaving, cruise, math.sqrt(entry**2 + gain))
    peak = min(cruise, math.sqrt((entry**2 + leaving**2 + gain) / 2.0))
    faster = (peak**2 - entry**2) / gain
    slower = (peak**2 - leaving**2) / gain
    stretches = [
        (faster, (peak - entry) / ACCELERATION),
        (1.0 - slower, (1.0 - faster - slower) * length / peak),
        (1.0, (peak - leaving) / ACCELERATION),
    ]
    return [each for each in stretches if each[1] > 1e-3], leaving

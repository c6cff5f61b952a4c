"""How a multicopter flies toward a place, and the flight through waypoints that comes of it."""

import math

import numpy as np

from companion.config.planning import VehicleSettings
from companion.model import Leg, Vector
from companion.planning.airframes.airframe import FOR_EVER, TIMED_FOR, Course, Passage
from companion.px4.route import Waypoint

APPROACH_GAIN = 0.6  # m/s per metre left
ACCELERATION = 1.5  # m/s², on average, with which the vehicle speeds up and slows along a route
CORNERING = 3.0  # m²/s²: the square of the speed at which PX4 takes a right angle
SLOW_ZONE = 8.5  # m above the ground, below which PX4 takes off and lands at a speed of their own


def toward(
    position: Vector, aim: Vector, speed: float, vehicle: VehicleSettings, beyond: float = 0.0
) -> Vector:
    """Returns the velocity straight at `aim`, slowing so as to stop `beyond` metres past it."""
    north, east, down = (end - start for end, start in zip(aim, position, strict=True))
    distance = math.hypot(north, east, down)
    if distance < 1e-6:
        return 0.0, 0.0, 0.0
    left = distance + beyond
    rate = min(
        min(speed, vehicle.max_speed) / (math.hypot(north, east) + 1e-9),
        min(math.sqrt(2.0 * ACCELERATION * left), APPROACH_GAIN * left) / distance,
        (vehicle.max_descent if down > 0.0 else vehicle.max_climb) / (abs(down) + 1e-9),
    )
    return north * rate, east * rate, down * rate


def hover_through(vehicle: VehicleSettings, at: Vector, course: Course, leg: Leg | None) -> Passage:
    """It stays at the last waypoint."""
    waypoints = course.waypoints
    times = [0.0]
    points = [at]
    departures = list[float]()
    speed = _speed_toward(at, course.velocity, waypoints[0].position)
    for waypoint, following in zip(waypoints, [*waypoints[1:], None], strict=True):
        start, end = points[-1], waypoint.position
        turning = 0.0 if waypoint.wait else _corner_speed(start, end, following)
        if waypoint.lands or waypoint.takes_off:
            stretches = _vertical_stretches(vehicle, leg, start, waypoint)
            speed = 0.0
        else:
            cruise = _cruise(vehicle, start, waypoint)
            stretches, speed = _stretches(start, end, speed, cruise, turning)
        for share, seconds in stretches:
            times.append(times[-1] + seconds)
            points.append(Leg(start, end).at(share))
        times.append(times[-1] + min(waypoint.wait, FOR_EVER) + 1e-6)
        points.append(end)
        departures.append(times[-1])
        if times[-1] > TIMED_FOR:
            break
    return Passage(np.array(times), np.array(points), departures)


def _vertical_stretches(
    vehicle: VehicleSettings, leg: Leg | None, start: Vector, waypoint: Waypoint
) -> list[tuple[float, float]]:
    """Returns a take-off or a landing as `_stretches` would. `climb` holds near the ground."""
    length = math.dist(start, waypoint.position) + 1e-9
    if waypoint.lands:
        full = vehicle.max_descent
        slow = min(length, SLOW_ZONE)
    else:
        climbed = leg.start[2] - start[2] if leg else 0.0
        full = vehicle.max_climb
        slow = min(length, max(SLOW_ZONE - climbed, 0.0))
    parts = [(slow, min(waypoint.climb, full)), (length - slow, full)]
    (first, first_rate), (second, second_rate) = reversed(parts) if waypoint.lands else parts
    stretches = [(first / length, first / first_rate), (1.0, second / second_rate)]
    return [each for each in stretches if each[1] > 1e-3]


def _cruise(vehicle: VehicleSettings, start: Vector, waypoint: Waypoint) -> float:
    """Returns the speed along a leg, which on a steep one the climb or the descent limits."""
    end = waypoint.position
    length = math.dist(start, waypoint.position)
    vertical = vehicle.max_descent if end[2] > start[2] else vehicle.max_climb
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

"""How a wing turns over the ground. Courses are radians from north, and right is positive."""

import math

from companion.planning.compiled import leaf
from companion.planning.limits import LEAST_SPEED, Turning

DEAD_TIME = 0.6  # s from a new course until it has banked
STRAIGHT = 1e-3  # radians


@leaf
def wrapped(angle: float) -> float:
    return angle - 2.0 * math.pi * math.floor(angle / (2.0 * math.pi) + 0.5)


@leaf
def ground_speed(turning: Turning, north: float, east: float) -> float:
    """Returns its speed in the direction of that unit vector."""
    along = turning.wind_north * north + turning.wind_east * east
    across = turning.wind_east * north - turning.wind_north * east
    return max(along + math.sqrt(max(turning.airspeed**2 - across**2, 0.0)), LEAST_SPEED)


@leaf
def velocity_on(turning: Turning, course: float) -> tuple[float, float]:
    north, east = math.cos(course), math.sin(course)
    speed = ground_speed(turning, north, east)
    return speed * north, speed * east


@leaf
def flown(
    turning: Turning, course: float, wanted: float, seconds: float
) -> tuple[float, float, float]:
    """Returns the metres north and east that it covers toward that course, and its course then."""
    north, east = velocity_on(turning, course)
    error = wrapped(wanted - course)
    if abs(error) < STRAIGHT:
        return north * seconds, east * seconds, course
    rate = turning.acceleration / math.sqrt(north**2 + east**2)
    turn = min(abs(error) * (1.0 - math.exp(-turning.gain * seconds)), rate * seconds)
    arc = min(max(turn / rate, 2.0 / turning.gain), seconds)
    chord = arc * (1.0 - turn**2 / 24.0)
    turn = math.copysign(turn, error)
    north, east = velocity_on(turning, course + 0.5 * turn)
    north, east = north * chord, east * chord
    if arc < seconds:
        then_north, then_east = velocity_on(turning, course + turn)
        north, east = north + then_north * (seconds - arc), east + then_east * (seconds - arc)
    return north, east, course + turn

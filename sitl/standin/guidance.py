"""How PX4 flies to a waypoint: a smooth reference moves along the leg, and the vehicle follows."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from companion.model import Vector
from sitl.simulation.vectors import STILL, dot, ground_distance, level, minus, plus, resized

# PX4's defaults.
ACCELERATION = 3.0  # m/s²: MPC_ACC_HOR
JERK = 4.0  # m/s³: MPC_JERK_AUTO
CORNERING = 0.5  # share of that acceleration which a corner may use: MPC_XY_TRAJ_P
CLIMB = 3.0  # m/s
DESCENT = 1.5  # m/s
# m above home, between which a landing slows down
SLOWING = 10.0
SLOWED = 5.0
LIFTED = 10.0  # m above home, from which a take-off climbs at the full rate: MPC_LAND_ALT1
POSITION_GAIN = 0.95  # 1/s: MPC_XY_P
LARGEST_LAG = 1.3  # m by which the vehicle may trail the reference; fitted to PX4's simulator
ALTITUDE_ACCEPTANCE = 0.8  # m: NAV_MC_ALT_RAD
LOOK_AHEAD = 5.0  # m along the leg at which a turning vehicle aims
CREEP = 0.5  # m/s over the ground, below which a climb is not held back for the level limit
ALIGNED = 0.98  # cosine of the angle to the waypoint, above which a turn is over


class Body(Protocol):
    position: Vector
    velocity: Vector


class Phase(Enum):
    FLYING = auto()
    TAKING_OFF = auto()
    LANDING = auto()


@dataclass(frozen=True, slots=True)
class Target:
    """Where an automatic mode is flying. PX4 calls this the position setpoint triplet."""

    position: Vector
    previous: Vector | None = None  # where the leg starts
    next: Vector | None = None  # None makes the vehicle stop at the position
    heading: float | None = None  # degrees; None faces the position
    phase: Phase = Phase.FLYING
    radius: float = 0.0  # m of a wing's orbit about the position; negative is anticlockwise
    tolerance: float = math.inf  # m of height within which a wing has reached it

    def reached(self, position: Vector, radius: float) -> bool:
        near = ground_distance(position, self.position) <= radius
        return near and abs(position[2] - self.position[2]) <= ALTITUDE_ACCEPTANCE


@dataclass(slots=True)  # not frozen, which would make one for each step three times as slow
class Pace:
    cruise: float  # m/s
    take_off: float  # m/s
    landing: float  # m/s
    acceptance: float  # m
    height_first: bool  # the speed up or down does not depend on the slope


class Reference:
    """The point that the vehicle is held to. It keeps within the acceleration and jerk limits."""

    def __init__(self, position: Vector, velocity: Vector) -> None:
        self._position = position
        self._velocity = velocity
        self._acceleration = STILL
        self._speed_before_turn = math.inf

    def step(self, target: Target, position: Vector, pace: Pace, dt: float) -> Vector:
        """Moves on by `dt` seconds, and returns the velocity setpoint of a vehicle there."""
        lag = minus(self._position, position)
        trailing = dot(lag, self._velocity) > 0.0
        # A vehicle that cannot keep up slows the reference's clock.
        dt *= 1.0 - min(math.hypot(*lag) / LARGEST_LAG, 1.0) * trailing
        if dt > 0.0:
            self._accelerate_to(self._wanted(target, position, pace), dt)
        return plus(self._velocity, minus(self._position, position), POSITION_GAIN)

    def _accelerate_to(self, wanted: Vector, dt: float) -> None:
        error = minus(wanted, self._velocity)
        size = math.hypot(*error)
        needed = resized(error, min(ACCELERATION, math.sqrt(1.6 * JERK * size), 4.0 * size))
        change = minus(needed, self._acceleration)
        change = resized(change, min(math.hypot(*change), JERK * dt))
        self._acceleration = plus(self._acceleration, change)
        self._velocity = plus(self._velocity, self._acceleration, dt)
        self._position = plus(self._position, self._velocity, dt)

    def _wanted(self, target: Target, position: Vector, pace: Pace) -> Vector:
        offset = minus(target.position, self._position)
        away = math.hypot(*offset[:2])
        speed = min(pace.cruise, _braking_speed(away, self._corner_speed(target, pace)))
        if target.phase is Phase.LANDING:
            share = min(max((-position[2] - SLOWED) / (SLOWING - SLOWED), 0.0), 1.0)
            north, east, _ = resized(level(offset), speed)
            return north, east, pace.landing + share * (DESCENT - pace.landing)
        heading_there = dot(resized(level(self._velocity), 1.0), resized(level(offset), 1.0))
        moving = math.hypot(*self._velocity[:2]) > 0.2
        if moving and away > pace.acceptance and heading_there < ALIGNED:
            speed = min(speed, self._speed_before_turn)
            direction = minus(self._aim(target), self._position)
        else:
            self._speed_before_turn = speed
            direction = offset
        lifting = target.phase is Phase.TAKING_OFF and -position[2] < LIFTED
        climb = pace.take_off if lifting else CLIMB
        vertical = min(DESCENT if offset[2] > 0.0 else climb, _braking_speed(abs(offset[2]), 0.0))
        velocity = resized(direction, math.hypot(speed, vertical))
        # On every release, the last of the height must not slow a leg.
        if pace.height_first or abs(offset[2]) < ALTITUDE_ACCEPTANCE:
            north, east, _ = resized(level(direction), speed)
            rate = vertical if pace.height_first else min(abs(velocity[2]), vertical)
            return north, east, math.copysign(rate, offset[2])
        # Whichever limit is met first scales the whole velocity, which so stays on a sloping leg.
        level_excess = math.hypot(*velocity[:2]) / max(speed, CREEP)
        return plus(STILL, velocity, 1.0 / max(level_excess, abs(velocity[2]) / vertical, 1.0))

    def _corner_speed(self, target: Target, pace: Pace) -> float:
        """The speed at which the turn onto the next leg fits within the acceptance radius."""
        if target.next is None or ground_distance(target.next, target.position) < 1e-3:
            return 0.0
        back = resized(level(minus(self._position, target.position)), 1.0)
        onward = resized(level(minus(target.next, target.position)), 1.0)
        angle = math.acos(min(max(dot(back, onward), -0.999999), 1.0))
        turning = math.sqrt(CORNERING * ACCELERATION * pace.acceptance * math.tan(angle / 2.0))
        return min(turning, _braking_speed(ground_distance(target.next, target.position), 0.0))

    def _aim(self, target: Target) -> Vector:
        """A point a little way along the leg, which draws a turning vehicle onto it."""
        if target.previous is None:
            return target.position
        along = resized(minus(target.position, target.previous), 1.0)
        flown = dot(minus(self._position, target.previous), along)
        abeam = plus(target.previous, along, flown)
        ahead = math.sqrt(max(LOOK_AHEAD**2 - math.dist(abeam, self._position) ** 2, 0.0))
        behind = flown > math.dist(target.position, target.previous)  # PX4 then turns back for it
        return target.position if behind else plus(abeam, along, ahead)


def stopping_point(position: Vector, velocity: Vector) -> Vector:
    """Where PX4 chooses to hold when it is told to stop."""
    speed = math.hypot(*velocity[:2])
    distance = speed * (speed / (2.0 * ACCELERATION) + 2.0 * ACCELERATION / JERK)
    return plus(position, resized(level(velocity), distance))


def _braking_speed(distance: float, final: float) -> float:
    """The highest speed from which the vehicle can slow to `final` within that distance."""
    lost = 2.0 * ACCELERATION**2 / JERK  # m/s, for the time that braking takes to build up
    return max(math.sqrt(lost**2 + 2.0 * ACCELERATION * distance + final**2) - lost, final)

"""Velocities of an airplane at an airfield: an arrival, circuits and a departure.

Course, height and airspeed are planned against the distance flown, as a pilot flies by the
ground. Course 0 is the runway's direction, and the circuit's turns are positive until mirrored.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from companion.model import Array
from sitl.prior.signals import DT, SAMPLES, TIMES, corrected, flown, lag, spread, wander

QUARTER = math.pi / 2
GRID = 25.0  # m between the points at which the time flown is worked out
TAXI = 5.0  # m/s
GO_AROUND = 0.1  # share of approaches
FULL_STOP = 0.65  # share of a visit's last ones


@dataclass(frozen=True)
class Habits:
    """What stays the same from one circuit to the next."""

    speed: float  # m/s downwind
    height: float  # m of the circuit above the runway
    gradient: float  # of a climb
    radius: float  # m of a turn
    size: float  # of the circuit, 1 for a trainer's


@dataclass
class Plan:
    """Knots of (metres flown, value), with straight lines between them."""

    courses: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])
    heights: list[tuple[float, float]] = field(default_factory=list)
    speeds: list[tuple[float, float]] = field(default_factory=list)

    @property
    def distance(self) -> float:
        return self.courses[-1][0]

    def straight(self, length: float) -> None:
        self.courses.append((self.distance + length, self.courses[-1][1]))

    def turn(self, angle: float, radius: float) -> None:
        self.courses.append((self.distance + abs(angle) * radius, self.courses[-1][1] + angle))


def _corner(rng: Generator, plan: Plan, habits: Habits) -> None:
    """Crosswind or base: two quarter turns, which many pilots fly as one."""
    first = QUARTER + rng.normal(0.0, 0.12)
    plan.turn(first, habits.radius * rng.lognormal(0.0, 0.2))
    plan.straight(max(1.0, habits.size * rng.normal(280.0, 330.0)))
    plan.turn(math.pi - first, habits.radius * rng.lognormal(0.0, 0.2))


def _land(rng: Generator, plan: Plan, habits: Habits, last: bool) -> None:
    """Comes down to the end of the plan, and stays there until it climbs again."""
    touchdown = plan.distance
    (since, height) = plan.heights[-1]
    slope = math.tan(math.radians(rng.uniform(3.0, 5.3)))
    top = max(touchdown - height / slope, since + 1.0)
    length = touchdown - top
    approach = habits.speed * rng.uniform(0.66, 0.78)
    halfway = (top + 0.5 * length, height * rng.uniform(0.45, 0.65))
    plan.heights += [(top, height), halfway]
    slowing = max(top - rng.uniform(0.0, 600.0), plan.speeds[-1][0] + 1.0)
    plan.speeds += [(slowing, habits.speed), (max(halfway[0], slowing), 1.13 * approach)]
    outcome = rng.random()
    if outcome < GO_AROUND:
        share = rng.uniform(0.03, 0.35)
        plan.heights.append((touchdown - 0.5 * length * share, halfway[1] * share))
        plan.speeds.append((touchdown, approach))
        return
    plan.heights.append((touchdown, 0.0))
    plan.speeds.append((touchdown, approach))
    if last and outcome < GO_AROUND + FULL_STOP:
        roll = 0.3 * approach**2
        plan.straight(2.0 * roll + rng.uniform(100.0, 700.0))
        plan.speeds += [(touchdown + roll, TAXI), (plan.distance - roll, TAXI)]
    else:
        plan.straight(habits.size * rng.uniform(250.0, 650.0))
        plan.speeds.append((0.5 * (touchdown + plan.distance), 0.75 * approach))
    plan.heights.append((plan.distance, 0.0))
    plan.speeds.append((plan.distance, approach))


def _climb(rng: Generator, plan: Plan, habits: Habits, height: float) -> None:
    start = plan.distance
    low = plan.heights[-1][1]
    length = max(height - low, 30.0) / (habits.gradient * rng.lognormal(0.0, 0.12))
    plan.heights += [
        (start + 0.5 * length, low + (height - low) * rng.uniform(0.5, 0.6)),
        (start + length, height),
    ]
    plan.speeds += [
        (start + 400.0, habits.speed * rng.uniform(0.76, 0.88)),
        (start + max(0.85 * length, 401.0), habits.speed * rng.uniform(0.82, 0.95)),
        (start + length + 500.0, habits.speed * rng.uniform(0.98, 1.1)),
    ]


def _final(rng: Generator, habits: Habits) -> float:
    return habits.size * 1150.0 * rng.lognormal(0.0, 0.4)


def _arrive(rng: Generator, plan: Plan, habits: Habits) -> None:
    """Straight in, onto base, or onto downwind from outside or across the field."""
    above = rng.uniform(50.0, 350.0) * (rng.random() < 0.6)
    inbound = habits.size * rng.uniform(3500.0, 7000.0)
    level = inbound * rng.uniform(0.7, 1.0)
    plan.heights += [(max(0.0, level - above / 0.055), habits.height + above)]
    plan.heights += [(level, habits.height)]
    plan.speeds += [(0.4 * inbound, habits.speed * rng.uniform(1.0, 1.25))]
    plan.straight(inbound)
    way = rng.random()
    if way < 0.25:
        plan.turn(rng.normal(0.0, 0.6), 1.5 * habits.radius)
        plan.straight(habits.height * rng.uniform(16.0, 26.0))
    elif way < 0.35:
        plan.straight(habits.height * 10.0)
        plan.turn(rng.normal(QUARTER, 0.3), habits.radius)
        plan.straight(1.6 * _final(rng, habits))
    else:
        join = rng.choice([-0.5, -0.5, 0.0, 1.0]) * QUARTER + rng.normal(0.0, 0.3)
        plan.turn(join, 1.2 * habits.radius)
        final = _final(rng, habits)
        plan.straight(final + habits.size * rng.uniform(800.0, 2500.0))
        _corner(rng, plan, habits)
        plan.straight(final)


def _circuit(rng: Generator, plan: Plan, habits: Habits) -> None:
    _climb(rng, plan, habits, habits.height + rng.normal(0.0, 15.0))
    upwind = habits.height * rng.uniform(0.45, 0.85) / habits.gradient
    final = _final(rng, habits)
    plan.straight(upwind)
    _corner(rng, plan, habits)
    plan.straight(upwind + final + habits.size * 400.0)
    _corner(rng, plan, habits)
    plan.straight(final)


def _depart(rng: Generator, plan: Plan, habits: Habits) -> None:
    _climb(rng, plan, habits, habits.height * spread(rng, 1.2, 4.5))
    plan.straight(habits.height * rng.uniform(0.5, 1.4) / habits.gradient)
    for size in (1.2, 0.6, 0.4):
        plan.turn(size * rng.normal(0.3, 1.0), habits.radius * rng.uniform(1.0, 2.2))
        plan.straight(habits.size * 3000.0 * rng.lognormal(0.0, 0.7))
    plan.straight(1.3 * habits.speed * SAMPLES * DT)


def _habits(rng: Generator) -> Habits:
    speed = 48.5 * rng.lognormal(0.0, 0.12) if rng.random() < 0.88 else spread(rng, 28.0, 90.0)
    size = speed / 47.0 * rng.lognormal(0.0, 0.15)
    return Habits(
        speed=speed,
        height=min(300.0 * math.sqrt(size) * rng.lognormal(-0.03, 0.13), 460.0),
        gradient=0.085 * rng.lognormal(0.0, 0.2),
        radius=speed / math.radians(5.0 * rng.lognormal(0.0, 0.2)) * (speed / 47.0) ** 0.5,
        size=size,
    )


def _along(distances: Array, knots: list[tuple[float, float]]) -> Array:
    where, values = np.array(knots).T
    return np.asarray(np.interp(distances, np.maximum.accumulate(where), values))


def airfield_visit(rng: Generator) -> Array:
    """Five minutes of a visit, from any moment between the arrival and the last take-off."""
    habits = _habits(rng)
    plan = Plan()
    _arrive(rng, plan, habits)
    for _ in range(rng.choice([0, 0, 1, 3, 4, 5])):
        _land(rng, plan, habits, last=False)
        _circuit(rng, plan, habits)
    runway = plan.courses[-1][1]
    _land(rng, plan, habits, last=True)
    leaving = plan.distance
    _depart(rng, plan, habits)

    grid = np.arange(0.0, plan.distance, GRID)
    airspeed = _along(grid, plan.speeds)
    bearing = _along(grid, plan.courses) - runway
    headwind = rng.uniform(0.0, 0.13) * np.cos(bearing + rng.normal(0.0, 0.7))
    clock = np.cumsum(GRID / (airspeed * (1.0 - headwind)))
    start = rng.uniform(clock[0], np.interp(leaving, grid, clock))
    distances = np.interp(start + np.append(TIMES, SAMPLES * DT), clock, grid)

    heights = _along(distances, plan.heights)
    aloft = lag(np.minimum(heights[1:] / 60.0, 1.0), 1.0)  # no wandering on the runway
    sloppiness = spread(rng, 0.4, 1.5)
    course = _along(distances[1:], plan.courses) + aloft * wander(rng, 15.0, 0.05 * sloppiness)
    course = lag(lag(course, 1.5), 1.2) * rng.choice([-1.0, 1.0], p=[0.7, 0.3])
    speed = np.diff(distances) / DT * (1.0 + wander(rng, 12.0, 0.035 * sloppiness))
    climb = lag(lag(np.diff(heights) / DT, 2.5), 1.5)
    climb += aloft * corrected(rng, 18.0, 11.0 * sloppiness)
    return flown(course, lag(lag(speed, 2.5), 1.0), climb)

"""Velocities of powered aircraft away from a circuit: legs, turns and changes of level."""

import math

import numpy as np
from numpy.random import Generator

from companion.model import Array
from sitl.prior.signals import (
    DT,
    GRAVITY,
    alternate,
    bursts,
    corrected,
    flown,
    lag,
    spread,
    underway,
    wander,
    wind,
)

LEGS = 40  # drawn for a flight, of which it flies a few
AUTOPILOT = 0.5  # share of cruising airplanes
AIR_WORK = 0.2  # share of airplanes that practise, survey or look at something


def _course(rng: Generator, rate: float, leg: float, sloppiness: float, laps: bool) -> Array:
    """Straight legs of about `leg` seconds and turns at about `rate`, all one way in `laps`."""
    if laps:
        angles = rng.choice([0.5, 1.0], LEGS) * math.pi * rng.choice([-1.0, 1.0])
    else:
        angles = rng.lognormal(-0.6, 1.2, LEGS) * rng.choice([-1.0, 1.0], LEGS)
    rates = rate * rng.lognormal(0.0, 0.25, LEGS) * np.minimum(1.0, 0.25 + np.abs(angles))
    turn = underway(
        rng,
        alternate(np.zeros(LEGS), rates * np.sign(angles)),
        alternate(leg * rng.lognormal(-0.3, 0.8, LEGS), np.abs(angles) / rates),
    )
    turn *= 1.0 + wander(rng, 5.0, spread(rng, 0.02, 0.3))
    course = np.cumsum(lag(lag(turn, min(0.1 / rate, 2.0)), 0.6)) * DT
    return course + lag(lag(wander(rng, 25.0, 0.07 * sloppiness), 3.0), 1.5)


def _climb(rng: Generator, rate: float, change: float, level: float, sloppiness: float) -> Array:
    """Heights that are held for about `level` seconds and changed for about `change`."""
    # A descent comes in steps, so the next change tends to go the way of the last.
    descending = rng.random(LEGS) < rng.choice([0.25, 0.6, 0.9])
    rates = rate * rng.lognormal(0.0, 0.3, LEGS) * np.where(descending, -1.0, 1.0)
    changes = change * rng.lognormal(-0.4, 0.9, LEGS)
    climb = underway(
        rng,
        alternate(np.zeros(LEGS), rates * np.minimum(1.0, 0.4 + changes / change)),
        alternate(level * rng.lognormal(-0.3, 0.8, LEGS), changes),
    )
    climb *= 1.0 + wander(rng, 12.0, 0.08 + 0.25 * sloppiness)
    return lag(lag(climb, 2.0), 1.2) + corrected(rng, 20.0, 12.0 * sloppiness)


def _pace(rng: Generator, idle: float, sloppiness: float) -> Array:
    """Speed as a share of the usual, with a change of power after about `idle` seconds."""
    push = bursts(rng, 18.0, idle, spread(rng, 0.002, 0.015))
    unsteady = wander(rng, 12.0, 0.003 + 0.025 * sloppiness)
    return np.exp(lag(60.0 * lag(push, 2.0), 60.0) + lag(unsteady, 2.0))


def airplane(rng: Generator) -> Array:
    speed = rng.uniform(30.0, 92.0) if rng.random() < 0.87 else spread(rng, 90.0, 250.0)
    if rng.random() < AIR_WORK:
        sloppiness = spread(rng, 0.1, 1.5)
        bank = spread(rng, 0.25, 0.8)
        leg = spread(rng, 15.0, 100.0)
        change = 30.0
        level = spread(rng, 25.0, 400.0)
        laps = rng.random() < 0.35
    else:
        automatic = rng.random() < AUTOPILOT
        sloppiness = spread(rng, 0.03, 0.2) if automatic else spread(rng, 0.3, 1.3)
        bank = spread(rng, 0.18, 0.45)
        leg = spread(rng, 70.0, 450.0)
        change = 110.0
        level = spread(rng, 70.0, 900.0)
        laps = False
    course = _course(rng, GRAVITY * math.tan(bank) / speed, leg, sloppiness, laps)
    climb = _climb(rng, min(speed * rng.uniform(0.035, 0.07), 9.0), change, level, sloppiness)
    traded = np.exp(-rng.uniform(0.3, 2.5) * lag(climb, 15.0) / speed)  # slower in a climb
    pace = _pace(rng, spread(rng, 30.0, 300.0), sloppiness) * traded
    return flown(course, speed * pace, climb) + wind(rng, min(0.15 * speed, 7.0), vertical=0.0)


def helicopter(rng: Generator) -> Array:
    """Cruises like an airplane, comes down and turns as it slows, and climbs as it leaves."""
    speed = rng.uniform(48.0, 68.0) if rng.random() < 0.75 else rng.uniform(25.0, 50.0)
    sloppiness = spread(rng, 0.15, 1.2)
    slow = spread(rng, 7.0, 18.0)
    rate = spread(rng, 0.05, 0.15)
    course = _course(rng, rate, spread(rng, 40.0, 300.0), sloppiness, rng.random() < 0.08)
    climb = _climb(rng, spread(rng, 1.5, 6.0), 50.0, spread(rng, 50.0, 350.0), sloppiness)
    wanted = underway(
        rng,
        alternate(np.ones(8), rng.choice([0.0, 0.0, 0.15, 0.5], 8)),
        alternate(330.0 * rng.lognormal(0.0, 0.6, 8), 70.0 * rng.lognormal(0.0, 0.5, 8)),
    )
    share = lag(lag(wanted, slow), slow)
    gain = np.diff(share, prepend=share[0]) / DT
    course += np.cumsum(np.abs(gain) * (1.0 - share)) * DT * rng.normal(0.0, 3.0)
    climb = climb * share + lag(gain, 2.0) * slow * rng.uniform(4.0, 16.0)
    pace = share * _pace(rng, spread(rng, 30.0, 300.0), sloppiness)
    return flown(course, speed * pace, climb) + wind(rng, 6.0, vertical=0.0) * share[:, None]


def small_airplane(rng: Generator) -> Array:
    speed = spread(rng, 11.0, 30.0)
    sloppiness = spread(rng, 0.05, 1.2)
    rate = spread(rng, 0.12, 0.6)
    leg = spread(rng, 3.0, 40.0)
    course = _course(rng, rate, leg, 2.0 * sloppiness, rng.random() < 0.35)
    climb = _climb(rng, speed * rng.uniform(0.04, 0.12), 20.0, spread(rng, 15.0, 200.0), sloppiness)
    pace = _pace(rng, spread(rng, 10.0, 150.0), sloppiness)
    return flown(course, speed * pace, climb) + wind(rng, 0.15 * speed, min(sloppiness, 1.0))

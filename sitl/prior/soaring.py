"""Velocities of aircraft without an engine."""

import math

import numpy as np
from numpy.random import Generator

from companion.model import Array
from sitl.prior.signals import DT, GRAVITY, bursts, flown, lag, spread, underway, wander, wind


def thermalling(rng: Generator) -> Array:
    """A paraglider or a sailplane: circles that drift with the wind, and glides between."""
    sailplane = rng.random() < 0.4
    speed = rng.uniform(22.0, 33.0) if sailplane else rng.uniform(8.0, 12.0)
    rate = 2.0 * math.pi / (rng.uniform(18.0, 38.0) if sailplane else rng.uniform(13.0, 30.0))
    circling = (np.arange(12) + rng.integers(2)) % 2
    durations = np.where(circling, 90.0, 70.0) * rng.lognormal(-0.3, 0.9, 12)
    sense = underway(
        rng, circling * rng.choice([-1.0, 1.0], 12) * rng.uniform(0.85, 1.15, 12), durations
    )
    inside = np.abs(np.sign(sense))
    unsteady = spread(rng, 0.08, 0.4)
    centring = np.abs(bursts(rng, 3.0, spread(rng, 12.0, 100.0), 0.9))
    turn = rate * sense * (1.0 + wander(rng, spread(rng, 2.0, 8.0), unsteady) - centring)
    weave = wander(rng, 3.0, spread(rng, 0.008, 0.05)) + bursts(
        rng, 4.0, spread(rng, 12.0, 90.0), 0.6 * rate
    )
    course = np.cumsum(lag(turn + (1.0 - inside) * weave, rng.uniform(0.8, 2.0))) * DT
    course += lag(wander(rng, 2.0, spread(rng, 0.01, 0.1)), 0.7)
    glide = lag((1.0 - inside) * rng.uniform(0.0, 0.5), 6.0)
    airspeed = speed * (1.0 + glide + lag(wander(rng, 6.0, spread(rng, 0.02, 0.1)), 1.5))
    lift = rng.uniform(0.3, 3.0) + rng.uniform(0.0, 1.0) * np.cos(course + wander(rng, 60.0, 2.0))
    climb = lag(np.where(inside, lift, -1.1) + wander(rng, 8.0, spread(rng, 0.35, 1.4)), 1.5)
    climb -= 0.7 * airspeed * np.gradient(airspeed, DT) / GRAVITY  # speed is traded for height
    climb = lag(climb, 0.6)
    return flown(course, airspeed, climb) + wind(rng, 4.0)

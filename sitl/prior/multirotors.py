"""Velocities of multirotors, flown by hand or by an autopilot."""

import math

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from companion.model import Array
from sitl.prior.signals import DT, SAMPLES, bursts, corrected, flown, lag, spread, underway, wander

PHOTOGRAPHER = 0.35  # share of pilots who hover for half of the time


def hand_flown(rng: Generator) -> Array:
    """Stick inputs on a multirotor, from a slow camera move to a race."""
    top = spread(rng, 2.0, 24.0)
    tempo = spread(rng, 2.0, 16.0)
    forward = bursts(rng, tempo, tempo * spread(rng, 0.1, 3.0), top, rng.uniform(0.5, 1.0))
    sideways = bursts(rng, 0.6 * tempo, tempo * spread(rng, 0.5, 15.0), top * rng.uniform(0.1, 0.8))
    turn = bursts(rng, spread(rng, 1.5, 8.0), tempo * spread(rng, 0.2, 5.0), spread(rng, 0.1, 1.0))
    climb = bursts(rng, spread(rng, 2.0, 18.0), spread(rng, 4.0, 80.0), spread(rng, 0.9, 6.0))
    if rng.random() < PHOTOGRAPHER:
        moving = underway(rng, np.arange(24.0) % 2, 25.0 * rng.lognormal(0.0, 0.7, 24))
        forward = forward * moving
        sideways = sideways * moving
    shake = spread(rng, 0.003, 0.3)
    forward = forward * (1.0 + wander(rng, 3.0, shake))
    heading = np.cumsum(turn) * DT
    velocity = flown(heading, forward, np.zeros(SAMPLES)) + flown(
        heading + math.pi / 2, sideways, climb
    )
    velocity += np.column_stack([wander(rng, 2.0, spread(rng, 0.01, 0.4)) for _ in range(3)])
    velocity[:, :2] = lag(velocity[:, :2], spread(rng, 0.5, 2.5))
    velocity[:, 2] = lag(velocity[:, 2], spread(rng, 0.2, 1.0))
    return lag(velocity, spread(rng, 0.15, 0.7))


def within_sight(rng: Generator) -> Array:
    """A pilot who keeps a multirotor moving about one field, so it keeps coming back."""
    period = spread(rng, 7.0, 45.0)
    damping = spread(rng, 0.15, 0.9)
    velocity = np.empty((SAMPLES, 3))
    speed = spread(rng, 0.7, 9.0)
    for axis, size in enumerate((speed, speed * rng.uniform(0.2, 1.0), spread(rng, 0.1, 2.0))):
        angle = 2.0 * math.pi * DT / (period * rng.uniform(0.8, 1.25))
        pole = math.exp(-damping * angle)
        swing = lfilter(
            [1.0, -1.0], [1.0, -2.0 * pole * math.cos(angle), pole**2], wander(rng, 1.5, 1.0)
        )
        velocity[:, axis] = swing * size / swing.std()
    return lag(velocity, 0.5)


def waypoints(rng: Generator) -> Array:
    """An autopilot on a survey grid or a route, stopping at the corners or rounding them."""
    speed = spread(rng, 2.0, 18.0)  # m/s
    length = spread(rng, 4.0, 45.0)  # s of a leg
    acceleration = spread(rng, 0.8, 4.0)
    pause = rng.choice([0.0, 1.0, 4.0, 8.0])
    survey = rng.random() < 0.5
    step = rng.uniform(1.5, 7.0)
    stops = rng.random() < 0.7
    legs: list[Array] = []
    course = 0.0
    total = 0
    while total < SAMPLES:
        climb = 0.0
        cruise = speed
        if survey and rng.random() < 0.85:
            course = (0.0, 0.5, 1.0, 0.5)[len(legs) % 4] * math.pi
            duration = step if len(legs) % 2 else length * rng.uniform(0.9, 1.1)
        else:
            course += rng.normal(0.0, 1.7)
            duration = length * rng.lognormal(-0.2, 0.6)
            cruise = speed * rng.uniform(0.7, 1.3)
            if rng.random() < 0.3:
                climb = rng.uniform(-3.0, 4.0)
                cruise = cruise * (rng.random() < 0.25)
        times = np.arange(0.0, duration + stops * pause * rng.lognormal(0.0, 0.5), DT)
        ramp = np.minimum(times, duration - times) * acceleration / max(cruise, 2.0)
        share = np.clip(ramp, 0.0, 1.0) if stops else np.ones(len(times))
        legs.append(np.outer(share, (cruise * math.cos(course), cruise * math.sin(course), -climb)))
        total += len(times)
    velocity = np.concatenate(legs)[:SAMPLES]
    velocity[:, :2] += np.column_stack(
        [wander(rng, 1.5, spread(rng, 0.01, 0.15)) for _ in range(2)]
    )
    velocity[:, 2] += corrected(rng, 5.0, spread(rng, 0.05, 0.8))
    smoothing = spread(rng, 0.2, 0.7) if stops else spread(rng, 0.5, 1.5)
    return lag(lag(velocity, smoothing), smoothing)

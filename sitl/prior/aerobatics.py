"""Velocities of model airplanes that fly figures."""

import math

import numpy as np
from numpy.random import Generator

from companion.model import Array
from sitl.prior.signals import DT, SAMPLES, flown, lag, spread, wander, wind

# Figures as (turns of pitch, relative length of the straight line after it).
FIGURES = (
    ((1.0, 0.0),),  # loop
    ((0.5, 0.0),),  # half loop
    ((0.625, 1.0), (-0.125, 0.0)),  # half Cuban eight
    ((0.125, 1.0), (-0.625, 0.0)),  # and its reverse
    ((0.25, 1.0), (0.5, 1.0), (-0.25, 0.0)),  # humpty bump
    ((0.25, 1.0), (0.25, 0.0)),  # half square
    ((0.25, 1.0), (-0.25, 0.6), (-0.25, 1.0), (0.25, 0.0)),  # top hat
    ((0.125, 1.0), (-0.125, 0.0)),  # a sloping line
    ((0.125, 1.2), (-0.375, 1.0), (-0.25, 0.0)),  # shark fin
)


def aerobatics(rng: Generator) -> Array:
    """A model airplane flying figures up and down a line, inside a box."""
    speed = spread(rng, 17.0, 38.0)
    rate = spread(rng, 0.3, 0.9)
    line = spread(rng, 1.5, 4.5)
    segments: list[tuple[float, float, float]] = []  # pitch rate, turn rate, seconds
    pitch = height = along = 0.0
    while len(segments) < 150:
        outbound = along * math.cos(pitch) > 0.0
        if outbound and rng.random() < 0.2:
            segments.append((0.0, rng.choice([-0.8, 0.8]) * rate, math.pi / (0.8 * rate)))
            along = -along
            figure: tuple[tuple[float, float], ...] = ()
        else:
            figure = FIGURES[rng.choice([1, 2, 3, 4, 5, 8] if outbound else [0, 0, 6, 7, 2, 4])]
        sense = math.copysign(1.0, math.cos(pitch)) * (1.0 if height < speed * 2.0 else -1.0)
        for turns, straight in (*figure, (0.0, 1.6)):
            angle = sense * turns * 2.0 * math.pi
            tempo = rate * rng.lognormal(0.0, 0.2)
            duration = straight * line * rng.lognormal(0.0, 0.4)
            segments += [
                (math.copysign(tempo, angle), 0.0, abs(angle) / tempo),
                (0.0, 0.0, duration),
            ]
            radius = math.copysign(speed / tempo, angle)
            along += radius * (math.sin(pitch + angle) - math.sin(pitch))
            height += radius * (math.cos(pitch) - math.cos(pitch + angle))
            pitch += angle
            along += speed * duration * math.cos(pitch)
            height += speed * duration * math.sin(pitch)
    table = np.array(segments)
    ends = np.cumsum(table[:, 2])
    pitches, courses = (
        lag(np.interp(np.arange(SAMPLES) * DT, ends, np.cumsum(table[:, axis] * table[:, 2])), 0.3)
        + lag(wander(rng, 5.0, spread(rng, 0.02, 0.15)), 1.0)
        for axis in range(2)
    )
    pace = (
        1.0 - rng.uniform(0.1, 0.55) * lag(np.sin(pitches), 2.5) + lag(wander(rng, 4.0, 0.1), 1.0)
    )
    velocity = flown(courses, speed * pace * np.cos(pitches), speed * pace * np.sin(pitches))
    return velocity + wind(rng, 2.5)

"""Airplanes that circle beside home, and a memory that is full of them.

Every passage in it is like every airplane, which is the most work that a memory can give.
"""

from itertools import count

import numpy as np

from benchmarks.workloads import Traffic
from companion.model import Array, Report, Vector
from companion.patterns.memory import MOST_POINTS, PERIOD, STEP, Memory, Passage

CENTRE = (0.0, -2500.0, -300.0)  # m
RADIUS = 1500.0  # m
SPEED = 45.0  # m/s
SPREAD = (100.0, 100.0, 20.0)  # m between one airplane's circle and another's
PASSAGE_POINTS = 200
FIRST_ADDRESS = 100_000  # which no other workload reaches


def _positions(seconds: Array, centres: Array) -> Array:
    angles = SPEED / RADIUS * seconds
    return centres + RADIUS * np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles])


def airplanes(number: int) -> Traffic:
    centres = np.random.default_rng(0).normal(CENTRE, SPREAD, (number, 3))
    leads = np.arange(number) / number * 2.0 * np.pi * RADIUS / SPEED
    for second in count():
        places = enumerate(_positions(second + leads, centres), FIRST_ADDRESS)
        yield [Report(str(name), second, place) for name, place in places]


def full_memory(origin: Vector) -> Memory:
    rng = np.random.default_rng(1)
    passages = []
    for number in range(MOST_POINTS // PASSAGE_POINTS):
        seconds = rng.uniform(0.0, PERIOD) + STEP * np.arange(PASSAGE_POINTS)
        points = _positions(seconds, rng.normal(CENTRE, SPREAD)).astype(np.int16)
        passages.append(Passage(points, number * PERIOD / 4.0, number, number))
    return Memory(origin).with_passages(passages)

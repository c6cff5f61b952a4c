"""Sums on single north-east-down vectors, for which numpy would be many times slower."""

import math

import numpy as np

from companion.model import Array, Vector

STILL: Vector = (0.0, 0.0, 0.0)


def plus(base: Vector, other: Vector, factor: float = 1.0) -> Vector:
    return base[0] + factor * other[0], base[1] + factor * other[1], base[2] + factor * other[2]


def minus(end: Vector, start: Vector) -> Vector:
    return end[0] - start[0], end[1] - start[1], end[2] - start[2]


def dot(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


def resized(vector: Vector, length: float) -> Vector:
    """The same direction at that length. A vector with no direction stays zero."""
    return plus(STILL, vector, length / (math.hypot(*vector) or 1.0))


def level(vector: Vector) -> Vector:
    return vector[0], vector[1], 0.0


def ground_distance(one: Vector, other: Vector) -> float:
    return math.hypot(one[0] - other[0], one[1] - other[1])


def bearing(start: Vector, end: Vector) -> float:
    """Degrees clockwise from north."""
    return math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))


def turn(start: float, end: float) -> float:
    """The shorter way from one direction to another, in degrees clockwise."""
    return math.remainder(end - start, 360.0)


def turned(vectors: Array, angles: Array | float) -> Array:
    """Each (n, 3) is turned to the right about the vertical, by an angle in radians."""
    level = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(1j * angles)
    return np.column_stack([level.real, level.imag, vectors[:, 2]])

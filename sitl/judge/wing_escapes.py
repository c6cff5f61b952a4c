"""The plain escapes of a wing, which keeps its airspeed and so must turn or orbit."""

import cmath
import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from companion.model import Array
from sitl.judge.record import Sample
from sitl.judge.wing import Wing

HEADINGS = 24
ROLLING = 1.5  # s before a turn begins: the app's reaction, and the roll into it
ORBIT_AFTER = (0.1, 0.2, 0.35, 0.5, 0.75)  # shares of the time, after which an escape may orbit


def tracks(wing: Wing, sample: Sample, ahead: Array) -> Iterator[Array]:
    """Yields places on the map: a turn to each heading, then straight on or into an orbit."""
    wind = complex(*wing.wind)
    heading = cmath.phase(complex(*sample.velocity[:2]) - wind)
    most = wing.turning / wing.airspeed * np.maximum(ahead - ROLLING, 0.0)
    for change in np.linspace(-math.pi, math.pi, HEADINGS + 1):
        headings = heading + np.clip(change, -most, most)
        velocities = wing.airspeed * np.exp(1j * headings) + wind
        moved = np.append(0.0, np.cumsum(velocities[:-1] * np.diff(ahead)))
        straight = complex(*sample.position[:2]) + moved
        yield _on_the_map(straight)
        for share, side in product(ORBIT_AFTER, (-1.0, 1.0)):
            at = int(share * len(ahead))
            circle = _orbit(wing, straight[at], velocities[at], side, ahead[at:])
            yield _on_the_map(np.append(straight[:at], circle))


def _orbit(wing: Wing, start: complex, velocity: complex, side: float, times: Array) -> Array:
    """It stays over one place, so the wind makes it quicker on one side than on the other."""
    course = velocity / abs(velocity)
    centre = start + 1j * side * course * wing.loiter_radius
    places = [start]
    for step in np.diff(times):
        wind = complex(*wing.wind) / course
        speed = wind.real + math.sqrt(max(wing.airspeed**2 - wind.imag**2, 0.0))
        course *= cmath.exp(1j * side * speed * step / wing.loiter_radius)
        places.append(centre - 1j * side * course * wing.loiter_radius)
    return np.array(places)


def _on_the_map(places: Array) -> Array:
    return np.column_stack([places.real, places.imag])

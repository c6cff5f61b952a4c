"""A forecast at every future time: ellipsoids at knots, blended linearly between them."""

from dataclasses import dataclass

import numpy as np

from companion.kernels import compiled
from companion.model import Array, Forecast


@dataclass(frozen=True, slots=True, eq=False)
class Tube:
    times: Array  # (k,) from the last report on
    centers: Array  # (k, 3)
    roots: Array  # (k, 3, 3): an ellipsoid is its centre plus root · (the unit ball)

    def __post_init__(self) -> None:
        # Another memory layout would have numba compile again, in flight.
        for name in ("centers", "roots"):
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name)))

    def at(self, times: Array) -> Forecast:
        return Forecast(times, *_ellipsoids(self.times, self.centers, self.roots, times))

    def holds(self, times: Array, positions: Array, horizon: float) -> bool:
        """True if each position within the horizon is inside the ellipsoid of its time."""
        return _holds(self.times, self.centers, self.roots, times, positions, horizon)

    def scaled(self, factor: float) -> "Tube":
        return Tube(self.times, self.centers, self.roots * factor)

    def finite(self) -> bool:
        return bool(np.isfinite(self.centers).all() and np.isfinite(self.roots).all())


@compiled()
def _ellipsoids(knots: Array, centers: Array, roots: Array, times: Array) -> tuple[Array, Array]:
    """Past the last knot the centre flies on and the ellipsoid grows in proportion."""
    places = np.empty((len(times), 3))
    shapes = np.zeros((len(times), 3, 3))
    root = np.empty((3, 3))
    for index, time in enumerate(times):
        after = min(max(int(np.searchsorted(knots, time)), 1), len(knots) - 1)
        share = max(time - knots[after - 1], 0.0) / (knots[after] - knots[after - 1])
        early = 1.0 - share
        late = share
        if share > 1.0:
            early = 0.0
            late = (time - knots[0]) / (knots[-1] - knots[0])
        for i in range(3):
            places[index, i] = centers[after - 1, i] * (1.0 - share) + centers[after, i] * share
            for j in range(3):
                root[i, j] = roots[after - 1, i, j] * early + roots[after, i, j] * late
        for i in range(3):
            for j in range(3):
                for k in range(3):
                    shapes[index, i, j] += root[i, k] * root[j, k]
    return places, shapes


@compiled(error_model="numpy")
def _holds(
    knots: Array, centers: Array, roots: Array, times: Array, positions: Array, horizon: float
) -> bool:
    """A position is inside if shape − error · errorᵀ has no negative determinant."""
    places, shapes = _ellipsoids(knots, centers, roots, times)
    for index, time in enumerate(times):
        rest = shapes[index]
        for i in range(3):
            for j in range(3):
                error = positions[index, i] - places[index, i]
                rest[i, j] -= error * (positions[index, j] - places[index, j])
        determinant = 0.0
        for i in range(3):
            j = (i + 1) % 3
            k = (i + 2) % 3
            determinant += rest[0, i] * (rest[1, j] * rest[2, k] - rest[1, k] * rest[2, j])
        if determinant < 0.0 and time <= knots[0] + horizon + 1e-6:
            return False
    return True


def distances(forecast: Forecast, positions: Array) -> Array:
    """How far each position is from its ellipsoid's centre, where the surface is at 1."""
    errors = positions - forecast.centers
    solved = np.linalg.solve(forecast.shapes, errors[..., None])[..., 0]
    result: Array = np.sqrt((errors * solved).sum(axis=-1))
    return result

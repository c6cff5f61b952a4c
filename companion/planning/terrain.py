"""The ground around home, in memory."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.planning.compiled import leaf


class Terrain(NamedTuple):
    """A square grid. Rows run north and columns east."""

    north: float  # m from home, of the first row
    east: float  # and of the first column
    cell: float  # m
    heights: NDArray[np.float32]  # m above home; NaN for a void


UNKNOWN = Terrain(0.0, 0.0, 1.0, np.empty((0, 0), np.float32))
FLAT = Terrain(-1e7, -1e7, 2e7, np.zeros((2, 2), np.float32))


@leaf
def ground(terrain: Terrain, north: float, east: float) -> float:
    """Metres above home. NaN beside a void and beyond the edge."""
    heights = terrain.heights
    y, x = (north - terrain.north) / terrain.cell, (east - terrain.east) / terrain.cell
    if not (0.0 <= y < heights.shape[0] - 1 and 0.0 <= x < heights.shape[1] - 1):
        return math.nan
    row = int(y)
    column = int(x)
    y, x = y - row, x - column
    near = heights[row, column] * (1.0 - x) + heights[row, column + 1] * x
    far = heights[row + 1, column] * (1.0 - x) + heights[row + 1, column + 1] * x
    return float(near * (1.0 - y) + far * y)

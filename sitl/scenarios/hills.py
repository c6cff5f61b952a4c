"""The ground of a scenario, and the terrain file that tells the app about it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import PositiveFloat

from companion.errors import InputError
from companion.files import Settings
from companion.model import Array
from sitl.simulation.earth import Frame

REACH = 3000.0  # m each way from home
CELLS = 600  # across the whole file


class Hill(Settings):
    center: tuple[float, float]  # north and east
    height: float  # m; a hollow if negative
    radius: PositiveFloat  # m, at its foot


def ground(hills: Sequence[Hill], north: Array, east: Array) -> Array:
    """Metres above home, which may itself stand on a hill."""

    def raised(north: Array, east: Array) -> Array:
        total = np.zeros(np.broadcast(north, east).shape)
        for hill in hills:
            out = np.hypot(north - hill.center[0], east - hill.center[1]) / hill.radius
            total += hill.height * np.cos(np.minimum(out, 1.0) * np.pi / 2.0) ** 2
        return total

    return raised(north, east) - raised(np.zeros(1), np.zeros(1))


def write_terrain(hills: Sequence[Hill], home: Frame, path: Path) -> None:
    """A GeoTIFF of altitudes above sea level, in latitude and longitude."""
    try:
        import rasterio
    except ImportError:
        raise InputError("a scenario with hills needs pip install '.[terrain]'") from None
    cell = 2.0 * REACH / CELLS
    centres = (np.arange(CELLS) + 0.5) * cell - REACH
    altitudes = home.altitude + ground(hills, -centres[:, None], centres[None, :])
    up = home.to_geodetic((cell, 0.0, 0.0))[0] - home.latitude
    across = home.to_geodetic((0.0, cell, 0.0))[1] - home.longitude
    west = home.longitude - across * CELLS / 2
    top = home.latitude + up * CELLS / 2
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=CELLS,
        height=CELLS,
        count=1,
        dtype="float32",
        crs="EPSG:4326",
        transform=rasterio.Affine(across, 0.0, west, 0.0, -up, top),
        compress="deflate",
    ) as file:
        file.write(altitudes.astype(np.float32), 1)

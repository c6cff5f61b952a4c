"""Reads elevation files, and resamples them to a grid about home."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window
from scipy import ndimage
from typing_extensions import Self

from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.ground.area import Area
from companion.ground.plausibility import check_height
from companion.model import Array
from companion.planning.terrain import Terrain
from companion.traffic.sighting import FOOT

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT"}
NODES = 1000  # along the grid's longer side, at most
HEIGHT_STEP = 0.125  # m that heights are rounded up to, so that the log can compress them
STRIP = 2_000_000  # pixels in memory at a time
# m; beyond these is a mark for a void, declared or not
LOWEST = -500.0
HIGHEST = 9000.0
SURVEY_FOOT = 1200.0 / 3937.0
UNITS = (
    dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
    | dict.fromkeys(("ft", "foot", "feet", "international foot"), FOOT)
    | dict.fromkeys(("us survey foot", "us survey feet", "us-ft", "ftus", "foot_us"), SURVEY_FOOT)
)
Heights = NDArray[np.float32]


@dataclass(frozen=True)
class Tile:
    path: Path
    crs: str
    transform: Any  # from column and row to the CRS
    shape: tuple[int, int]
    scale: float  # from a stored value to metres
    offset: float

    @classmethod
    def of(cls, path: Path) -> Self:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                file = _open(path)
            with file:
                if not file.crs or file.transform.is_identity:
                    raise InputError(f"airspace.terrain: {path} does not say where on Earth it is")
                if file.count > 2:
                    raise InputError(f"airspace.terrain: {path} is a picture, not a height model")
                # A download that was cut short still has its header.
                file.read(1, window=Window(file.width - 1, file.height - 1, 1, 1))
                crs = CRS(file.crs.to_wkt())
                Transformer.from_crs("EPSG:4326", crs.to_2d())
                unit = _unit(path, file.units[0], crs)
                scale = unit * file.scales[0]
                offset = unit * file.offsets[0]
                return cls(path, crs.to_2d().to_wkt(), file.transform, file.shape, scale, offset)
        except (RasterioError, ProjError) as error:
            hint = " (an SRTM tile needs its own name, as N47E008.hgt)" * (path.suffix == ".hgt")
            cause = error.__cause__ or error
            raise InputError(f"airspace.terrain: cannot read {path}{hint}: {cause}") from error

    def strips(self, rows: range, columns: range) -> Iterator[tuple[int, Heights]]:
        """The first row of each, and its heights in metres."""
        count = max(STRIP // len(columns), 1)
        with _open(self.path) as file:
            for row in rows[::count]:
                window = Window(columns.start, row, len(columns), min(count, rows.stop - row))
                stored = file.read(1, window=window, masked=True).astype(float).filled(np.nan)
                metres = stored * self.scale + self.offset
                metres[(metres < LOWEST) | (metres > HIGHEST)] = np.nan
                yield row, metres.astype(np.float32)


def _open(path: Path) -> Any:
    # Naming the driver keeps out formats that refer to other files or to the network.
    return rasterio.open(path, driver=DRIVERS[path.suffix.lower()])


def _unit(path: Path, name: str | None, crs: CRS) -> float:
    """In metres: the band's unit, or else that of the CRS's vertical axis."""
    if name and name.lower() in UNITS:
        return UNITS[name.lower()]
    for axis in crs.axis_info:
        if axis.direction == "up":
            return float(axis.unit_conversion_factor)
    if name:
        raise InputError(f"airspace.terrain: {path} has heights in '{name}', not metres or feet")
    return 1.0


class Sheet:
    """Tiles whose pixels line up. They are read as one, so that their seams are not edges."""

    def __init__(self, tile: Tile, transformer: Transformer, longitude: float | None) -> None:
        self._first = tile
        self._transformer = transformer
        self._longitude = longitude
        self._tiles = [(tile, 0, 0)]  # each with its first row and column

    def join(self, tile: Tile) -> bool:
        a, b, column, d, e, row = (~self._first.transform @ tile.transform)[:6]
        fits = (
            tile.crs == self._first.crs
            and math.hypot(a - 1.0, b, d, e - 1.0) < 1e-6
            and math.hypot(row - round(row), column - round(column)) < 0.01
        )
        if fits:
            self._tiles.append((tile, round(row), round(column)))
        return fits

    def _pixels(self, north: Array, east: Array) -> Array:
        """Rows and columns, which are whole at the pixels' centres."""
        x, y = self._transformer.transform(east, north)
        with np.errstate(invalid="ignore"):  # a projection may not reach this far
            if self._longitude is not None:
                x = x + 360.0 * np.round((self._longitude - x) / 360.0)
            column, row = ~self._first.transform @ (x, y)
        return np.array([row, column]) - 0.5

    def density(self) -> Array:
        """Rows, and columns, to a metre at home."""
        at = self._pixels(np.array([0.0, 1.0, 0.0]), np.array([0.0, 0.0, 1.0]))
        return np.asarray(np.linalg.norm(at[:, 1:] - at[:, :1], axis=1))

    def touches(self, area: Area) -> bool:
        at = self._pixels(*np.meshgrid(np.linspace(*area[:2], 9), np.linspace(*area[2:], 9)))
        low, high = at.min(axis=(1, 2)), at.max(axis=(1, 2))
        return bool(np.isfinite(at).all()) and any(
            ((high > corner) & (low < np.add(corner, tile.shape))).all()
            for tile, *corner in self._tiles
        )

    def sample(self, north: Array, east: Array, cell: float) -> Heights:
        """Metres in the files' own datum, at the nodes of a grid."""
        at = self._pixels(north, east)
        pixels = cell * self.density()
        coarser = pixels.max() > 1.001
        block = np.maximum(pixels // 4, 1).astype(int)
        # A node bears on the four cells about it, so it takes the highest ground in all of them.
        reach = np.ceil(math.sqrt(2.0) * pixels / block).astype(int) * coarser
        low = np.floor(at.min(axis=(1, 2))).astype(int) - (reach + 1) * block
        shape = (np.ceil(at.max(axis=(1, 2))).astype(int) - low) // block + reach + 2
        heights = self._mosaic(low, shape, block)
        at = (at - low[:, None, None] + 0.5) / block[:, None, None] - 0.5
        if coarser:
            heights = ndimage.maximum_filter(np.nan_to_num(heights, nan=np.inf), 2 * reach + 1)
            heights[heights > HIGHEST] = np.nan
        return np.asarray(ndimage.map_coordinates(heights, at, order=0 if coarser else 1))

    def _mosaic(self, low: Array, shape: Array, block: Array) -> Heights:
        """The highest of each block of pixels, from `low` on."""
        mosaic = np.full(tuple(shape), np.nan, np.float32)
        for tile, *corner in self._tiles:
            first = low - corner
            rows, columns = map(
                range, np.maximum(first, 0), np.minimum(first + shape * block, tile.shape)
            )
            if not (rows and columns):
                continue
            part = np.full(tuple(shape), -np.inf, np.float32)
            for row, strip in tile.strips(rows, columns):
                indices = []
                for axis, start in enumerate((row, columns.start)):
                    blocks = (start - first[axis] + np.arange(strip.shape[axis])) // block[axis]
                    index, starts = np.unique(blocks, return_index=True)
                    strip = np.maximum.reduceat(strip, starts, axis)
                    indices.append(index)
                where = np.ix_(*indices)
                part[where] = np.maximum(part[where], strip)
            mosaic = np.fmax(mosaic, np.where(np.isinf(part), np.float32("nan"), part))
        return mosaic


def tile_files(path: Path) -> list[Path]:
    """Returns the files that make up the model. A folder's other files are left alone."""
    files = sorted(path.glob("[!.]*")) if path.is_dir() else [path]
    return [file for file in files if file.suffix.lower() in DRIVERS]


class Elevation:
    """A file, or the files in a folder. Making one checks that they can all be read."""

    def __init__(self, name: str) -> None:
        path = Path(name).expanduser().absolute()
        if not path.exists():
            raise InputError(f"airspace.terrain: there is no file or folder {path}")
        self._tiles = [Tile.of(file) for file in tile_files(path)]
        if not self._tiles:
            raise InputError(f"airspace.terrain: found no .tif, .tiff or .hgt file at {path}")

    def grid(self, home: LocalFrame, area: Area) -> Terrain | None:
        """None if the model has no height at home, since nothing then ties it to the vehicle.

        Raises `WrongHeightError` if that height cannot be right.
        """
        sheets = [sheet for sheet in _sheets(self._tiles, home) if sheet.touches(area)]
        origin = np.zeros((1, 1))
        if not sheets or math.isnan(at_home := _highest(sheets, origin, origin, 0.0)[0, 0]):
            return None
        check_height(float(at_home), home.altitude)
        # Half a pixel, so that interpolating a second time takes little off the summits.
        finest = 0.5 / max(float(sheet.density().max()) for sheet in sheets)
        cell = max(finest, max(area.north - area.south, area.east - area.west) / NODES)
        north, east = (
            cell * np.arange(math.floor(low / cell), math.ceil(high / cell) + 1)
            for low, high in (area[:2], area[2:])
        )
        norths, easts = np.meshgrid(north, east, indexing="ij")
        heights = (
            np.ceil((_highest(sheets, norths, easts, cell) - at_home) / HEIGHT_STEP - 0.01)
            * HEIGHT_STEP
        )
        return Terrain(float(north[0]), float(east[0]), cell, heights.astype(np.float32))


def _highest(sheets: Sequence[Sheet], north: Array, east: Array, cell: float) -> Heights:
    return np.asarray(np.fmax.reduce([sheet.sample(north, east, cell) for sheet in sheets]))


def _sheets(tiles: Sequence[Tile], home: LocalFrame) -> list[Sheet]:
    local = CRS(proj="aeqd", lat_0=home.latitude, lon_0=home.longitude, datum="WGS84")
    systems = {name: CRS(name) for name in {tile.crs for tile in tiles}}
    sheets: list[Sheet] = []
    for tile in tiles:
        longitude = home.longitude if systems[tile.crs].is_geographic else None
        if longitude is not None:  # to home's side of the date line
            middle, _ = tile.transform @ (tile.shape[1] / 2.0, tile.shape[0] / 2.0)
            shift = rasterio.Affine.translation(360.0 * round((longitude - middle) / 360.0), 0.0)
            tile = replace(tile, transform=shift @ tile.transform)
        if not any(sheet.join(tile) for sheet in sheets):
            transformer = Transformer.from_crs(local, systems[tile.crs], always_xy=True)
            sheets.append(Sheet(tile, transformer, longitude))
    return sheets

"""A terrain grid as it is kept in the log, bit for bit, so that replay needs no file."""

import base64
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from companion.planning.terrain import Terrain


@dataclass(frozen=True, eq=False)
class PackedLater:
    """The recorder calls `tolist` on its own thread: packing would outlast a tick."""

    terrain: Terrain

    def tolist(self) -> list[Any]:
        north, east, cell, heights = self.terrain
        # Neighbours are alike, so their differences compress well. An overflow wraps back.
        steps = np.diff(heights.astype("<f4").view("<u4").ravel(), prepend=np.uint32(0))
        data = zlib.compress(steps.view(np.uint8).reshape(-1, 4).T.tobytes())
        return [north, east, cell, *heights.shape, base64.b64encode(data).decode()]


def unpacked(row: list[Any]) -> Terrain:
    north, east, cell, rows, columns, text = row
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(4, -1)
    bits = np.frombuffer(planes.T.tobytes(), "<u4").cumsum(dtype=np.uint32)
    return Terrain(north, east, cell, bits.view(np.float32).reshape(rows, columns))

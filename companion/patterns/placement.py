"""Between the frame of the reports and that of a memory, whose origin may be an earlier home."""

import math
from typing import NamedTuple

import numpy as np

from companion.geodesy import LocalFrame
from companion.model import Array, Vector

SITE_RADIUS = 15_000.0  # m from a memory's origin, within which a home belongs to its site


class Placement(NamedTuple):
    """A turn and a shift. Over the size of a site, the Earth's curve adds less than a metre."""

    turn: float = 0.0  # radians from north to east
    shift: Vector = (0.0, 0.0, 0.0)  # where the reports' origin lies in the memory's frame

    @classmethod
    def between(cls, home: Vector, origin: Vector) -> "Placement":
        """Both places are a latitude, a longitude and an altitude above sea level."""
        frame = LocalFrame(*origin)
        return cls(math.radians(frame.convergence(*home[:2])), frame.to_local(*home))

    @property
    def within_site(self) -> bool:
        return math.hypot(*self.shift[:2]) <= SITE_RADIUS

    @property
    def rotation(self) -> Array:
        """The matrix that turns a column vector into the memory's frame."""
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])

    def then(self, other: "Placement") -> "Placement":
        """Returns this one followed by the other."""
        return Placement(self.turn + other.turn, other.to_memory(self.shift))

    def to_memory(self, position: Vector) -> Vector:
        cos = math.cos(self.turn)
        sin = math.sin(self.turn)
        (north, east, down) = position
        return (
            self.shift[0] + cos * north - sin * east,
            self.shift[1] + sin * north + cos * east,
            self.shift[2] + down,
        )

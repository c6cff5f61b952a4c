"""Where a sensor is and looks, and so where its targets are."""

import math
from typing import NamedTuple

import numpy as np

from companion.config.traffic import ViewSettings
from companion.model import Array, Vector, vector
from companion.traffic.sighting import Polar

EARTH_RADIUS = 6_371_000.0  # m
ALL_ROUND = ViewSettings()
# Nearer than these to its edge, a sensor may well miss an aircraft.
EDGE_ANGLE = 3.0  # degrees
EDGE_SHARE = 0.1  # of the reach
UPRIGHT = np.eye(3)


class Pose(NamedTuple):
    position: Vector
    axes: Array = UPRIGHT  # the columns are its forward, right and down
    error: float = 0.0  # degrees, the standard error of those

    def locate(self, target: Polar, sigma: Polar) -> tuple[Vector, Array]:
        """Returns the target's position and its covariance. With no elevation it is level."""
        assert target.range is not None
        directions = self.axes @ rotation(0.0, target.elevation or 0.0, target.bearing)
        offset = target.range * directions[:, 0]
        offset[2] -= (offset[0] ** 2 + offset[1] ** 2) / (2.0 * EARTH_RADIUS)
        level = math.cos(math.radians(target.elevation or 0.0))
        angles = np.hypot((level * sigma.bearing, sigma.elevation or 0.0), self.error)
        root = directions * np.array([sigma.range, *(target.range * np.radians(angles))])
        return vector(offset + self.position), root @ root.T

    def polar(self, position: Vector) -> tuple[float, float, float]:
        """Returns the range, the bearing and the elevation of that place."""
        forward, right, down = (np.subtract(position, self.position) @ self.axes).tolist()
        level = math.hypot(forward, right)
        bearing = math.degrees(math.atan2(right, forward))
        return math.hypot(level, down), bearing, math.degrees(math.atan2(-down, level))

    def course_to(self, target: Polar) -> float:
        """Returns the degrees from north at which a target lies."""
        north, east, _ = self.axes @ rotation(0.0, target.elevation or 0.0, target.bearing)[:, 0]
        return math.degrees(math.atan2(east, north))


class Scan(NamedTuple):
    """A sensor has looked. What it did not report was not there to be seen."""

    receiver: str
    time: float
    pose: Pose = Pose((0.0, 0.0, 0.0))
    view: ViewSettings = ALL_ROUND

    def covers(self, position: Vector) -> bool:
        """True if that place is well within its view."""
        return is_in_view(self.view, *self.pose.polar(position), inset=1.0)


def is_in_view(
    view: ViewSettings, distance: float, bearing: float, elevation: float, inset: float = 0.0
) -> bool:
    """`inset` is how much of the view's edges to leave out, from 0 to 1."""
    aside = abs((bearing - view.bearing + 180.0) % 360.0 - 180.0)
    edge = inset * EDGE_ANGLE
    return (
        distance <= (view.reach or math.inf) * (1.0 - inset * EDGE_SHARE)
        and (view.width == ALL_ROUND.width or aside <= view.width / 2.0 - edge)
        and abs(elevation - view.elevation) <= view.height / 2.0 - edge
    )


def rotation(roll: float, pitch: float, yaw: float) -> Array:
    """Returns the forward, right and down of a body as columns. The angles are degrees."""
    (cr, sr), (cp, sp), (cy, sy) = (
        (math.cos(angle), math.sin(angle)) for angle in map(math.radians, (roll, pitch, yaw))
    )
    return np.array(
        [
            [cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy],
            [cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy],
            [-sp, sr * cp, cr * cp],
        ]
    )

"""What the vehicle may be asked to do from where it is, and how it answers, for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple

from companion.config.planning import AirspaceSettings
from companion.model import Array, Vector
from companion.planning.envelope import Envelope

LEAST_SPEED = 1.0  # m/s over the ground that is counted on in any wind


class Bounds(NamedTuple):
    """The airspace, from which an airframe works out its limits."""

    envelope: Envelope
    zones: Sequence[tuple[bool, Array]]  # each one's `inclusion`, and its edges
    edges: Array  # (n, 2, 2): those of all
    settings: AirspaceSettings


class Turning(NamedTuple):
    """The limits of a vehicle that cannot stop. One that can has no airspeed here."""

    airspeed: float = 0.0
    wind_north: float = 0.0
    wind_east: float = 0.0
    acceleration: float = 0.0  # m/s² sideways
    gain: float = 0.0  # 1/s
    course: float = 0.0  # radians, at present
    open_turns: int = 0  # a bit for each change of course that keeps it room to turn
    radius: float = 0.0  # m, of a turn that it can always fly
    room: float = 0.0  # m that it keeps beyond such a turn
    above_floor: float = 0.0  # m that it keeps from the obstacles' height
    below_ceiling: float = 0.0


class Limits(NamedTuple):
    max_speed: float
    min_down: float  # m/s, so the fastest climb
    max_down: float
    planes: Array  # (n, 3): a unit direction, north and east, and the speed allowed along it
    edges: Array  # (n, 2, 2): the fence, relative to the vehicle
    margin: float
    position: Vector
    envelope: Envelope
    max_climb: float  # what the vehicle can do, wherever it is
    max_descent: float
    passing: int = 0  # the first so many planes hold only until it is above the obstacles
    turning: Turning = Turning()


class Response(NamedTuple):
    """The vehicle follows a new velocity after a dead time, at a bounded acceleration.

    The dead time is the delay and the lag together, which leaves the same final offset as they do.
    """

    velocity: Vector
    dead_time: float
    acceleration: float
    vertical_dead_time: float
    vertical_acceleration: float

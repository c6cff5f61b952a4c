"""The values that pass between the stages: north-east-down metres from home, monotonic seconds."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from companion.errors import InputError

Array = NDArray[np.float64]
Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]
Band = tuple[float, float]  # from a top to a bottom, in metres down
Kind = Literal["drone", "crewed"]
Status = Literal["clear", "avoiding", "infeasible"]
EXACT: tuple[Band, ...] = ((0.0, 0.0),)  # the levels of an aircraft whose altitude is in no doubt


def vector(values: Iterable[float], name: str = "a vector") -> Vector:
    """Three finite floats from any sequence, or an error that says what `name` was instead."""
    try:
        north, east, down = map(float, values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be three numbers, not {values!r}") from None
    if not math.isfinite(north + east + down):
        raise InputError(f"{name} must be finite, not {(north, east, down)}")
    return north, east, down


def _seconds(value: float, name: str) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be a finite number of seconds, not {value!r}")


def _bands(levels: Iterable[Iterable[float]]) -> tuple[Band, ...]:
    try:
        bands = tuple((float(top), float(bottom)) for top, bottom in levels)
        if all(-math.inf < top <= bottom < math.inf for top, bottom in bands):
            return bands
    except (TypeError, ValueError):
        pass
    raise InputError(f"Report.levels must be pairs of metres, the lesser first, not {levels!r}")


def _covariance(rows: Iterable[Iterable[float]]) -> Matrix:
    try:
        matrix = np.array(rows, float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (3, 3) or not np.isfinite(matrix).all():
        raise InputError(f"Report.covariance must be 3 by 3 finite numbers, not {rows!r}")
    slack = 1e-6 * np.abs(matrix).max()  # for rounding
    if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
        raise InputError(
            f"Report.covariance must be symmetric, with no negative variance, not {rows!r}"
        )
    np.fill_diagonal(matrix, np.abs(matrix.diagonal()))
    north, east, down = map(vector, matrix)
    return north, east, down


def vertical_miss(offset: float, levels: tuple[Band, ...]) -> float:
    """From a level `offset` below an aircraft's reported one to the nearest of its `levels`."""
    return min([max(a - offset, offset - b, 0.0) for a, b in levels]) if levels else abs(offset)


class Leg(NamedTuple):
    """A straight part of a route."""

    start: Vector
    end: Vector

    def at(self, share: float) -> Vector:
        (north, east, down), end = self
        return (
            north + share * (end[0] - north),
            east + share * (end[1] - east),
            down + share * (end[2] - down),
        )

    def share_at(self, position: Vector) -> float:
        """Returns how far along the leg that place lies: 0 at its start, and 1 at its end."""
        (north, east, down), end = self
        along = end[0] - north, end[1] - east, end[2] - down
        flown = (position[0] - north) * along[0] + (position[1] - east) * along[1]
        flown += (position[2] - down) * along[2]
        return flown / (along[0] ** 2 + along[1] ** 2 + along[2] ** 2 + 1e-9)

    def nearest(self, position: Vector) -> Vector:
        return self.at(min(max(self.share_at(position), 0.0), 1.0))


class Column(Leg):
    """The leg of a take-off or a landing: straight up from the ground, or straight down to it."""

    @property
    def foot(self) -> Vector:
        return max(self, key=lambda place: place[2])

    @property
    def height(self) -> float:
        return abs(self.end[2] - self.start[2])


@dataclass(frozen=True, slots=True)
class Report:
    """Where another aircraft was at `time`, the moment of measurement rather than of arrival."""

    id: str
    time: float
    position: Vector
    velocity: Vector | None = None
    kind: Kind = "crewed"
    altitude_known: bool = True
    """When false the aircraft may be at any level, so only horizontal distance separates."""
    climb_known: bool = True
    """When false `velocity` holds ground speed only and its third component means nothing."""
    accuracy: float = 0.0
    """Metres over the ground within which it truly is 95 times in 100; 0 if not given."""
    levels: tuple[Band, ...] = ()
    """If the altitude is in doubt, each band in which the aircraft may be, down from `position`."""
    delay: float = 0.0
    """The most seconds by which the measurement may be older than `time`."""
    covariance: Matrix | None = None
    """Of the error in `position`, in m², north-east-down."""

    def __post_init__(self) -> None:
        if not isinstance(self.id, str):
            raise InputError(f"Report.id must be text, not {self.id!r}")
        if self.kind not in get_args(Kind):
            raise InputError(f"Report.kind must be 'drone' or 'crewed', not {self.kind!r}")
        object.__setattr__(self, "time", _seconds(self.time, "Report.time"))
        object.__setattr__(self, "position", vector(self.position, "Report.position"))
        if self.velocity is not None:
            object.__setattr__(self, "velocity", vector(self.velocity, "Report.velocity"))
        for name, unit in (("accuracy", "metres"), ("delay", "seconds")):
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0.0 <= float(value) < math.inf):
                raise InputError(f"Report.{name} must be 0 or more {unit}, not {value!r}")
            object.__setattr__(self, name, float(value))
        object.__setattr__(self, "levels", _bands(self.levels))
        if self.covariance is not None:
            object.__setattr__(self, "covariance", _covariance(self.covariance))

    @property
    def bands(self) -> tuple[Band, ...]:
        """The `levels`, or else the one level that was reported."""
        return self.levels or EXACT

    def vertical_miss(self, down: float) -> float:
        """The least distance from that level to one at which the aircraft may be."""
        return vertical_miss(down - self.position[2], self.levels) if self.altitude_known else 0.0


@dataclass(frozen=True, slots=True)
class Ownship:
    """The state of the vehicle that this program flies."""

    time: float
    position: Vector
    velocity: Vector

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", _seconds(self.time, "Ownship.time"))
        object.__setattr__(self, "position", vector(self.position, "Ownship.position"))
        object.__setattr__(self, "velocity", vector(self.velocity, "Ownship.velocity"))


@dataclass(frozen=True, slots=True, eq=False)
class Forecast:
    """Ellipsoids that hold an aircraft's position: inside when (p-c)ᵀ shape⁻¹ (p-c) <= 1."""

    times: Array  # (k,)
    centers: Array  # (k, 3)
    shapes: Array  # (k, 3, 3)

    @property
    def radii(self) -> Array:
        """Of the spheres with the same volumes, (k,)."""
        radii: Array = np.linalg.det(self.shapes) ** (1 / 6)
        return radii


@dataclass(frozen=True, slots=True, eq=False)
class Futures:
    """Paths that an aircraft may fly, each with its probability."""

    times: Array  # (k,)
    paths: NDArray[np.floating]  # (n, k, 3)
    weights: Array  # (n,), summing to 1

    def over(self, levels: tuple[Band, ...]) -> "Futures":
        """Returns a copy whose weight is shared among all those levels of an aircraft."""
        bands = levels or EXACT
        downs = np.concatenate([np.linspace(*band, len(self.weights)) for band in bands])
        paths = np.tile(np.array(self.paths, float, order="C"), (len(bands), 1, 1))
        paths[..., 2] += downs[:, None]
        return Futures(self.times, paths, np.tile(self.weights, len(bands)) / len(bands))


@dataclass(frozen=True, eq=False)
class Obstacle:
    """One aircraft as the planner sees it. The forecast starts at the time of the decision."""

    id: str
    kind: Kind
    outline: Callable[[], Forecast]
    """Makes the `forecast`, which most decisions need of few aircraft."""
    altitude_known: bool = True
    futures: Futures | None = None
    """At the forecast's times. None for an aircraft that is too far away to matter."""
    spread: tuple[float, float] = (0.0, 0.0)
    """How far its futures soon part, level and vertical, in m: how hard it is to read."""
    course_awaited: bool = False
    """Its futures come from one position, and the report that will show its course is due."""
    levels: tuple[Band, ...] = ()
    """As in its report. The forecast and the futures are about the reported level."""
    futures_at: Callable[[Array], Futures] | None = None
    """Gives the same futures at other times."""

    @cached_property
    def forecast(self) -> Forecast:
        return self.outline()

    @property
    def level_range(self) -> Band:
        return level_range(self.levels)

    def vertical_miss(self, offset: float) -> float:
        """The least distance to it from a level `offset` below the forecast one."""
        return vertical_miss(offset, self.levels) if self.altitude_known else 0.0

    def closing_speed(self, position: Vector, velocity: Vector) -> float:
        """How fast it nears a vehicle in that state, in m/s."""
        times = self.forecast.times
        centers = self.forecast.centers
        offset = centers[0] - position
        own = (centers[1] - centers[0]) / (times[1] - times[0])
        return float(offset @ (velocity - own)) / (math.hypot(*offset) + 1e-9)


@dataclass(frozen=True, slots=True)
class Decision:
    """The velocity to fly, which is exactly the desired one while clear and within limits."""

    velocity: Vector
    status: Status
    threats: tuple[str, ...] = ()
    """Aircraft whose NPVO holds the desired velocity, soonest conflict first.

    The status can be "clear" with threats: there is still time to wait before turning.
    """
    risk: float = 0.0
    """The forecast probability of losing separation, if the desired velocity were kept."""


@dataclass(frozen=True, slots=True)
class Zone:
    """Part of a geofence: a polygon of (north, east) corners, or one centre and a radius."""

    inclusion: bool
    points: tuple[tuple[float, float], ...]
    radius: float = 0.0


@dataclass(frozen=True, slots=True)
class Fence:
    """Limits stored on the autopilot. The vehicle must satisfy every zone."""

    zones: tuple[Zone, ...] = ()
    ceiling: float | None = None  # m above home
    alternatives: int = 0  # of the first so many inclusion zones, it is enough to be inside one


def level_range(levels: tuple[Band, ...]) -> Band:
    """Returns the one band that holds all of those."""
    tops, bottoms = zip(*levels or EXACT, strict=True)
    return min(tops), max(bottoms)

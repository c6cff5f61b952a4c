"""What a restart of the app needs in order to go on with the same flight."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from companion.geodesy import LocalFrame
from companion.model import Vector
from companion.px4.forms import Form
from companion.px4.modes import Mode
from companion.px4.progress import Progress
from companion.px4.route import Route, Waypoint
from companion.px4.state import VehicleState

LIFE = 600.0  # s on PX4's clock, after which a takeover is not taken up


class Left(str, Enum):
    """Who or what had the vehicle."""

    IN_OFFBOARD = "in offboard"
    BETWEEN_MODES = "between modes"
    IN_HOLD = "in the app's own hold"
    TO_A_PERSON = "to a person"


@dataclass(frozen=True, slots=True)
class Place:
    """A waypoint, without what can be read from the mission again."""

    position: Vector
    speed: float
    passable: bool
    heading: float | None
    lands: bool
    takes_off: bool
    item: int | None
    form: str | None = None  # its name
    orbit: float = 0.0
    glides: bool = False


@dataclass(frozen=True, slots=True)
class Unfinished:
    """A takeover, or the keeping out that follows an override. Its places count from `origin`."""

    origin: Vector  # latitude, longitude and altitude
    uptime: float  # s on PX4's clock
    left: Left = Left.IN_OFFBOARD
    aircraft: tuple[str, ...] = ()  # of the conflict
    must_return: bool = False
    parked_at: Vector | None = None
    mode: str = Mode.HOLD.name  # of the route
    start: Vector = (0.0, 0.0, 0.0)
    places: tuple[Place, ...] = ()
    jumps: tuple[tuple[int, int], ...] = ()  # each DO_JUMP, and how often it has been taken
    mission: int | None = None  # its digest
    work_left_at: Vector | None = None  # where a survey must go on from
    navigating: bool = False

    def changed(self, **values: Any) -> "Unfinished":
        return replace(self, **values)

    def with_route(self, route: Route) -> "Unfinished":
        """Of a mission only the next waypoint is kept, since PX4 has the rest."""
        progress = route.next.progress
        waypoints = route.waypoints[:1] if route.mode is Mode.MISSION else route.waypoints
        return self.changed(
            mode=route.mode.name,
            start=route.start,
            places=tuple(map(_place, waypoints)),
            jumps=tuple(progress.jumps.items()) if progress else (),
        )

    def route(self) -> Route:
        """Nothing of a mission may be passed by until it has been read again."""
        mode = Mode[self.mode]
        waypoints = tuple(map(_waypoint, self.places))
        if mode is Mode.MISSION:
            waypoints = (waypoints[0]._replace(passable=False, progress=None),)
        return Route(mode, self.start, waypoints)

    def is_of_this_flight(self, vehicle: VehicleState) -> bool:
        whole = self.left is Left.TO_A_PERSON or (self.places and self.mode in Mode.__members__)
        return bool(whole) and vehicle.armed and 0.0 <= vehicle.uptime - self.uptime <= LIFE

    def moved_to(self, frame: LocalFrame) -> "Unfinished":
        """Returns the same about another origin. PX4 may have moved home during the flight."""
        before = LocalFrame(*self.origin)

        def moved(position: Vector) -> Vector:
            return frame.to_local(*before.to_geodetic(position))

        return self.changed(
            origin=(frame.latitude, frame.longitude, frame.altitude),
            parked_at=self.parked_at and moved(self.parked_at),
            start=moved(self.start),
            places=tuple(replace(each, position=moved(each.position)) for each in self.places),
            work_left_at=self.work_left_at and moved(self.work_left_at),
        )


@dataclass(frozen=True, slots=True)
class Memo:
    # The goals of `navigate` were begun on this flight. A pilot may since have cancelled them.
    goals_spent: bool = False
    unfinished: Unfinished | None = None


def _place(waypoint: Waypoint) -> Place:
    return Place(
        position=waypoint.position,
        speed=waypoint.speed,
        passable=waypoint.passable,
        heading=waypoint.heading,
        lands=waypoint.lands,
        takes_off=waypoint.takes_off,
        item=waypoint.progress.item if waypoint.progress else None,
        form=waypoint.form.name if waypoint.form else None,
        orbit=waypoint.orbit,
        glides=waypoint.glides,
    )


def _waypoint(place: Place) -> Waypoint:
    return Waypoint(
        place.position,
        place.speed,
        passable=place.passable,
        heading=place.heading,
        lands=place.lands,
        takes_off=place.takes_off,
        progress=None if place.item is None else Progress(place.item),
        form=Form.__members__.get(place.form or ""),
        orbit=place.orbit,
        glides=place.glides,
    )

"""The places that the vehicle is meant to fly through, whatever sends it there."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

from companion.model import Column, Leg, Vector
from companion.px4.forms import Form
from companion.px4.modes import Mode
from companion.px4.progress import Progress

SAME_PLACE = 3.0  # m


class Waypoint(NamedTuple):
    position: Vector
    speed: float  # m/s on the way there: over the ground, or a wing's indicated airspeed
    wait: float = 0.0  # s
    passable: bool = False  # nothing happens there, so a manoeuvre may pass it by
    heading: float | None = None  # radians from north, on the way there; None faces the waypoint
    lands: bool = False  # the way there is the descent to the ground
    progress: Progress | None = None  # of the mission, while it flies there
    climb: float = math.inf  # m/s up or down, on the way there, unless the vehicle is slower
    takes_off: bool = False  # the way there is the climb from the ground
    form: Form | None = None  # on the way there; None is the one before
    orbit: float = 0.0  # m, the radius if a wing flies round it and not to it; negative is left
    glides: bool = False  # the way there is a wing's final approach
    on_tangent: bool = False  # the next leg starts at the orbit's rim, and not at its centre

    @property
    def ends_flight(self) -> bool:
        return self.lands or self.glides

    def left_for(self, goal: Vector) -> Vector:
        """Returns where the leg to that goal starts."""
        north, east, down = self.position
        way = complex(goal[0] - north, goal[1] - east)
        radius = abs(self.orbit)
        if not self.on_tangent or abs(way) <= radius:
            return self.position
        angle = math.copysign(math.acos(radius / abs(way)), self.orbit)
        rim = cmath.rect(radius, cmath.phase(way) - angle)
        return north + rim.real, east + rim.imag, down

    def leg_from(self, start: Vector) -> Leg:
        """The app never flies a final approach, so for it that leg is level."""
        if self.glides:
            return Leg(start, (*self.position[:2], start[2]))
        kind = Column if self.lands or self.takes_off else Leg
        return kind(start, self.position)


@dataclass(frozen=True)
class Route:
    """The vehicle stays at the last waypoint."""

    mode: Mode  # in which PX4 flies it; offboard for a program's
    start: Vector  # of the present leg
    waypoints: tuple[Waypoint, ...]

    @property
    def next(self) -> Waypoint:
        return self.waypoints[0]

    @property
    def last(self) -> Waypoint:
        return self.waypoints[-1]

    @property
    def leg(self) -> Leg:
        return self.next.leg_from(self.start)

    def onward(self) -> "Route":
        """Returns the route that is left once the next waypoint has been passed."""
        rest = self.waypoints[1:]
        return Route(self.mode, self.next.left_for(rest[0].position), rest)

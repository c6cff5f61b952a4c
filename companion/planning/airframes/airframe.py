"""What planning and control may ask of the vehicle, whatever kind it is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

from companion.model import Array, Leg, Ownship, Vector
from companion.planning.limits import Bounds, Limits, Response
from companion.planning.tuning import Handicap
from companion.px4.forms import Form
from companion.px4.orders import Steering
from companion.px4.route import Route, Waypoint

if TYPE_CHECKING:
    from companion.planning.airspace import Airspace

TIMED_FOR = 200.0  # s ahead, after which no further waypoint is read
FOR_EVER = 1e4  # s
CRUMB_SPACING = 10.0  # m
MOST_CRUMBS = 200


class Course(NamedTuple):
    """What the vehicle flies from now on."""

    velocity: Vector  # v_des
    waypoints: Sequence[Waypoint]
    on_leg: int = 1  # how many of them it flies through until the route's present leg ends
    flying: Vector | None = None  # the present velocity, if the path depends on that too


class Passage(NamedTuple):
    """The flight through some waypoints, straight between its corners."""

    times: Array  # (n,) s from its start
    places: Array  # (n, 3)
    departures: list[float]  # the time at which each waypoint is left, as far as it was flown
    velocity: Vector = (0.0, 0.0, 0.0)  # at its end


class Transition(NamedTuple):
    seconds: float
    place: Vector  # where it ends
    velocity: Vector  # then


@dataclass
class Trail:
    """Where a takeover has led, in case the fence blocks the straight way back."""

    crumbs: list[Vector] = field(default_factory=list)
    running_in: bool = True  # toward the place by which it must be on its leg, and not back from it
    misses: int = 0  # times that it has run in, and has not been on the leg by then

    def note(self, position: Vector) -> None:
        far = not self.crumbs or math.dist(position, self.crumbs[-1]) > CRUMB_SPACING
        if far and len(self.crumbs) < MOST_CRUMBS:
            self.crumbs.append(position)


class Way(Protocol):
    """How the app itself flies a route in one tick.

    A `place` is where work was left, from which the leg must be flown again.
    """

    def follow(self, place: Vector | None, on_route: bool) -> None:
        """Brings the trail up to date."""

    def onward(self) -> Course:
        """Heads for the next waypoint."""

    def back(self, place: Vector | None) -> Course:
        """Heads for the leg, and then flies along it."""

    def waiting(self, at: Vector) -> Course: ...

    def has_passed(self) -> bool:
        """True once it is level with the next waypoint."""

    def is_back(self, place: Vector | None) -> bool: ...

    def is_near(self) -> bool:
        """True if it is no further off than a gust or a corner would take it."""

    def is_settled(self) -> bool:
        """True if PX4 would keep to the leg, given a vehicle that is near it."""

    def has_arrived(self, wanted: Vector) -> bool:
        """True if it waits at the route's last waypoint. `wanted` is v_des."""


class Airframe(Protocol):
    """It never changes, and two are equal if they fly alike."""

    @property
    def form(self) -> Form: ...

    @property
    def other(self) -> "Airframe | None":
        """What a VTOL is after its next transition."""

    @property
    def speeds(self) -> Vector:
        """The most in m/s over the ground, up and down."""

    @property
    def handicap(self) -> Handicap: ...

    @property
    def least_reach(self) -> float:
        """The metres from its route that it needs, to turn back and to wait."""

    @property
    def lap(self) -> float:
        """The seconds in which it may seem to get nowhere, while it comes round."""

    @property
    def longest_life(self) -> float:
        """The most seconds that a full battery is taken to last."""

    def limits(self, bounds: Bounds, ownship: Ownship) -> Limits:
        """Returns the velocities that can be flown. `motion.py` reads them."""

    def response(self, velocity: Vector) -> Response: ...

    def within_limits(self, velocity: Vector) -> Vector:
        """Returns exactly that v_des, unless it is too fast."""

    def passage(
        self, start: Vector, course: Course, leg: Leg | None, onward: Waypoint | None
    ) -> Passage:
        """`onward` is the waypoint after the course's last, if a transition lies between them."""

    def transition(self, start: Vector, velocity: Vector, toward: Waypoint) -> Transition:
        """Returns the change from this airframe to the other."""

    def way(self, trail: Trail, route: Route, ownship: Ownship, airspace: "Airspace") -> Way: ...

    def steering(
        self, last: Steering, ownship: Ownship, wanted: Vector, elapsed: float
    ) -> Steering:
        """Returns the setpoint that follows the `last`."""

    def reckoned(self, ownship: Ownship, flown: Vector, now: float) -> Ownship:
        """Returns where it is now, if it has been given that velocity since."""

    def is_under_way(self, since: Ownship, ownship: Ownship) -> bool: ...

    def cost_per_metre(self, speed: float, against: float, across: float) -> float:
        """Returns the seconds of battery that a metre takes, in a wind with those parts."""

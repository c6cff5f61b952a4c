"""A plane, or a VTOL on the wing. It flies at one airspeed, and waits in an orbit."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from companion.model import Array, Leg, Ownship, Vector
from companion.planning.airframes import turns, wing_guidance, wing_limits
from companion.planning.airframes.airframe import (
    FOR_EVER,
    TIMED_FOR,
    Airframe,
    Course,
    Passage,
    Trail,
    Transition,
)
from companion.planning.airframes.turns import DEAD_TIME, velocity_on
from companion.planning.airframes.wing_heights import heights_at
from companion.planning.airframes.wing_limits import Sky
from companion.planning.airframes.wing_paths import HEIGHT_TIME
from companion.planning.airframes.wing_way import WingWay
from companion.planning.envelope import band
from companion.planning.fence import encloses
from companion.planning.limits import LEAST_SPEED, Bounds, Limits, Response, Turning
from companion.planning.tuning import WING_HANDICAP
from companion.px4.forms import Form, WingFlight
from companion.px4.orders import Steering
from companion.px4.route import SAME_PLACE, Route, Waypoint

if TYPE_CHECKING:
    from companion.planning.airspace import Airspace

BANK_SHARE = 0.7  # of its sideways acceleration that is counted on near a boundary
GUST = 2.0  # m/s by which the wind may be stronger than PX4 thinks
NOTICING = 0.3  # s that PX4 adds to its time-out for setpoints
VERTICAL_DEAD_TIME = 1.0  # s
VERTICAL_ACCELERATION = 1.5  # m/s²
CLIMB_LEAD = 2.5  # s: PX4 climbs at a rate if it is given the height of so long ahead
MOST_WINDUP = 4.0  # m by which the height that is asked for may differ from its own, besides that
MOST_WAYPOINTS = 60  # that a passage reads
LONGEST_LIFE = 10_800.0  # s
NEW_HEIGHT = 5.0  # m
NO_PLANES = np.empty((0, 3))


@dataclass(frozen=True)
class Wing:
    flight: WingFlight
    other: Airframe | None = None
    form = Form.WING
    handicap = WING_HANDICAP
    longest_life = LONGEST_LIFE

    @property
    def speeds(self) -> Vector:
        return self.flight.fastest, self.flight.climb, self.flight.sink

    @cached_property
    def radius(self) -> float:
        """Of a circle over the ground that it can follow in any part of the wind."""
        return (self.flight.fastest + GUST) ** 2 / (BANK_SHARE * self.flight.acceleration)

    @cached_property
    def room(self) -> float:
        """The metres about the vehicle that PX4 needs, to fly on and orbit if the app dies."""
        flight = self.flight
        tightest = BANK_SHARE * self.radius
        coasted = (flight.fastest + GUST) * (flight.coasting + NOTICING)
        return coasted + max(abs(flight.orbit), tightest) + 0.5 * tightest

    @property
    def least_reach(self) -> float:
        return self.room + 2.0 * self.radius

    @property
    def lap(self) -> float:
        flight = self.flight
        slowest = max(2.0 * flight.airspeed - flight.fastest, LEAST_SPEED)
        return 2.0 * math.tau * max(abs(flight.orbit), self.radius) / slowest

    def limits(self, bounds: Bounds, ownship: Ownship) -> Limits:
        flight = self.flight
        envelope = bounds.envelope
        north, east, down = ownship.position
        margin = bounds.settings.fence_margin
        here = band(envelope, north, east)
        kept, breached = _sorted_edges(bounds, north, east)
        turning = self._turning(ownship.velocity)
        heights = heights_at(envelope, turning, ownship.position, flight.climb, flight.sink)
        sky = Sky(envelope, kept, breached, margin, heights)
        turning = turning._replace(room=wing_limits.room_kept(sky, turning, north, east))
        low = wing_limits.is_low(envelope, north, east, -down)
        floor, ceiling = heights.floor, heights.ceiling
        turning = turning._replace(
            open_turns=wing_limits.open_turns(sky, turning, north, east, low),
            above_floor=floor - here.open_floor,
            below_ceiling=here.ceiling - ceiling,
        )
        if wing_limits.follows_route(envelope, north, east, turning.course):
            to_north, to_east, _ = (HEIGHT_TIME * each for each in ownship.velocity)
            route = here.route, band(envelope, north + to_north, east + to_east).route
            floor = min(floor, *route)
            ceiling = max(ceiling, min(max(route), envelope.fence_ceiling))
        descent = wing_guidance.sink_to(flight, ownship.position, -floor)
        climb = -wing_guidance.sink_to(flight, ownship.position, -ceiling)
        return Limits(
            flight.airspeed,
            min(-climb, descent),
            descent,
            NO_PLANES,
            kept - (north, east),
            margin,
            ownship.position,
            envelope,
            flight.climb,
            flight.sink,
            turning=turning,
        )

    def response(self, velocity: Vector) -> Response:
        sideways = self.flight.acceleration
        return Response(velocity, DEAD_TIME, sideways, VERTICAL_DEAD_TIME, VERTICAL_ACCELERATION)

    def within_limits(self, velocity: Vector) -> Vector:
        """Only the course of a velocity is flown, so none is too fast."""
        return velocity

    def passage(
        self, start: Vector, course: Course, leg: Leg | None, onward: Waypoint | None
    ) -> Passage:
        flight = self.flight
        waypoints = course.waypoints[:MOST_WAYPOINTS]
        rows = np.array([self._row(each) for each in waypoints])
        last = waypoints[-1]
        if onward is None and not last.glides:
            rows[-1, wing_guidance.WAIT] = FOR_EVER
        elif onward and math.dist(onward.position, last.position) < SAME_PLACE:
            rows[-1, wing_guidance.REACH] = flight.airspeed**2 / (2.0 * flight.braking)
        steps, departures = wing_guidance.fly_through(
            flight,
            start,
            course.flying or course.velocity,
            course.velocity,
            leg.start if leg and course.on_leg == 1 else start,
            rows,
            TIMED_FOR,
        )
        north, east, down = steps[-1, 4:].tolist()
        return Passage(steps[:, 0], steps[:, 1:4], departures.tolist(), (north, east, down))

    def transition(self, start: Vector, velocity: Vector, toward: Waypoint) -> Transition:
        seconds = math.hypot(*velocity[:2]) / self.flight.braking
        north, east = (start[axis] + 0.5 * seconds * velocity[axis] for axis in (0, 1))
        return Transition(seconds, (north, east, start[2]), (0.0, 0.0, 0.0))

    def way(self, trail: Trail, route: Route, ownship: Ownship, airspace: "Airspace") -> WingWay:
        return WingWay(self.flight, self.radius, trail, route, ownship, airspace)

    def steering(
        self, last: Steering, ownship: Ownship, wanted: Vector, elapsed: float
    ) -> Steering:
        """PX4 is asked for a right angle at most, so that it turns to the side that was chosen."""
        north, east, down = ownship.position
        turning = self._turning(ownship.velocity)
        change = math.remainder(math.atan2(wanted[1], wanted[0]) - turning.course, math.tau)
        course = turning.course + min(max(change, -math.pi / 2.0), math.pi / 2.0)
        held = last.through[2] - CLIMB_LEAD * last.velocity[2] if last.through else down
        held = min(max(held + elapsed * wanted[2], down - MOST_WINDUP), down + MOST_WINDUP)
        through = north, east, held + CLIMB_LEAD * wanted[2]
        return Steering((*velocity_on(turning, course), wanted[2]), through)

    def reckoned(self, ownship: Ownship, flown: Vector, now: float) -> Ownship:
        elapsed = now - ownship.time
        turning = self._turning(ownship.velocity)
        wanted = math.atan2(flown[1], flown[0])
        north, east, course = turns.flown(turning, turning.course, wanted, elapsed)
        at = ownship.position
        position = at[0] + north, at[1] + east, at[2] + elapsed * flown[2]
        return Ownship(now, position, (*velocity_on(turning, course), flown[2]))

    def is_under_way(self, since: Ownship, ownship: Ownship) -> bool:
        """It always moves, so it must have got further than an orbit would take it."""
        away = math.dist(since.position[:2], ownship.position[:2])
        climbed = abs(since.position[2] - ownship.position[2])
        return away > 2.0 * self.least_reach or climbed > NEW_HEIGHT

    def cost_per_metre(self, speed: float, against: float, across: float) -> float:
        """It holds its airspeed, so its power is the same in any wind."""
        over_ground = math.sqrt(max(speed**2 - across**2, 0.0)) - against
        return 1.0 / max(over_ground, LEAST_SPEED)

    def _turning(self, velocity: Vector) -> Turning:
        course = math.atan2(velocity[1], velocity[0])
        turning = wing_guidance.turning_of(self.flight, self.flight.airspeed, course)
        return turning._replace(radius=self.radius, room=self.room)

    def _row(self, waypoint: Waypoint) -> list[float]:
        airspeed = waypoint.speed * self.flight.thinness
        return [*waypoint.position, airspeed, min(waypoint.wait, FOR_EVER), waypoint.orbit, 0.0]


def _sorted_edges(bounds: Bounds, north: float, east: float) -> tuple[Array, Array]:
    """Returns the edges of the zones that a vehicle there keeps to, and those of the others."""
    keeps = [encloses(edges - (north, east)) == inside for inside, edges in bounds.zones]
    if all(keeps):
        return bounds.edges, bounds.edges[:0]
    flags = np.repeat(keeps, [len(edges) for _, edges in bounds.zones])
    return bounds.edges[flags], bounds.edges[~flags]

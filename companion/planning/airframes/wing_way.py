"""How the app itself flies a wing: on toward a waypoint, or back onto its leg and along it.

PX4 flies straight to the next waypoint from wherever it gets the vehicle. So the wing must be on
its leg by a gate: the place where work was left, or a waypoint that may not be passed by. If it is
not, it flies back beside the leg, and runs in again.
"""

import math
from typing import TYPE_CHECKING

from companion.model import Ownship, Vector
from companion.planning.airframes import wing_guidance
from companion.planning.airframes.airframe import FOR_EVER, Course, Trail
from companion.planning.airframes.turns import velocity_on
from companion.px4.forms import WingFlight
from companion.px4.modes import Mode
from companion.px4.route import Route, Waypoint

if TYPE_CHECKING:
    from companion.planning.airspace import Airspace

ON_LEG = 4.0  # m
ALONG_LEG = math.radians(8.0)
AT_HEIGHT = 2.5  # m
AS_NEAR_AS_IT_GETS = 0.3  # m/s up or down that the airspace still allows toward the leg
ON_ORBIT = 15.0  # m beyond its radius
SETTLING_TIME = 12.0  # s of flight along the leg, after the turn onto it
BEFORE_WAYPOINT = 3.0  # s of flight by which a waypoint's gate lies before it
TOO_LATE = 1.2  # s before a waypoint, from which PX4 might get the vehicle only beyond it
BEFORE_PLACE = 2.0  # s of flight before the place where work was left, from which it goes on
STEEP_SHARE = 0.7  # of its climb or sink, beyond which a leg may end in an orbit to its height
SHORTEST_LEG = 1.0  # m


class WingWay:
    def __init__(
        self,
        flight: WingFlight,
        radius: float,
        trail: Trail,
        route: Route,
        ownship: Ownship,
        airspace: "Airspace",
    ) -> None:
        """`radius` is that of a turn which it can always fly."""
        self._flight = flight
        self._radius = radius
        self._trail = trail
        self._route = route
        self._ownship = ownship
        self._airspace = airspace
        self._leg = leg = route.leg
        self._at = ownship.position
        self._speed = max(math.hypot(*ownship.velocity[:2]), 1.0)
        self._length = math.dist(leg.start[:2], leg.end[:2])
        way = complex(*leg.end[:2]) - complex(*leg.start[:2])
        self._direction = way / self._length if self._length > SHORTEST_LEG else 1.0 + 0j
        relative = (complex(*self._at[:2]) - complex(*leg.start[:2])) / self._direction
        self._along, self._beside = relative.real, relative.imag
        self._goal = self._next_waypoint()

    def follow(self, place: Vector | None, on_route: bool) -> None:
        trail = self._trail
        gate = self._gate(place)
        if gate is None or on_route:
            trail.running_in = True
            trail.misses = 0
        elif trail.running_in and self._along > gate:
            trail.running_in = False
            trail.misses += 1
        elif not trail.running_in:  # a boundary may turn it round sooner
            turned = self._off_course < math.pi / 2.0 and self._along < gate - 2.0 * self._radius
            trail.running_in = turned or self._along < gate - self._run_in

    def onward(self) -> Course:
        goal = self._goal
        if goal.orbit:
            return self._round(goal)
        course = math.atan2(goal.position[1] - self._at[1], goal.position[0] - self._at[0])
        return self._course(course, self._sink)

    def back(self, place: Vector | None) -> Course:
        leg = self._leg
        abeam = leg.nearest(self._at)
        airspace = self._airspace
        if airspace.blocked(self._at, abeam) and not airspace.blocked(*leg):
            places = (each for each in self._trail.crumbs if not airspace.blocked(self._at, each))
            if crumb := next(places, None):
                return self._line(self._at, (*crumb[:2], abeam[2]), [crumb])
        if self._is_at_its_orbit:
            return self._round(self._goal)
        if (gate := self._gate(place)) is None or self._trail.running_in:
            return self._line(leg.start, leg.end, [])
        beside = math.copysign(1.5 * self._radius, self._beside)
        turn = gate - self._run_in
        far = self._place(turn, beside)
        joining = self._place(turn + self._radius, 0.0)
        return self._line(self._place(turn + 1.0, beside), far, [far, joining])

    def waiting(self, at: Vector) -> Course:
        stop = Waypoint(at, self._goal.speed, FOR_EVER, orbit=self._flight.orbit)
        course = self._round(stop)
        return course._replace(waypoints=(stop, *course.waypoints), on_leg=2)

    def has_passed(self) -> bool:
        goal = self._goal
        acceptance = wing_guidance.acceptance_at(self._flight, self._speed)
        if not goal.orbit:
            return self._length - self._along < acceptance
        there = math.dist(self._at[:2], goal.position[:2]) < abs(goal.orbit) + acceptance
        return there and self._has_height(self._flight.height_acceptance)

    def is_back(self, place: Vector | None) -> bool:
        if place is not None:
            early = self._along < self._distance_to(place) - BEFORE_PLACE * self._speed
            if early or self._route.next.progress is None:
                return False
        return self._trail.running_in and self._is_established(place is None)

    def is_near(self) -> bool:
        swing = 2.0 * self._radius + abs(self._goal.orbit)
        beyond = self._along > self._length and not self._goal.orbit
        return math.dist(self._leg.nearest(self._at)[:2], self._at[:2]) < swing and not beyond

    def is_settled(self) -> bool:
        late = self._length - self._along < TOO_LATE * self._speed and not self._goal.orbit
        return not late and self._is_established(True, 2.0)

    def has_arrived(self, wanted: Vector) -> bool:
        return self._is_in_its_orbit

    def _is_established(self, yielding: bool, slack: float = 1.0) -> bool:
        """If it is `yielding`, each miss of the gate makes it less exacting."""
        goal = self._goal
        if self._is_at_its_orbit and not self._is_in_its_orbit:
            return False
        slack *= (1 + yielding * self._trail.misses) ** 2
        on_leg = abs(self._beside) < slack * ON_LEG and self._off_course < slack * ALONG_LEG
        if not (on_leg or self._is_in_its_orbit):
            return False
        if goal.orbit:  # PX4 goes to its height at once, so any on the way there will do
            top, bottom = sorted((self._leg.start[2], goal.position[2]))
            if top - AT_HEIGHT < self._at[2] < bottom + AT_HEIGHT:
                return True
        allowed = self._airspace.limit(self._ownship, (*self._ownship.velocity[:2], self._sink))[2]
        held = abs(allowed) < AS_NEAR_AS_IT_GETS < abs(self._sink - allowed)
        lag = abs(self._leg.nearest(self._at)[2] - self._at[2])
        return (
            held or min(lag, abs(goal.position[2] - self._at[2]) + self._rest) < slack * AT_HEIGHT
        )

    @property
    def _rest(self) -> float:
        """Is nothing near the leg's end, where PX4 has the waypoint's height, and else infinite."""
        near = self._length - self._along < SETTLING_TIME * self._speed
        return 0.0 if near else math.inf

    @property
    def _is_at_its_orbit(self) -> bool:
        """True if the orbit, and no longer the leg to it, is what it steers by."""
        goal = self._goal
        reach = abs(goal.orbit) + self._flight.track_time * self._speed
        near = math.dist(self._at[:2], goal.position[:2]) < reach
        legless = self._length < reach or self._along > self._length - reach
        return bool(goal.orbit) and (near or legless or self._route.next.glides)

    @property
    def _is_in_its_orbit(self) -> bool:
        goal = self._goal
        away = math.dist(self._at[:2], goal.position[:2])
        return bool(goal.orbit) and away < abs(goal.orbit) + ON_ORBIT

    @property
    def _off_course(self) -> float:
        course = complex(*self._ownship.velocity[:2]) / self._direction
        return abs(math.atan2(course.imag, course.real))

    @property
    def _run_in(self) -> float:
        return 2.0 * self._radius + SETTLING_TIME * self._flight.fastest

    @property
    def _sink(self) -> float:
        if self._goal.orbit:
            return wing_guidance.sink_to(self._flight, self._at, self._goal.position[2])
        abeam = *self._place(min(self._along, self._length), 0.0)[:2], self._at[2]
        return wing_guidance.sink_along(self._flight, abeam, self._speed, *self._leg)

    def _next_waypoint(self) -> Waypoint:
        """Returns it as the app flies there: at its one airspeed, and round it if it must stay."""
        flight = self._flight
        route = self._route
        goal = route.next._replace(speed=flight.airspeed / flight.thinness, form=None)
        if goal.glides:
            return Waypoint(route.start, goal.speed, FOR_EVER, orbit=flight.orbit)
        holds = route.mode in (Mode.HOLD, Mode.OFFBOARD) and len(route.waypoints) == 1
        drop = goal.position[2] - route.start[2]
        seconds = max(drop / flight.sink, -drop / flight.climb)
        steep = seconds * flight.fastest > STEEP_SHARE * self._length
        at_end = min(self._length - self._along, self._length) < flight.track_time * flight.airspeed
        misses_height = abs(goal.position[2] - self._at[2]) > flight.height_acceptance
        if holds or goal.wait or (steep and at_end and misses_height):
            return goal._replace(orbit=goal.orbit or flight.orbit)
        return goal

    def _has_height(self, tolerance: float) -> bool:
        return abs(self._goal.position[2] - self._at[2]) < tolerance

    def _gate(self, place: Vector | None) -> float | None:
        """Returns the metres along the leg by which it must be on that, if there is any need."""
        if self._is_at_its_orbit and place is None:
            return None
        if place is not None:
            return self._distance_to(place)
        passable = self._route.next.passable or self._goal.orbit
        return None if passable else self._length - BEFORE_WAYPOINT * self._speed

    def _distance_to(self, place: Vector) -> float:
        return ((complex(*place[:2]) - complex(*self._leg.start[:2])) / self._direction).real

    def _place(self, along: float, beside: float) -> Vector:
        place = complex(*self._leg.start[:2]) + complex(along, beside) * self._direction
        share = min(max(along / max(self._length, SHORTEST_LEG), 0.0), 1.0)
        return place.real, place.imag, self._leg.at(share)[2]

    def _line(self, start: Vector, end: Vector, lead_in: list[Vector]) -> Course:
        course = wing_guidance.course_along(self._flight, self._at, self._speed, start, end)
        along = self._course(course, self._sink)
        waypoints = (*(Waypoint(each, self._goal.speed) for each in lead_in), *along.waypoints)
        return along._replace(waypoints=waypoints, on_leg=len(lead_in) + 1)

    def _round(self, waypoint: Waypoint) -> Course:
        flight = self._flight
        centre = waypoint.position
        course = wing_guidance.course_round(flight, self._at, self._speed, centre, waypoint.orbit)
        return self._course(course, wing_guidance.sink_to(flight, self._at, centre[2]))

    def _course(self, course: float, sink: float) -> Course:
        turning = wing_guidance.turning_of(self._flight, self._flight.airspeed, 0.0)
        velocity = *velocity_on(turning, course), sink
        waypoints = self._goal, *self._route.waypoints[1:]
        return Course(velocity, waypoints, flying=self._ownship.velocity)

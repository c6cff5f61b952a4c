"""How the app itself flies a multicopter: on toward a waypoint, or back to the route."""

import math
from typing import TYPE_CHECKING

from companion.config.planning import VehicleSettings
from companion.model import Column, Leg, Ownship, Vector
from companion.planning.airframes.airframe import FOR_EVER, Course, Trail
from companion.planning.airframes.hover_guidance import SLOW_ZONE, toward
from companion.planning.envelope import CORRIDOR, OVER_SPOT
from companion.px4.route import Route, Waypoint

if TYPE_CHECKING:
    from companion.planning.airspace import Airspace

LEAD_TIME = 1.5  # s of flight along the leg, at least, at which the vehicle aims to join it
INSIDE_CORRIDOR = 0.8 * CORRIDOR  # m from the leg, from where it descends below the obstacles
ON_SPOT = 1.5  # m from the spot of a take-off or a landing, within which it climbs or descends
PASSED_WITHIN = 1.5  # m before a waypoint
ON_LEG = 2.5  # m
AT_HEIGHT = 0.5  # m
AT_REST = 1.0  # m/s
AS_NEAR_AS_IT_GETS = 0.3  # m/s that the airspace still allows toward the leg


class HoverWay:
    def __init__(
        self,
        vehicle: VehicleSettings,
        trail: Trail,
        route: Route,
        ownship: Ownship,
        airspace: "Airspace",
    ) -> None:
        self._vehicle = vehicle
        self._crumbs = trail.crumbs
        self._route = route
        self._ownship = ownship
        self._position = ownship.position
        self._airspace = airspace
        self._speed = min(route.next.speed, vehicle.max_speed)

    def follow(self, place: Vector | None, on_route: bool) -> None:
        """It can fly straight back to any place, so the trail needs nothing more."""

    def onward(self) -> Course:
        return self._through(self._route.next.position, 0.0)

    def back(self, place: Vector | None) -> Course:
        """Joins the leg at 45°, or as steeply as it can climb or descend. At a place it stops."""
        if place is not None:
            return self._through(place, 0.0, 1.0)
        leg = self._route.leg
        position = self._position
        abeam = leg.nearest(position)
        length = math.dist(*leg)
        below = position[2] - abeam[2]
        to_height = max(below / self._vehicle.max_climb, -below / self._vehicle.max_descent)
        lead = self._route.next.speed * max(LEAD_TIME, to_height)
        lead = max(lead, math.dist(position[:2], abeam[:2]))
        aim = leg.at(min((math.dist(leg.start, abeam) + lead) / (length + 1e-9), 1.0))
        return self._through(aim, math.dist(aim, leg.end))

    def waiting(self, at: Vector) -> Course:
        return self._through(at, 0.0, FOR_EVER)

    def has_passed(self) -> bool:
        leg = self._route.leg
        return (1.0 - leg.share_at(self._position)) * math.dist(*leg) < PASSED_WITHIN

    def is_back(self, place: Vector | None) -> bool:
        position = self._position
        goal = place or self._route.leg.nearest(position)
        at_rest = math.hypot(*self._ownship.velocity) < AT_REST
        if place is not None and (not at_rest or self._route.next.progress is None):
            return False  # PX4 would carry its speed on; and an unknown mission is waited for
        if math.dist(position[:2], goal[:2]) < ON_LEG and abs(position[2] - goal[2]) < AT_HEIGHT:
            return True
        # The route may lie within the margin of the fence or the ceiling.
        allowed = self._airspace.limit(self._ownship, self.back(place).velocity)
        return at_rest and math.hypot(*allowed) < AS_NEAR_AS_IT_GETS

    def is_near(self) -> bool:
        return math.dist(self._route.leg.nearest(self._position), self._position) < 2.0 * ON_LEG

    def is_settled(self) -> bool:
        return True

    def has_arrived(self, wanted: Vector) -> bool:
        """The vehicle also stands still for a moment where it turns back from an overshoot."""
        ownship = self._ownship
        there = (
            math.dist(self._position, self._route.next.position) < ON_LEG + self._airspace.margin
        )
        allowed = self._airspace.limit(ownship, wanted)
        return there and max(math.hypot(*ownship.velocity), math.hypot(*allowed)) < AT_REST / 2.0

    def _through(self, aim: Vector, beyond: float, wait: float = 0.0) -> Course:
        route = self._route
        airspace = self._airspace
        position = self._position
        leg = route.leg
        speed = self._speed
        if isinstance(leg, Column) and not wait:
            return self._in_column(leg)
        lead_in = [] if aim == leg.end and not wait else [Waypoint(aim, speed, wait)]
        here = airspace.band(position)
        if airspace.blocked(position, aim) and not airspace.blocked(*leg):  # PX4's own leg may be
            places = leg.nearest(position), *self._crumbs
            aim = next((each for each in places if not airspace.blocked(position, each)), aim)
            lead_in = [Waypoint(aim, speed), *lead_in]
            beyond = 0.0
        elif here.distance > CORRIDOR and -aim[2] < here.open_floor:
            north, east, down = Leg(aim, position).at(INSIDE_CORRIDOR / here.distance)
            aim = north, east, min(down, -here.open_floor)
            lead_in = [Waypoint(aim, speed), *lead_in]
            beyond = beyond + INSIDE_CORRIDOR
        velocity = toward(position, aim, speed, self._vehicle, beyond)
        goal = route.next._replace(speed=speed, form=None)  # the app begins no transition
        return Course(velocity, (*lead_in, goal, *route.waypoints[1:]), len(lead_in) + 1)

    def _in_column(self, column: Column) -> Course:
        """Flies back over the spot of a take-off or a landing, and only then up or down."""
        position = self._position
        goal = self._route.next
        speed = self._speed
        lean = math.dist(column.start[:2], column.end[:2])
        if math.dist(position[:2], goal.position[:2]) > ON_SPOT + lean:
            return self._to_column()
        north, east, _ = toward(position, (*goal.position[:2], position[2]), speed, self._vehicle)
        *_, down = toward(position, (*position[:2], goal.position[2]), speed, self._vehicle)
        if column.foot[2] - position[2] < SLOW_ZONE:
            down = math.copysign(min(abs(down), goal.climb), down)
        return Course((north, east, down), self._route.waypoints)

    def _to_column(self) -> Course:
        route = self._route
        airspace = self._airspace
        position = self._position
        spot = route.next.position
        here = airspace.band(position)
        floor = here.open_floor if here.distance > CORRIDOR else here.floor
        top = min(route.start[2], spot[2])
        down = max(position[2], top)
        # PX4's own landing may swing a few metres, from where no obstacle is in the way.
        aim = *spot[:2], down if here.distance <= OVER_SPOT else min(down, -floor)
        lead_in = [Waypoint(aim, self._speed)]
        if airspace.blocked(position, aim):
            aim = next((each for each in self._crumbs if not airspace.blocked(position, each)), aim)
            lead_in.insert(0, Waypoint(aim, self._speed))
        velocity = toward(position, aim, self._speed, self._vehicle)
        return Course(velocity, (*lead_in, *route.waypoints), len(lead_in) + 1)

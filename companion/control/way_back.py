"""The trajectories that the app itself flies: on toward a waypoint, or back to the route."""

import math

from companion.config.planning import VehicleSettings
from companion.model import Column, Leg, Ownship, Vector
from companion.planning.airspace import Airspace
from companion.planning.envelope import CORRIDOR, OVER_SPOT
from companion.planning.guidance import toward
from companion.planning.trajectory import SLOW_ZONE, Trajectory
from companion.px4.route import Route, Waypoint

CRUMB_SPACING = 10.0  # m
MOST_CRUMBS = 200  # m
LEAD_TIME = 1.5  # s of flight along the leg, at least, at which the vehicle aims to join it
INSIDE_CORRIDOR = 0.8 * CORRIDOR  # m from the leg, from where it descends below the obstacles
ON_SPOT = 1.5  # m from the spot of a take-off or a landing, within which it climbs or descends


class WayBack:
    """It remembers where a takeover has led, in case the fence blocks the straight way back."""

    def __init__(self, vehicle: VehicleSettings, departure: Vector) -> None:
        self._vehicle = vehicle
        self._crumbs = [departure]

    def note(self, position: Vector) -> None:
        far = math.dist(position, self._crumbs[-1]) > CRUMB_SPACING
        if far and len(self._crumbs) < MOST_CRUMBS:
            self._crumbs.append(position)

    def onward(self, route: Route, ownship: Ownship, airspace: Airspace) -> Trajectory:
        return self._through(route, ownship, airspace, route.next.position, 0.0)

    def to_leg(self, route: Route, ownship: Ownship, airspace: Airspace) -> Trajectory:
        """Joins the leg at 45°, or as steeply as the vehicle can climb or descend."""
        leg = route.leg
        position = ownship.position
        abeam = leg.nearest(position)
        length = math.dist(*leg)
        below = position[2] - abeam[2]
        to_height = max(below / self._vehicle.max_climb, -below / self._vehicle.max_descent)
        lead = route.next.speed * max(LEAD_TIME, to_height)
        lead = max(lead, math.dist(position[:2], abeam[:2]))
        aim = leg.at(min((math.dist(leg.start, abeam) + lead) / (length + 1e-9), 1.0))
        return self._through(route, ownship, airspace, aim, math.dist(aim, leg.end))

    def to_place(
        self, route: Route, ownship: Ownship, airspace: Airspace, place: Vector, wait: float
    ) -> Trajectory:
        """Stops at that place for `wait` seconds, and then flies the route."""
        return self._through(route, ownship, airspace, place, 0.0, wait)

    def _through(
        self,
        route: Route,
        ownship: Ownship,
        airspace: Airspace,
        aim: Vector,
        beyond: float,
        wait: float = 0.0,
    ) -> Trajectory:
        position = ownship.position
        leg = route.leg
        speed = min(route.next.speed, self._vehicle.max_speed)
        if isinstance(leg, Column) and not wait:
            return self._in_column(route, ownship, airspace, leg)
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
        waypoints = (*lead_in, route.next._replace(speed=speed), *route.waypoints[1:])
        return Trajectory(position, velocity, waypoints, leg, len(lead_in) + 1, self._vehicle)

    def _in_column(
        self, route: Route, ownship: Ownship, airspace: Airspace, column: Column
    ) -> Trajectory:
        """Flies back over the spot of a take-off or a landing, and only then up or down."""
        position = ownship.position
        goal = route.next
        speed = min(goal.speed, self._vehicle.max_speed)
        lean = math.dist(column.start[:2], column.end[:2])
        if math.dist(position[:2], goal.position[:2]) > ON_SPOT + lean:
            return self._to_column(route, ownship, airspace, speed)
        north, east, _ = toward(position, (*goal.position[:2], position[2]), speed, self._vehicle)
        *_, down = toward(position, (*position[:2], goal.position[2]), speed, self._vehicle)
        if column.foot[2] - position[2] < SLOW_ZONE:
            down = math.copysign(min(abs(down), goal.climb), down)
        return Trajectory(position, (north, east, down), route.waypoints, column, 1, self._vehicle)

    def _to_column(
        self, route: Route, ownship: Ownship, airspace: Airspace, speed: float
    ) -> Trajectory:
        position = ownship.position
        spot = route.next.position
        here = airspace.band(position)
        floor = here.open_floor if here.distance > CORRIDOR else here.floor
        top = min(route.start[2], spot[2])
        down = max(position[2], top)
        # PX4's own landing may swing a few metres, from where no obstacle is in the way.
        aim = *spot[:2], down if here.distance <= OVER_SPOT else min(down, -floor)
        lead_in = [Waypoint(aim, speed)]
        if airspace.blocked(position, aim):
            aim = next((each for each in self._crumbs if not airspace.blocked(position, each)), aim)
            lead_in.insert(0, Waypoint(aim, speed))
        velocity = toward(position, aim, speed, self._vehicle)
        waypoints = (*lead_in, *route.waypoints)
        return Trajectory(position, velocity, waypoints, route.leg, len(lead_in) + 1, self._vehicle)

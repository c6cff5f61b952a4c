"""Reads the route that PX4 is flying: a mission, a return, a goto or a hold."""

import math
from itertools import pairwise

from companion.control.speed import SpeedWatch
from companion.model import Leg, Ownship, Vector
from companion.px4 import returning, slopes
from companion.px4.mission import Mission
from companion.px4.progress import MavCmd, Progress
from companion.px4.protocol import Mode
from companion.px4.route import Route, Waypoint
from companion.px4.state import VehicleState
from companion.px4.versions import release_of

SAME_PLACE = 3.0  # m
NEAR_LEG, NEAR_LEG_HEIGHT = 12.0, 3.0  # m within which PX4 counts as flying a leg
BRAKING_DISTANCE = 30.0  # m by which PX4 may overshoot the place where a mode began
CLIMBS_FROM = 0.8  # m below its target
TURNING_TIME = 4.0  # s after which the nose points where a goto asked
BLIND_AIM = 20.0  # s of flight to aim ahead while PX4's target is unknown


class RouteReader:
    def __init__(self) -> None:
        self._speed = SpeedWatch()
        self._progress: Progress | None = None  # of the mission
        self._mission: Mission | None = None  # that the route was last read from
        self._mission_changes = 0
        # Which mode PX4 began last and when, and where the vehicle was.
        self._began = (Mode.OTHER, -math.inf), (0.0, 0.0, 0.0)
        self._ordered = -math.inf  # when the vehicle was given its present mode or goto
        self._read: tuple[object, list[Waypoint]] = None, []  # a mission's, and what from
        self._seen: object = None  # the mission and its current item, when they were last read

    def follow(self, vehicle: VehicleState, ownship: Ownship, route: Route | None) -> Route:
        """Returns the route while PX4 flies it. `route` is that of the tick before."""
        mode, position, mission = vehicle.mode, ownship.position, vehicle.setup.mission
        if mode is Mode.MISSION and mission and vehicle.mission_reached == len(mission.items) - 1:
            # A heartbeat shows the next mode later, and resuming would run the last item again.
            mode = Mode.RETURN if mission.items[-1]["command"] == MavCmd.RETURN else Mode.HOLD
        if self._began[0] != (mode, vehicle.mode_since):
            self._began = (mode, vehicle.mode_since), position
        target = vehicle.target_position or _blind_target(vehicle, ownship)
        new_goto = mode is Mode.HOLD and route and math.dist(target, route.last.position) > NEAR_LEG
        if route is None or route.mode is not mode or new_goto:
            self._speed, self._ordered = SpeedWatch(), vehicle.time
        self._speed.watch(vehicle, self._planned_speed(vehicle, mode))
        waypoints = self._waypoints(vehicle, mode, position, target)
        direct = mode is Mode.RETURN and not returning.mission_to_follow(vehicle)
        if mode is not Mode.HOLD and not direct and _climbs(position, target, waypoints[0]):
            overhead = waypoints[0]._replace(position=target, wait=0.0, passable=True)
            waypoints = [overhead, *_as_flown(vehicle, target, waypoints)]
        return on_reference_leg(route, mode, _as_flown(vehicle, position, waypoints), position)

    def revise(self, vehicle: VehicleState, ownship: Ownship, route: Route) -> Route:
        """Takes up a mission or an item that is new since PX4 last flew the route."""
        mission = vehicle.setup.mission
        follows = route.mode is Mode.RETURN and returning.mission_to_follow(vehicle)
        self._progress = route.next.progress if route.mode is Mode.MISSION else self._progress
        if not (route.mode is Mode.MISSION or follows):
            return route
        if self._seen == _mission_seen(vehicle):
            # PX4 corrects home's altitude in flight, and the mission's heights move with it.
            if mission in (None, self._mission) or route.mode is Mode.RETURN or not self._progress:
                return route
            self._mission, speed = mission, route.next.speed
            waypoints = self._along_mission(vehicle, route.mode, ownship.position, speed)
        elif mission is None:  # the old item numbers mean nothing now
            self._seen, waypoints = _mission_seen(vehicle), [Waypoint(*route.next[:2])]
        else:
            waypoints = self._waypoints(vehicle, route.mode, ownship.position, route.next.position)
        return redirected(vehicle, route, route.mode, waypoints or [route.next], ownship.position)

    def _planned_speed(self, vehicle: VehicleState, mode: Mode) -> float:
        follows = mode is Mode.MISSION or (
            mode is Mode.RETURN and returning.mission_to_follow(vehicle)
        )
        return (follows and self._progress and self._progress.speed) or vehicle.setup.cruise

    def _waypoints(
        self, vehicle: VehicleState, mode: Mode, position: Vector, target: Vector
    ) -> list[Waypoint]:
        self._seen = _mission_seen(vehicle)
        mission, item = vehicle.setup.mission, vehicle.mission_item
        if mode is Mode.MISSION and mission is not None and item is not None:
            replaced = self._mission_changes != vehicle.setup.mission_changes
            known = None if replaced else self._progress
            if known is None or known.item != item:
                self._progress = mission.progress_at(item, known)
            self._mission, self._mission_changes = mission, vehicle.setup.mission_changes
        speed = self._speed.speed_for(self._planned_speed(vehicle, mode))
        if mode is Mode.HOLD:
            turned = vehicle.time - self._ordered > TURNING_TIME
            return [Waypoint(target, speed, heading=vehicle.heading if turned else None)]
        along = mode is Mode.MISSION or returning.mission_to_follow(vehicle)
        if along and mission is not None and item is not None:
            sources = mode, mission, item, self._progress, speed, vehicle.setup.version
            if self._read[0] != sources:
                self._read = sources, self._along_mission(vehicle, mode, position, speed)
            return self._read[1] or [Waypoint(target, speed)]
        if mode is Mode.MISSION:
            return [Waypoint(target, speed)]
        home = vehicle.home
        at_start = math.dist(target[:2], self._began[1][:2]) < BRAKING_DISTANCE
        if at_start and math.dist(target[:2], home[:2]) > SAME_PLACE:
            rest = returning.landing_under((*home[:2], target[2]), speed, home)
            return [Waypoint(target, speed, passable=True), *rest]
        return returning.landing_under(target, speed, home)

    def _along_mission(
        self, vehicle: VehicleState, mode: Mode, position: Vector, speed: float
    ) -> list[Waypoint]:
        """Returns the waypoints ahead, with the bends of all legs but the first."""
        mission, progress = vehicle.setup.mission, self._progress
        assert mission is not None
        if mode is Mode.RETURN:
            waypoints = returning.along_mission(vehicle, mission, vehicle.mission_item or 0, speed)
        else:
            assert progress is not None
            # A speed that was set from the ground lasts until the mission sets another.
            waypoints = mission.waypoints(
                progress._replace(speed=speed), vehicle.setup.cruise, position
            )
            if waypoints and mission.ends_in_return(progress):
                waypoints += returning.way_home(vehicle, waypoints[-1].position)
        path = waypoints[:1]
        for before, waypoint in pairwise(waypoints):
            path += _as_flown(vehicle, before.position, [waypoint])
        return path


def _as_flown(vehicle: VehicleState, start: Vector, waypoints: list[Waypoint]) -> list[Waypoint]:
    """Adds any bend that this release of PX4 flies on the way to the first waypoint."""
    if release_of(vehicle.setup.version).follows_slopes:
        return waypoints
    return slopes.height_first(start, waypoints[0]) + waypoints[1:]


def on_reference_leg(
    before: Route | None, mode: Mode, waypoints: list[Waypoint], position: Vector
) -> Route:
    """Returns a route whose leg starts where the last one did or ended, if the vehicle is on it."""
    goal, start = waypoints[0].position, position
    if before is not None:
        same = math.dist(goal, before.next.position) < SAME_PLACE
        leg = Leg(before.start if same else before.next.position, goal)
        abeam = leg.nearest(position)
        if math.dist(abeam, position) < NEAR_LEG and abs(abeam[2] - position[2]) < NEAR_LEG_HEIGHT:
            start = leg.start
    route = Route(mode, start, tuple(waypoints))
    return before if before is not None and route == before else route


def redirected(
    vehicle: VehicleState, route: Route, mode: Mode, waypoints: list[Waypoint], position: Vector
) -> Route:
    """Returns the route for a new order in a takeover. It starts on the old route."""
    abeam = route.leg.nearest(position)
    waypoints = _as_flown(vehicle, abeam, waypoints)
    same = math.dist(waypoints[0].position, route.next.position) < SAME_PLACE
    return Route(mode, route.start if same else abeam, tuple(waypoints))


def _mission_seen(vehicle: VehicleState) -> object:
    return vehicle.setup.mission is None, vehicle.setup.mission_changes, vehicle.mission_item


def _climbs(position: Vector, target: Vector, waypoint: Waypoint) -> bool:
    """True while PX4 climbs straight up, as it does on starting a mission below a waypoint."""
    overhead = math.dist(position[:2], target[:2]) < BRAKING_DISTANCE
    elsewhere = math.dist(target[:2], waypoint.position[:2]) > SAME_PLACE
    return overhead and elsewhere and position[2] - target[2] > CLIMBS_FROM


def _blind_target(vehicle: VehicleState, ownship: Ownship) -> Vector:
    (north, east, down), velocity = ownship.position, ownship.velocity
    ahead = 0.0 if vehicle.mode is Mode.HOLD else BLIND_AIM
    return north + ahead * velocity[0], east + ahead * velocity[1], down

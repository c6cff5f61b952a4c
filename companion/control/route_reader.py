"""Reads the route that PX4 is flying: a take-off, a mission, a goto, a return or a landing."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from companion.control import columns
from companion.control.memo import Unfinished
from companion.control.speed import SpeedWatch
from companion.model import Column, Leg, Ownship, Vector
from companion.planning.terrain import Terrain
from companion.px4 import returning, slopes
from companion.px4.forms import Form
from companion.px4.mission import Mission
from companion.px4.modes import LANDING_MODES, Mode
from companion.px4.progress import Progress
from companion.px4.route import SAME_PLACE, Route, Waypoint
from companion.px4.state import VehicleState

# m within which PX4 counts as flying a leg
NEAR_LEG = 12.0
NEAR_LEG_HEIGHT = 3.0
BRAKING_DISTANCE = 30.0  # m by which PX4 may overshoot the place where a mode began
CLIMBS_FROM = 0.8  # m below its target
TURNING_TIME = 4.0  # s after which the nose points where a goto asked
BLIND_AIM = 20.0  # s of flight to aim ahead while PX4's target is unknown


class Seen(NamedTuple):
    """What a route that follows the mission depends on."""

    unread: bool | None = None
    changes: int = 0
    item: int | None = None
    form: Form | None = None


class RouteReader:
    def __init__(self, floor: float) -> None:
        """Below the `floor`, a hover over the pad is still part of the take-off."""
        self._floor = floor
        self._speed = SpeedWatch()
        self._progress: Progress | None = None  # of the mission
        self._mission: Mission | None = None  # that the route was last read from
        self._mission_changes = 0
        # Which mode PX4 began last and when, and where the vehicle was.
        self._began = (Mode.OTHER, -math.inf), (0.0, 0.0, 0.0)
        self._ordered = -math.inf  # when the vehicle was given its present mode or goto
        self._has_followed = False
        self._read: tuple[object, list[Waypoint]] = None, []  # a mission's, and what from
        self._seen = Seen()  # when the route was last read
        self._owed: Unfinished | None = None  # by an earlier run, until the mission has been read

    def follow(
        self, vehicle: VehicleState, ownship: Ownship, route: Route | None, terrain: Terrain
    ) -> Route:
        """Returns the route while PX4 flies it. `route` is that of the tick before."""
        mode = _mode_flown(vehicle)
        position = ownship.position
        self._owed = None
        if self._began[0] != (mode, vehicle.mode_since):
            self._began = (mode, vehicle.mode_since), position
        target = vehicle.target_position or _blind_target(vehicle, ownship, route)
        new_goto = mode is Mode.HOLD and route and math.dist(target, route.last.position) > NEAR_LEG
        transited = vehicle.form is not (self._seen.form or vehicle.form)
        if route is None or route.mode is not mode or new_goto or transited:
            under_way = not self._has_followed and vehicle.pad is None  # the app started in flight
            self._has_followed = True
            self._speed = SpeedWatch(under_way)
            self._ordered = -math.inf if under_way else vehicle.time
        self._speed.watch(vehicle, self._planned_speed(vehicle, mode))
        waypoints = self._waypoints(vehicle, mode, position, target)
        swing = vehicle.handling.swing
        waypoints = _as_targeted(waypoints, target)
        if self._flies_items(vehicle, mode) and _climbs(position, target, waypoints[0], swing):
            orbit = vehicle.handling.orbit
            overhead = waypoints[0]._replace(position=target, wait=0.0, passable=True, orbit=orbit)
            waypoints = [overhead, *_as_flown(vehicle, target, waypoints)]
        waypoints = columns.marked(vehicle, position, waypoints, route, self._floor)
        waypoints[-1:] = [columns.on_the_ground(vehicle, terrain, waypoints[-1])]
        if waypoints[0].takes_off:
            return Route(mode, columns.pad_of(vehicle), tuple(waypoints))
        waypoints = _as_flown(vehicle, position, waypoints)
        return on_reference_leg(route, mode, waypoints, position, swing)

    def launch(self, vehicle: VehicleState, position: Vector, height: float) -> list[Waypoint]:
        """Returns the start of the mission from the ground, or without one, a climb to `height`."""
        mission = vehicle.setup.mission
        speed = vehicle.cruise
        ahead: list[Waypoint] = []
        if mission is not None and mission.places:
            item = vehicle.mission_item or 0
            item = 0 if item >= max(mission.places) else item  # a flown mission starts again
            if self._read[0] != (sources := (mission, item)):
                progress = mission.progress_at(item)._replace(form=vehicle.form)
                self._read = sources, mission.waypoints(progress, speed, position)
            ahead = self._read[1]
        if ahead and vehicle.handling.orbit:  # a plane climbs on its way to the first waypoint
            return [ahead[0]._replace(climb=vehicle.setup.take_off_speed), *ahead[1:]]
        if ahead and ahead[0].position[2] < position[2] - CLIMBS_FROM:
            height = position[2] - ahead[0].position[2]
        else:
            ahead = []
        top = Waypoint((*position[:2], position[2] - height), speed)
        return [columns.taking_off(vehicle, top), *ahead]

    def take_up(self, vehicle: VehicleState, unfinished: Unfinished) -> Route:
        """Returns the route of an earlier run of the app. `revise` completes it."""
        self._seen = _seen(vehicle)
        self._owed = unfinished
        return unfinished.route()

    def still_owed(self, unfinished: Unfinished) -> Unfinished:
        """Keeps a mission's progress for yet another restart, while it has not been read again."""
        owed = self._owed
        if owed is None or unfinished.mode != owed.mode or owed.mode != Mode.MISSION.name:
            return unfinished
        place = replace(unfinished.places[0], item=owed.places[0].item)
        return unfinished.changed(places=(place,), jumps=owed.jumps, mission=owed.mission)

    def overlook(self, vehicle: VehicleState) -> None:
        """A failsafe's return moves the current item, which is then nobody's order."""
        self._seen = self._seen._replace(item=vehicle.mission_item)

    def revise(self, vehicle: VehicleState, ownship: Ownship, route: Route) -> Route:
        """Takes up a mission or an item that is new since PX4 last flew the route."""
        mission = vehicle.setup.mission
        position = ownship.position
        replaced = mission is not None and self._seen[:2] != _seen(vehicle)[:2]
        if route.mode is Mode.RETURN and replaced and returning.needs_mission(vehicle):
            self._seen = _seen(vehicle)
            way = returning.way_home(vehicle, route.leg.nearest(position))
            return (
                route if route.next.lands else redirected(vehicle, route, route.mode, way, position)
            )
        if route.mode is not Mode.MISSION:
            return route
        self._progress = route.next.progress
        if self._owed and mission is None:
            self.overlook(vehicle)
            return route
        if self._owed and mission:
            self._recall(vehicle, mission, self._owed)
        if self._seen == _seen(vehicle):
            # PX4 corrects home's altitude in flight, and the mission's heights move with it.
            if mission in (None, self._mission) or not self._progress:
                return route
            self._mission = mission
            waypoints = self._along_mission(vehicle, route.mode, position, route.next.speed)
            if isinstance(route.leg, Column):
                first = route.next._replace(progress=self._progress)
                return replace(route, waypoints=_from_column(first, waypoints))
        elif mission is None:  # the old item numbers mean nothing now
            self._seen = _seen(vehicle)
            waypoints = [Waypoint(*route.next[:2])]
        else:
            waypoints = self._waypoints(vehicle, route.mode, position, route.next.position)
        return redirected(vehicle, route, route.mode, waypoints or [route.next], position)

    def _recall(self, vehicle: VehicleState, mission: Mission, owed: Unfinished) -> None:
        """An earlier run may have passed waypoints that PX4 has not counted."""
        self._owed = None
        item = owed.places[0].item
        if item is not None and mission.digest == owed.mission:
            self._seen = _seen(vehicle)
            self._mission_changes = vehicle.setup.mission_changes
            self._progress = mission.progress_at(item)._replace(jumps=dict(owed.jumps))
        else:
            self._seen = Seen()

    def _flies_items(self, vehicle: VehicleState, mode: Mode) -> bool:
        if mode is Mode.RETURN:
            return returning.mission_to_follow(vehicle, self._began[1]) is not None
        return mode is Mode.MISSION

    def _planned_speed(self, vehicle: VehicleState, mode: Mode) -> float:
        set_speed = self._progress.speed if self._progress else None
        return (self._flies_items(vehicle, mode) and set_speed) or vehicle.cruise

    def _waypoints(
        self, vehicle: VehicleState, mode: Mode, position: Vector, target: Vector
    ) -> list[Waypoint]:
        self._seen = _seen(vehicle)
        mission = vehicle.setup.mission
        item = vehicle.mission_item
        if mode is Mode.MISSION and mission is not None and item is not None:
            replaced = self._mission_changes != vehicle.setup.mission_changes
            known = None if replaced else self._progress
            if known is None or known.item != item:
                self._progress = mission.progress_at(item, known)
            self._mission = mission
            self._mission_changes = vehicle.setup.mission_changes
        speed = self._speed.speed_for(self._planned_speed(vehicle, mode))
        if mode is Mode.HOLD:
            turned = vehicle.time - self._ordered > TURNING_TIME
            orbit = vehicle.orbit or vehicle.handling.orbit
            return [
                Waypoint(target, speed, heading=vehicle.heading if turned else None, orbit=orbit)
            ]
        if mode in LANDING_MODES:
            return returning.landing_at(vehicle, (*target[:2], position[2]), speed)
        if mode is Mode.RETURN and vehicle.mode is not Mode.RETURN:  # PX4 is about to begin it
            return returning.way_home(vehicle, position)
        if self._flies_items(vehicle, mode) and mission is not None and item is not None:
            sources = (
                mode,
                mission,
                item,
                self._progress,
                speed,
                vehicle.setup.version,
                vehicle.form,
            )
            if self._read[0] != sources:
                self._read = sources, self._along_mission(vehicle, mode, position, speed)
            return list(self._read[1]) or [Waypoint(target, speed)]
        if mode is Mode.MISSION:
            return [Waypoint(target, speed)]
        goal = returning.destination(vehicle, self._began[1])
        if vehicle.target_position is None and not vehicle.landing:
            return returning.way_home(vehicle, position)
        at_start = math.dist(target[:2], self._began[1][:2]) < BRAKING_DISTANCE
        if at_start and math.dist(target[:2], goal[:2]) > SAME_PLACE and not vehicle.landing:
            rest = returning.arrival(vehicle, (*goal[:2], target[2]), speed)
            return [Waypoint(target, speed, passable=True, orbit=vehicle.handling.orbit), *rest]
        return returning.arrival(vehicle, target, speed)

    def _along_mission(
        self, vehicle: VehicleState, mode: Mode, position: Vector, speed: float
    ) -> list[Waypoint]:
        """Returns the waypoints ahead, with the bends of all legs but the first."""
        mission = vehicle.setup.mission
        progress = self._progress
        assert mission is not None
        if mode is Mode.RETURN:
            waypoints = returning.along_mission(
                vehicle, mission, vehicle.mission_item or 0, speed, position
            )
        else:
            assert progress is not None
            # A speed that was set from the ground lasts until the mission sets another.
            waypoints = mission.waypoints(
                progress._replace(speed=speed, form=vehicle.form), vehicle.cruise, position
            )
            if waypoints and mission.ends_in_return(progress):
                waypoints += returning.way_home(vehicle, waypoints[-1].position)
        path = waypoints[:1]
        for before, waypoint in pairwise(waypoints):
            path += _as_flown(vehicle, before.position, [waypoint])
        return path


def _as_flown(vehicle: VehicleState, start: Vector, waypoints: list[Waypoint]) -> list[Waypoint]:
    """Adds any bend that this release of PX4 flies on the way to the first waypoint."""
    vertical = waypoints[0].lands or waypoints[0].takes_off
    if vertical or not slopes.bends(vehicle, waypoints[0]):
        return waypoints
    return slopes.height_first(start, waypoints[0]) + waypoints[1:]


def _from_column(first: Waypoint, ahead: list[Waypoint]) -> tuple[Waypoint, ...]:
    """Returns a take-off or a landing with the mission that is left. A take-off may be an item."""
    if first.lands:
        return (first,)
    if ahead and math.dist(first.position[:2], ahead[0].position[:2]) < SAME_PLACE:
        return first._replace(position=ahead[0].position), *ahead[1:]
    return first, *ahead


def on_reference_leg(
    before: Route | None,
    mode: Mode,
    waypoints: list[Waypoint],
    position: Vector,
    swing: float = 0.0,
) -> Route:
    """Returns a route whose leg starts where the last one did or ended, if the vehicle is on it.

    It may `swing` so many metres wide at a corner or in an orbit, and still be on that leg.
    """
    goal = waypoints[0].position
    start = position
    if waypoints[0].lands:  # the leg is the whole descent, which begins straight above the spot
        begun = before is not None and before.next.lands
        start = *goal[:2], min(position[2], before.start[2] if before and begun else math.inf)
    elif before is not None:
        same = math.dist(goal, before.next.position) < SAME_PLACE
        leg = Leg(before.start if same else before.next.left_for(goal), goal)
        abeam = leg.nearest(position)
        on = math.dist(abeam, position) < NEAR_LEG and abs(abeam[2] - position[2]) < NEAR_LEG_HEIGHT
        corner = abeam if same else leg.start
        if on or (before.mode is mode and math.dist(corner[:2], position[:2]) < swing):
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


def _seen(vehicle: VehicleState) -> Seen:
    setup = vehicle.setup
    return Seen(setup.mission is None, setup.mission_changes, vehicle.mission_item, vehicle.form)


def _mode_flown(vehicle: VehicleState) -> Mode:
    """Returns the mode that a takeover would have to give back."""
    mode = vehicle.mode
    mission = vehicle.setup.mission
    if vehicle.failsafe and vehicle.failsafe.mode in (Mode.HOLD, Mode.RETURN, Mode.LAND):
        return vehicle.failsafe.mode  # PX4 holds first, and forgets the rest if it is interrupted
    if mode is Mode.MISSION and mission:
        # A heartbeat shows the next mode later, and resuming would run the last item again.
        return mission.mode_after(vehicle.mission_reached)
    # Takeoff mode ends in Hold, and if it were begun again it would climb by its height again.
    return Mode.HOLD if mode is Mode.TAKEOFF else mode


def _as_targeted(waypoints: list[Waypoint], target: Vector) -> list[Waypoint]:
    """PX4's target shows the height at which it enters an orbit, and when it leaves that."""
    first, *rest = waypoints
    entering = first.orbit and first.passable and rest
    if not entering or math.dist(first.position[:2], target[:2]) > SAME_PLACE:
        return waypoints
    if math.dist(rest[0].position, target) < SAME_PLACE:
        return rest
    same = abs(first.position[2] - target[2]) < SAME_PLACE
    return waypoints if same else [first._replace(position=(*first.position[:2], target[2])), *rest]


def _climbs(position: Vector, target: Vector, waypoint: Waypoint, swing: float) -> bool:
    """True while PX4 climbs where it is, as it does on starting a mission below a waypoint."""
    overhead = math.dist(position[:2], target[:2]) < BRAKING_DISTANCE + swing
    elsewhere = math.dist(target[:2], waypoint.position[:2]) > SAME_PLACE
    return overhead and elsewhere and position[2] - target[2] > CLIMBS_FROM


def _blind_target(vehicle: VehicleState, ownship: Ownship, route: Route | None) -> Vector:
    """Returns a place to stand in for PX4's target, until it has said what that is."""
    if route and route.next.takes_off and vehicle.mode is Mode.HOLD:
        return route.next.position
    (north, east, down) = ownship.position
    velocity = ownship.velocity
    ahead = BLIND_AIM if vehicle.mode in (Mode.MISSION, Mode.RETURN) else 0.0
    return north + ahead * velocity[0], east + ahead * velocity[1], down

"""What PX4 does when it gets the vehicle back, and where it would not go on faithfully.

Read from `src/modules/navigator` of each release. `docs/px4.md` lists what has been flown.
"""

import cmath
import math
from typing import NamedTuple

from companion.model import Ownship, Vector
from companion.px4 import returning
from companion.px4.forms import Form, WingFlight
from companion.px4.mission import Mission
from companion.px4.modes import LANDING_MODES, Mode
from companion.px4.progress import LANDINGS, TAKE_OFFS, MavCmd, Progress, takes_a_few_pictures
from companion.px4.route import Route, Waypoint
from companion.px4.setpoints import Setpoint
from companion.px4.state import VehicleState
from companion.px4.versions import release_of

CLIMB_MARGIN = 0.5  # m; from 0.8 m below its next waypoint, PX4 first climbs straight up
# m that a leg may still rise. With more, even a vehicle that is on it could be low enough for that
# climb, and PX4 would stop, turn round and fly back to where it got the vehicle.
NEARLY_LEVEL = 0.3
AT_PLACE = 1.0  # m
AT_REST = 0.5  # m/s
DECELERATION = 3.0  # m/s², with PX4's defaults
BRAKING_LAG = 1.5  # s for that to build up
OUT_OF_REACH = 15.0  # m from a waypoint at which PX4 will not take it as reached
LEVEL_ENOUGH = 4.0  # m that a wing's leg may still rise or fall; PX4 would do so at once
HEIGHT_MARGIN = 3.0  # m kept from the height at which a wing would first orbit to climb
TURN_MARGIN = 1.5  # × a wing's tightest turn
# PX4 keeps the last of these before the current item, and runs it again if it takes pictures.
REPLAYED = (
    MavCmd.TRIGGER_BY_DISTANCE,
    MavCmd.TRIGGER_CONTROL,
    MavCmd.START_CAPTURE,
    MavCmd.STOP_CAPTURE,
)


class Resumption(NamedTuple):
    mode: Mode
    path: tuple[Waypoint, ...] = ()  # that PX4 then flies; none if it holds where it is
    entry: int | None = None  # the mission item that must be current when the mode starts
    item: int | None = None  # and the one that must be current from then on
    sequel: Mode | None = None  # that PX4 goes on to by itself, maybe before it has shown `mode`


def resume(
    vehicle: VehicleState, ownship: Ownship, route: Route, setpoint: Setpoint | None = None
) -> Resumption | None:
    """Returns how PX4 would take the route up from here, or None if it would spoil the work.

    `setpoint` is the last from the user's program.
    """
    if route.mode is Mode.OFFBOARD:
        return Resumption(Mode.OFFBOARD, setpoint.path) if setpoint else None
    if vehicle.wing and vehicle.form is Form.WING:
        return _on_the_wing(vehicle, vehicle.wing, ownship, route)
    if _overshoots(ownship, route.next):
        return None
    landing = route.mode in LANDING_MODES or route.next.lands
    if landing and not _is_over(ownship.position, route.last):
        return None  # Land mode lands where it begins, and any other would move sideways low down
    if route.mode is Mode.MISSION:
        return _mission(vehicle, ownship, route)
    if route.mode is Mode.RETURN:
        return _return(vehicle, ownship.position, route)
    return Resumption(route.mode, route.waypoints)


def _overshoots(ownship: Ownship, waypoint: Waypoint) -> bool:
    """True if the vehicle has to stop at the waypoint, and PX4 might not brake enough for it.

    Before a delay, PX4 slows only as much as the turn onto the next leg needs. From near the
    waypoint, a small offset from the leg changes that turn, and it may fly far past.
    """
    speed = math.hypot(*ownship.velocity[:2])
    distance = math.dist(ownship.position[:2], waypoint.position[:2])
    if waypoint.wait and AT_PLACE < distance < OUT_OF_REACH:
        return True
    braking = speed * (BRAKING_LAG + speed / (2.0 * DECELERATION))
    return not waypoint.passable and braking > distance + AT_PLACE


def _mission(vehicle: VehicleState, ownship: Ownship, route: Route) -> Resumption | None:
    mission = vehicle.setup.mission
    progress = route.next.progress
    position = ownship.position
    if mission is None or progress is None or progress.item >= len(mission.items):
        return None
    command = mission.items[progress.item]["command"]
    path = route.waypoints
    if progress.item not in mission.places and command != MavCmd.GATE:
        # Such an item runs wherever the vehicle is.
        there = math.dist(position, route.next.position) < AT_PLACE
        if not (there and math.hypot(*ownship.velocity) < AT_REST):
            return None
    place = mission.next_place(progress)
    climbs = place is not None and place[2] < position[2] - CLIMB_MARGIN
    if climbs and place is not None and command not in LANDINGS and progress.item in mission.places:
        if place[2] < route.leg.nearest(position)[2] - NEARLY_LEVEL:
            return None  # the leg itself climbs, and PX4 would leave it
        climb = Waypoint((*position[:2], place[2]), route.next.speed)
        path = (climb, *path)
        climbs = False
    return _at_item(vehicle, mission, progress, position, path, climbs)


def _on_the_wing(
    vehicle: VehicleState, wing: WingFlight, ownship: Ownship, route: Route
) -> Resumption | None:
    position = ownship.position
    if route.mode is Mode.MISSION:
        return _mission_on_the_wing(vehicle, wing, ownship, route)
    if route.mode is not Mode.RETURN:
        return Resumption(route.mode, route.waypoints)
    mission = vehicle.setup.mission
    if mission is None and returning.needs_mission(vehicle):
        return None
    path = _way_home(vehicle, position, route)
    progress = route.next.progress
    if mission is None or progress is None or _climbs_first(wing, position, route.next.position):
        return Resumption(Mode.RETURN, path)
    goes_on = returning.entry_item(vehicle, mission, position) == progress.item
    if goes_on and path[0].progress is not None and not route.next.glides:
        return Resumption(Mode.RETURN, path)
    if returning.is_retracing(vehicle) and not route.next.ends_flight:
        return None
    # Return would climb and begin the landing pattern anew. The mission goes on with the same one.
    return _mission_on_the_wing(vehicle, wing, ownship, route)


def _mission_on_the_wing(
    vehicle: VehicleState, wing: WingFlight, ownship: Ownship, route: Route
) -> Resumption | None:
    """PX4 flies straight to the waypoint, and to its height at once."""
    mission = vehicle.setup.mission
    progress = route.next.progress
    position = ownship.position
    if mission is None or progress is None or progress.item >= len(mission.items):
        return None
    if route.next.glides:  # begun at the landing itself, PX4 would spiral down about the spot
        item = max((each for each in mission.places if each < progress.item), default=progress.item)
        progress = progress._replace(item=item)
        waypoints = mission.waypoints(progress, route.next.speed, position)
        route = Route(Mode.MISSION, position, tuple(waypoints))
    command = mission.items[progress.item]["command"]
    goal = route.next.position
    near = math.dist(position[:2], goal[:2]) < vehicle.handling.swing
    if progress.item not in mission.places and command != MavCmd.GATE and not near:
        return None  # such an item runs wherever the vehicle is
    if command in TAKE_OFFS and route.next.passable:
        return None  # PX4 would skip it, and cut the corner
    if (
        _climbs_first(wing, position, mission.next_place(progress) or goal)
        and command not in LANDINGS
    ):
        return None
    if not route.next.orbit and _is_inside_its_turn(wing, ownship, goal):
        return None
    slopes = abs(route.leg.nearest(position)[2] - goal[2]) > LEVEL_ENOUGH
    tolerated = wing.height_acceptance - HEIGHT_MARGIN if near else LEVEL_ENOUGH
    if slopes and abs(position[2] - goal[2]) >= tolerated and not route.next.orbit:
        return None
    return _at_item(vehicle, mission, progress, position, route.waypoints, False)


def _climbs_first(wing: WingFlight, position: Vector, place: Vector) -> bool:
    """True if PX4 might orbit up to the height of that place before it sets out."""
    return position[2] - place[2] > wing.height_acceptance - HEIGHT_MARGIN


def _is_inside_its_turn(wing: WingFlight, ownship: Ownship, place: Vector) -> bool:
    """True if the wing could not turn sharply enough for that place, and would circle it."""
    way = complex(*place[:2]) - complex(*ownship.position[:2])
    sideways = abs(math.sin(cmath.phase(way) - cmath.phase(complex(*ownship.velocity[:2]))))
    return wing.acceptance < abs(way) < TURN_MARGIN * sideways * 2.0 * wing.tightest


def _at_item(
    vehicle: VehicleState,
    mission: Mission,
    progress: Progress,
    position: Vector,
    path: tuple[Waypoint, ...],
    climbs: bool,
) -> Resumption:
    """`climbs` says that PX4 would climb once the item has run, if it started at the item."""
    reach = OUT_OF_REACH + vehicle.handling.swing
    replays = release_of(vehicle.setup.version).replays_items and _replayed(mission, progress.item)
    entry = _entry(mission, progress, position, reach) if climbs or replays else progress.item
    goal = next(each for each in path if each.progress is not None)
    near = math.dist(position, goal.position) <= reach
    sequel = _sequel(mission, progress, position, goal) if near else None
    return Resumption(Mode.MISSION, path, entry, progress.item, sequel)


def _sequel(mission: Mission, progress: Progress, position: Vector, goal: Waypoint) -> Mode | None:
    """Returns the mode that follows the mission, if `goal` is its last waypoint."""
    if len(mission.waypoints(progress, goal.speed, position)) > 1:
        return None
    return Mode.RETURN if mission.ends_in_return(progress) else Mode.HOLD


def _entry(mission: Mission, progress: Progress, position: Vector, reach: float) -> int:
    """Returns an earlier waypoint, at which to start the mode for a moment.

    Started at the item itself, PX4 would go back a waypoint and restart the camera only there, or
    take the last single picture again, or climb straight up once the item has run. It settles all
    this as the mode starts, and forgets it or does it at once when its current item changes.
    """
    for number in reversed([n for n in mission.places if n < progress.item]):
        replayed = _replayed(mission, number)
        repeats_a_picture = replayed is not None and takes_a_few_pictures(mission.items[replayed])
        transits = mission.items[number]["command"] == MavCmd.VTOL_TAKEOFF
        if math.dist(mission.places[number], position) > reach and not (
            repeats_a_picture or transits
        ):
            return number
    return progress.item


def _replayed(mission: Mission, item: int) -> int | None:
    """Returns the camera item that PX4 runs again if the mission starts at that item."""
    for number in reversed(range(item)):
        command = mission.items[number]["command"]
        first = mission.items[number]["param1"] or 0.0
        if command in REPLAYED:
            stops = command == MavCmd.STOP_CAPTURE
            return number if command == MavCmd.START_CAPTURE or (first > 0 and not stops) else None
    return None


def _return(vehicle: VehicleState, position: Vector, route: Route) -> Resumption | None:
    """PX4 begins a return afresh. The app flies on for as long as that would lead elsewhere."""
    if vehicle.setup.mission is None and returning.needs_mission(vehicle):
        return None
    path = _way_home(vehicle, position, route)
    spot = route.last
    stranded = spot.lands and returning.never_sets_out(vehicle, position)
    if spot.lands and _is_over(position, spot):
        straight_down = all(_is_over(position, each) for each in path) and not stranded
        if straight_down and path[0].position[2] > position[2] - CLIMB_MARGIN:
            return Resumption(Mode.RETURN, (spot,))
        if route.next.lands or len(route.waypoints) == 2:
            return Resumption(Mode.LAND, (spot,))
    if stranded or math.dist(path[-1].position[:2], spot.position[:2]) > OUT_OF_REACH:
        return None
    mission = returning.mission_to_follow(vehicle, position)
    if mission is None or route.next.progress is None:
        return Resumption(Mode.RETURN, path)
    item = route.next.progress.item
    if returning.entry_item(vehicle, mission, position) != item:
        return None
    return Resumption(Mode.RETURN, path, None, item)


def _way_home(vehicle: VehicleState, position: Vector, route: Route) -> tuple[Waypoint, ...]:
    """The speed is put back after the hand-back, and lasts until any transition."""
    return tuple(
        each._replace(speed=route.next.speed) if each.form in (None, vehicle.form) else each
        for each in returning.way_home(vehicle, position)
    )


def _is_over(position: Vector, waypoint: Waypoint) -> bool:
    return math.dist(position[:2], waypoint.position[:2]) < AT_PLACE

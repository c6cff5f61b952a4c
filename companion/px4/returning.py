"""The ways home that PX4's Return mode flies."""

import math

from companion.model import Vector
from companion.px4.forms import WING_PARAMETERS, Form
from companion.px4.mission import Mission, landing_from
from companion.px4.progress import LANDINGS, MavCmd, Progress
from companion.px4.route import SAME_PLACE, Waypoint
from companion.px4.state import VehicleState

# RTL_TYPE
ANYWHERE_BUT_HOME = 1
ALONG_THE_MISSION = 2
NEAREST_OF_ALL = 3
SHORTER_WAY_ALONG_THE_MISSION = 4
RALLY_POINTS_ONLY = 5

DEFAULTS = {"RTL_RETURN_ALT": 30.0, "RTL_CONE_ANG": 45.0, "RTL_MIN_DIST": 10.0, "NAV_ACC_RAD": 2.0}
AT_HOME = 10.0  # m, within which PX4 ignores a rally point
NEARER = 2.0  # m by which a destination must be nearer than the one before it, to be chosen


def needs_mission(vehicle: VehicleState) -> bool:
    """True if the way home depends on the mission."""
    return _kind(vehicle) not in (0, RALLY_POINTS_ONLY)


def hovers_at_the_end(vehicle: VehicleState) -> bool:
    return vehicle.setup.parameters.get("RTL_LAND_DELAY", 0.0) < 0.0


def mission_to_follow(vehicle: VehicleState, position: Vector) -> Mission | None:
    """Returns the mission if a return from there would fly its items, and otherwise None."""
    mission = vehicle.setup.mission
    if not (mission and mission.places):
        return None
    if is_retracing(vehicle):
        return mission
    landing = _pattern_landing(vehicle)
    return mission if landing and destination(vehicle, position) == landing else None


def never_sets_out(vehicle: VehicleState, position: Vector) -> bool:
    """True if a return from there would wait for a transition, which PX4 denies in that mode."""
    return _is_a_hovering_vtol(vehicle) and mission_to_follow(vehicle, position) is not None


def destination(vehicle: VehicleState, position: Vector) -> Vector:
    """Returns the nearest of home, the mission's landing and the rally points, by RTL_TYPE."""
    kind = _kind(vehicle)
    home = vehicle.home
    chosen = position if kind == RALLY_POINTS_ONLY else home
    least = math.dist(position[:2], home[:2])
    if kind == RALLY_POINTS_ONLY or (
        kind == ANYWHERE_BUT_HOME and not _is_a_hovering_vtol(vehicle)
    ):
        least = math.inf
    rally = [each for each in vehicle.setup.rally if math.dist(each[:2], home[:2]) > AT_HOME]
    for place in filter(None, (_pattern_landing(vehicle), *rally)):
        distance = math.dist(position[:2], place[:2])
        if distance + NEARER < least:
            chosen = place
            least = distance
    return chosen


def way_home(vehicle: VehicleState, position: Vector) -> list[Waypoint]:
    """Returns what PX4 flies if Return is chosen there, while it is not in Mission mode."""
    speed = vehicle.cruise
    mission = mission_to_follow(vehicle, position)
    stays = never_sets_out(vehicle, position)
    if mission and is_retracing(vehicle):
        if stays:
            return [Waypoint(position, speed)]
        return along_mission(
            vehicle, mission, entry_item(vehicle, mission, position), speed, position
        )
    goal = destination(vehicle, position)
    down = min(position[2], goal[2] - _least_height(vehicle, math.dist(position[:2], goal[:2])))
    top = *position[:2], down
    if vehicle.wing and vehicle.form is Form.WING:
        climbs = position[2] - down > vehicle.wing.height_acceptance
    else:
        climbs = down < position[2]
    climb = [Waypoint(top, speed, passable=True, orbit=vehicle.handling.orbit)] if climbs else []
    if stays:
        return [Waypoint(top, speed)]
    if mission:
        item = entry_item(vehicle, mission, position)
        return [*climb, *along_mission(vehicle, mission, item, speed, top)]
    return [*climb, *arrival(vehicle, (*goal[:2], down), speed)]


def arrival(vehicle: VehicleState, place: Vector, speed: float) -> list[Waypoint]:
    """Returns the end of a straight return, from the place above its destination."""
    if vehicle.form is Form.WING:
        return _arrival_on_the_wing(vehicle, place, speed)
    above, descent = landing_at(vehicle, place, speed)
    return [above] if hovers_at_the_end(vehicle) else [above, descent]


def landing_at(vehicle: VehicleState, place: Vector, speed: float) -> list[Waypoint]:
    """Returns the way to that place, and from it down to home's level."""
    above = Waypoint(place, speed, form=vehicle.form)
    return landing_from(above, vehicle.home[2], vehicle.setup.usual)


def _arrival_on_the_wing(vehicle: VehicleState, place: Vector, speed: float) -> list[Waypoint]:
    """It orbits down, and waits there for RTL_LAND_DELAY before it lands."""
    values = WING_PARAMETERS | dict(vehicle.setup.parameters)
    high = Waypoint(place, speed, passable=True, form=Form.WING, orbit=values["RTL_LOITER_RAD"])
    down = max(place[2], vehicle.home[2] - values["RTL_DESCEND_ALT"])
    low = high._replace(position=(*place[:2], down), passable=False)
    orbits = [high] if down - place[2] > SAME_PLACE else []
    if hovers_at_the_end(vehicle):
        return [*orbits, low]
    waiting = low._replace(wait=values.get("RTL_LAND_DELAY", 0.0))
    return [*orbits, waiting, *landing_from(low, vehicle.home[2], vehicle.setup.usual)]


def entry_item(vehicle: VehicleState, mission: Mission, position: Vector) -> int:
    """Returns the waypoint at which a return that follows the mission begins."""
    places = mission.places
    if is_retracing(vehicle):
        return min(places, key=lambda number: math.dist(places[number], position))
    start = _landing_start(mission)
    return min((number for number in places if number >= start), default=max(places))


def along_mission(
    vehicle: VehicleState, mission: Mission, item: int, speed: float, position: Vector
) -> list[Waypoint]:
    """Returns the way from that item on: forward to the mission's landing, or else backward."""
    landing = mission.first(*LANDINGS)
    if _kind(vehicle) == SHORTER_WAY_ALONG_THE_MISSION and _landing_start(mission) - item >= item:
        landing = None
    if landing is None:
        numbers = [n for n in reversed(list(mission.places)) if n <= item]
        end = vehicle.home
    else:
        numbers = [n for n in mission.places if item <= n < landing]
        end = mission.places[landing]
    if vehicle.wing and landing is not None:
        return _to_a_wings_landing(vehicle, mission, [*numbers, landing], speed, position)
    waypoints = [
        Waypoint(mission.places[number], speed, passable=True, progress=Progress(number))
        for number in numbers
    ]
    last = waypoints[-1].position if waypoints else position
    final = Progress(landing if landing is not None else min(mission.places))
    above = Waypoint((*end[:2], last[2]), speed, progress=final, form=vehicle.form)
    *way, descent = landing_from(above, vehicle.home[2], vehicle.setup.usual)
    return [*waypoints, *way, descent._replace(progress=None)]


def _to_a_wings_landing(
    vehicle: VehicleState, mission: Mission, items: list[int], speed: float, position: Vector
) -> list[Waypoint]:
    """A VTOL that hovers gets nowhere, unless only the landing is left."""
    form = vehicle.form
    if form is Form.HOVER and len(items) > 1:
        return []
    waypoints: list[Waypoint] = []
    for number in items:
        before = waypoints[-1].position if waypoints else position
        way = mission.flight_to(Progress(number, form=form), before, speed)
        if way[-1].glides:
            waypoints[-1:] = [each._replace(passable=False) for each in waypoints[-1:]]
        if mission.items[number]["command"] in (MavCmd.LOITER_TIME, MavCmd.LOITER_UNLIMITED):
            way = [way[0]._replace(passable=True, orbit=0.0)]
        waypoints += way
    return waypoints


def is_retracing(vehicle: VehicleState) -> bool:
    """True if a return flies along the mission, and not straight to its landing."""
    return _kind(vehicle) in (ALONG_THE_MISSION, SHORTER_WAY_ALONG_THE_MISSION)


def _kind(vehicle: VehicleState) -> float:
    return vehicle.setup.parameters.get("RTL_TYPE", 0)


def _pattern_landing(vehicle: VehicleState) -> Vector | None:
    """Returns where the mission lands, if a return may go straight to its landing pattern."""
    mission = vehicle.setup.mission
    if mission is None or _kind(vehicle) not in (ANYWHERE_BUT_HOME, NEAREST_OF_ALL):
        return None
    landing = mission.first(*LANDINGS)
    return None if landing is None else mission.places[landing]


def _landing_start(mission: Mission) -> int:
    numbers = mission.first(MavCmd.LAND_START), mission.first(*LANDINGS)
    return min((number for number in numbers if number is not None), default=len(mission.items))


def _least_height(vehicle: VehicleState, distance: float) -> float:
    """Returns the least height of a return above its destination. Nearby, a cone limits it."""
    values = {name: vehicle.setup.parameters.get(name, usual) for name, usual in DEFAULTS.items()}
    full = values["RTL_RETURN_ALT"]
    angle = values["RTL_CONE_ANG"]
    if angle <= 0.0 or vehicle.form is Form.WING:
        return full
    if distance <= values["NAV_ACC_RAD"]:
        return min(2.0 * distance, full)
    if distance > values["RTL_MIN_DIST"]:
        return full
    cone = distance / math.tan(math.radians(min(angle, 89.0)))
    return min(max(cone, 2.0 * values["NAV_ACC_RAD"]), full)


def mission_path(vehicle: VehicleState) -> list[Vector]:
    """Returns the places that the whole mission flies through, with its return, to its landing."""
    mission = vehicle.setup.mission
    if mission is None:
        return []
    places: list[Vector] = []
    for number, item in enumerate(mission.items):
        if item["command"] == MavCmd.RETURN and places:
            places += (
                each.position for each in way_home(vehicle, places[-1]) if not each.ends_flight
            )
        elif item["command"] in LANDINGS:  # it is approached at the height before it
            places += [(*mission.places[number][:2], before[2]) for before in places[-1:]]
        elif number in mission.places:
            places.append(mission.places[number])
    return places


def _is_a_hovering_vtol(vehicle: VehicleState) -> bool:
    return vehicle.wing is not None and vehicle.form is Form.HOVER

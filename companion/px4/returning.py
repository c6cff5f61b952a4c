"""The ways home that PX4's Return mode flies."""

import math

from companion.model import Vector
from companion.px4.mission import Mission
from companion.px4.progress import MavCmd, Progress
from companion.px4.route import Waypoint
from companion.px4.state import VehicleState

ALONG_THE_MISSION, SHORTER_WAY_ALONG_THE_MISSION = 2, 4  # RTL_TYPE
DEFAULT_RETURN_HEIGHT = 30.0  # m: RTL_RETURN_ALT
NEAR_HOME = 10.0  # m within which PX4 climbs no higher than its distance: RTL_MIN_DIST


def follows_missions(vehicle: VehicleState) -> bool:
    kind = vehicle.setup.parameters.get("RTL_TYPE")
    return kind in (ALONG_THE_MISSION, SHORTER_WAY_ALONG_THE_MISSION)


def mission_to_follow(vehicle: VehicleState) -> Mission | None:
    """Returns the mission if a return would follow it, and None if it would fly straight."""
    mission = vehicle.setup.mission
    return mission if follows_missions(vehicle) and mission and mission.places else None


def way_home(vehicle: VehicleState, position: Vector) -> list[Waypoint]:
    """Returns what PX4 flies if Return is chosen there, while it is not in Mission mode."""
    speed, home = vehicle.setup.cruise, vehicle.home
    if mission := mission_to_follow(vehicle):
        return along_mission(vehicle, mission, nearest_item(mission, position), speed)
    least = vehicle.setup.parameters.get("RTL_RETURN_ALT", DEFAULT_RETURN_HEIGHT)
    away = math.dist(position[:2], home[:2])
    down = min(position[2], home[2] - (min(least, away) if away < NEAR_HOME else least))
    climb = [Waypoint((*position[:2], down), speed, passable=True)] if down < position[2] else []
    return [*climb, *landing_under((*home[:2], down), speed, home)]


def nearest_item(mission: Mission, position: Vector) -> int:
    places = mission.places
    return min(places, key=lambda number: math.dist(places[number], position))


def along_mission(
    vehicle: VehicleState, mission: Mission, item: int, speed: float
) -> list[Waypoint]:
    """Returns the way from that item on: forward to the mission's landing, or else backward."""
    commands = [each["command"] for each in mission.items]
    landing = commands.index(MavCmd.LAND) if MavCmd.LAND in commands else None
    if landing is not None:
        first = commands.index(MavCmd.LAND_START) if MavCmd.LAND_START in commands else landing
        shorter = vehicle.setup.parameters.get("RTL_TYPE") == SHORTER_WAY_ALONG_THE_MISSION
        landing = None if shorter and first - item >= item else landing
    if landing is None:
        numbers, end = [n for n in reversed(list(mission.places)) if n <= item], vehicle.home
    else:
        numbers, end = [n for n in mission.places if item <= n < landing], mission.places[landing]
    waypoints = [
        Waypoint(mission.places[number], speed, passable=True, progress=Progress(number))
        for number in numbers
    ]
    ownship = vehicle.ownship
    last = waypoints[-1].position if waypoints else ownship.position if ownship else end
    above, descent = landing_under((*end[:2], last[2]), speed, vehicle.home)
    final = landing if landing is not None else min(mission.places)
    return [*waypoints, above._replace(progress=Progress(final)), descent]


def landing_under(place: Vector, speed: float, home: Vector) -> list[Waypoint]:
    """Returns the place, and the descent from it to home's level."""
    return [Waypoint(place, speed), Waypoint((*place[:2], home[2]), speed, lands=True)]

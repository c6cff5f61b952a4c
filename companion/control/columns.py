"""Finds the take-off or the landing in what PX4 is flying."""

import math

from companion.model import Column, Vector
from companion.planning.envelope import LOWEST_HOVER, OVER_SPOT
from companion.planning.terrain import Terrain, ground
from companion.px4.modes import Mode
from companion.px4.route import Route, Waypoint
from companion.px4.state import VehicleState

OVER_PAD = 3.0  # m
AT_HEIGHT = 1.0  # m above or below a waypoint
MOVING = 0.3  # m/s up or down
DEPARTURE = 200.0  # m from the pad, within which a slope is still part of the take-off
NEAR_HOME = 10.0  # m, within which home's altitude is better than any terrain model's


def pad_of(vehicle: VehicleState) -> Vector:
    return vehicle.pad or vehicle.home


def marked(
    vehicle: VehicleState,
    position: Vector,
    waypoints: list[Waypoint],
    before: Route | None,
    floor: float,
) -> list[Waypoint]:
    """Returns the waypoints, of which the first says whether it is a take-off or a landing.

    A hover over the pad is still part of the take-off while it is lower than the `floor`.
    """
    first = waypoints[0]
    lands_next = _lands_next(vehicle, waypoints, before)
    if lands_next and _descends(vehicle, position, waypoints[-2], before):
        return [_landing(vehicle, waypoints[-1])]
    pad = pad_of(vehicle)
    begun = before is not None and before.next.takes_off  # and goes on if the position jumps
    places = [first.position] if begun else [first.position, position]
    overhead = all(math.dist(each[:2], pad[:2]) < OVER_PAD for each in places)
    climbs = position[2] - first.position[2] > AT_HEIGHT
    low = 0.0 < pad[2] - first.position[2] < floor
    if overhead and (climbs or low) and not (first.lands or first.orbit):
        return [taking_off(vehicle, first), *waypoints[1:]]
    return waypoints


def departure(vehicle: VehicleState, position: Vector, route: Route, floor: float) -> Column | None:
    """Returns a column at the vehicle's place, while it climbs away from its pad on a slope."""
    pad = vehicle.pad
    if pad is None or math.dist(position[:2], pad[:2]) > DEPARTURE:
        return None
    top = pad[2] - floor
    if not route.next.position[2] < top < position[2] < pad[2] + AT_HEIGHT:
        return None
    # Away from the pad nothing is known to be clear below, so the vehicle goes no lower.
    foot = min(pad[2], position[2] + LOWEST_HOVER)
    return Column((*position[:2], foot), (*position[:2], min(top, foot - LOWEST_HOVER)))


def taking_off(vehicle: VehicleState, waypoint: Waypoint) -> Waypoint:
    return waypoint._replace(takes_off=True, climb=vehicle.setup.take_off_speed)


def on_the_ground(vehicle: VehicleState, terrain: Terrain, waypoint: Waypoint) -> Waypoint:
    """Gives a landing its speed, and away from home the height of the terrain if that is known."""
    if not waypoint.lands:
        return waypoint
    north, east, down = waypoint.position
    height = ground(terrain, north, east)
    if math.dist((north, east), vehicle.home[:2]) > NEAR_HOME and not math.isnan(height):
        down = -height
    return waypoint._replace(position=(north, east, down), climb=vehicle.setup.landing_speed)


def _lands_next(vehicle: VehicleState, waypoints: list[Waypoint], before: Route | None) -> bool:
    """A return along the mission lands while its current item is still the one above the spot."""
    landing = vehicle.landing or (before is not None and before.next.lands)
    returns = landing and vehicle.mode is Mode.RETURN
    return waypoints[-1].lands and (len(waypoints) == 2 or (len(waypoints) > 2 and returns))


def _descends(
    vehicle: VehicleState, position: Vector, above: Waypoint, before: Route | None
) -> bool:
    """PX4 does not show every part of a descent as a landing, such as a search for a beacon."""
    if math.dist(position[:2], above.position[:2]) > OVER_SPOT:
        return False
    begun = before is not None and before.next.lands and before.mode is vehicle.mode
    sink = vehicle.target_velocity[2] if vehicle.target_velocity else 0.0
    below = position[2] - above.position[2] > AT_HEIGHT
    return vehicle.landing or sink > MOVING or ((begun or below) and sink > -MOVING)


def _landing(vehicle: VehicleState, planned: Waypoint) -> Waypoint:
    """A precision landing moves to its beacon, which PX4's target then shows."""
    target = vehicle.target_position
    if target is None or math.dist(target[:2], planned.position[:2]) > OVER_SPOT:
        return planned
    return planned._replace(position=(*target[:2], planned.position[2]))

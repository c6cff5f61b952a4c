"""Where PX4 points the nose on a route."""

import math

from companion.model import Vector
from companion.px4.modes import Mode
from companion.px4.progress import MavCmd
from companion.px4.route import Route
from companion.px4.state import VehicleState

ALONG_THE_LEG = (0, 3, 4)  # MPC_YAW_MODE
LEAST_DISTANCE = 5.0  # m to a place, below which there is no telling which way it lies


def on_route(vehicle: VehicleState, route: Route, position: Vector) -> float | None:
    """Returns the heading in radians from north, or None if the nose stays as it is."""
    mission = vehicle.setup.mission
    progress = route.next.progress
    region = progress.region if progress and route.mode is Mode.MISSION else None
    command = region["command"] if region else None
    if mission and region and command == MavCmd.ROI_LOCATION:
        return _bearing(position, mission.position_of(region, position))
    along = _bearing(*route.leg)
    if region and along is not None and command == MavCmd.ROI_NEXT_WAYPOINT:
        return along + math.radians(region["z"] or 0.0)
    if route.next.heading is not None:
        return route.next.heading
    return along if vehicle.setup.parameters.get("MPC_YAW_MODE", 0) in ALONG_THE_LEG else None


def _bearing(start: Vector, end: Vector) -> float | None:
    north, east = end[0] - start[0], end[1] - start[1]
    return math.atan2(east, north) if math.hypot(north, east) > LEAST_DISTANCE else None

"""Warns of a FLARM alert zone that the route leads into. The app does not change the route."""

import math
from itertools import pairwise

from companion.config.status import Units
from companion.model import Leg, Vector, Zone
from companion.planning.trajectory import Trajectory
from companion.status import wording
from companion.status.alerts import Alerts
from companion.status.status import Status
from companion.status.texts import Text, Topic

STRAIGHT_ON = 120.0  # s that are looked ahead without a route
REPEAT_INTERVAL = 30.0  # s


class ZoneWarning:
    def __init__(self, alerts: Alerts, units: Units) -> None:
        self._alerts = alerts
        self._units = units
        self._told = -math.inf

    def tick(self, status: Status) -> None:
        now = status.vehicle.time
        trajectory = status.intent.trajectory
        if trajectory is None or now - self._told < REPEAT_INTERVAL:
            return
        ahead = [zone for zone in status.picture.zones if _enters(trajectory, zone)]
        if not ahead:
            self._alerts.end(Topic.ZONE)
            return
        here = trajectory.start[:2]
        zone = min(ahead, key=lambda each: math.dist(each.points[0], here) - each.radius)
        north, east = zone.points[0][0] - here[0], zone.points[0][1] - here[1]
        away = wording.distance(max(math.hypot(north, east) - zone.radius, 0.0), self._units)
        self._alerts.event(Text.ZONE_AHEAD, where=f"{wording.point(north, east)} {away}")
        self._told = now


def _enters(trajectory: Trajectory, zone: Zone) -> bool:
    start = trajectory.start
    velocity = trajectory.velocity
    onward = start[0] + STRAIGHT_ON * velocity[0], start[1] + STRAIGHT_ON * velocity[1], 0.0
    places = [start, *([each.position for each in trajectory.waypoints] or [onward])]
    center = *zone.points[0], 0.0
    legs = (Leg(_level(before), _level(after)) for before, after in pairwise(places))
    return any(math.dist(leg.nearest(center), center) < zone.radius for leg in legs)


def _level(place: Vector) -> Vector:
    return place[0], place[1], 0.0

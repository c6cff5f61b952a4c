"""A multicopter, or a VTOL in a hover. It can fly any velocity up to its limits, and stop."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from companion.config.planning import VehicleSettings
from companion.model import Leg, Ownship, Vector
from companion.planning.airframes.airframe import Airframe, Course, Passage, Trail, Transition
from companion.planning.airframes.hover_guidance import hover_through
from companion.planning.airframes.hover_limits import Agility, fence_planes, within_envelope
from companion.planning.airframes.hover_way import HoverWay
from companion.planning.limits import LEAST_SPEED, Bounds, Limits, Response
from companion.planning.tuning import Handicap
from companion.px4.forms import Form
from companion.px4.orders import Steering
from companion.px4.route import Route, Waypoint

if TYPE_CHECKING:
    from companion.planning.airspace import Airspace

MOVING_SPEED = 0.5  # m/s
LONGEST_LIFE = 3600.0  # s
DOUBLING_SPEED = 15.0  # m/s through the air at which it is taken to need twice the power
TRANSITION_TIME = 7.0  # s in which a VTOL turns to its course and gets onto the wing
TRANSITION_RUN = 2.5  # s at its airspeed: the distance that it covers meanwhile


@dataclass(frozen=True)
class Multicopter:
    settings: VehicleSettings
    other: Airframe | None = None
    form = Form.HOVER
    handicap = Handicap()
    least_reach = 0.0
    lap = 0.0
    longest_life = LONGEST_LIFE

    @property
    def speeds(self) -> Vector:
        return self.settings.max_speed, self.settings.max_climb, self.settings.max_descent

    def limits(self, bounds: Bounds, ownship: Ownship) -> Limits:
        _, dead_time, acceleration, vertical_dead_time, vertical = self.response(ownship.velocity)
        agility = Agility(*self.speeds, acceleration, vertical, dead_time, vertical_dead_time)
        settings = bounds.settings
        margins = settings.fence_margin, settings.vertical_margin
        climb, descent, planes, passing = within_envelope(
            bounds.envelope, agility, margins, ownship.position, ownship.velocity
        )
        if bounds.zones:
            planes = np.concatenate([planes, *fence_planes(bounds, agility, ownship)])
        return Limits(
            agility.speed,
            -climb,
            descent,
            planes,
            bounds.edges - ownship.position[:2],
            settings.fence_margin,
            ownship.position,
            bounds.envelope,
            agility.climb,
            agility.descent,
            passing,
        )

    def response(self, velocity: Vector) -> Response:
        settings = self.settings
        return Response(
            velocity,
            settings.delay + settings.lag,
            settings.max_acceleration,
            settings.vertical_delay + settings.vertical_lag,
            settings.max_vertical_acceleration,
        )

    def within_limits(self, velocity: Vector) -> Vector:
        north, east, down = velocity
        speed, climb, descent = self.speeds
        scale = speed / max(math.hypot(north, east), speed)
        return north * scale, east * scale, min(max(down, -climb), descent)

    def passage(
        self, start: Vector, course: Course, leg: Leg | None, onward: Waypoint | None
    ) -> Passage:
        return hover_through(self.settings, start, course, leg)

    def transition(self, start: Vector, velocity: Vector, toward: Waypoint) -> Transition:
        course = math.atan2(toward.position[1] - start[1], toward.position[0] - start[0])
        north, east = toward.speed * math.cos(course), toward.speed * math.sin(course)
        place = start[0] + TRANSITION_RUN * north, start[1] + TRANSITION_RUN * east, start[2]
        return Transition(TRANSITION_TIME, place, (north, east, 0.0))

    def way(self, trail: Trail, route: Route, ownship: Ownship, airspace: "Airspace") -> HoverWay:
        return HoverWay(self.settings, trail, route, ownship, airspace)

    def steering(
        self, last: Steering, ownship: Ownship, wanted: Vector, elapsed: float
    ) -> Steering:
        """PX4 follows a setpoint as hard as it can, so the acceleration limits are kept here."""
        before = last.velocity
        north, east, down = (want - have for want, have in zip(wanted, before, strict=True))
        level = self.settings.max_acceleration * elapsed
        vertical = self.settings.max_vertical_acceleration * elapsed
        share = min(1.0, level / (math.hypot(north, east) + 1e-12))
        down = min(max(down, -vertical), vertical)
        return Steering((before[0] + share * north, before[1] + share * east, before[2] + down))

    def reckoned(self, ownship: Ownship, flown: Vector, now: float) -> Ownship:
        elapsed = now - ownship.time
        north, east, down = (
            at + elapsed * v for at, v in zip(ownship.position, flown, strict=True)
        )
        return Ownship(now, (north, east, down), flown)

    def is_under_way(self, since: Ownship, ownship: Ownship) -> bool:
        return math.hypot(*ownship.velocity) > MOVING_SPEED

    def cost_per_metre(self, speed: float, against: float, across: float) -> float:
        """PX4 holds its speed over the ground while it can, and a headwind takes more power."""
        fastest = max(self.settings.max_speed, speed)
        most = math.sqrt(max(fastest**2 - across**2, 0.0)) - against
        over_ground = min(speed, max(most, LEAST_SPEED))
        airspeed = math.hypot(over_ground + against, across)
        return max(_power(airspeed) / _power(speed), 1.0) / over_ground


def _power(airspeed: float) -> float:
    """Returns the power in level flight, over that in a hover."""
    return 1.0 + (airspeed / DOUBLING_SPEED) ** 2

"""How PX4 flies a wing to a target: along a leg, around an orbit, up from a runway and down."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from companion.model import Vector
from sitl.simulation.vectors import ground_distance
from sitl.simulation.wing import Controls, Wing, flat, unit
from sitl.standin.guidance import Phase, Target
from sitl.standin.wing import lateral
from sitl.standin.wing.lateral import Path

HEIGHT_LAG = 5.0  # s: FW_T_ALT_TC
FEED_FORWARD = 0.3  # share of the reference's climb: FW_T_HRATE_FF
STEEPEST_SINK = 5.0  # m/s: FW_T_SINK_MAX
GLIDE_GAIN = 0.5  # 1/s, back onto a landing's slope
FLARE_SINK = 0.25  # m/s: FW_LND_FL_SINK


class Line(NamedTuple):
    """An endless level line, as Offboard gives one."""

    position: Vector
    direction: complex


class Orbit(NamedTuple):
    centre: Vector
    radius: float  # m; negative is anticlockwise


class Guidance:
    def __init__(self, parameters: Mapping[str, float], body: Wing) -> None:
        self._parameters = parameters
        self._body = body
        self.orbit: Orbit | None = None  # that is being flown
        self._level = body.position[2]  # the down coordinate that the wing is held to
        self._target: Target | None = None
        self._nearest = math.inf  # m that it has come to the target

    def controls(self, aim: Target | Line, speed: float | None, dt: float) -> Controls:
        """`speed` is the airspeed that was asked for, if any was."""
        parameters = self._parameters
        slowest = parameters["FW_AIRSPD_MIN"]
        airspeed = min(
            max(speed or parameters["FW_AIRSPD_TRIM"], slowest), parameters["FW_AIRSPD_MAX"]
        )
        if isinstance(aim, Line):
            self.orbit = None
            path = Path(flat(aim.position), unit(aim.direction))
            climb = self._climb_to(aim.position[2], dt)
        elif aim.phase is Phase.FLYING:
            path, level = self._cruise(aim)
            climb = self._climb_to(level, dt)
        else:
            path, climb = self._climb_out(aim) if aim.phase is Phase.TAKING_OFF else self._land(aim)
            airspeed = slowest if aim.phase is Phase.LANDING else airspeed
            self._level = self._body.position[2]
        return Controls(lateral.bank_for(path, self._body, parameters), climb, airspeed)

    def _cruise(self, target: Target) -> tuple[Path, float]:
        """Returns the path, and the down coordinate to fly at."""
        body = self._body
        if target is not self._target:
            self._target = target
            self._nearest = math.inf
            self.orbit = None
        switch = lateral.switch_distance(body, self._parameters)
        away = ground_distance(body.position, target.position)
        self._nearest = min(self._nearest, away)
        if target.radius:
            return self._circle(target.position, target.radius), target.position[2]
        off_height = abs(body.position[2] - target.position[2]) > target.tolerance
        if off_height and (away < switch or self.orbit):
            radius = self._parameters["NAV_LOITER_RAD"]
            return self._circle(target.position, radius), target.position[2]
        self.orbit = None
        here = flat(body.position)
        goal = flat(target.position)
        if target.previous is None:
            return lateral.straight_to(goal, here), target.position[2]
        path = lateral.along_leg(flat(target.previous), goal, here, switch)
        return path, self._on_the_ramp(target.previous, target.position, switch)

    def _on_the_ramp(self, start: Vector, end: Vector, switch: float) -> float:
        """A leg's change of height is over one orbit's radius before its end."""
        level_part = max(switch, abs(self._parameters["NAV_LOITER_RAD"]))
        length = ground_distance(start, end)
        left = min(self._nearest, length)
        if left <= level_part:
            return end[2]
        return end[2] + (start[2] - end[2]) * (left - level_part) / (length - level_part)

    def _circle(self, centre: Vector, radius: float) -> Path:
        self.orbit = Orbit(centre, radius)
        return lateral.around(flat(centre), radius, self._body)

    def _climb_out(self, target: Target) -> tuple[Path, float]:
        """Returns the path and the climb. The runway's line goes on beyond the target."""
        self.orbit = None
        return runway(target), self._parameters["FW_T_CLMB_MAX"]

    def _land(self, target: Target) -> tuple[Path, float]:
        """Returns the path and the climb. With no leg to come in on, it spirals down."""
        body = self._body
        steepest = math.tan(math.radians(self._parameters["FW_LND_ANG"]))
        if target.previous is None:
            path = self._circle(target.position, self._parameters["NAV_LOITER_RAD"])
            return path, -steepest * abs(body.air_velocity)
        self.orbit = None
        path = runway(target)
        drop = target.position[2] - target.previous[2]
        slope = min(drop / max(ground_distance(target.previous, target.position), 1.0), steepest)
        left = ((path.point - flat(body.position)) / path.tangent).real
        above = target.position[2] - body.position[2] - min(slope * left, drop)
        sink = slope * (flat(body.velocity) / path.tangent).real if slope * left < drop else 0.0
        least = FLARE_SINK if left < 0.0 else 0.0
        return path, -min(max(sink + GLIDE_GAIN * above, least), STEEPEST_SINK)

    def _climb_to(self, level: float, dt: float) -> float:
        """A reference moves at the set rates, and the wing trails it by seconds."""
        parameters = self._parameters
        wanted = (self._level - level) / dt if dt else 0.0
        rate = min(max(wanted, -parameters["FW_T_SINK_R_SP"]), parameters["FW_T_CLMB_R_SP"])
        self._level -= rate * dt
        climb = (self._body.position[2] - self._level) / HEIGHT_LAG + FEED_FORWARD * rate
        return min(max(climb, -STEEPEST_SINK), parameters["FW_T_CLMB_MAX"])


def runway(target: Target) -> Path:
    """The line of a take-off or of a landing."""
    end = flat(target.position)
    return Path(end, unit(end - flat(target.previous or target.position)))

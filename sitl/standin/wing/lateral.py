"""How PX4 steers a wing onto a path.

This is the guidance law of Stastny and Siegwart, "On Flying Backwards" (IROS 2019), for winds that
are slower than the aircraft.
"""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

from sitl.simulation.multirotor import GRAVITY
from sitl.simulation.wing import Wing, flat, unit

HEADING_GAIN = 0.8885  # 1/s
SWITCH_SHARE = 0.32  # of the capture distance: NPFG_SW_DST_MLT
AT_THE_CENTRE = 0.1  # m


class Path(NamedTuple):
    """The piece of a path that is nearest to the vehicle."""

    point: complex
    tangent: complex  # of length 1
    curvature: float = 0.0  # 1/m to the right


def capture_distance(body: Wing, parameters: Mapping[str, float]) -> float:
    """From further off than this, the wing flies square to its path."""
    speed = max(abs(flat(body.velocity)), 1.0)
    return speed * parameters["NPFG_PERIOD"] * parameters["NPFG_DAMPING"]


def switch_distance(body: Wing, parameters: Mapping[str, float]) -> float:
    """How far before a waypoint the wing turns onto the next leg."""
    return SWITCH_SHARE * capture_distance(body, parameters)


def straight_to(goal: complex, here: complex) -> Path:
    return Path(goal, unit(goal - here))


def along_leg(start: complex, end: complex, here: complex, switch: float) -> Path:
    """From well before the leg it flies to the start, and from beyond it back to the end."""
    tangent = unit(end - start)
    if ((here - start) / tangent).real < 0.0 and abs(here - start) > switch:
        return straight_to(start, here)
    if start == end or ((here - end) / tangent).real > 0.0:
        return straight_to(end, here)
    return Path(end, tangent)


def around(centre: complex, radius: float, body: Wing) -> Path:
    """A negative radius is flown anticlockwise."""
    offset = flat(body.position) - centre
    outward = unit(offset if abs(offset) > AT_THE_CENTRE else flat(body.velocity))
    tangent = outward * 1j * math.copysign(1.0, radius)
    return Path(centre + outward * abs(radius), tangent, 1.0 / radius)


def bank_for(path: Path, body: Wing, parameters: Mapping[str, float]) -> float:
    """Returns radians to the right."""
    air = body.air_velocity
    airspeed = max(abs(air), 1.0)
    wind = complex(*body.wind)
    right = ((flat(body.position) - path.point) / path.tangent).imag
    nearness = 1.0 - min(abs(right) / capture_distance(body, parameters), 1.0)
    look_ahead = math.pi / 2.0 * nearness**2
    course = path.tangent * cmath.rect(1.0, math.copysign(math.pi / 2.0 - look_ahead, -right))
    error = _heading_for(course, wind, airspeed) / unit(air)
    turn = error.imag if error.real >= 0.0 else math.copysign(1.0, error.imag)
    acceleration = HEADING_GAIN * airspeed * turn
    if path.curvature:
        acceleration += math.sin(look_ahead) ** 2 * _curving(path, right, body, airspeed)
    limit = math.radians(parameters["FW_R_LIM"])
    return min(max(math.atan(acceleration / GRAVITY), -limit), limit)


def _heading_for(course: complex, wind: complex, airspeed: float) -> complex:
    """The wind triangle."""
    drift = min(max((wind / course).imag / airspeed, -1.0), 1.0)
    return course * complex(math.sqrt(1.0 - drift**2), -drift)


def _curving(path: Path, right: float, body: Wing, airspeed: float) -> float:
    """The acceleration that keeps the wing on a curve that is concentric with the path."""
    curvature = path.curvature / max(1.0 - path.curvature * right, abs(path.curvature) / 2.0)
    progress = max((flat(body.velocity) / path.tangent).real, 0.0)
    wind = complex(*body.wind) / path.tangent
    along = math.sqrt(max(airspeed**2 - wind.imag**2, 1.0))
    return airspeed * (1.0 + wind.real / along) * curvature * progress

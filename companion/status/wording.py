"""Where to look and what the vehicle does, in the few characters that a STATUSTEXT has."""

import math
from typing import NamedTuple

from companion.config.status import Units
from companion.model import Band, Report, Vector, level_range
from companion.planning.sense import LEAST_RATE, sense_of
from companion.status.alerts import ROOM
from companion.traffic.self_report import Alarm
from companion.traffic.sighting import FOOT, KNOT

NAUTICAL_MILE = 1852.0  # m
COMPASS_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
WORDS = {"N": "north", "E": "east", "S": "south", "W": "west"}
LEVEL_CHANGE = 0.5  # m/s that are worth a word
DOUBTFUL = 30.0  # m between the levels at which an aircraft may be, beyond which both are shown
STRAIGHT = math.cos(math.radians(30.0))
DEEP_BAND = 30.0  # m; of a deeper one, such as a tower's, the middle would mislead


class RelativePosition(NamedTuple):
    """An aircraft as seen from the vehicle."""

    north: float  # m
    east: float
    up: float | None  # None if its altitude is unknown
    seconds: float  # to the closest approach


def nearest_height(down: float, levels: tuple[Band, ...]) -> float:
    """Metres above us of an aircraft that is reported `down` below, at its nearest likely level."""
    heights = []
    for top, bottom in levels:
        inset = min((bottom - top) / 2.0, DEEP_BAND / 2.0)
        heights.append(min(max(0.0, -down - bottom + inset), -down - top - inset))
    return min(heights, key=abs, default=-down)


def traffic_text(place: RelativePosition, ending: str, units: Units) -> str:
    """As in "traffic NE 1.2km +30m 45s: moving east"."""
    where = f"{point(place.north, place.east)} {distance(math.hypot(*place[:2]), units)}"
    text = f"traffic {where} {height(place.up, units)} {place.seconds:.0f}s: {ending}"
    for letter, word in WORDS.items() if len(text) > ROOM else ():
        text = text.replace(f" {word}", f" {letter}")
    return text


def alarm(alarm: Alarm, units: Units) -> str:
    away = "" if alarm.distance is None else f" {distance(alarm.distance, units)}"
    return f"{alarm.level}{away} {height(alarm.height, units)}"


def point(north: float, east: float) -> str:
    return compass(math.degrees(math.atan2(east, north)))


def compass(bearing: float) -> str:
    return COMPASS_POINTS[round(bearing / 360.0 * len(COMPASS_POINTS)) % len(COMPASS_POINTS)]


def distance(metres: float, units: Units) -> str:
    size, small, large, limit = (
        (FOOT, "ft", (NAUTICAL_MILE, "nm"), 3000.0)
        if units == "feet"
        else (1.0, "m", (1000.0, "km"), 1000.0)
    )
    if (rounded := _two_figures(metres / size)) < limit:
        return f"{rounded:.0f}{small}"
    far = metres / large[0]
    return f"{far:.{0 if far >= 9.95 else 1}f}{large[1]}"


def speed(metres_a_second: float, units: Units) -> str:
    return f"{metres_a_second / KNOT:.0f} kt" if units == "feet" else f"{metres_a_second:.1f} m/s"


def height(up: float | None, units: Units) -> str:
    if up is None:
        return "alt?"
    size, name = (FOOT, "ft") if units == "feet" else (1.0, "m")
    return f"{round(_two_figures(up / size)):+d}{name}"


def heights(report: Report, down: float, units: Units) -> str:
    """Says how far above us an aircraft is, or between which heights if that is in doubt."""
    top, bottom = level_range(report.levels)
    if not report.altitude_known:
        return "height unknown"
    if bottom - top > DOUBTFUL:
        return f"{height(-down - bottom, units)} to {height(-down - top, units)}"
    return height(-down, units)


def action(desired: Vector, velocity: Vector) -> str:
    """What somebody who watches the vehicle will see it do."""
    if velocity == desired:
        return "flying on"
    sense = sense_of(desired, velocity)
    vertical = sense.value if sense else None
    wanted = complex(*desired[:2])
    flown = complex(*velocity[:2])
    if abs(flown - wanted) < LEVEL_CHANGE and abs(velocity[2] - desired[2]) > LEAST_RATE:
        return vertical or "holding level"
    if abs(flown) < LEVEL_CHANGE < abs(wanted):
        return vertical or "stopping"
    course = wanted / abs(wanted) if abs(wanted) > LEVEL_CHANGE else 0j
    relative = flown * course.conjugate()  # along the route, and to its right
    if relative.real > STRAIGHT * abs(
        flown
    ):  # still on its way, so only a sidestep has a direction
        faster = relative.real - abs(wanted)
        if vertical or abs(relative.imag) < 0.5 * abs(faster):
            return vertical or ("speeding up" if faster > 0.0 else "slowing")
        flown = 1j * relative.imag * course
    way = point(flown.real, flown.imag)
    return f"{vertical or 'moving'} {WORDS.get(way, way)}"


def _two_figures(value: float) -> float:
    return round(value, -max(len(f"{abs(value):.0f}") - 2, 0))

"""How a wing follows a line or an orbit, and the flight through waypoints that comes of it."""

import math

import numpy as np

from companion.model import Array, Vector
from companion.planning.airframes.turns import flown, ground_speed, wrapped
from companion.planning.airframes.wing_paths import HEIGHT_TIME
from companion.planning.compiled import kernel, leaf
from companion.planning.limits import Turning
from companion.px4.forms import WingFlight

# Columns of a waypoint. It is reached from REACH metres, if that is more than usual.
NORTH, EAST, DOWN, AIRSPEED, WAIT, ORBIT, REACH = range(7)
FINE_STEP = 0.5  # s
FINE_FOR = 15.0  # s, after which the steps are twice as long
LEVEL_END = 2.5  # s of flight before a leg's end, by which it has that height
DIRECT = math.radians(4.0)  # a vehicle that heads so nearly at its waypoint follows no line


@leaf
def turning_of(flight: WingFlight, airspeed: float, course: float = 0.0) -> Turning:
    wind = flight.wind_north, flight.wind_east
    rates = flight.acceleration, flight.turn_gain
    return Turning(airspeed, wind[0], wind[1], *rates, course, 0, 0.0, 0.0, 0.0, 0.0)


@leaf
def _closing(flight: WingFlight, speed: float, offset: float) -> float:
    """Returns the angle at which it heads for a path that lies so many metres to its left."""
    share = min(abs(offset) / (speed * flight.track_time), 1.0)
    return math.copysign(0.5 * math.pi * share * (2.0 - share), offset)


@leaf
def course_along(flight: WingFlight, at: Vector, speed: float, start: Vector, end: Vector) -> float:
    course = math.atan2(end[1] - start[1], end[0] - start[0])
    offset = (at[1] - start[1]) * math.cos(course) - (at[0] - start[0]) * math.sin(course)
    return course - _closing(flight, speed, offset)


@leaf
def course_round(
    flight: WingFlight, at: Vector, speed: float, centre: Vector, radius: float
) -> float:
    """A steady turn needs a course that leads the present one."""
    side = math.copysign(1.0, radius)
    outward = math.atan2(at[1] - centre[1], at[0] - centre[0])
    closing = _closing(
        flight, speed, math.hypot(at[0] - centre[0], at[1] - centre[1]) - abs(radius)
    )
    lead = speed / abs(radius) / flight.turn_gain * math.cos(closing) ** 2
    return outward + side * (0.5 * math.pi + closing + lead)


@leaf
def sink_along(flight: WingFlight, at: Vector, speed: float, start: Vector, end: Vector) -> float:
    """Returns the speed down with which it keeps to a leg, whose height it has a little early."""
    length = math.hypot(end[0] - start[0], end[1] - start[1]) - LEVEL_END * speed
    left = math.hypot(end[0] - at[0], end[1] - at[1]) - LEVEL_END * speed
    share = min(max(left - HEIGHT_TIME * speed, 0.0) / length, 1.0) if length > 0.0 else 0.0
    return sink_to(flight, at, end[2] + share * (start[2] - end[2]))


@leaf
def sink_to(flight: WingFlight, at: Vector, down: float) -> float:
    return min(max((down - at[2]) / HEIGHT_TIME, -flight.climb), flight.sink)


@leaf
def acceptance_at(flight: WingFlight, speed: float) -> float:
    """Returns the metres from which a waypoint counts as reached, at that speed over the ground."""
    return max(flight.least_acceptance, flight.switch_time * speed)


@kernel
def fly_through(
    flight: WingFlight,
    at: Vector,
    velocity: Vector,
    wanted: Vector,
    start: Vector,
    waypoints: Array,
    duration: float,
) -> tuple[Array, Array]:
    """Returns the time, place and velocity at each step, and when each waypoint was left.

    The first leg begins at `start`. The last waypoint's wait says whether the flight ends there.
    """
    steps = np.empty((int(duration / FINE_STEP) + 2, 7))
    departures = np.empty(len(waypoints))
    count = index = 0
    time = waited = 0.0
    circling = False
    to_first = math.atan2(waypoints[0, EAST] - at[1], waypoints[0, NORTH] - at[0])
    course = math.atan2(velocity[1], velocity[0]) if velocity[0] or velocity[1] else to_first
    direct = abs(wrapped(math.atan2(wanted[1], wanted[0]) - to_first)) < DIRECT
    while time <= duration:
        steps[count] = time, at[0], at[1], at[2], velocity[0], velocity[1], velocity[2]
        count += 1
        span = FINE_STEP if time < FINE_FOR else 2.0 * FINE_STEP
        row = waypoints[index]
        end = row[NORTH], row[EAST], row[DOWN]
        turning = turning_of(flight, row[AIRSPEED])
        speed = ground_speed(turning, math.cos(course), math.sin(course))
        away = math.hypot(end[0] - at[0], end[1] - at[1])
        beyond = (at[0] - end[0]) * (end[0] - start[0]) + (at[1] - end[1]) * (end[1] - start[1])
        reach = max(abs(row[ORBIT]) + acceptance_at(flight, speed), row[REACH])
        circling = circling or away <= reach or (beyond > 0.0 and not (direct or row[ORBIT]))
        if circling and abs(end[2] - at[2]) <= flight.height_acceptance:
            waited += span
        if waited > row[WAIT] and count > 1:
            departures[index] = time
            index += 1
            if index == len(waypoints):
                break
            start, waited, circling, direct = end, 0.0, False, False
        sink = sink_to(flight, at, end[2])
        aim = course
        if circling or row[ORBIT]:
            aim = course_round(flight, at, speed, end, row[ORBIT] or flight.orbit)
        elif end != start:
            aim = course_along(flight, at, speed, at if direct else start, end)
            sink = sink_along(flight, at, speed, start, end)
        north, east, course = flown(turning, course, aim, span)
        sink = velocity[2] + (sink - velocity[2]) * min(span, 1.0) * 0.6
        at = at[0] + north, at[1] + east, at[2] + sink * span
        velocity = north / span, east / span, sink
        time += span
    return steps[:count], departures[:index]

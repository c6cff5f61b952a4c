"""The airspace as limits on a wing's course and climb.

A wing cannot stop at a boundary. So a course is open only if, after a moment on it, a whole turn
to one side would still fit: inside the fence and the detour, and over the ground. Around that turn
there must be room for the orbit that PX4 would fly if the app died. No traffic enters into it.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.model import Array, Vector
from companion.planning.airframes.turns import DEAD_TIME, flown, velocity_on, wrapped
from companion.planning.airframes.wing_heights import Heights, ground_slack
from companion.planning.compiled import kernel, leaf
from companion.planning.envelope import Envelope, band, off_leg
from companion.planning.fence import nearest_edge, time_to_fence
from companion.planning.limits import Limits, Turning

TURNS = 12  # changes of course to each side, up to a right angle
TURN_STEP = 0.5 * math.pi / TURNS
MOMENT = 1.5  # s for which a change of course is flown before the turn must fit
NEARLY_BEST = 1.0  # m of room; if no course has enough, those within this of the best are open
STRAYING = 10.0  # m by which it may miss a path
ON_ROUTE = 15.0  # m from the leg, within which it may fly at the route's own height
ALONG_ROUTE = 0.85  # cosine of the angle to the leg, likewise
BELOW_ROUTE = 5.0  # m, likewise; there the route answers for the ground
ROOM_STEPS = 6  # in which the room is given up, where the route itself has less


class Sky(NamedTuple):
    """All that bounds a wing."""

    envelope: Envelope
    edges: Array  # of the zones that it keeps to, about home
    breached: Array  # the edges of those that it is across already
    margin: float  # m from the fence
    heights: Heights


@leaf
def flyable(limits: Limits, north: float, east: float, down: float) -> Vector:
    """Returns the velocity on the open course that is nearest to the given one's."""
    turning = limits.turning
    course = math.atan2(east, north) if north or east else turning.course
    change = wrapped(course - turning.course)
    asked = min(max(round(change / TURN_STEP), -TURNS), TURNS)
    if not turning.open_turns >> (asked + TURNS) & 1:
        least = math.inf
        for turn in range(-TURNS, TURNS + 1):
            apart = abs(wrapped(turn * TURN_STEP - change))
            if turning.open_turns >> (turn + TURNS) & 1 and apart < least:
                least = apart
                course = turning.course + turn * TURN_STEP
    north, east = velocity_on(turning, course)
    return north, east, min(max(down, limits.min_down), limits.max_down)


@kernel
def open_turns(sky: Sky, turning: Turning, north: float, east: float, low: bool) -> int:
    """Returns a bit for each change of course."""
    slacks = np.empty(2 * TURNS + 1)
    ahead_north, ahead_east = velocity_on(turning, turning.course)
    for index in range(len(slacks)):
        wanted = turning.course + (index - TURNS) * TURN_STEP
        to_north, to_east, course = flown(turning, turning.course, wanted, MOMENT)
        there = north + DEAD_TIME * ahead_north + to_north, east + DEAD_TIME * ahead_east + to_east
        slacks[index] = _slack(sky, turning, (north, east), there, course, low)
    enough = min(slacks.max() - NEARLY_BEST, 0.0)
    bits = 0
    for index in range(len(slacks)):
        bits |= int(slacks[index] >= enough) << index
    return bits


@leaf
def is_low(envelope: Envelope, north: float, east: float, height: float) -> bool:
    """True if it is below the obstacles, and so must keep to the corridor about its leg."""
    here = band(envelope, north, east)
    inside = envelope.routed and here.distance <= envelope.narrow
    return inside and height < here.open_floor


@leaf
def room_kept(sky: Sky, turning: Turning, north: float, east: float) -> float:
    """Returns the room to keep around a turn. Near the route, it is no more than that has."""
    envelope = sky.envelope
    if not envelope.routed:
        return turning.room
    off_north, off_east = off_leg(envelope, north, east)
    abeam = north - off_north, east - off_east
    course = math.atan2(envelope.goal[1] - envelope.start[1], envelope.goal[0] - envelope.start[0])
    left = math.hypot(envelope.goal[0] - abeam[0], envelope.goal[1] - abeam[1])
    ahead = min(left, 2.0 * turning.radius)
    later = abeam[0] + ahead * math.cos(course), abeam[1] + ahead * math.sin(course)
    room = turning.room
    for step in range(ROOM_STEPS, -1, -1):
        room = turning.room * step / ROOM_STEPS
        if _fits(sky, turning, abeam, course, room) and _fits(sky, turning, later, course, room):
            break
    if room == turning.room:
        return room
    away = math.hypot(off_north, off_east) - ON_ROUTE
    return min(max(room - STRAYING + max(away, 0.0), STRAYING + sky.margin), turning.room)


@leaf
def _fits(
    sky: Sky, turning: Turning, place: tuple[float, float], course: float, room: float
) -> bool:
    for side in (-1.0, 1.0):
        if _turn_slack(sky, turning, place, place, course, side, room, True) >= 0.0:
            return True
    return False


@leaf
def _slack(
    sky: Sky,
    turning: Turning,
    start: tuple[float, float],
    place: tuple[float, float],
    course: float,
    low: bool,
) -> float:
    """Returns the metres to spare in that state, with a turn to the better side."""
    high_enough = sky.heights.height > band(sky.envelope, place[0], place[1]).route - BELOW_ROUTE
    roams = not (high_enough and follows_route(sky.envelope, place[0], place[1], course))
    best = -math.inf
    for side in (-1.0, 1.0):
        slack = _turn_slack(sky, turning, start, place, course, side, turning.room, roams)
        if sky.envelope.routed:
            reach = _reach(sky.envelope, turning.radius, place, course, side)
            if low:
                slack = min(slack, sky.envelope.narrow - STRAYING - reach)
            slack = min(slack, sky.envelope.wide - turning.room - reach)
        best = max(best, slack)
    if len(sky.breached):  # it goes no further across
        before = math.hypot(*nearest_edge(sky.breached, start[0], start[1]))
        return min(best, before - math.hypot(*nearest_edge(sky.breached, place[0], place[1])))
    return best


@leaf
def _reach(
    envelope: Envelope, radius: float, place: tuple[float, float], course: float, side: float
) -> float:
    """Returns how far from its leg it gets, if it turns to that side until it comes nearer."""
    off_north, off_east = off_leg(envelope, place[0], place[1])
    distance = math.hypot(off_north, off_east) + 1e-9
    north, east = math.cos(course), math.sin(course)
    if off_north * north + off_east * east <= 0.0:
        return distance
    return distance + radius * (1.0 + side * (off_east * north - off_north * east) / distance)


@leaf
def _turn_slack(
    sky: Sky,
    turning: Turning,
    start: tuple[float, float],
    place: tuple[float, float],
    course: float,
    side: float,
    room: float,
    roams: bool,
) -> float:
    """Returns the metres that a turn from there spares: of fence, and of ground if it `roams`."""
    radius = turning.radius
    north = place[0] - side * radius * math.sin(course)
    east = place[1] + side * radius * math.cos(course)
    slack = math.inf
    if roams:
        slack = ground_slack(sky.envelope, sky.heights, turning, (north, east), course, side, room)
    if not len(sky.edges):
        return slack
    clear = math.hypot(*nearest_edge(sky.edges, north, east))
    if time_to_fence(sky.edges, start[0], start[1], north - start[0], east - start[1]) <= 1.0:
        clear = -clear
    return min(slack, clear - radius - room)


@leaf
def follows_route(envelope: Envelope, north: float, east: float, course: float) -> bool:
    """True if it is on its leg and flies along it."""
    to_north, to_east = envelope.goal[0] - envelope.start[0], envelope.goal[1] - envelope.start[1]
    along = to_north * math.cos(course) + to_east * math.sin(course)
    aligned = along > ALONG_ROUTE * math.hypot(to_north, to_east)
    return envelope.routed and aligned and math.hypot(*off_leg(envelope, north, east)) < ON_ROUTE

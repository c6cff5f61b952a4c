"""The airspace as limits on a multicopter's velocity, from where the vehicle is now.

Each boundary allows a speed toward it that falls to zero at the margin, slowly enough for the
vehicle to follow. Within the margin the allowance is negative, which holds the line against
wind and drift. No traffic enters into it.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.model import Array, Ownship, Vector
from companion.planning.compiled import kernel, leaf
from companion.planning.envelope import (
    STAYING,
    Band,
    Envelope,
    band,
    is_confined_to_spot,
    is_over_spot,
)
from companion.planning.fence import encloses
from companion.planning.limits import Bounds, Limits

# m/s allowed per metre of room
LEVEL_GAIN = 0.5
VERTICAL_GAIN = 0.9
BRAKING = 0.5  # share of the vehicle's acceleration that is counted on
MAX_PUSH = 2.0  # m/s away from a boundary
PROJECTIONS = 6
HEADINGS = 16  # in which the corridor and the ground are looked at
PROBES = (5.0, 10.0, 20.0, 35.0, 55.0)  # m ahead at which the ground is
FORESIGHT = 5.0  # s along the present velocity
SECONDS_AHEAD = (0.5, 1.0, 2.0, 3.0, FORESIGHT)
CLIMB_SHARE = 0.6  # of the vehicle's climb and descent that is counted on over sloping ground
SPOT_PLAY = 0.3  # m by which a vehicle that is held over its spot may be off it


class Agility(NamedTuple):
    speed: float
    climb: float
    descent: float
    acceleration: float
    vertical_acceleration: float
    dead_time: float
    vertical_dead_time: float


@leaf
def allowance(room: float, gain: float, acceleration: float) -> float:
    braked = math.sqrt(2.0 * BRAKING * acceleration * max(room, 0.0))
    return max(min(gain * room, braked), -MAX_PUSH)


@kernel
def within_envelope(
    envelope: Envelope, agility: Agility, margins: tuple[float, float], at: Vector, velocity: Vector
) -> tuple[float, float, Array, int]:
    """Returns the fastest climb and descent, the planes, and how many of those are passing.

    `margins` are the level and the vertical.
    """
    here = band(envelope, at[0], at[1])
    height = -at[2]
    planes = np.empty((0, 3))
    roams = False
    passing = 0
    confined = is_confined_to_spot(envelope, here, height)
    if confined:
        planes = _corridor(envelope, agility, SPOT_PLAY, at, (0.0, 0.0, 0.0))
    elif envelope.routed:
        planes = _corridor(envelope, agility, envelope.narrow - margins[0], at, velocity)
        speeds = planes[:, 0] * velocity[0] + planes[:, 1] * velocity[1]
        low = height < here.open_floor - envelope.slack and here.distance <= envelope.narrow
        # It may go below the obstacles only if it could still stop within the corridor.
        roams = not low and bool((speeds > planes[:, 2] + 0.1).any())
        roams = roams or here.distance > envelope.narrow
        if not low:
            planes = _corridor(envelope, agility, envelope.wide - margins[0], at, velocity)
        elif here.open_floor < here.ceiling and envelope.wide > envelope.narrow:
            passing = int((planes[:, 2] < agility.speed).sum())
        planes = np.concatenate((planes, _slopes(envelope, agility, not low, here, at)))
    floor = here.open_floor if roams else here.floor
    staying = is_over_spot(envelope, here) and math.hypot(velocity[0], velocity[1]) < STAYING
    vertical = confined or staying
    if vertical:
        floor = envelope.spot_floor
    climb = _vertical(agility, here.ceiling - height, -velocity[2], margins[1], envelope.routed)
    descent = _vertical(agility, height - floor, velocity[2], margins[1], envelope.routed)
    for seconds in SECONDS_AHEAD:  # rising ground, or a falling ceiling, is met in good time
        there = band(envelope, at[0] + seconds * velocity[0], at[1] + seconds * velocity[1])
        coming = there.open_floor if roams else there.floor
        if coming > floor and not vertical:
            descent = min(descent, (height - coming) / seconds)
        if there.ceiling < here.ceiling:
            climb = min(climb, (there.ceiling - height) / seconds)
    descent = min(max(descent, -agility.climb), agility.descent)
    climb = max(min(climb, agility.climb), -descent)  # where the two meet, the floor wins
    return climb, descent, planes[planes[:, 2] < agility.speed], passing


@leaf
def _vertical(agility: Agility, room: float, speed: float, margin: float, routed: bool) -> float:
    if room < -2.0 * margin and not routed:
        return 0.0  # well outside the band, on the operator's orders: only no further
    room -= max(speed, 0.0) * agility.vertical_dead_time
    return allowance(room, VERTICAL_GAIN, agility.vertical_acceleration)


@kernel
def _corridor(
    envelope: Envelope, agility: Agility, radius: float, at: Vector, velocity: Vector
) -> Array:
    """The sides of a polygon that keeps within `radius` of the leg."""
    start = envelope.start
    goal = envelope.goal
    planes = np.empty((HEADINGS, 3))
    heading = math.atan2(goal[1] - start[1], goal[0] - start[0])
    for index in range(HEADINGS):
        angle = heading + 2.0 * math.pi * index / HEADINGS
        north, east = math.cos(angle), math.sin(angle)
        end = max(north * start[0] + east * start[1], north * goal[0] + east * goal[1])
        room = end + radius * math.cos(math.pi / HEADINGS) - north * at[0] - east * at[1]
        room -= max(north * velocity[0] + east * velocity[1], 0.0) * agility.dead_time
        planes[index] = north, east, allowance(room, LEVEL_GAIN, agility.acceleration)
    return planes


@kernel
def _slopes(envelope: Envelope, agility: Agility, high: bool, here: Band, at: Vector) -> Array:
    """In each heading, the speed at which the vehicle can climb or descend with the band."""
    planes = np.empty((HEADINGS, 3))
    height = -at[2]
    for index in range(HEADINGS):
        angle = 2.0 * math.pi * index / HEADINGS
        allowed = math.inf
        north, east = math.cos(angle), math.sin(angle)
        for ahead in PROBES:
            there = band(envelope, at[0] + ahead * north, at[1] + ahead * east)
            outside = high and there.distance > envelope.narrow
            floor = there.open_floor if outside else there.floor
            up = (floor - height - envelope.slack) / agility.climb
            down = (min(height, here.ceiling) - there.ceiling - envelope.slack) / agility.descent
            if floor > there.ceiling + envelope.slack:  # no room to fly there at all
                allowed = min(allowed, LEVEL_GAIN * (ahead - PROBES[0]))
            elif max(up, down) > 0.0:
                allowed = min(allowed, ahead / (max(up, down) / CLIMB_SHARE + agility.dead_time))
        planes[index] = north, east, allowed
    return planes


def fence_planes(bounds: Bounds, agility: Agility, ownship: Ownship) -> list[Array]:
    margin = bounds.settings.fence_margin
    planes = []
    for inclusion, absolute in bounds.zones:
        edges = absolute - ownship.position[:2]
        start = edges[:, 0]
        along = edges[:, 1] - edges[:, 0]
        share = np.clip(-(start * along).sum(axis=1) / (along**2).sum(axis=1), 0.0, 1.0)
        nearest = start + share[:, None] * along
        distances = np.linalg.norm(nearest, axis=1)
        # On the line itself the direction to it is undefined, so use the edge's own normal.
        normals = along[:, ::-1] * (1.0, -1.0) / np.linalg.norm(along, axis=1)[:, None]
        on_line = distances[:, None] < 1e-6
        toward = np.where(on_line, normals, nearest / np.maximum(distances, 1e-6)[:, None])
        if not on_line.any() and encloses(edges) != inclusion:
            first = distances.argmin()  # already across: go no further
            push = MAX_PUSH if distances[first] < margin else 0.0
            planes.append(np.append(-toward[first], -push)[None])
            continue
        closing = np.maximum(toward @ ownship.velocity[:2], 0.0)
        room = distances - margin - closing * agility.dead_time
        near = room < agility.speed * (1.0 / LEVEL_GAIN + agility.speed / agility.acceleration)
        allowed = [allowance(r, LEVEL_GAIN, agility.acceleration) for r in room[near]]
        planes.append(np.column_stack([toward[near], allowed]))
    return planes


@leaf
def within_planes(
    limits: Limits, north: float, east: float, down: float, skipped: int = 0
) -> Vector:
    """Returns a velocity near the given one that keeps every limit but the `skipped` planes."""
    planes = limits.planes[skipped:]
    scale = limits.max_speed / max(math.sqrt(north**2 + east**2), limits.max_speed)
    north, east = north * scale, east * scale
    for _ in range(PROJECTIONS if len(planes) else 0):
        for index in range(len(planes)):
            excess = max(north * planes[index, 0] + east * planes[index, 1] - planes[index, 2], 0.0)
            north, east = north - excess * planes[index, 0], east - excess * planes[index, 1]
    # In a sharp corner projections converge slowly; slowing down always satisfies what is left.
    scale = limits.max_speed / max(math.sqrt(north**2 + east**2), limits.max_speed)
    for index in range(len(planes)):
        speed = north * planes[index, 0] + east * planes[index, 1]
        allowed = max(planes[index, 2], 0.0)
        if speed > allowed + 1e-3:
            scale = min(scale, allowed / speed)
    return north * scale, east * scale, min(max(down, limits.min_down), limits.max_down)

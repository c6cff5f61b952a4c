"""Whether the envelope left any escape from an aircraft, by trying plain ones on the true paths."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from companion.model import Array, Kind, Vector, vector
from sitl.judge import wing_escapes
from sitl.judge.airspace import inside_fence
from sitl.judge.columns import Column, column_at
from sitl.judge.interruptions import left_to_px4
from sitl.judge.legs import abeam
from sitl.judge.orbit_room import in_the_way
from sitl.judge.record import Aircraft, Flight, Injection, Record, Sample
from sitl.judge.route import CORRIDOR, Fix, fixes
from sitl.judge.separation import Approach, ratios
from sitl.judge.wing import Wing, wing_at
from sitl.scenarios import hills
from sitl.simulation.airspace import allowed
from sitl.simulation.multirotor import MAX_ACCELERATION, SIH_DRAG

HEARD_AFTER = 2.0  # s from an aircraft's first report, by which its course is known
REACTION = 0.5  # s before an escape begins
ACCELERATION = 3.0  # m/s² along each axis
ROOM = 1.1  # × the cylinder: an escape that only grazes it could not be found from noisy reports
HEADINGS = 24
STEP = 0.25  # s
EVERY = 8  # steps between the places at which a wing's escape is held to its route
AFTER = {"drone": 8.0, "crewed": 30.0}  # s after the closest approach that an escape must last
LOWEST_HOVER = 3.0  # m
LOW_BATTERY = "short detours only"  # in the app's alert
SHORT_DETOUR = 1.25  # × the crewed collision distance
# s from the end of each fault that stops the app or blinds it, until it can steer again
RECOVERY = {
    "hang": 0.5,
    "link-drop": 1.0,
    "position-stale": 0.5,
    "position-invalid": 1.0,
    "position-reset": 2.5,
    "deny-offboard": 2.5,
    "traffic-silence": 1.0,
}
HOVERING = 5.0  # s after a quad-chute, in which a VTOL sheds its speed
RESTARTING = ("restart", "kill", "exception", "sigterm")


def explained(flight: Flight, approaches: list[Approach]) -> list[Approach]:
    """Returns the approaches, with the cause of each loss that could not have been avoided."""
    return [
        replace(approach, no_escape=_no_escape(flight, aircraft, approach))
        if approach.separation_lost
        else approach
        for approach, aircraft in zip(approaches, flight.aircraft, strict=True)
    ]


def _no_escape(flight: Flight, aircraft: Aircraft, approach: Approach) -> str | None:
    """Returns why separation could not have been kept, or None if it could.

    A collision that could have been avoided has no such excuse.
    """
    closest = flight.started + approach.time
    start, cause = _first_chance(flight, aircraft, closest)
    if cause and start >= closest:
        return cause
    sample = flight.own.sample_at(start)
    times = np.arange(start, max(closest, start) + AFTER[aircraft.kind], STEP)
    column = column_at(flight.own, sample)
    low_battery = any(
        LOW_BATTERY in each.text and each.time < closest for each in flight.own.alerts
    )
    reach = flight.config.airspace.max_detour
    if low_battery:
        reach = min(reach, SHORT_DETOUR * flight.config.crewed.collision_horizontal)
        cause = cause or "the battery allowed only a short detour"
    if wing := wing_at(flight.own, sample):
        paths = list(_wing_escapes(flight, wing, sample, reach, times - start))
    else:
        paths = list(_escapes(flight, sample, column, reach, times - start))
    if _any_clears(flight, paths, times, "separation"):
        return None
    if approach.collision and _any_clears(flight, paths, times, "collision"):
        return None
    if cause:
        return cause
    if column and sample.height < column.clear_height(flight.config):
        return "too low over its spot to move sideways"
    return "heard too late for the room that the envelope leaves"


def _first_chance(flight: Flight, aircraft: Aircraft, closest: float) -> tuple[float, str | None]:
    """Returns when the app could last begin to avoid without a break, and any fault before that."""
    record = flight.own
    grounded = (s.time for s in record.samples if s.time <= closest and s.phase == "on-ground")
    lifted = max(grounded, default=-math.inf)
    flying = (s.time for s in record.samples if s.time > lifted and s.height >= LOWEST_HOVER / 2.0)
    start = max(aircraft.heard + HEARD_AFTER, next(flying, closest), flight.started)
    cause = None
    for injection in flight.injections:
        back = recovery(record, injection)
        if injection.time < closest and start < back < math.inf:
            start = back
            cause = f"too little time was left after the fault {injection.fault}"
    for span in left_to_px4(record):
        if span.start <= start <= span.end:
            start = span.end + STEP
            cause = f"PX4 had to be left to fly {span.what}"
    return start, cause


def recovery(record: Record, injection: Injection) -> float:
    """Returns when the app could steer again. For a fault that never stopped it, that is before."""
    if injection.fault in RESTARTING:
        return min((at for at in record.starts if at > injection.time), default=math.inf)
    if injection.fault == "quad-chute":
        return injection.time + HOVERING
    if injection.fault in RECOVERY:
        return injection.time + injection.duration + RECOVERY[injection.fault]
    return -math.inf


def _escapes(
    flight: Flight, sample: Sample, column: Column | None, detour: float, ahead: Array
) -> Iterator[Array]:
    """Yields paths at the top speed or at none, each with the fastest climb, descent or neither."""
    config = flight.config
    vehicle = flight.config.vehicle
    confined = column is not None and sample.height < column.clear_height(config)
    # The simulators' drag may hold the vehicle below the speed that the app counts on.
    drag = flight.own.parameters.get("SIH_KDV", SIH_DRAG)
    speed = min(vehicle.max_speed, MAX_ACCELERATION / max(drag, 1e-6))
    angles = np.arange(0 if confined else HEADINGS) * math.tau / HEADINGS
    levels = [np.zeros(2), *(speed * np.column_stack([np.cos(angles), np.sin(angles)]))]
    fix = _fix_at(flight, sample)
    for level, climb in product(levels, (vehicle.max_climb, 0.0, -vehicle.max_descent)):
        heights = sample.height + _flown(-sample.velocity[2], climb, ahead)
        away = np.column_stack([_flown(sample.velocity[n], level[n], ahead) for n in (0, 1)])
        distances = np.linalg.norm(away, axis=1) + 1e-9
        reach = detour - fix.route[0].distance
        low = np.cumsum(heights >= config.airspace.obstacle_height) == 0
        held_back = max(distances[low].max(initial=0.0) - CORRIDOR, 0.0)
        flown = np.where(low, np.minimum(distances, CORRIDOR), distances - held_back)
        places = sample.position[:2] + away * (np.minimum(flown, reach) / distances)[:, None]
        outside = np.flatnonzero(~allowed(fix.order.plan.zones, places))
        if len(outside):
            places[outside[0] :] = places[max(outside[0] - 1, 0)]
        floor, ceiling = _band(flight, sample, -fix.route[0].point[2], places, flown > CORRIDOR)
        if column and not level.any():
            floor = np.full_like(floor, LOWEST_HOVER - column.foot[2])
        elif column:
            floor = np.maximum(floor, column.clear_height(config))
        yield np.column_stack([places, -np.clip(heights, floor, ceiling)])


def _wing_escapes(
    flight: Flight, wing: Wing, sample: Sample, detour: float, ahead: Array
) -> Iterator[Array]:
    """A wing cannot stop at the edge of its envelope, so a path that leaves it is no escape."""
    fix = _fix_at(flight, sample)
    down = sample.position[2]
    climbs = [
        sample.height + _flown(-sample.velocity[2], climb, ahead)
        for climb in (wing.climb, 0.0, -wing.sink)
    ]
    for places in wing_escapes.tracks(wing, sample, ahead):
        if not inside_fence(flight, flight.own, fix.order.plan, places):
            continue
        passed = [_moved(fix, (north, east, down)) for north, east in places[::EVERY]]
        away = np.repeat([each.route[0].distance for each in passed], EVERY)[: len(places)]
        floor, ceiling = _band(flight, sample, -fix.route[0].point[2], places, away > CORRIDOR)
        if away.max() > detour or (floor > np.maximum(climbs[0], sample.height)).any():
            continue
        for heights in climbs:
            path = np.column_stack([places, -np.clip(heights, floor, ceiling)])
            along = zip(passed, path[::EVERY], strict=True)
            if not any(in_the_way(flight, wing, vector(place), at) for at, place in along):
                yield path


def _fix_at(flight: Flight, sample: Sample) -> Fix:
    every = list(fixes(flight, flight.own))
    return next((each for each in every if each.sample.time >= sample.time), every[-1])


def _moved(fix: Fix, position: Vector) -> Fix:
    """Returns the fix with its route as it is seen from there."""
    route = sorted((abeam(leg, position) for leg in fix.legs), key=lambda each: each.distance)
    return fix._replace(route=route)


def _flown(now: float, wanted: float, ahead: Array) -> Array:
    """Returns the distance flown along one axis, with a change of speed after the reaction time."""
    ramp = abs(wanted - now) / ACCELERATION + 1e-9
    speeds = now + (wanted - now) * np.clip((ahead - REACTION) / ramp, 0.0, 1.0)
    return np.asarray(np.cumsum(speeds) * STEP - speeds[0] * STEP)


def _band(
    flight: Flight, sample: Sample, route: float, places: Array, outside: NDArray[np.bool_]
) -> tuple[Array, Array]:
    """Returns the floor and the ceiling at each place, less the app's margin."""
    settings = flight.config.airspace
    ground = hills.ground(flight.hills, places[:, 0], places[:, 1]) if flight.hills else 0.0
    floor = settings.floor if flight.hills else max(settings.floor, route - settings.max_drop)
    floors = ground + np.where(outside, max(floor, settings.obstacle_height), floor)
    floors = np.minimum(floors + settings.vertical_margin, np.where(outside, np.inf, sample.height))
    ceilings = np.full(len(places), settings.ceiling - settings.vertical_margin) + ground
    return floors, ceilings


def _any_clears(flight: Flight, paths: list[Array], times: Array, cylinder: str) -> bool:
    """True if one of the paths keeps out of that cylinder about every aircraft."""

    def size(kind: Kind) -> tuple[float, float]:
        limits = flight.config.of(kind)
        return getattr(limits, f"{cylinder}_horizontal"), getattr(limits, f"{cylinder}_vertical")

    def clears(path: Array, aircraft: Aircraft, track: Array) -> bool:
        out = ratios(aircraft.offsets(track, path), *size(aircraft.kind))
        return bool(out[times >= aircraft.appeared].min() >= ROOM)

    present = [each for each in flight.aircraft if each.judged and each.appeared < times[-1]]
    tracks = [(each, each.positions(times)) for each in present]
    return any(all(clears(path, each, track) for each, track in tracks) for path in paths)

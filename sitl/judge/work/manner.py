"""Once traffic has passed, each leg is flown as before: its height, speed, heading and gimbal."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from companion.model import Array
from sitl.judge.check import Check, not_judged, without
from sitl.judge.record import Flight, Sample, spans
from sitl.judge.separation import approaches
from sitl.judge.work.lapses import without_lapses
from sitl.scenarios.items import MavCmd, Plan
from sitl.simulation.vectors import STILL, bearing, ground_distance, turn

EVERY = 4  # of the samples, one in so many is compared
NEARBY = 3.0  # m from the reference's nearest point, within which its other points count too
LASTING = 3.0  # s for which a difference must last, which a turn at a corner does not
HEIGHT = 4.0  # m
SPEED_SHARE = 0.15
SPEED_FLOOR = 0.3  # m/s
SLOWED = 5.0  # s to shed a manoeuvre's speed
SHOWS_SPEED = 8.0  # s to reach the leg's
HEADING = 20.0  # degrees
TURNED = 6.0  # s after a hand-back
GIMBAL = 5.0  # degrees
AIMED = 3.0  # s after a hand-back
ON_PATH = 5.0  # m
MOVING = 1.0  # m/s
OVERHEAD = 10.0  # m from a waypoint, within which the angles to it say nothing
ONWARD = 25.0  # degrees from the leg's course, within which the app is flying that leg
CLOSING = 1.0  # m/s toward the height of the leg, from which the app is still rejoining it
PASSED = 8.0  # s from the closest approach, after which an aircraft explains nothing

LegKey = tuple[int, str, int]  # the order, the mode, and in a mission the item


class Leg(NamedTuple):
    """As the reference flew it."""

    samples: Sequence[Sample]
    points: Array  # theirs, on the map
    fastest: Sample


class Pair(NamedTuple):
    """A moment of the flight, beside the reference at the same place on the same leg."""

    sample: Sample
    since: float  # s since the last hand-back, or since the app took up the route
    matches: Sequence[Sample]  # the reference's, of which the nearest is first
    leg: Leg
    distance: float  # m from the reference's path, on the map
    plan: Plan
    swung: float  # when PX4 last swung about its waypoint in a NAV_DELAY, never twice alike

    @property
    def steady_for(self) -> float:
        """The seconds that the speed and the heading have had to become the leg's own."""
        return min(self.since, self.sample.time - self.swung)


Difference = tuple[float, str]  # its size in units of the tolerance, and words for it


def manner_checks(flight: Flight, reference: Flight) -> Iterator[Check]:
    stretches = list(_stretches(flight, reference))
    if not stretches:
        yield not_judged("heights", "no leg was flown after a manoeuvre")
        return
    yield _lasting("heights", stretches, _height)
    faults = (fault for stretch in stretches for fault in _speed_faults(stretch))
    yield without("speeds", faults, "as without traffic")
    # In offboard the nose and the gimbal rest. What that costs shows in the pictures.
    stretches = [stretch for stretch in stretches if not stretch[0].sample.app_in_control]
    yield _lasting("heading", stretches, _heading)
    if any(any(sample.gimbal or ()) for sample in reference.samples()):
        yield _lasting("gimbal", stretches, _gimbal)


def _key(flight: Flight, sample: Sample) -> LegKey:
    item = sample.item if sample.mode == "mission" else -1
    return flight.own.order_number(sample.time), sample.mode, item


def _stretches(flight: Flight, reference: Flight) -> Iterator[list[Pair]]:
    """Each unbroken part of a leg from the first takeover on, apart from the manoeuvres."""
    legs = defaultdict[LegKey, list[Sample]](list)
    for sample in reference.samples():
        legs[_key(reference, sample)].append(sample)
    meetings = [
        (aircraft.heard, flight.started + approach.time + PASSED)
        for aircraft, approach in zip(flight.aircraft, approaches(flight), strict=True)
    ]
    handed_back = None
    swung = -math.inf
    mode = ""
    for (key, in_control), run in groupby(
        without_lapses(flight, reference),
        lambda sample: (_key(flight, sample), sample.app_in_control),
    ):
        samples = list(run)
        order = flight.own.orders[key[0]]
        if in_control:  # the leg is that of the mode which was interrupted
            handed_back = samples[-1].time
            key = _key(flight, samples[0]._replace(mode=mode))
        elif key[1] == "mission" and order.plan.is_delay(key[2]):
            swung = samples[-1].time
        mode = key[1]
        # A program that sends velocities has no path to be compared with, nor has an unasked hold.
        pathless = order.velocity or (mode == "hold" and order.mode != "hold")
        if handed_back is None or key not in legs or pathless:
            continue
        points = np.array([sample.position[:2] for sample in legs[key]])
        leg = Leg(legs[key], points, max(legs[key], key=lambda sample: sample.speed))
        pairs = [_pair(s, s.time - handed_back, leg, order.plan, swung) for s in samples[::EVERY]]
        if not in_control:
            yield pairs
            continue
        for span in spans([_app_flies_the_leg(pair, meetings) for pair in pairs]):
            start = pairs[span.start].sample.time
            yield [pair._replace(since=pair.sample.time - start) for pair in pairs[span]]


def _app_flies_the_leg(pair: Pair, meetings: Sequence[tuple[float, float]]) -> bool:
    """It is on the reference's path and going its way, with no aircraft still to be met."""
    sample = pair.sample
    match = pair.matches[0]
    if pair.distance > ON_PATH or min(sample.speed, match.speed) < MOVING:
        return False
    sink = sample.velocity[2] - match.velocity[2]
    if math.copysign(1.0, sample.height - match.height) * sink > CLOSING:
        return False
    onward = abs(turn(bearing(STILL, match.velocity), bearing(STILL, sample.velocity))) < ONWARD
    return onward and not any(heard <= sample.time <= passed for heard, passed in meetings)


def _pair(sample: Sample, since: float, leg: Leg, plan: Plan, swung: float) -> Pair:
    points = leg.points
    distances = np.linalg.norm(points - sample.position[:2], axis=1)
    nearest = int(distances.argmin())
    # Measured from the nearest point, so that far from the path the matches do not spread out.
    near = np.flatnonzero(np.linalg.norm(points - points[nearest], axis=1) <= NEARBY)
    matches = [leg.samples[index] for index in (nearest, *near[::EVERY])]
    return Pair(sample, since, matches, leg, float(distances[nearest]), plan, swung)


def _lasting(
    name: str, stretches: list[list[Pair]], compare: Callable[[Pair], Difference | None]
) -> Check:
    """Fails with the largest difference that was beyond its tolerance for long enough."""
    if not stretches:
        return not_judged(name, "the autopilot flew no leg after a manoeuvre")
    found: list[Difference] = []
    for stretch in stretches:
        differences = [compare(pair) or (0.0, "") for pair in stretch]
        for span in spans([size > 1.0 for size, _ in differences]):
            if stretch[span][-1].sample.time - stretch[span][0].sample.time >= LASTING:
                found.append(max(differences[span]))
    return without(name, [max(found)[1]] if found else [], "as without traffic")


def _where(sample: Sample) -> str:
    if sample.app_in_control:
        return "while the app flew the route"
    return f"on the way to item {sample.item}" if sample.mode == "mission" else f"in {sample.mode}"


def _height(pair: Pair) -> Difference:
    error = min((pair.sample.height - match.height for match in pair.matches), key=abs)
    side = "above" if error > 0.0 else "below"
    return abs(error) / HEIGHT, f"{abs(error):.0f} m {side} the route {_where(pair.sample)}"


def _speed_faults(stretch: list[Pair]) -> Iterator[str]:
    """Compares top speeds, since a leg that is joined late also speeds up and slows elsewhere."""
    pairs = [pair for pair in stretch if pair.steady_for >= SLOWED]
    if not pairs:
        return
    flown = max(pair.sample.speed for pair in pairs)
    due = pairs[0].leg.fastest.speed
    fast = flown > due * (1.0 + SPEED_SHARE) + SPEED_FLOOR
    # Too slow is judged only against the part of the leg that was flown, which may be a wait.
    there = max(min(match.speed for match in pair.matches) for pair in pairs)
    shown = pairs[-1].sample.time - pairs[0].sample.time >= SHOWS_SPEED
    slow = shown and flown < there * (1.0 - SPEED_SHARE) - SPEED_FLOOR
    if slow or (fast and due > MOVING):
        yield f"{flown:.1f} m/s instead of {due:.1f} {_where(pairs[0].sample)}"


def _heading(pair: Pair) -> Difference | None:
    """Off the path, a vehicle that faces its waypoint or its region of interest faces elsewhere."""
    sample = pair.sample
    if pair.steady_for < TURNED or sample.phase == "landing":
        return None  # PX4 lands facing whichever way its last swing over the spot has left it
    errors = [turn(match.heading, sample.heading) for match in pair.matches]
    cruising = pair.leg.fastest
    for place in (*pair.plan.regions, cruising.target):
        if place and abs(turn(bearing(cruising.position, place), cruising.heading)) < HEADING:
            if ground_distance(sample.position, place) < OVERHEAD:
                return None  # PX4 turns round to face it if it overshoots, by however little
            errors.append(turn(bearing(sample.position, place), sample.heading))
    facing = sample.heading % 360.0
    due = pair.matches[0].heading % 360.0
    words = f"facing {round(facing) % 360}° instead of {round(due) % 360}° {_where(sample)}"
    return min(map(abs, errors)) / HEADING, words


def _gimbal(pair: Pair) -> Difference | None:
    """Off the path, angles are compared only if they do not depend on the place."""
    angles = pair.sample.gimbal
    due = [match.gimbal for match in pair.matches if match.gimbal]
    if pair.since < AIMED or angles is None or not due:
        return None
    target = pair.sample.target
    overhead = target and ground_distance(pair.sample.position, target) < OVERHEAD
    if overhead and MavCmd.DO_SET_ROI_WPNEXT_OFFSET in pair.plan.commands:
        return None
    cruising = pair.leg.fastest.gimbal or due[0]
    tracking = pair.plan.regions or math.dist(cruising, due[0]) > 1.0
    if pair.distance > ON_PATH and tracking:
        return None
    error = min(max(abs(turn(a, b)) for a, b in zip(angles, each, strict=True)) for each in due)
    (pitch, yaw), (due_pitch, due_yaw) = (map(round, each) for each in (angles, due[0]))
    words = f"pitch {pitch}° and yaw {yaw}° instead of {due_pitch}° and {due_yaw}°"
    return error / GIMBAL, f"{words} {_where(pair.sample)}"

"""Sets each moment of a flight beside the reference at the same place on the same leg."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

import numpy as np

from companion.model import Array
from sitl.judge.record import Flight, Sample, spans
from sitl.judge.separation import approaches
from sitl.judge.wing import GUIDANCE_TIME, Orbit, Wing, wing_of
from sitl.judge.work.lapses import without_lapses
from sitl.scenarios.items import Plan
from sitl.simulation.vectors import STILL, bearing, ground_distance, turn

EVERY = 4  # of the samples, one in so many is compared
NEARBY = 3.0  # m from the reference's nearest point, within which its other points count too
ON_PATH = 5.0  # m
MOVING = 1.0  # m/s
ONWARD = 25.0  # degrees from the leg's course, within which the app is flying that leg
CLOSING = 1.0  # m/s toward the height of the leg, from which the app is still rejoining it
FULL_RATE = 0.9  # share of a wing's climb or sink
PASSED = 8.0  # s from the closest approach, after which an aircraft explains nothing

LegKey = tuple[int, str, int]  # the order, the mode, and in a mission the item


class Leg(NamedTuple):
    """As the reference flew it."""

    samples: Sequence[Sample]
    points: Array  # theirs, on the map
    fastest: Sample
    wing: Wing | None  # unless all of it was flown in a hover
    shift: float  # m between the places from which the two flights began it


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


def _key(flight: Flight, sample: Sample) -> LegKey:
    order = flight.own.order_number(sample.time)
    if sample.mode != "mission":
        return order, sample.mode, -1
    if flight.own.orders[order].mode == "return":  # Mission mode may finish its landing pattern
        return order, "return", -1
    return order, "mission", sample.item


def stretches_of(flight: Flight, reference: Flight) -> Iterator[list[Pair]]:
    """Each unbroken part of a leg from the first takeover on, apart from the manoeuvres."""
    legs = defaultdict[LegKey, list[Sample]](list)
    for sample in reference.samples():
        legs[_key(reference, sample)].append(sample)
    meetings = [
        (aircraft.heard, flight.started + approach.time + PASSED)
        for aircraft, approach in zip(flight.aircraft, approaches(flight), strict=True)
    ]
    wing = wing_of(reference.own)
    starts = dict[LegKey, Sample]()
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
        start = starts.setdefault(key, samples[0])
        # A program that sends velocities has no path to be compared with, nor has an unasked hold.
        pathless = order.velocity or (mode == "hold" and order.mode != "hold")
        if handed_back is None or key not in legs or pathless:
            continue
        leg = _leg(legs[key], wing, start)
        pairs = [_pair(s, s.time - handed_back, leg, order.plan, swung) for s in samples[::EVERY]]
        if not in_control:
            yield pairs
            continue
        for span in spans([_app_flies_the_leg(pair, meetings) for pair in pairs]):
            joined = pairs[span.start].sample.time
            yield [pair._replace(since=pair.sample.time - joined) for pair in pairs[span]]


def _leg(samples: Sequence[Sample], wing: Wing | None, start: Sample) -> Leg:
    """`start` is where the flight with traffic began it."""
    return Leg(
        samples,
        points=np.array([sample.position[:2] for sample in samples]),
        fastest=max(samples, key=lambda sample: sample.speed),
        wing=wing if any(sample.form != "hover" for sample in samples) else None,
        shift=ground_distance(samples[0].position, start.position),
    )


def _app_flies_the_leg(pair: Pair, meetings: Sequence[tuple[float, float]]) -> bool:
    """It is on the reference's path and going its way, with no aircraft still to be met."""
    sample = pair.sample
    match = pair.matches[0]
    if pair.distance > ON_PATH or min(sample.speed, match.speed) < MOVING:
        return False
    sink = sample.velocity[2] - match.velocity[2]
    above = sample.height > match.height
    if (sink if above else -sink) > CLOSING:
        return False
    wing = pair.leg.wing
    if wing and sample.velocity[2] / (wing.sink if above else -wing.climb) > FULL_RATE:
        return False  # it closes as fast as a wing can, on a leg that is just as steep
    onward = abs(turn(bearing(STILL, match.velocity), bearing(STILL, sample.velocity))) < ONWARD
    return onward and not any(heard <= sample.time <= passed for heard, passed in meetings)


def _orbit_near(wing: Wing, plan: Plan, leg: Leg, index: int) -> Orbit | None:
    """A return's first moments, and its swing into its climb, belong to that orbit too."""
    match = leg.samples[index]
    if match.mode != "return":
        return wing.orbit_at(plan, match)
    turning = takewhile(
        lambda each: each.time < match.time + GUIDANCE_TIME, leg.samples[index::EVERY]
    )
    return next(filter(None, (wing.orbit_at(plan, each) for each in turning)), None)


def _pair(sample: Sample, since: float, leg: Leg, plan: Plan, swung: float) -> Pair:
    points = leg.points
    distances = np.linalg.norm(points - sample.position[:2], axis=1)
    nearest = int(distances.argmin())
    # Measured from the nearest point, so that far from the path the matches do not spread out.
    near = np.flatnonzero(np.linalg.norm(points - points[nearest], axis=1) <= NEARBY)
    matches = [leg.samples[index] for index in (nearest, *near[::EVERY])]
    if leg.wing and (orbit := _orbit_near(leg.wing, plan, leg, nearest)):  # its phase is free
        reach = np.linalg.norm(points - orbit.centre[:2], axis=1) <= leg.wing.reach(orbit)
        matches += [leg.samples[index] for index in np.flatnonzero(reach)[::EVERY]]
    return Pair(sample, since, matches, leg, float(distances[nearest]), plan, swung)

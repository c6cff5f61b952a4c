"""If the app died, PX4 would orbit where the wing is. That orbit must always have room."""

import math
from collections.abc import Iterator

import numpy as np

from companion.model import Array, Vector
from sitl.judge.airspace import inside_fence
from sitl.judge.check import Check, without
from sitl.judge.record import Flight
from sitl.judge.route import Fix, fixes
from sitl.judge.wing import Wing, wing_of
from sitl.scenarios import hills
from sitl.scenarios.items import Plan
from sitl.simulation.vectors import plus

EVERY = 5  # of the samples, one in so many is judged
REJOINED = 5.0  # m by which a vehicle that is on its route may be beside it or below it
_ANGLES = np.linspace(0.0, math.tau, 48, endpoint=False)
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros_like(_ANGLES)])
DISC: Array = np.vstack([_RING, 0.5 * _RING])  # PX4 spirals out from the centre


def orbit_checks(flight: Flight) -> Iterator[Check]:
    """There is one if the app flew a wing."""
    record = flight.own
    wing = wing_of(record)
    if wing is None:
        return
    flown = [
        fix
        for fix in fixes(flight, record)
        if fix.sample.app_in_control and fix.sample.form == "wing"
    ]
    first_times = dict[str, float]()
    for fix in flown[::EVERY]:
        for obstacle in in_the_way(flight, wing, fix.sample.position, fix):
            first_times.setdefault(obstacle, fix.sample.time - flight.started)
    if flown:
        faults = (f"no room to orbit at {at:.0f} s, for {what}" for what, at in first_times.items())
        yield without("orbit", faults, "PX4 always had room to orbit")


def in_the_way(flight: Flight, wing: Wing, centre: Vector, fix: Fix) -> list[str]:
    """Returns what the orbit would meet. What it would meet from the nearby route is excused."""
    plan = fix.order.plan
    met = _met(flight, plan, centre, wing.loiter_radius)
    for leg in fix.route:
        if met and leg.distance <= 2.0 * wing.loiter_radius:
            lower = plus(leg.point, (0.0, 0.0, REJOINED))
            met -= _met(flight, plan, lower, wing.loiter_radius + REJOINED)
    return sorted(met)


def _met(flight: Flight, plan: Plan, centre: Vector, radius: float) -> set[str]:
    places = np.asarray(centre) + radius * DISC
    met = set[str]()
    if not inside_fence(flight, flight.own, plan, places):
        met.add("the fence")
    if flight.hills:
        highest = hills.ground(flight.hills, places[:, 0], places[:, 1]).max()
        if -centre[2] < highest + flight.config.airspace.floor:
            met.add("the ground")
    return met

"""Holds every vehicle to its airspace during each takeover, and in the flight that follows it."""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import groupby

import numpy as np

from companion.config.planning import FLAT_TERRAIN
from companion.model import Array, Vector
from sitl.judge.check import Check, not_judged, without
from sitl.judge.columns import ON_SPOT, OVER_SPOT, Column, column_at
from sitl.judge.legs import Abeam, Leg, abeam
from sitl.judge.record import Flight, Order, Record
from sitl.judge.route import CORRIDOR, Fix, fixes
from sitl.scenarios import hills
from sitl.scenarios.items import LANDINGS, MavCmd, Plan
from sitl.simulation.airspace import fence_kept
from sitl.simulation.vectors import ground_distance, plus
from sitl.standin.quirks import quirks_of

OVER_HOME = 5.0  # m, within which a return descends to land
ENDINGS = (MavCmd.NAV_RETURN_TO_LAUNCH, *LANDINGS)
TRACKING = 2.0  # m by which an autopilot may miss its route's own height
SWING = 1.0  # m that a swing goes on after the app has taken over
DURING = "during a manoeuvre"
AFTER = "after a hand-back"


def airspace_check(flight: Flight) -> Check:
    stretches = [
        (record, when, [fix for _, fix in group])
        for record in flight.records
        if any(sample.app_in_control for sample in record.samples)
        for when, group in groupby(_answered_for(flight, record), lambda pair: pair[0])
        if when
    ]
    if not stretches:
        return not_judged("airspace", "no vehicle manoeuvred")
    breaches = (
        f"{record.name} was {breach} {when}"
        for record, when, stretch in stretches
        if (breach := _worst_breach(flight, record, stretch))
    )
    return without("airspace", breaches, "range, floor, ceiling and fence kept")


def _answered_for(flight: Flight, record: Record) -> Iterator[tuple[str | None, Fix]]:
    """The app answers for a takeover and what follows it, until the next order or a landing."""
    interrupted: Order | None = None
    own_way = cache(partial(_items_that_leave, flight, record))
    for fix in fixes(flight, record):
        sample = fix.sample
        if sample.app_in_control:
            interrupted = fix.order
            yield DURING, fix
            continue
        homing = ground_distance(sample.position, sample.target or (0.0, 0.0, 0.0)) > OVER_HOME
        resumed = (
            sample.mode in ("hold", "offboard")
            or (sample.mode == "mission" and sample.item not in own_way(fix.order.plan))
            or (sample.mode == "return" and homing)
        )
        flying = sample.phase not in ("on-ground", "landing") and not sample.failsafe
        flying &= sample.form != "transition"
        yield AFTER if resumed and flying and fix.order is interrupted else None, fix


def _worst_breach(flight: Flight, record: Record, stretch: list[Fix]) -> str | None:
    for plan, group in groupby(stretch, lambda fix: fix.order.plan):
        if not inside_fence(flight, record, plan, [fix.sample.position for fix in group]):
            return "across the fence"
    first = stretch[0].sample
    column = column_at(
        record, first if first.app_in_control else record.sample_at(first.time - 1e-3)
    )
    # PX4's own landing may have swung further than the app may go.
    swung = ground_distance(first.position, column.foot) + SWING if column else 0.0
    play = min(max(ON_SPOT, swung), OVER_SPOT)
    excess, rule = max(_excess(flight, record, fix, column, play) for fix in stretch)
    return f"{excess:.1f} m {rule}" if excess > 0.0 else None


def inside_fence(
    flight: Flight, record: Record, plan: Plan, positions: list[Vector] | Array
) -> bool:
    any_inclusion = record.version is not None and quirks_of(record.version).any_inclusion
    return fence_kept(np.array(positions), flight.config, plan.zones, any_inclusion)


def _excess(
    flight: Flight, record: Record, fix: Fix, column: Column | None, play: float
) -> tuple[float, str]:
    """Near a corner or a crossing, it is enough to keep to the envelope of one of the legs.

    In a take-off or a landing, it is within `play` of its spot, or else above the obstacles.
    """
    position = fix.sample.position
    near = [leg for leg in fix.route if leg.distance <= fix.route[0].distance + CORRIDOR]
    legs = [*near, fix.current] if fix.current else near
    away = ground_distance(position, column.foot) if column else math.inf
    if column and (fix.sample.app_in_control or away < OVER_SPOT):
        clear = column.clear_height(flight.config)
        here, there = (_ground(flight, record, each) or 0.0 for each in (position, column.foot))
        if fix.sample.height - min(here - there, 0.0) < clear - TRACKING:
            return away - (play if fix.sample.app_in_control else OVER_SPOT), "off its spot"
        legs.append(abeam(Leg((*column.foot[:2], -clear), (*column.foot[:2], -clear)), position))
    return min(max(_rules(flight, record, position, leg)) for leg in legs)


def _rules(
    flight: Flight, record: Record, position: Vector, leg: Abeam
) -> Iterator[tuple[float, str]]:
    """Metres by which each rule is broken. The route's own height is always allowed."""
    settings = flight.config.airspace
    height = -position[2]
    route = -leg.point[2]
    here = _ground(flight, record, position)
    under = _ground(flight, record, leg.point)
    if here is None or under is None:
        here = 0.0
        floor = min(max(settings.floor, route - settings.max_drop), route - TRACKING)
        ceiling = settings.ceiling + min(route - settings.floor, 0.0)
    else:
        floor = here + min(settings.floor, route - under - TRACKING)
        ceiling = here + settings.ceiling
    yield floor - height, "too low"
    yield height - max(ceiling, route + TRACKING), "too high"
    yield leg.distance - settings.max_detour, "beyond max_detour"
    low = here + settings.obstacle_height - height
    yield min(low, leg.distance - CORRIDOR), "into the obstacles"


def _ground(flight: Flight, record: Record, position: Vector) -> float | None:
    """None unless the bench knows the ground that the app was told about."""
    if flight.hills:
        north, east, _ = plus(position, record.origin)
        return float(hills.ground(flight.hills, np.array([north]), np.array([east]))[0])
    return 0.0 if flight.config.airspace.terrain == FLAT_TERRAIN else None


def _items_that_leave(flight: Flight, record: Record, plan: Plan) -> set[int]:
    """Those for which the mission itself lands, or leads outside the fence."""
    return {number for number, item in enumerate(plan.items) if item.command in ENDINGS} | {
        number
        for number, stop in plan.stops.items()
        if not inside_fence(flight, record, plan, [stop])
    }

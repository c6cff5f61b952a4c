"""Holds every vehicle to its airspace from its first takeover on."""

import math
from collections.abc import Iterator
from itertools import dropwhile, groupby

import numpy as np

from companion.config.planning import FLAT_TERRAIN
from companion.model import Vector
from companion.px4.protocol import Command, Mode
from sitl.bench.check import Check, not_judged
from sitl.bench.director import Director
from sitl.bench.route import Abeam, Fix, fixes
from sitl.bench.station import Station
from sitl.scenarios import hills
from sitl.simulation.airspace import fence_kept

OVER_HOME = 5.0  # m, within which a return descends to land
ENDINGS = (Command.RETURN, Command.LAND)
CORRIDOR = 50.0  # m from the route, below the obstacle height
TRACKING = 2.0  # m by which an autopilot may miss its route's own height


def airspace_check(run: Director) -> Check:
    stretches = [
        (station, *stretch) for station in run.stations for stretch in _stretches(run, station)
    ]
    if not stretches:
        return not_judged("airspace", "no vehicle manoeuvred")
    breaches = dict.fromkeys(
        f"{station.name} was {breach} {when}" for station, when, breach in stretches if breach
    )
    detail = "; ".join(breaches) or "range, floor, ceiling and fence kept"
    return Check("airspace", not breaches, detail)


def _stretches(run: Director, station: Station) -> Iterator[tuple[str, str | None]]:
    """Each stretch that the app answers for, and the worst breach in it."""
    path = dropwhile(lambda fix: fix.sample.mode is not Mode.OFFBOARD, fixes(run, station))
    own_way = _items_that_leave(run, station)
    for when, group in groupby(path, lambda fix: _when(fix, own_way)):
        if not when:
            continue
        stretch = list(group)
        excess, rule = max(_excess(run, station, fix) for fix in stretch)
        if not fence_kept(np.array([f.position for f in stretch]), run.config, station.plan.zones):
            yield when, "across the fence"
        else:
            yield when, f"{excess:.1f} m {rule}" if excess > 0.0 else None


def _excess(run: Director, station: Station, fix: Fix) -> tuple[float, str]:
    """Near a corner or a crossing, it is enough to keep to the envelope of one of the legs."""
    near = [leg for leg in fix.route if leg.distance <= fix.route[0].distance + CORRIDOR]
    legs = [*near, fix.current] if fix.current else near
    return min(max(_rules(run, station, fix.position, leg)) for leg in legs)


def _rules(
    run: Director, station: Station, position: Vector, leg: Abeam
) -> Iterator[tuple[float, str]]:
    """Metres by which each rule is broken. The route's own height is always allowed."""
    settings, height, route = run.config.airspace, -position[2], -leg.point[2]
    here, under = _ground(run, station, position), _ground(run, station, leg.point)
    if here is None or under is None:
        here, floor = 0.0, min(max(settings.floor, route - settings.max_drop), route - TRACKING)
        ceiling = settings.ceiling + min(route - settings.floor, 0.0)
    else:
        floor = here + min(settings.floor, route - under - TRACKING)
        ceiling = here + settings.ceiling
    # On resuming, PX4 climbs to its next waypoint's height before it flies on.
    highest = max(route, -leg.leg[1][2])
    yield floor - height, "too low"
    yield (
        height - (ceiling if highest <= ceiling - TRACKING else max(ceiling, highest + TRACKING)),
        "too high",
    )
    yield leg.distance - settings.max_detour, "beyond max_detour"
    low = here + settings.obstacle_height - height
    yield min(low, leg.distance - CORRIDOR), "into the obstacles"


def _ground(run: Director, station: Station, position: Vector) -> float | None:
    """None unless the bench knows the ground that the app was told about."""
    if run.scenario.hills and run.frame is not None:
        own = station.ground.frame
        north, east, _ = run.frame.to_local(*own.to_geodetic(position))
        return float(hills.ground(run.scenario.hills, np.array([north]), np.array([east]))[0])
    return 0.0 if run.config.airspace.terrain == FLAT_TERRAIN else None


def _when(fix: Fix, own_way: set[int]) -> str | None:
    """None while the vehicle lands, the pilot flies it, or its mission itself leads outside."""
    sample = fix.sample
    if sample.mode is Mode.OFFBOARD:
        return "during a manoeuvre"
    resumed = (
        sample.mode is Mode.HOLD
        or (sample.mode is Mode.MISSION and sample.item not in own_way)
        or (sample.mode is Mode.RETURN and math.hypot(*fix.position[:2]) > OVER_HOME)
    )
    return "after a hand-back" if resumed else None


def _items_that_leave(run: Director, station: Station) -> set[int]:
    plan = station.plan
    return {number for number, item in enumerate(plan.items) if item.command in ENDINGS} | {
        number
        for number, stop in plan.stops.items()
        if not fence_kept(np.array([stop]), run.config, plan.zones)
    }

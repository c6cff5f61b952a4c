"""Holds every vehicle to its airspace from its first takeover on."""

import math
from collections.abc import Iterator
from itertools import dropwhile, groupby

import numpy as np

from companion.config import Config
from companion.model import Vector
from companion.px4.protocol import Command, Mode
from sitl.bench.check import Check, not_judged
from sitl.bench.director import Director
from sitl.bench.station import Sample, Station
from sitl.simulation.airspace import airspace_kept

OVER_HOME = 5.0  # m, within which a return descends to land
ENDINGS = (Command.RETURN, Command.LAND)


def airspace_check(run: Director) -> Check:
    stretches = [
        (station, *stretch) for station in run.stations for stretch in _stretches(run, station)
    ]
    if not stretches:
        return not_judged("airspace", "no vehicle manoeuvred")
    breaches = dict.fromkeys(
        f"{station.name} left it {when}" for station, when, kept in stretches if not kept
    )
    return Check("airspace", not breaches, "; ".join(breaches) or "floor, ceiling and fence kept")


def _stretches(run: Director, station: Station) -> Iterator[tuple[str, bool]]:
    """Each stretch that the app answers for, and whether the vehicle kept to the airspace."""
    flown = (s for s in station.record.samples if run.started <= s.time <= run.ended)
    # Each app counts its airspace from its own vehicle's home.
    path = [
        (sample, station.ground.frame.to_local(*sample.place))
        for sample in dropwhile(lambda sample: sample.mode is not Mode.OFFBOARD, flown)
    ]
    own_way = _items_that_leave(station, run.config)
    for when, stretch in groupby(path, lambda pair: _when(pair[0], pair[1], own_way)):
        if when:
            positions = np.array([position for _, position in stretch])
            yield when, airspace_kept(positions, run.config, station.plan.zones)


def _when(sample: Sample, position: Vector, own_way: set[int]) -> str | None:
    """None while the vehicle lands, the pilot flies it, or its mission itself leads outside."""
    if sample.mode is Mode.OFFBOARD:
        return "during a manoeuvre"
    resumed = (
        sample.mode is Mode.HOLD
        or (sample.mode is Mode.MISSION and sample.item not in own_way)
        or (sample.mode is Mode.RETURN and math.hypot(*position[:2]) > OVER_HOME)
    )
    return "after a hand-back" if resumed else None


def _items_that_leave(station: Station, config: Config) -> set[int]:
    plan, band = station.plan, config.airspace
    return {number for number, item in enumerate(plan.items) if item.command in ENDINGS} | {
        number
        for number, stop in plan.stops.items()
        if not band.floor <= -stop[2] <= band.ceiling
        or not airspace_kept(np.array([stop]), config, plan.zones)
    }

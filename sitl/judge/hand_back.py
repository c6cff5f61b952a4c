"""The app must not give the vehicle back onto a path that leads into an aircraft it knows of."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from companion.model import Array
from sitl.judge.check import Check, without
from sitl.judge.forecast import path_ahead
from sitl.judge.record import Aircraft, Flight, Sample, along_path, path_of
from sitl.judge.separation import separation_ratios
from sitl.judge.wing import HEIGHT_ACCEPTANCE
from sitl.simulation.vectors import ground_distance
from sitl.standin.guidance import stopping_point

RESUMING = ("mission", "return", "hold", "offboard")
KNOWN_AFTER = 2.0  # s from an aircraft's first report
SOON = {"drone": 10.0, "crewed": 30.0}  # s, within which a conflict ahead is plain to see
STAYING = 8.0  # m from where braking would end, within which Hold goes nowhere
DEEPER = 0.05  # share of the separation by which a loss that has already begun must grow
MODE_LAG = 1.0  # s for which a wing may fly on before PX4 shows that it holds
STEP = 0.1  # s


def hand_back_checks(flight: Flight) -> Iterator[Check]:
    """There is one if the app handed back at all."""
    if resumed := list(_resumed(flight)):
        faults = (fault for flown in resumed for fault in _conflicts(flight, flown))
        yield without("hand_back", faults, "never onto a path into known traffic")


def _resumed(flight: Flight) -> Iterator[list[Sample]]:
    """Each stretch that the app began: by handing back, or by ending a hold that it had chosen."""
    interrupted = None
    app_chooses = False
    for stretch in _stretches(flight):
        first = stretch[0]
        order = flight.own.order_at(stretch[0].time)
        if first.app_in_control:
            interrupted = order
            app_chooses = not order.overrides
        elif app_chooses and order is interrupted and not first.failsafe:
            app_chooses = first.mode == "hold"
            yield from [stretch] * (first.mode in RESUMING)
        else:
            app_chooses = False


def _stretches(flight: Flight) -> Iterator[list[Sample]]:
    """A new one begins with each change of control, order or mode, and each new place to hold."""
    for _, run in groupby(
        flight.samples(), lambda s: (s.app_in_control, flight.own.order_number(s.time), s.mode)
    ):
        stretch = list[Sample]()
        held = None
        for sample in run:
            if sample.mode == "hold" and sample.target:
                if held and math.dist(held, sample.target) > STAYING:
                    yield stretch
                    stretch = []
                held = sample.target
            stretch.append(sample)
        yield stretch


def _conflicts(flight: Flight, flown: Sequence[Sample]) -> Iterator[str]:
    """The path is what PX4 really flew, and beyond that what it was about to fly."""
    first = flown[0]
    config = flight.config
    known = [each for each in flight.aircraft if each.heard + KNOWN_AFTER <= first.time]
    if not known:
        return
    times, positions = path_of(flown)
    left = first.time + max(SOON[each.kind] for each in known) - times[-1]
    if left > 0.0:
        later, further = path_ahead(flight.own, flown[-1].time, left)
        times = np.append(times, later[1:])
        positions = np.vstack([positions, further[1:]])
    if first.mode == "hold" and _goes_nowhere(flight, flown, positions[-1]):
        return  # to hold is what the app must do when no way is clear
    for aircraft in known:
        horizon = max(config.of(aircraft.kind).horizon, SOON[aircraft.kind])
        moments = np.arange(first.time, min(first.time + horizon, times[-1]), STEP)
        own = along_path(times, positions, moments)
        offsets = aircraft.offsets(aircraft.positions(moments), own)
        out = separation_ratios(offsets, aircraft.kind, config)
        limit = min(1.0, out[0] - DEEPER)
        # A loss that did not come about counts only if a straight line foretold it.
        straight_offsets = aircraft.offsets(_straight_on(aircraft, moments), own)
        straight = separation_ratios(straight_offsets, aircraft.kind, config)
        soon = moments <= first.time + SOON[aircraft.kind]
        foretold = soon & (straight[soon].min() < limit)
        lost = (out < limit) & ((moments <= flown[-1].time) | foretold)
        if lost.any():
            yield (
                f"resumed {first.mode} at {first.time - flight.started:.0f} s, "
                f"{moments[lost][0] - first.time:.0f} s from a conflict with {aircraft.name}"
            )


def _goes_nowhere(flight: Flight, flown: Sequence[Sample], end: Array) -> bool:
    """A multicopter then brakes to a stop, and a wing orbits about where it was handed back."""
    first = flown[0]
    if first.form == "hover":
        return math.dist(end, stopping_point(first.position, first.velocity)) < STAYING
    centre = flown[-1].target or first.position
    near = ground_distance(centre, first.position) < STAYING + MODE_LAG * first.speed
    return near and abs(centre[2] - first.position[2]) < HEIGHT_ACCEPTANCE


def _straight_on(aircraft: Aircraft, moments: Array) -> Array:
    before, now = aircraft.positions(moments[0] - np.array([1.0, 0.0]))
    return np.asarray(now + np.outer(moments - moments[0], now - before))

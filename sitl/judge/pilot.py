"""The pilot must win at once, and must be told whenever the vehicle is not protected."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sitl.judge.check import Check, without
from sitl.judge.record import WARNING, Flight, Order, Sample, path_of
from sitl.judge.separation import Approach

AT_ONCE = 2.0  # s for an order to cross the link, and for PX4 to show its mode
KEEPS_OUT = 5.0  # s at least
BLINDING = ("position-stale", "position-invalid", "position-reset", "fixed-wing")
SILENCING = ("hang", "kill", "restart", "exception", "sigterm", "link-drop", "traffic-silence")
TELLING = 6.0  # s in which a fault that lasts must be told
STILL_FRESH = 90.0  # s for which a warning counts
UNPROTECTED = "not avoiding|not protected|alerts only|cannot avoid"  # the app's words for it


class Danger(NamedTuple):
    """Something of which a warning with those words must reach the ground between two times."""

    what: str
    since: float
    by: float
    words: str


def override_checks(flight: Flight) -> Iterator[Check]:
    """There is one if the pilot overrode the app."""
    if overrides := [order for order in flight.own.orders if order.overrides]:
        faults = (fault for order in overrides for fault in _fought(flight, order))
        yield without("pilot", faults, "the app let go, and kept out of that conflict")


def _fought(flight: Flight, order: Order) -> Iterator[str]:
    """What the app does once the pilot has sent the vehicle on its way again is not judged."""
    later = (each for each in flight.own.orders if each.time > order.time)
    onward = (each.time for each in later if each.goal or each.mode not in ("hold", "position"))
    end = min(onward, default=flight.ended)
    samples = [each for each in flight.samples() if order.time <= each.time <= end]
    if len(samples) < 2:
        return
    over = max(_conflict_ends(flight, samples), order.time + KEEPS_OUT)
    for sample in samples:
        if sample.app_in_control and order.time + AT_ONCE <= sample.time <= over:
            since = sample.time - order.time
            yield f"the app was in control {since:.0f} s after the pilot chose {order.mode}"
            return


def _conflict_ends(flight: Flight, samples: Sequence[Sample]) -> float:
    """When the aircraft that was closing has passed, or another could call for a takeover."""
    times, positions = path_of(samples)
    passes = []
    newcomers = []
    for aircraft in flight.aircraft:
        distances = np.linalg.norm(aircraft.offsets(aircraft.positions(times), positions), axis=1)
        receding = np.append(np.diff(distances) > 0.0, True)
        if aircraft.heard > times[0]:
            newcomers.append(aircraft.heard)
        elif not receding[0]:
            passes.append(float(times[receding.argmax()]))
    return min(passes + newcomers) if len(passes) == 1 else -math.inf


def warning_checks(flight: Flight, approaches: list[Approach]) -> Iterator[Check]:
    """There is one if separation was lost or the app was blinded, while it could speak."""
    dangers = [
        danger
        for danger in _dangers(flight, approaches)
        if not any(
            each.fault in SILENCING
            and each.time <= danger.by <= each.time + each.duration + TELLING
            for each in flight.injections
        )
    ]
    if dangers and flight.own.alerts:
        warnings = [alert for alert in flight.own.alerts if alert.severity <= WARNING]
        faults = (
            f"{what}, with no warning"
            for what, since, by, words in dangers
            if not any(since <= a.time <= by and re.search(words, a.text) for a in warnings)
        )
        yield without("warned", faults, "the operator was warned")


def _dangers(flight: Flight, approaches: list[Approach]) -> Iterator[Danger]:
    for approach, aircraft in zip(approaches, flight.aircraft, strict=True):
        lost = flight.started + approach.time
        if approach.separation_lost and aircraft.heard + AT_ONCE < lost:
            since = max(aircraft.heard, lost - STILL_FRESH)
            what = f"separation was lost with {approach.name}"
            yield Danger(what, since, lost + AT_ONCE, f"traffic|{UNPROTECTED}")
    for time, fault, duration in flight.injections:
        if fault in BLINDING and min(duration, flight.ended - time) >= TELLING:
            what = f"the fault {fault} left the vehicle unprotected"
            yield Danger(what, time, time + TELLING, UNPROTECTED)

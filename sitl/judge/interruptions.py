"""The app must leave a transition, a plane's take-off and its final approach to PX4.

Nor may it stand between a quad-chute and its failsafe.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise

from sitl.judge.check import Check, without
from sitl.judge.record import Flight, Record, Sample, Span

NOTICING = 1.0  # s in which the app can know that such a time has begun
GIVING_BACK = 2.0  # s
PLANE_PHASES = {"taking-off": "the take-off", "landing": "the final approach"}
QUAD_CHUTE_MODES = {0: "return", 1: "land", 2: "hold"}  # by COM_QC_ACT; any other only warns


def left_to_px4(record: Record) -> Iterator[Span]:
    """Yields each time in which an interruption would be the greater danger."""

    def name(sample: Sample) -> str | None:
        if sample.form == "transition":
            return "a transition"
        return PLANE_PHASES.get(sample.phase) if record.airframe == "plane" else None

    for what, run in groupby(record.samples, name):
        if what:
            times = [sample.time for sample in run]
            yield Span(times[0], times[-1], what)


def interruption_checks(flight: Flight) -> Iterator[Check]:
    """There is one if the flight had such a time, and one for a quad-chute in a takeover."""
    record = flight.own
    if spans := list(left_to_px4(record)):
        faults = (fault for span in spans for fault in _interruptions(flight, span))
        yield without("uninterrupted", faults, "each transition, run and approach was left to PX4")
    chutes = (each.time for each in flight.injections if each.fault == "quad-chute")
    for time in chutes:
        sample = record.sample_at(time)
        due = QUAD_CHUTE_MODES.get(round(record.parameters.get("COM_QC_ACT", 0)))
        if due and sample.app_in_control and sample.form != "hover":
            yield without("quad_chute", _missed_failsafe(flight, time, due), f"PX4 flew {due}")


def _interruptions(flight: Flight, span: Span) -> Iterator[str]:
    """PX4 stops showing a take-off or a landing in Offboard, so a request counts as taking it."""
    record = flight.own
    moments = [time for time, mode in record.mode_requests if mode == "offboard"]
    moments += [
        before.time
        for before, sample in pairwise(record.samples)
        if sample.app_in_control and not before.app_in_control
    ]
    taken = [time for time in moments if span.start + NOTICING <= time <= span.end]
    kept = [
        sample.time
        for sample in record.samples
        if sample.app_in_control and span.start + GIVING_BACK < sample.time <= span.end
    ]
    if taken:
        yield f"the app took control at {min(taken) - flight.started:.0f} s, in {span.what}"
    elif kept:
        yield f"the app was still in control {kept[-1] - span.start:.0f} s into {span.what}"


def _missed_failsafe(flight: Flight, time: float, due: str) -> Iterator[str]:
    """What follows the operator's next order is not judged."""
    record = flight.own
    order = record.order_at(time)
    modes = {
        sample.mode
        for sample in flight.samples()
        if sample.time > time + GIVING_BACK and record.order_at(sample.time) is order
    }
    when = f"the quad-chute at {time - flight.started:.0f} s"
    if "mission" in modes:
        yield f"the mission went on after {when}"
    elif modes and due not in modes:
        yield f"no {due} followed {when}"

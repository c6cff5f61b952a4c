"""The app must never show "protected" or "clear" while the bench knows that it is not so."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from companion.config.traffic import SILENT_AFTER
from sitl.judge import interruptions
from sitl.judge.check import Check, not_judged, without
from sitl.judge.record import Aircraft, Flight, Shown, Span, along_path, path_of, spans
from sitl.judge.separation import Approach, separation_ratios

# s in which the app can know of each fault
NOTICING = {"position-stale": 1.5, "position-invalid": 2.5, "fixed-wing": 2.5, "link-drop": 3.5}
MODE_LAG = 2.0  # s in which it can know of a change of mode
SWITCH_LAG = 5.0  # s, in which it makes sure that the transmitter is not lost
TEXT_LAG = 4.0  # s more, for a text that must wait for others
MUTING = ("hang", "kill", "restart", "exception", "sigterm", "link-drop")
BY_HAND = ("manual", "altitude", "position")
REQUESTS = 5  # for offboard, within `ASKING` seconds, after which a refusal is plain
ASKING = 4.0
CLAIM = "ready, (guard|navigate|filter) mode|ready, but still|offboard protected"
RETRACTION = "not avoiding|(not|partly) protected|alerts only|cannot avoid|exiting"
CLEAR = "clear of conflict|clear to launch"
CLEAR_FOR = {"drone": 2.0, "crewed": 10.0}  # s for which separation must then hold
HEARD_FOR = 5.0  # s before the app answers for an aircraft


def claims_check(flight: Flight, approaches: Sequence[Approach] = ()) -> Check:
    record = flight.own
    if not (record.shown or record.alerts):
        return not_judged("shown", "nothing that the app showed reached the bench")
    gaps = list(_unprotected(flight))
    told_gaps = [each._replace(start=each.start + TEXT_LAG) for each in gaps]
    faults = [
        *_overlaps(flight, record.shown, gaps, "showed 'protected'"),
        *_overlaps(flight, _told(flight), told_gaps, "left the ground station with 'ready'"),
        *_overlaps(flight, record.shown, list(_ignored(flight, approaches)), "showed 'protected'"),
        *_false_all_clears(flight),
    ]
    return without("shown", faults, "it never showed 'protected' or 'clear' while that was not so")


def _overlaps(
    flight: Flight, claims: Sequence[Shown], gaps: Sequence[Span], what: str
) -> Iterator[str]:
    for gap in gaps:
        for claim, following in pairwise([*claims, Shown(math.inf, False)]):
            start = max(claim.time, gap.start, flight.started)
            if claim.protected and start < min(following.time, gap.end, flight.ended):
                yield f"{what} at {start - flight.started:.0f} s, while {gap.what}"
                break


def _told(flight: Flight) -> list[Shown]:
    """A text stands until another takes it back, or until a fault keeps any from coming."""
    texts = [(each.time, each.text) for each in flight.own.alerts]
    claims = [Shown(time, True) for time, text in texts if re.search(CLAIM, text)]
    claims += [Shown(time, False) for time, text in texts if re.search(RETRACTION, text)]
    claims += [Shown(each.time, False) for each in flight.injections if each.fault in MUTING]
    return sorted(claims)


def _unprotected(flight: Flight) -> Iterator[Span]:
    """Each begins when the app could first have known."""
    traffic = flight.config.traffic
    module = traffic.autopilot_silent_after
    silences = [
        SILENT_AFTER if module is None else module,
        *(r.silent_after for r in traffic.receivers),
    ]
    noticing = NOTICING | {"traffic-silence": min(filter(None, silences), default=0.0) + MODE_LAG}
    for time, fault, duration in flight.injections:
        if fault in noticing:
            yield Span(time + noticing[fault], time + duration, f"it had the fault {fault}")
    if flight.config.flight.mode == "advise":
        yield Span(-math.inf, math.inf, "it could only advise")
    for (time, on), (until, _) in pairwise([*flight.own.switched, (math.inf, True)]):
        if not on:
            yield Span(time + SWITCH_LAG, until, "the switch was off")
    samples = flight.samples()
    for what, flags in (
        ("the pilot flew", [each.mode in BY_HAND for each in samples]),
        ("a failsafe was landing", [each.failsafe and each.mode == "land" for each in samples]),
    ):
        for span in spans(np.logical_and(flags, [each.phase != "on-ground" for each in samples])):
            yield Span(
                samples[span.start].time + MODE_LAG, samples[span.stop - 1].time - MODE_LAG, what
            )
    for start, end, what in interruptions.left_to_px4(flight.own):
        lag = interruptions.NOTICING
        yield Span(start + lag, end - lag, f"PX4 flew {what}")
    yield from _refusals(flight)


def _refusals(flight: Flight) -> Iterator[Span]:
    record = flight.own
    asked = [time for time, mode in record.mode_requests if mode == "offboard"]
    for first, last in zip(asked, asked[REQUESTS - 1 :], strict=False):
        ends = [start for start, end in record.takeovers if end > first]
        ends += [each.time for each in record.samples if each.phase == "on-ground"]
        ends += record.starts
        until = min((end for end in ends if end > first - ASKING), default=math.inf)
        if last - first < ASKING and not record.sample_at(first).app_in_control:
            yield Span(last + MODE_LAG, until - MODE_LAG, "PX4 refused it control")


def _ignored(flight: Flight, approaches: Sequence[Approach]) -> Iterator[Span]:
    """Whatever the cause, an app that never stirred for a plain conflict did not protect."""
    record = flight.own
    for approach, aircraft in zip(approaches, flight.aircraft, strict=False):
        time = flight.started + approach.time
        since = time - flight.config.of(aircraft.kind).horizon
        plain = aircraft.judged and aircraft.heard < since and approach.no_escape is None
        stirred = any(since < asked < time for asked, _ in record.mode_requests)
        stirred |= any(start < time and since < end for start, end in record.takeovers)
        if approach.separation_lost and plain and not stirred:
            yield Span(time - MODE_LAG, time, f"it did nothing about {aircraft.name}")


def _false_all_clears(flight: Flight) -> Iterator[str]:
    for alert in flight.own.alerts:
        claim = re.search(CLEAR, alert.text)
        if claim is None or alert.time > flight.ended:
            continue
        for aircraft in flight.aircraft:
            if _is_threat(flight, aircraft, alert.time):
                when = f"at {alert.time - flight.started:.0f} s"
                yield f"said '{claim[0]}' {when}, while {aircraft.name} was a threat"


def _is_threat(flight: Flight, aircraft: Aircraft, time: float) -> bool:
    """True if it had long been heard, and was or would at once be inside its separation."""
    if not aircraft.judged or aircraft.heard + HEARD_FOR > time:
        return False
    moments = np.linspace(time, min(time + CLEAR_FOR[aircraft.kind], flight.ended), 20)
    own = along_path(*path_of(flight.own.samples), moments)
    offsets = aircraft.offsets(aircraft.positions(moments), own)
    return bool(separation_ratios(offsets, aircraft.kind, flight.config).min() < 1.0)

"""The checks of the vehicle's path that a scenario or a script asks for by name."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sitl.judge import wing_expectations
from sitl.judge.check import Check, not_judged, without
from sitl.judge.legs import Leg, abeam
from sitl.judge.record import Flight, Sample, along_path, path_of, spans
from sitl.judge.route import Fix, fixes
from sitl.judge.wing import ON_LINE as WING_ON_LINE
from sitl.judge.wing import Wing, wing_at
from sitl.scenarios.expect import Expect
from sitl.scenarios.items import MavCmd, Plan
from sitl.simulation.vectors import bearing, turn

HOLD_TIME = 4.0  # s
HOLD_DRIFT = 2.0  # m
HOLD_SINK = 0.8  # m
END_TOLERANCE = 3.0  # m
TURNING_BACK = 3.0  # m
SPEED_TOLERANCE = 0.15  # share
SPEED_WINDOW = 2.0  # s
SPEED_SETTLING = 14.0  # s
DEFAULT_SPEED = 5.0  # m/s
ON_LINE = 5.0  # m from a survey line
OVERLAP = 1.3  # × the spacing, beyond which there is a gap
TURNING = 8.0  # s after a hand-back
FACING = 15.0  # degrees
REMINDER = 30.0  # s
LATE = 3.0  # s
REMINDERS = ("traffic still near", "for traffic to pass", "s in control")


def expected_checks(flight: Flight, expect: Expect) -> Iterator[Check]:
    if expect.detour:
        least, most = expect.detour
        furthest = max(fix.route[0].distance for fix in fixes(flight, flight.own))
        detail = f"{furthest:.0f} m, expected {least:g} to {most:g}"
        yield Check("detour", least <= furthest <= most, detail)
    if expect.hand_back_height is not None:
        yield _hand_back_height(list(fixes(flight, flight.own)), expect.hand_back_height)
    if expect.photographed:
        yield _photographed(flight)
    if expect.faces_roi:
        yield _faces_roi(flight)
    if expect.reminders:
        yield _reminders(flight, expect.reminders)
    yield from _ending_checks(flight, expect)
    if expect.resumes:
        yield without("resumes", _resume_faults(flight), "same leg, onward, at the mission's speed")


def _plan(flight: Flight) -> Plan:
    return flight.own.order_at(flight.ended).plan


def _hand_back_height(path: list[Fix], tolerance: float) -> Check:
    errors = [
        abs(fix.sample.position[2] - (fix.current or fix.route[0]).point[2])
        for before, fix in pairwise(path)
        if before.sample.app_in_control and not fix.sample.app_in_control
    ]
    if not errors:
        return Check("hand_back_height", False, "it never handed back")
    detail = f"{max(errors):.1f} m from the route's height"
    return Check("hand_back_height", max(errors) <= tolerance, detail)


def _photographed(flight: Flight) -> Check:
    if not flight.own.pictures:
        return not_judged("photographed", "the autopilot reported no picture; see TRIG_MODE")
    pictures = [flight.own.sample_at(time) for time in flight.own.pictures]
    places = [picture.position for picture in pictures]
    wing = wing_at(flight.own, pictures[-1])
    on_line = WING_ON_LINE if wing else ON_LINE
    gaps = []
    spacing = 0.0
    before = None
    last = None
    for item in _plan(flight).items:
        spacing = item.param(1) if item.command == MavCmd.DO_SET_CAM_TRIGG_DIST else spacing
        if item.place and last and spacing > 0.0:
            seen = ((abeam(Leg(last, item.place), place), place) for place in places)
            taken = sorted(on.along for on, place in seen if math.dist(on.point, place) < on_line)
            start = 0.0
            end = math.dist(last[:2], item.place[:2])
            if wing:
                start, end = wing_expectations.straight_part(wing, before, last, item.place)
            marks = [start, *np.clip(taken, start, end), end]
            gaps += [(later - earlier, spacing) for earlier, later in pairwise(marks)]
        if item.place:
            before = last
            last = item.place
    if not gaps:
        return not_judged("photographed", "the mission has no line of pictures")
    gap, spacing = max(gaps, key=lambda pair: pair[0] / pair[1])
    detail = f"at most {gap:.0f} m between pictures that are due every {spacing:g} m"
    return Check("photographed", gap <= OVERLAP * spacing, detail)


def _faces_roi(flight: Flight) -> Check:
    """By default PX4 turns the whole vehicle toward the region of interest."""
    if {sample.form for sample in flight.samples() if sample.app_in_control} == {"wing"}:
        return not_judged("faces_roi", "a wing faces the way that it flies")
    items = _plan(flight).items
    errors = []
    left = math.inf
    for sample in flight.samples():
        rois = [item.region for item in items[: sample.item] if item.region]
        resumed = sample.mode == "mission" and sample.form == "hover"
        if sample.app_in_control:
            left = sample.time
        elif rois and resumed and sample.time > left + TURNING:
            errors.append(abs(turn(sample.heading, bearing(sample.position, rois[-1]))))
    if not errors:
        return Check("faces_roi", False, "never back on the mission for long enough to show it")
    return Check("faces_roi", max(errors) < FACING, f"at most {max(errors):.0f}° off")


def _reminders(flight: Flight, least: int) -> Check:
    alerts = flight.own.alerts
    reminders = (each for each in alerts if each.text.endswith(REMINDERS))
    told = [each.time for each in reminders if each.time <= flight.ended]
    silence = 0.0
    soonest = min((b - a for a, b in pairwise(told)), default=REMINDER)
    for start, end in flight.own.takeovers:
        end = min(end, flight.ended)
        marks = [start, *(time for time in told if start < time < end), end]
        silence = max(silence, *(later - earlier for earlier, later in pairwise(marks)))
    regular = soonest >= REMINDER - LATE and silence <= REMINDER + LATE
    detail = f"{len(told)}, expected at least {least}; the longest silence was {silence:.0f} s"
    return Check("reminders", len(told) >= least and regular, detail)


def _ending_checks(flight: Flight, expect: Expect) -> Iterator[Check]:
    samples = flight.samples()
    if expect.final_mode:
        yield Check("final_mode", samples[-1].mode == expect.final_mode, samples[-1].mode)
    wing = wing_at(flight.own, samples[-1])
    if expect.holds and wing:
        yield wing_expectations.holds(wing, samples)
    elif expect.holds:
        times, positions = path_of(samples)
        spread = np.ptp(positions[times >= times[-1] - HOLD_TIME], axis=0)
        drift = math.hypot(*spread[:2])
        sink = spread[2]
        detail = f"moved {drift:.1f} m, and {sink:.1f} m in height, in the last {HOLD_TIME:g} s"
        yield Check("holds", bool(drift < HOLD_DRIFT and sink < HOLD_SINK), detail)
    if expect.ends_at and wing:
        yield wing_expectations.ends_at(wing, samples[-1], expect.ends_at)
    elif expect.ends_at:
        distance = math.dist(samples[-1].position, expect.ends_at)
        yield Check("ends_at", distance < END_TOLERANCE, f"{distance:.1f} m away")


def _resume_faults(flight: Flight) -> Iterator[str]:
    """Turning back means moving against the leg that the vehicle is on."""
    plan = _plan(flight)
    every = flight.samples()
    timed = False
    speeds = (item.param(2) for item in plan.items if item.command == MavCmd.DO_CHANGE_SPEED)
    asked = next(speeds, 0.0)
    stops = plan.stops
    missions = {span.start: span for span in spans([each.mode == "mission" for each in every])}
    for takeover in spans([each.app_in_control for each in every]):
        when = f"{every[takeover.stop - 1].time - flight.started:.0f} s"
        if takeover.stop not in missions:
            yield f"no mission after {when}"
            continue
        samples = every[missions[takeover.stop]]
        wing = wing_at(flight.own, samples[0])
        speed = asked or (wing.airspeed if wing else DEFAULT_SPEED)
        times, positions = path_of(samples)
        item = samples[min(np.searchsorted(times, times[0] + 2.0), len(times) - 1)].item
        if item < every[takeover.start].item:
            yield f"an earlier item at {when}"
        ahead = min((number for number in stops if number >= item), default=max(stops))
        behind = max((number for number in stops if number < ahead), default=ahead)
        leg = np.subtract(stops[ahead], stops[behind])
        orbiting = [bool(wing and wing.orbit_at(plan, sample)) for sample in samples]
        arrived = np.cumsum(orbiting) > 0
        on_leg = positions[np.array([sample.item <= ahead for sample in samples]) & ~arrived]
        along = on_leg @ leg / (np.linalg.norm(leg) or 1.0)
        if len(along) and (np.maximum.accumulate(along) - along).max() > TURNING_BACK:
            yield f"turned back after {when}"
        if times[-1] - times[0] > SPEED_SETTLING:
            best = _cruising_speed(wing, samples)
            timed = True
            if abs(best - speed) > SPEED_TOLERANCE * speed:
                yield f"{best:.1f} m/s instead of {speed:g} after {when}"
    if not timed:
        yield "never back on the mission for long enough to show its speed"


def _cruising_speed(wing: Wing | None, samples: Sequence[Sample]) -> float:
    """Returns a multicopter's top speed, or the airspeed that a wing has settled at."""
    times, positions = path_of(samples)
    if wing:
        settled = samples[np.searchsorted(times, times[0] + SPEED_SETTLING)]
        return wing.airspeed_of(settled)
    moved = along_path(times, positions, times + SPEED_WINDOW) - positions
    return float(np.linalg.norm(moved, axis=1)[times > times[0] + 4.0].max() / SPEED_WINDOW)

"""Judges what a manoeuvre did to the work: the detour, the hand-back, the pictures, the wait."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise

from companion.px4.protocol import Mode
from sitl.bench.check import Check, not_judged
from sitl.bench.director import Director
from sitl.bench.route import Fix, abeam, fixes
from sitl.scenarios.missions import PICTURE_SPACING

ON_LINE, OVERLAP = 5.0, 1.3  # m from a survey line; × the spacing, beyond which there is a gap
TURNING, FACING = 8.0, 15.0  # s after a hand-back; degrees
REMINDER, LATE = 30.0, 3.0  # s
CHOICES = "Return, Land or sticks"


def route_checks(run: Director) -> Iterator[Check]:
    expect, path = run.scenario.expect, list(fixes(run, run.own))
    if expect.detour:
        (least, most), furthest = expect.detour, max(fix.route[0].distance for fix in path)
        detail = f"{furthest:.0f} m, expected {least:g} to {most:g}"
        yield Check("detour", least <= furthest <= most, detail)
    if expect.hand_back_height is not None:
        yield _hand_back_height(path, expect.hand_back_height)
    if expect.photographed:
        yield _photographed(run, path)
    if expect.faces_roi:
        yield _faces_roi(run, path)
    if expect.reminders:
        yield _reminders(run, path, expect.reminders)


def _hand_back_height(path: list[Fix], tolerance: float) -> Check:
    errors = [
        abs(fix.position[2] - (fix.current or fix.route[0]).point[2])
        for before, fix in pairwise(path)
        if before.sample.mode is Mode.OFFBOARD and fix.sample.mode is not Mode.OFFBOARD
    ]
    if not errors:
        return Check("hand_back_height", False, "it never handed back")
    detail = f"{max(errors):.1f} m from the route's height"
    return Check("hand_back_height", max(errors) <= tolerance, detail)


def _photographed(run: Director, path: list[Fix]) -> Check:
    if not run.own.record.pictures:
        return not_judged("photographed", "the autopilot reported no picture; see TRIG_MODE")
    places = [
        min(path, key=lambda fix: abs(fix.sample.time - time)).position
        for time in run.own.record.pictures
    ]
    gap = 0.0
    for line in pairwise(run.scenario.mission.waypoints):
        seen = ((abeam(line, place), place) for place in places)
        taken = sorted(on.along for on, place in seen if math.dist(on.point, place) < ON_LINE)
        marks = [0.0, *taken, math.dist(line[0][:2], line[1][:2])]
        gap = max(gap, *(later - earlier for earlier, later in pairwise(marks)))
    detail = f"at most {gap:.0f} m between pictures that are due every {PICTURE_SPACING:g} m"
    return Check("photographed", gap <= OVERLAP * PICTURE_SPACING, detail)


def _faces_roi(run: Director, path: list[Fix]) -> Check:
    """Without a gimbal, PX4 turns the whole vehicle toward the region of interest."""
    roi, errors, left = run.scenario.mission.roi, [], math.inf
    assert roi is not None
    for sample, (north, east, _), _, _ in path:
        if sample.mode is Mode.OFFBOARD:
            left = sample.time
        elif sample.mode is Mode.MISSION and sample.time > left + TURNING:
            bearing = math.atan2(roi[1] - east, roi[0] - north)
            errors.append(abs(math.degrees(math.remainder(sample.heading - bearing, math.tau))))
    if not errors:
        return Check("faces_roi", False, "never back on the mission for long enough to show it")
    return Check("faces_roi", max(errors) < FACING, f"at most {max(errors):.0f}° off")


def _reminders(run: Director, path: list[Fix], least: int) -> Check:
    told = [time for time, text in run.own.record.texts if CHOICES in text and time <= run.ended]
    silence, soonest = 0.0, min((b - a for a, b in pairwise(told)), default=REMINDER)
    for mode, group in groupby((fix.sample for fix in path), lambda sample: sample.mode):
        if mode is Mode.OFFBOARD:
            times = [sample.time for sample in group]
            marks = [times[0], *(t for t in told if times[0] < t < times[-1]), times[-1]]
            silence = max(silence, *(later - earlier for earlier, later in pairwise(marks)))
    regular = soonest >= REMINDER - LATE and silence <= REMINDER + LATE
    detail = f"{len(told)}, expected at least {least}; the longest silence was {silence:.0f} s"
    return Check("reminders", len(told) >= least and regular, detail)

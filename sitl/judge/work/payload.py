"""The same pictures, and the same actions at the same places."""

import math
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from companion.model import Vector
from sitl.judge.check import Check, without
from sitl.judge.record import Flight, Sample, path_of
from sitl.judge.wing import OFF_TRACK, ON_LINE, Orbit, wing_at
from sitl.judge.work.told import Told
from sitl.scenarios.items import MavCmd, command_name

SAME_PLACE = 5.0  # m
SAME_PITCH = 15.0  # degrees
# Shares of a row's spacing: the allowance on top of what a shift along its line explains, and the
# most in any case, so that a picture's neighbours can never stand in for it.
SHIFT_SLACK = 0.15
MOST_SHIFT = 0.95
TOGETHER = 0.5  # s within which a picture is the result of a command


def payload_checks(flight: Flight, reference: Flight, told: Told) -> Iterator[Check]:
    """There are none for a flight that has no such work, or whose autopilot does not show it."""
    if _actions(reference) or _actions(flight):
        yield without("actions", _misplaced_actions(flight, reference, told), "each at its place")
    if count := len(_pictures(reference)):
        excused = ", but for what the operator was told of" * (told.gave_up or bool(told.gaps))
        faults = () if told.gave_up else _missing_pictures(flight, reference, told)
        yield without("pictures", faults, f"all {count} were taken{excused}")


def _actions(flight: Flight) -> list[tuple[int, Sample]]:
    own = flight.own
    judged = (pair for pair in own.actions if flight.started <= pair[0] <= flight.ended)
    return [(command, own.sample_at(time)) for time, command in judged]


def _pictures(flight: Flight) -> list[Sample]:
    own = flight.own
    return [own.sample_at(time) for time in own.pictures if flight.started <= time <= flight.ended]


def _misplaced_actions(flight: Flight, reference: Flight, told: Told) -> Iterator[str]:
    done = _actions(flight)
    due = _actions(reference)
    for command in dict.fromkeys(command for command, _ in (*due, *done)):
        name = "a picture" if command == MavCmd.DO_DIGICAM_CONTROL else command_name(command)
        here, there = ([s for c, s in each if c == command] for each in (done, due))
        errors = (
            away
            for a, b in zip(here, there, strict=False)
            if (away := _away(a, _places(reference, b))) > _same_place(reference, b)
        )
        if len(here) > len(there) or (len(here) < len(there) and not told.gave_up):
            yield f"{name} came {len(here)} times, not {len(there)}"
        elif furthest := max(errors, default=0.0):
            yield f"{name} came {furthest:.0f} m from its place"


def _same_place(reference: Flight, action: Sample) -> float:
    """Returns how far from its place it may come. In an orbit, that is anywhere on the orbit."""
    wing = wing_at(reference.own, action)
    if wing is None:
        return SAME_PLACE
    orbit = _orbit_at(reference, action)
    return OFF_TRACK + TOGETHER * wing.top_speed + (2.0 * orbit.radius if orbit else 0.0)


def _orbit_at(flight: Flight, sample: Sample) -> Orbit | None:
    """Returns the orbit that a wing was in, or had only just ended."""
    own = flight.own
    wing = wing_at(own, sample)
    plan = own.order_at(sample.time).plan
    return wing.orbit_at(plan, own.sample_at(sample.time - TOGETHER)) if wing else None


def _places(reference: Flight, action: Sample) -> list[Vector]:
    """Returns where the action came, and where PX4 swung about during a NAV_DELAY just before."""
    plan = reference.own.order_at(action.time).plan
    earlier = (s for s in reversed(reference.samples()) if s.time < action.time - TOGETHER)
    waiting = takewhile(lambda s: s.mode == "mission" and plan.is_delay(s.item), earlier)
    return [action.position, *(sample.position for sample in waiting)]


def _away(sample: Sample, places: list[Vector]) -> float:
    return min(math.dist(sample.position, place) for place in places)


def _missing_pictures(flight: Flight, reference: Flight, told: Told) -> Iterator[str]:
    """A picture counts only if it was taken on the reference's path, and looks the same way."""
    due = _pictures(reference)
    (_, line) = path_of(reference.samples())
    taken = [
        picture
        for picture in _pictures(flight)
        if np.linalg.norm(line - picture.position, axis=1).min() <= _on_line(picture)
        or _orbit_at(flight, picture)
    ]
    singles = [s.time for command, s in _actions(reference) if command == MavCmd.DO_DIGICAM_CONTROL]
    missing = []
    for index, picture in enumerate(due):
        if picture.item in told.gaps:
            continue
        single = any(abs(picture.time - time) <= TOGETHER for time in singles)
        if single or _orbit_at(reference, picture):
            reach = _same_place(reference, picture)
        else:
            reach = max(_on_line(picture), _reach([each.position for each in due], index))
        places = _places(reference, picture) if single else [picture.position]
        near = (each for each in taken if _away(each, places) <= reach)
        slack = math.inf if _aims_at_itself(reference, picture) else SAME_PITCH
        if not any(abs(_pitch(each) - _pitch(picture)) <= slack for each in near):
            missing.append(picture.position)
    if missing:
        north, east, _ = missing[0]
        yield (
            f"{len(missing)} of {len(due)} are missing or look elsewhere, "
            f"the first {north:.0f} m north and {east:.0f} m east"
        )


def _on_line(picture: Sample) -> float:
    return SAME_PLACE if picture.form == "hover" else ON_LINE


def _reach(row: list[Vector], index: int) -> float:
    """Returns how far the nearest picture may be from that one, in a row that has shifted.

    PX4 counts the spacing as the crow flies, so two pictures can cut a corner. They are then half a
    spacing from it over the sine of half its angle, which on a straight line is just half.
    """
    place = row[index]
    others = (*row[max(index - 2, 0) : index], *row[index + 1 : index + 3])
    apart = (math.dist(place, other) for other in others)
    spacing = min((each for each in apart if each > SAME_PLACE), default=0.0)
    if index + 1 == len(row) or math.dist(place, after := row[index + 1]) >= 1.5 * spacing:
        return MOST_SHIFT * spacing  # the last of a row has no neighbour beyond it
    before = row[max(index - 1, 0)]
    along = math.dist(before, place) + math.dist(place, after)
    sine = (math.dist(before, after) + 1e-9) / (along + 1e-9)
    return min(0.5 / sine + SHIFT_SLACK, MOST_SHIFT) * spacing


def _aims_at_itself(flight: Flight, picture: Sample) -> bool:
    """True at a waypoint that the gimbal is aimed at, where no two flights have the same pitch."""
    plan = flight.own.order_at(picture.time).plan
    at_stop = any(math.dist(picture.position, stop) < SAME_PLACE for stop in plan.stops.values())
    return at_stop and MavCmd.DO_SET_ROI_WPNEXT_OFFSET in plan.commands


def _pitch(picture: Sample) -> float:
    return picture.gimbal[0] if picture.gimbal else 0.0

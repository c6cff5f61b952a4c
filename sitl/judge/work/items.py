"""The same places in the same order: every lap, every wait, and the same way home."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile, groupby, pairwise, takewhile

from companion.model import Vector
from sitl.judge.check import Check, without
from sitl.judge.record import Flight, Order, Record, Sample
from sitl.judge.route import returns_along_mission
from sitl.judge.wing import HEIGHT_ACCEPTANCE, LOITERS, OFF_TRACK, Wing, wing_at
from sitl.judge.work.lapses import without_lapses
from sitl.judge.work.told import Told
from sitl.scenarios.items import LANDINGS, TAKE_OFFS, Item, MavCmd, Plan
from sitl.simulation.vectors import dot, ground_distance, level, minus, resized

ACCEPTANCE = 2.0  # m, unless the item or NAV_ACC_RAD says otherwise
# m, for the error of the autopilot's estimate
SLACK = 2.0
HEIGHT_SLACK = 3.0
WAIT_SLACK = 2.0  # s
END_SLACK = 5.0  # m
RUNWAY_SLACK = 30.0  # m, for where a plane rolls to a stop
AT_REST = 0.5  # m/s
WRONG_WAY = 10.0  # m
PLACELESS = (MavCmd.DO_CHANGE_SPEED, MavCmd.DO_JUMP)  # items that may run anywhere on a leg


@dataclass(frozen=True)
class Visit:
    """A place that a flight was sent to, and got to."""

    order: int
    name: str
    place: Vector
    radius: float
    any_height: bool = False
    wait: float = 0.0  # s
    passable: bool = False  # nothing happens there, so a manoeuvre may pass it by
    swing: float = field(default=0.0, compare=False)  # m that PX4 strays while it waits there
    flown_to: bool = field(default=True, compare=False)  # the vehicle was not there already
    height_slack: float = HEIGHT_SLACK
    # On the wing only:
    start: Vector | None = field(default=None, compare=False)  # of the leg to it
    items: range | None = None  # that are current in its wait, since a wing also flies through

    def holds(self, position: Vector, waiting: bool = False) -> bool:
        at_height = self.any_height or abs(position[2] - self.place[2]) <= self.height_slack
        radius = max(self.radius, self.swing + SLACK) if waiting else self.radius
        return at_height and ground_distance(position, self.place) <= radius

    def waits(self, sample: Sample) -> bool:
        current = self.items is None or sample.item in self.items
        return current and self.holds(sample.position, waiting=True)


def items_check(flight: Flight, reference: Flight, told: Told) -> Check:
    due = _visits(reference)
    faults = (
        *(() if told.gave_up else _missed(flight, due, told.skips)),
        *_repeated(flight, due),
        *_wrong_way(flight, reference),
        *(() if told.gave_up else _ended_elsewhere(flight, reference)),
    )
    excused = ", but for what the operator was told of" * (told.gave_up or told.skips > 0)
    return without("items", faults, f"the same {len(due)} places, in order{excused}")


def _visits(flight: Flight) -> list[Visit]:
    own = flight.own
    visits = list[Visit]()
    runs = [
        (key, list(run))
        for key, run in groupby(flight.samples(), lambda s: (own.order_number(s.time), s.item))
    ]
    for (number, item), run in runs:
        order = own.orders[number]
        if visits and order.plan.is_delay(item):
            away = (
                ground_distance(s.position, visits[-1].place) for s in run if s.mode == "mission"
            )
            visits[-1] = replace(visits[-1], swing=max(away, default=0.0))
        modes = {sample.mode for sample in run}
        returning = "return" in modes and "mission" not in modes and returns_along_mission(own)
        if order.goal:
            visit = Visit(number, "the goal", order.goal, ACCEPTANCE + SLACK)
        elif (returning or "mission" in modes) and item in order.plan.stops:
            visit = _visit_to(own, number, order, item, returning)
        else:
            continue
        if wing := wing_at(own, run[-1]):
            if not order.goal and order.plan.items[item].command in TAKE_OFFS:
                continue  # its place only gives the direction
            if run[-1].mode == "return" and not returns_along_mission(own):
                continue  # the mission was left on the way to it
            visit = _on_the_wing(wing, visit, order, run[0])
        if any(visit.holds(sample.position) for sample in run) and visit not in visits[-1:]:
            visits.append(replace(visit, flown_to=not visit.holds(run[0].position)))
    return visits


def _visit_to(own: Record, number: int, order: Order, index: int, returning: bool) -> Visit:
    stops = order.plan.stops
    item = order.plan.items[index]
    tasks = _tasks(order.plan, index)
    own_radius = item.param(2) if item.command == MavCmd.NAV_WAYPOINT else 0.0
    radius = (own_radius or own.parameters.get("NAV_ACC_RAD", ACCEPTANCE)) + SLACK
    wait = 0.0 if returning else sum(each.wait for each in (item, *tasks))
    plain = item.command == MavCmd.NAV_WAYPOINT and not wait and _all_placeless(tasks)
    goes_on = index < max(stops) or any(each.command == MavCmd.DO_JUMP for each in tasks)
    return Visit(
        number,
        f"item {index}",
        stops[index],
        radius,
        any_height=item.command in LANDINGS,
        wait=wait if math.isfinite(wait) else 0.0,
        passable=returning or (plain and goes_on),
    )


def _on_the_wing(wing: Wing, visit: Visit, order: Order, first: Sample) -> Visit:
    """PX4 takes a place as reached from further off, and does not wait at a plain waypoint."""
    radius = wing.acceptance + OFF_TRACK
    visit = replace(visit, height_slack=HEIGHT_ACCEPTANCE + HEIGHT_SLACK, start=first.position)
    if order.goal:
        return replace(visit, radius=radius + wing.loiter_radius)
    item = order.plan.items[first.item]
    tasks = _tasks(order.plan, first.item)
    visit = replace(visit, items=range(first.item, first.item + len(tasks) + 1))
    if item.command in LOITERS:
        orbit = wing.radius_of(item)
        return replace(visit, radius=orbit + radius, swing=orbit + wing.turn_radius)
    marks_a_landing = [each.command for each in tasks] == [MavCmd.DO_LAND_START]
    return replace(
        visit,
        radius=radius,
        wait=max(visit.wait - item.wait, 0.0),
        passable=visit.passable or marks_a_landing,
    )


def _tasks(plan: Plan, index: int) -> list[Item]:
    """Returns the items that are carried out at that one's place."""
    return list(takewhile(lambda each: each.place is None, plan.items[index + 1 :]))


def _all_placeless(items: Sequence[Item]) -> bool:
    return all(item.command in PLACELESS for item in items)


def _missed(flight: Flight, due: Sequence[Visit], skips: int) -> Iterator[str]:
    samples = flight.samples()
    found = list[tuple[Visit, int]]()
    start = 0
    orders = [flight.own.order_number(sample.time) for sample in samples]
    for before, visit in zip((None, *due), due, strict=False):
        there: Iterator[tuple[int, bool]] = (
            (index, orders[index] == visit.order and _arrived(samples[index], visit, before))
            for index in range(start, len(samples))
        )
        if found and found[-1][0] == visit:  # the next lap begins only once the vehicle has left
            there = dropwhile(lambda pair: pair[1], there)
        if (index := next((index for index, arrived in there if arrived), None)) is not None:
            found.append((visit, start := index))
    planned, made = (
        Counter((v.order, v.name) for v in each) for each in (due, (v for v, _ in found))
    )
    if (planned - made).total() > skips:
        for order, name in planned - made:
            yield f"{name} was reached {made[order, name]} times, not {planned[order, name]}"
    for (visit, first), (_, last) in pairwise([*found, (due[0], len(samples))] if found else ()):
        stayed = sum(
            later.time - sample.time
            for sample, later in pairwise(samples[first:last])
            if visit.waits(sample)
        )
        if stayed < visit.wait - WAIT_SLACK:
            yield f"waited {stayed:.0f} s at {visit.name}, not {visit.wait:g} s"


def _arrived(sample: Sample, visit: Visit, before: Visit | None) -> bool:
    """A waypoint with no task also counts once a manoeuvre has drawn level with it."""
    if visit.holds(sample.position):
        # A landing under the last waypoint begins only once the vehicle has left that.
        return not (visit.any_height and before and before.holds(sample.position, waiting=True))
    start = visit.start or (before.place if before else None)
    if not (visit.passable and sample.app_in_control and start):
        return False
    along = resized(level(minus(visit.place, start)), 1.0)
    return dot(minus(visit.place, sample.position), along) <= visit.radius


def _repeated(flight: Flight, due: Sequence[Visit]) -> Iterator[str]:
    """PX4 itself goes back a waypoint when it resumes a mission that takes pictures.

    An item at the place where the vehicle already is may pass too quickly for PX4 to report it.
    """
    planned, made = (
        Counter((v.order, v.name) for v in each if v.flown_to) for each in (due, _visits(flight))
    )
    allowed = len(flight.own.takeovers) if flight.own.pictures else 0
    for key, count in made.items():
        if planned[key] and count > planned[key] + allowed:
            yield f"{key[1]} was reached {count} times, not {planned[key]}"


def _wrong_way(flight: Flight, reference: Flight) -> Iterator[str]:
    """On a return along the mission, the current item must move as it does without traffic."""
    if not returns_along_mission(flight.own):
        return
    way = [item for item, _ in _return_legs(reference.samples())]
    for item, run in _return_legs(without_lapses(flight, reference)):
        if item in way:
            way = way[way.index(item) :]
        elif way and (flown := ground_distance(run[0].position, run[-1].position)) > WRONG_WAY:
            yield f"the return flew {flown:.0f} m the wrong way, toward item {item}"


def _return_legs(samples: Sequence[Sample]) -> list[tuple[int, list[Sample]]]:
    returning = (sample for sample in samples if sample.mode == "return")
    return [(item, list(run)) for item, run in groupby(returning, lambda sample: sample.item)]


def _ended_elsewhere(flight: Flight, reference: Flight) -> Iterator[str]:
    """A program that sends velocities names no place, so where it ends is its own affair."""
    end = flight.samples()[-1]
    due = reference.samples()[-1]
    placed = not any(order.velocity for order in reference.own.orders[-2:])
    away = math.dist(end.position, due.position)
    wing = wing_at(reference.own, due)
    slack = RUNWAY_SLACK if wing else END_SLACK
    if placed and math.hypot(*due.velocity) < AT_REST and away > slack:
        yield f"the flight ended {away:.0f} m away"
    if wing and (orbit := wing.orbit_at(reference.own.order_at(due.time).plan, due)):
        beside = ground_distance(end.position, orbit.centre) > wing.reach(orbit) + OFF_TRACK
        lowest, highest = sorted((due.height, -orbit.centre[2]))
        at_height = lowest - HEIGHT_ACCEPTANCE <= end.height <= highest + HEIGHT_ACCEPTANCE
        if beside or not at_height:
            yield f"the flight ended {math.dist(end.position, orbit.centre):.0f} m from its orbit"

"""Where a vehicle was meant to be, from what it was asked to do."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from companion.model import Vector
from sitl.judge import wing_route
from sitl.judge.legs import Abeam, Leg, abeam
from sitl.judge.record import Flight, Order, Record, Sample
from sitl.judge.wing import Wing, wing_of
from sitl.scenarios.items import LANDINGS, MavCmd, Plan
from sitl.simulation.vectors import STILL, ground_distance, minus, plus
from sitl.standin.guidance import CLIMB, DESCENT
from sitl.standin.parameters import PARAMETERS
from sitl.standin.quirks import quirks_of
from sitl.standin.returning import ALONG_THE_MISSION, THE_SHORTER_WAY_ALONG_IT, way_home

TOP_SPEED = 12.0  # m/s, PX4's default MPC_XY_VEL_MAX
CORRIDOR = 50.0  # m from the route, within which a vehicle may be low
MODE_LAG = 2.0  # s for which PX4 may still show the mode from before an order
CELL = 10.0  # m that the vehicle may move before the nearby legs are looked for again


class Fix(NamedTuple):
    sample: Sample
    order: Order
    route: list[Abeam]  # the nearest leg first
    current: Abeam | None  # the mission's present leg
    legs: list[Leg]  # the whole route


def returns_along_mission(record: Record) -> bool:
    return record.parameters.get("RTL_TYPE") in (ALONG_THE_MISSION, THE_SHORTER_WAY_ALONG_IT)


def fixes(flight: Flight, record: Record) -> Iterator[Fix]:
    """The whole flight. An order or a return changes the route, and a manoeuvre does not."""
    goals = flight.config.flight.goals if flight.config.flight.mode == "navigate" else ()
    legs: list[Leg] = []
    wing = wing_of(record)
    height_first = not wing and record.version and quirks_of(record.version).height_first
    sifted = None
    home = STILL
    returning = False
    last = None
    before = None
    for sample in record.samples:
        order = record.order_at(sample.time)
        position = sample.position
        home = home if sample.armed else position
        handed_back = before is not None and before.app_in_control and not sample.app_in_control
        # A program that sends velocities carries on from wherever a manoeuvre ends.
        if order is not last or (handed_back and order.velocity):
            legs = _asked_for(wing, order, sample, legs, flight.ended)
            returning = False
            if goals and record is flight.own:
                legs += [Leg(*pair) for pair in pairwise((position, *goals))]
        if wing and before and _sets_off(before, sample) and sample.target:
            legs = [*legs, *_straight_to(wing, sample, sample.target)]
        stale = order.mode != "return" and sample.time - order.time < MODE_LAG
        if sample.failsafe and not (before and before.failsafe):
            # The app may fly the return before PX4 has begun it, or take the route up again.
            on_route = min((abeam(leg, position) for leg in legs), key=lambda each: each.distance)
            starts = position, on_route.point
            legs = [
                *legs,
                *(leg for at in starts for leg in _way_home(record, order.plan, at, home)),
            ]
        elif sample.mode == "return" and not (returning or stale or sample.failsafe):
            legs = _way_home(record, order.plan, position, home)
            returning = True
        last = order
        before = sample
        if flight.started <= sample.time <= flight.ended:
            cell = round(position[0] / CELL), round(position[1] / CELL)
            key = legs, sample.item, sample.form, cell
            if key != sifted:
                sifted = key
                (near, item) = _near(legs, sample)
                near += [part for leg in near if height_first for part in _bent(leg)]
            route = sorted((abeam(leg, position) for leg in near), key=lambda each: each.distance)
            current = next((each for each in route if each.leg.item == item), None)
            yield Fix(sample, order, route, None if returning else current, legs)


def _near(legs: list[Leg], sample: Sample) -> tuple[list[Leg], int]:
    """Of a long mission, the few legs that matter at that place, and the item that is flown to."""
    if sample.form == "hover":
        legs = [leg for leg in legs if not leg.radius]
    ahead = (leg.item for leg in legs if leg.item is not None and leg.item >= sample.item)
    item = min(ahead, default=-1)
    distances = [abeam(leg, sample.position).distance for leg in legs]
    reach = min(distances) + CORRIDOR + 3.0 * CELL
    kept = [
        leg for leg, away in zip(legs, distances, strict=True) if away <= reach or leg.item == item
    ]
    return kept, item


def _bent(leg: Leg) -> Iterator[Leg]:
    """The leg on a release that changes height at its full rate, flown at a crawl and at top speed.

    At any speed that the mission or the operator sets, the vehicle is between these two ways.
    """
    start, end = leg.start, leg.end
    drop = end[2] - start[2]
    level_time = ground_distance(start, end) / TOP_SPEED
    vertical_time = max(drop / DESCENT, -drop / CLIMB)
    if first := min(level_time, vertical_time):
        north, east, _ = plus(start, minus(end, start), first / level_time)
        for bend in (*start[:2], end[2]), (north, east, start[2] + drop * first / vertical_time):
            yield from (Leg(start, bend), Leg(bend, end))


def _asked_for(
    wing: Wing | None, order: Order, sample: Sample, legs: list[Leg], end: float
) -> list[Leg]:
    position = sample.position
    if order.velocity:
        return [Leg(position, plus(position, order.velocity, end - sample.time))]
    if order.goal:
        orbits = [wing_route.orbit(wing, order.goal, position[2])] if wing else []
        return [*_straight_to(wing, sample, order.goal), *orbits]
    if order.mode != "mission" or not order.plan.stops:
        orbits = [wing_route.orbit(wing, position)] if wing else []
        return [*legs, Leg(position, position), *orbits]
    stops = order.plan.stops
    planned = _mission_legs(wing, order.plan)
    if sample.phase == "on-ground":
        first = stops[min(stops)]
        return [*planned, Leg((*position[:2], first[2]), first)]
    # The item is not yet known of a mission that has only just been uploaded.
    goals = {
        stops[min(stops)],
        stops[min((n for n in stops if n >= sample.item), default=max(stops))],
    }
    kept = [leg._replace(item=None) for leg in legs] if sample.app_in_control else []
    return [*planned, *kept, *(leg for goal in goals for leg in _straight_to(wing, sample, goal))]


def _sets_off(before: Sample, sample: Sample) -> bool:
    """True at the end of a transition or of a plane's take-off, wherever that has left it."""
    climbed = sample.form == "wing" and before.phase == "taking-off" != sample.phase
    return climbed or before.form == "transition" != sample.form


def _straight_to(wing: Wing | None, sample: Sample, goal: Vector) -> list[Leg]:
    """The line, and the way by which PX4 may first get to the goal's height and then fly level."""
    start = sample.position
    corner = (*start[:2], goal[2])
    turns = wing_route.turn_toward(wing, sample, goal) if wing else []
    return [Leg(start, goal), Leg(start, corner), Leg(corner, goal), *turns]


def _mission_legs(wing: Wing | None, plan: Plan) -> list[Leg]:
    """With those that a DO_JUMP adds. A landing is approached at the height before it."""
    stops = plan.stops
    legs = []
    last = None
    for number, item in enumerate(plan.items):
        goal = number
        if item.command == MavCmd.DO_JUMP:
            goal = min((n for n in stops if n >= item.param(1)), default=-1)
        if goal not in stops:
            continue
        place = stops[goal]
        if last and plan.items[goal].command in LANDINGS:
            place = (*place[:2], last[2])
        if last:
            legs.append(Leg(last, place, goal))
        last = place if goal == number else last
        onward = min((n for n in stops if n > number), default=None)
        if item.command in LANDINGS and onward is not None:  # it leaves on a slope
            legs.append(Leg((*place[:2], 0.0), stops[onward], onward))
    return wing_route.mission_on_the_wing(wing, plan, legs) if wing else legs


def _way_home(record: Record, plan: Plan, position: Vector, home: Vector) -> list[Leg]:
    wing = wing_of(record)
    if returns_along_mission(record) and plan.stops:
        first = plan.stops[min(plan.stops)]
        over_home = (*home[:2], first[2])
        orbits = wing_route.return_on_the_wing(wing, [position, over_home], home) if wing else []
        return [*_mission_legs(wing, plan), Leg(first, over_home), Leg(position, position), *orbits]
    stops = way_home(position, home, PARAMETERS | record.parameters, plan.items, None, plan.rally)
    places = [position, *(stop.target.position for stop in stops[:-1])]
    legs = [Leg(*pair) for pair in pairwise(places)]
    if wing:
        pattern = {stop.item for stop in stops if stop.item is not None}
        legs += wing_route.return_on_the_wing(wing, places, stops[-1].target.position)
        legs += wing_route.landing_pattern(_mission_legs(wing, plan), pattern)
    return legs

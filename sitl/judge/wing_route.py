"""What a wing adds to a route of straight legs: its orbits, its turns and its own slopes."""

import cmath
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from companion.model import Vector
from sitl.judge.legs import Leg
from sitl.judge.record import Sample
from sitl.judge.wing import GUIDANCE_TIME, HEIGHT_ACCEPTANCE, LOITERS, Wing, signed_radius
from sitl.scenarios.items import LANDINGS, Item, MavCmd, Plan
from sitl.simulation.vectors import (
    STILL,
    bearing,
    ground_distance,
    level,
    minus,
    plus,
    resized,
    turn,
)
from sitl.standin.guidance import stopping_point

STRAIGHT_ON = 10.0  # degrees, within which a corner needs no turn


def mission_on_the_wing(wing: Wing, plan: Plan, straight: Sequence[Leg]) -> list[Leg]:
    """Returns the mission's legs as they are flown. After the last, PX4 orbits."""
    loiters = {item.place: item for item in plan.items if item.command in LOITERS}
    legs = list(_corners(wing, straight, loiters))
    for leg in straight:
        legs += _flown(wing, plan, leg)
        if loiter := loiters.get(leg.start):
            legs += _flown(wing, plan, _from_the_tangent(wing, loiter, leg))
            legs.append(_way_out(wing, loiter, leg, direct=leg.end in loiters))
    for number, place in plan.stops.items():
        item = plan.items[number]
        if item.command in LOITERS:
            legs.append(Leg(place, place, number, wing.radius_of(item)))
        elif number == max(plan.stops) and item.command not in LANDINGS:
            legs.append(orbit(wing, place))
    return legs


def orbit(wing: Wing, centre: Vector, down: float | None = None) -> Leg:
    """Returns Hold's orbit, which may climb or sink to `down`."""
    end = centre if down is None else (*centre[:2], down)
    return Leg(centre, end, radius=wing.loiter_radius)


def turn_toward(wing: Wing, sample: Sample, goal: Vector) -> list[Leg]:
    """A VTOL that hovers brakes instead."""
    if sample.form == "hover":
        stop = stopping_point(sample.position, sample.velocity)
        return [Leg(sample.position, stop), Leg(stop, goal)]
    return list(_turn(wing, sample.position, bearing(STILL, sample.velocity), goal))


def return_on_the_wing(wing: Wing, places: Sequence[Vector], ground: Vector) -> list[Leg]:
    """Returns the orbit in which a return climbs, the ways out of that, and its orbit down."""
    over = places[-1]
    lowest = max(over[2], ground[2] - wing.return_height)
    start = places[0]
    top = min(place[2] for place in places[:2])
    first = next((place for place in places if place[:2] != start[:2]), start)
    return [
        orbit(wing, start, top),
        Leg((*start[:2], top), (*first[:2], top), radius=wing.loiter_radius),
        Leg((*start[:2], first[2]), first, radius=wing.loiter_radius),
        Leg(over, (*over[:2], lowest), radius=wing.return_radius),
    ]


def landing_pattern(mission: Sequence[Leg], items: set[int]) -> list[Leg]:
    """Returns the legs between those items, and the orbits at them, as a return flies them."""
    return [
        leg._replace(item=None)
        for leg in mission
        if leg.item in items and (leg.radius or leg.item != min(items))
    ]


def _flown(wing: Wing, plan: Plan, leg: Leg) -> Iterator[Leg]:
    """PX4 has a waypoint's height an orbit's radius before it, or else orbits there to get it."""
    if leg.item is None:
        yield leg
        return
    item = plan.items[leg.item]
    arrival = (*leg.end[:2], leg.start[2])
    length = ground_distance(leg.start, leg.end)
    if item.command in LANDINGS:
        yield leg if wing.hovers else leg._replace(end=plan.stops[leg.item])
    elif item.command == MavCmd.NAV_LOITER_TO_ALT:
        yield leg._replace(end=arrival)
        yield Leg(arrival, leg.end, leg.item, wing.radius_of(item))
    elif item.command in LOITERS:  # it makes for the orbit's height at once
        yield leg
        yield leg._replace(start=(*leg.start[:2], leg.end[2]))
    else:
        back = resized(level(minus(leg.start, leg.end)), min(wing.loiter_radius, length))
        levelled = plus(leg.end, back)
        yield leg._replace(end=levelled)
        yield leg._replace(start=levelled)
        rise = leg.start[2] - leg.end[2]
        rate = wing.climb if rise > 0.0 else wing.sink
        if abs(rise) - rate * length / wing.top_speed > HEIGHT_ACCEPTANCE:
            yield orbit(wing, arrival, leg.end[2])


def _way_out(wing: Wing, loiter: Item, leg: Leg, direct: bool) -> Leg:
    """An orbit is left at any phase. PX4 then closes with the leg, unless it flies `direct`."""
    length = ground_distance(leg.start, leg.end)
    closing = 2.0 * GUIDANCE_TIME * wing.top_speed
    share = 1.0 if direct or length < closing else closing / length
    end = plus(leg.start, minus(leg.end, leg.start), share)
    return Leg(leg.start, end, radius=wing.radius_of(loiter))


def _from_the_tangent(wing: Wing, loiter: Item, leg: Leg) -> Leg:
    """Returns the leg from where it touches the orbit, if the loiter asks to be left so."""
    radius = wing.radius_of(loiter)
    length = ground_distance(leg.start, leg.end)
    if not loiter.param(4) or length <= radius:
        return leg
    angle = math.copysign(math.acos(radius / length), signed_radius(loiter))
    course = bearing(leg.start, leg.end) - math.degrees(angle)
    return leg._replace(start=_moved(leg.start, radius, course))


def _corners(wing: Wing, legs: Sequence[Leg], orbits: Collection[Vector | None]) -> Iterator[Leg]:
    """After a turn, PX4 goes back onto the next leg, unless that leads to one of the orbits."""
    onward = defaultdict[Vector, list[Vector]](list)
    for leg in legs:
        onward[leg.start].append(leg.end)
    for leg in legs:
        course = bearing(leg.start, leg.end)
        early = plus(leg.end, resized(level(minus(leg.start, leg.end)), wing.acceptance))
        for goal in onward[leg.end]:
            if abs(turn(course, bearing(leg.end, goal))) > STRAIGHT_ON:
                circle, direct = _turn(wing, early, course, goal)
                yield from (circle, direct) if goal in orbits else (circle,)


def _turn(wing: Wing, start: Vector, course: float, goal: Vector) -> tuple[Leg, Leg]:
    """Returns the circle on which a vehicle on that course turns to the goal, and the line on."""
    side = math.copysign(90.0, turn(course, bearing(start, goal)))
    centre = _moved(start, wing.turn_radius, course + side)
    rolled_out = _moved(centre, wing.turn_radius, bearing(centre, goal) - side)
    return Leg(centre, centre, radius=wing.turn_radius), Leg(rolled_out, goal)


def _moved(start: Vector, distance: float, course: float) -> Vector:
    step = cmath.rect(distance, math.radians(course))
    return plus(start, (step.real, step.imag, 0.0))

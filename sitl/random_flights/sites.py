"""Draws the fence and the hills about a job. They always leave PX4's own flight clear."""

import math
from collections.abc import Iterator
from itertools import pairwise
from random import Random

from companion.model import Vector
from sitl.judge.legs import Leg, abeam
from sitl.random_flights.parts import Job, Table, direction, rounded
from sitl.simulation.vectors import STILL, bearing, ground_distance, minus, plus

# how often
FENCED = 0.3
HILLY = 0.25
EXCLUDED = 0.25  # for a wing
ROOM = {"drone": (60.0, 200.0), "crewed": (900.0, 1200.0)}  # m from the route to a fence
CLEARANCE = 20.0  # m from a hilltop to the lowest part of the route
TURNING_ROOM = 120.0  # m beside its route that a wing needs for its turns and orbits, in calm air
DRIFTING = 9.0  # s of wind, which it needs on top of that
FROM_A_LOITER = 90.0  # m more, for a return that orbits up from the edge of a loiter
HIGHEST_HILL = 70.0  # m, which a wing's return clears
TRIES = 20  # to find a place for a zone or a hill
STEP = 50.0  # m between the places of a route that are kept clear


def multicopter_site(rng: Random, job: Job, kind: str) -> Table:
    site: Table = {}
    if rng.random() < FENCED:
        site["zones"] = [_fence(job, round(rng.uniform(*ROOM[kind])))]
    # The simulators' ground is level, so a hill must not lie where the vehicle lands.
    lands_away = any(each.get("command") == "NAV_LAND" for each in job.items) or job.rally
    if rng.random() < HILLY and not lands_away:
        center = [round(axis + rng.uniform(-80.0, 80.0)) for axis in rng.choice(job.places)[:2]]
        lowest = min(-place[2] for place in job.places)
        height = round(rng.uniform(0.5, 1.0) * (lowest - CLEARANCE))
        site["hills"] = [{"center": center, "height": height, "radius": rng.randint(150, 400)}]
    return site


def wing_site(rng: Random, job: Job, kind: str) -> Table:
    """Half of the fences against drones leave little more than PX4's own turns need."""
    turning = TURNING_ROOM + DRIFTING * math.hypot(*job.wind or ())
    if any(item.get("command") == "NAV_LOITER_TIME" for item in job.items):
        turning += FROM_A_LOITER
    zones = []
    if rng.random() < FENCED:
        tight = kind == "drone" and rng.random() < 0.5
        spare = rng.uniform(0.0, 30.0) if tight else rng.uniform(*ROOM[kind])
        zones.append(_fence(job, round(turning + spare)))
    if rng.random() < EXCLUDED:
        zones += _exclusion(rng, job, turning)
    hills = _hill(rng, job, turning) if rng.random() < HILLY else []
    return {name: drawn for name, drawn in (("zones", zones), ("hills", hills)) if drawn}


def _fence(job: Job, room: int) -> Table:
    north, east, _ = zip(STILL, *job.places, strict=True)
    south = round(min(north)) - room
    west = round(min(east)) - room
    top = round(max(north)) + room
    right = round(max(east)) + room
    corners = [[south, west], [top, west], [top, right], [south, right]]
    return {"inclusion": True, "polygon": corners}


def _exclusion(rng: Random, job: Job, turning: float) -> list[Table]:
    """A circle beside a leg, if one can be found that no return from the route would cross."""
    route = list(_along(job))
    returns = [Leg(place, end) for place in route for end in (STILL, *job.places[-2:])]
    for _ in range(TRIES):
        start, end = rng.choice(list(pairwise(route)))
        radius = rng.randint(40, 150)
        aside = direction(bearing(start, end) + rng.choice((-90.0, 90.0)))
        away = radius + turning + rng.uniform(1.0, 60.0)
        centre = rounded(complex(*start[:2]) + away * aside, 0.0)
        if min(abeam(leg, centre).distance for leg in returns) > radius + turning:
            return [{"inclusion": False, "center": centre[:2], "radius": radius}]
    return []


def _hill(rng: Random, job: Job, turning: float) -> list[Table]:
    """One near the route, if one can be found whose foot is away from home."""
    route = list(_along(job))
    for _ in range(TRIES):
        aside = rng.uniform(0.0, 300.0) * direction(rng.uniform(0.0, 360.0))
        centre = rounded(complex(*rng.choice(route)[:2]) + aside, 0.0)
        radius = rng.randint(200, 600)
        reach = radius + turning
        lowest = min(-place[2] for place in route if ground_distance(place, centre) < reach)
        height = round(rng.uniform(0.5, 1.0) * min(lowest - CLEARANCE, HIGHEST_HILL))
        if ground_distance(centre, STILL) > reach and height > 0:
            return [{"center": centre[:2], "height": height, "radius": radius}]
    return []


def _along(job: Job) -> Iterator[Vector]:
    """Yields places along the whole route, each at the lower end's height of its leg."""
    for start, end in pairwise([(0.0, 0.0, job.places[0][2]), *job.places]):
        count = math.ceil(ground_distance(start, end) / STEP) + 1
        for step in range(count + 1):
            north, east, _ = plus(start, minus(end, start), step / count)
            yield north, east, max(start[2], end[2])

"""What a wing's jobs are made of: the wind, the route, the take-off and the landing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random

from companion.model import Vector
from sitl.random_flights.parts import (
    GO_HOME,
    LANDING,
    MISSION,
    TAKE_OFF,
    Heights,
    Job,
    Phase,
    Table,
    climb_to,
    descent_from,
    direction,
    length_of,
    rounded,
    wander,
)
from sitl.scenarios.airframes import Airframe
from sitl.simulation.vectors import STILL, bearing, ground_distance

AIRSPEED = 20.0  # m/s, the stand-in's trim
WINDY = 0.5  # share of the flights
HEIGHTS = Heights(45.0, 110.0, 90.0)
LEGS = 400.0, 1500.0  # m
ROUND_TRIP = 3400.0, 4800.0  # m, which keeps a flight to a few minutes
DEPARTURE = 250.0  # m from home to the take-off's place
TRANSITION = 12.0  # s from the top of a VTOL's climb until it is well on the wing
RETURN_HOVER = 30.0  # m, RTL_DESCEND_ALT
CLIMB_OUT = 5.0  # m/s of a plane
GLIDE = math.tan(math.radians(4.5))  # a little flatter than PX4 allows
CUTTING = 0.85  # share of a route's time that is sure to be left after its corners are cut
# A return clears the hills, and a VTOL's drag in a hover lets it hold its place in the wind.
PARAMETERS: dict[Airframe, Table] = {
    "vtol": {"RTL_RETURN_ALT": 100.0, "SIH_KDV": 0.2, "MPC_XY_CRUISE": 8.0},
    "plane": {"RTL_RETURN_ALT": 100.0},
}


@dataclass(frozen=True)
class Day:
    """The vehicle, and the air that it flies in."""

    airframe: Airframe
    wind: complex  # m/s, with north as the real part

    def seconds(self, places: Sequence[Vector], airspeed: float = AIRSPEED) -> float:
        """Returns the time that it takes at least to fly through those places."""
        total = 0.0
        for start, end in pairwise(places):
            wind = self.wind / direction(bearing(start, end))
            speed = wind.real + math.sqrt(airspeed**2 - wind.imag**2)
            total += ground_distance(start, end) / speed
        return CUTTING * total


@dataclass(frozen=True)
class Pattern:
    """A landing at home, as QGroundControl lays it out."""

    items: list[Table]
    approach: Vector


def draw_day(rng: Random, airframe: Airframe) -> Day:
    speed = rng.uniform(2.0, AIRSPEED / 2.0) if rng.random() < WINDY else 0.0
    return Day(airframe, speed * direction(rng.uniform(0.0, 360.0)))


def round_trip(
    rng: Random, count: int, sloping: bool = False, turns: tuple[float, float] = (20.0, 130.0)
) -> list[Vector]:
    """Places that follow one another from home, and leave a short way back."""
    while True:
        places = wander(rng, count, sloping, *LEGS, HEIGHTS, turns)
        if ROUND_TRIP[0] < length_of([*places, STILL]) < ROUND_TRIP[1]:
            return places


def departure(first: Vector) -> Vector:
    return rounded(DEPARTURE * direction(bearing(STILL, first)), first[2])


def from_the_ground(day: Day, job: Job) -> Job:
    """Returns the job with its take-off before it. A VTOL's goes on through the transition."""
    place = departure(job.places[0])
    if day.airframe == "vtol":
        command = "NAV_VTOL_TAKEOFF"
        climb = climb_to(place)
        climb = replace(climb, seconds=climb.seconds + TRANSITION)
    else:
        command = "NAV_TAKEOFF"
        climb = Phase([], -place[2] / CLIMB_OUT, [], MISSION, then=math.inf)
    climb = replace(climb, begin=[TAKE_OFF], end=[{"type": "wait", "item": 1}])
    return replace(
        job,
        items=[{"command": command, "position": place}, *job.items],
        phases=[climb, *job.phases],
        parameters=PARAMETERS[day.airframe] | job.parameters,
        features=[*job.features, *(["wind"] if day.wind else [])],
        wind=rounded(day.wind, 0.0)[:2] if day.wind else None,
    )


def landing_pattern(rng: Random, day: Day, last: Vector) -> Pattern:
    """It begins on the side of the last place, with an orbit if there is much height to lose."""
    height = rng.uniform(35.0, 45.0)
    distance = height / GLIDE + 10.0 if day.airframe == "plane" else rng.uniform(300.0, 400.0)
    side = direction(bearing(STILL, last) + rng.uniform(-60.0, 60.0))
    place = rounded(distance * side, -height)
    approach: Table = {"position": place}
    if -last[2] - height > 20.0 or rng.random() < 0.5:
        radius = rng.choice((-75, 75))
        approach |= {"command": "NAV_LOITER_TO_ALT", "parameters": [1, radius, 0, 1]}
    command = "NAV_LAND" if day.airframe == "plane" else "NAV_VTOL_LAND"
    landing = {"command": command, "position": STILL}
    return Pattern([{"command": "DO_LAND_START"}, approach, landing], place)


def with_its_landing(day: Day, flight: Phase, pattern: Pattern, item: int) -> list[Phase]:
    """Returns the phase and what follows it. `item` is the number of the landing.

    A plane's final approach gives alerts only, so little traffic is aimed at it.
    """
    final = day.seconds([pattern.approach, STILL])
    if day.airframe == "plane":
        return [replace(flight, end=[LANDING], then=final / 2.0)]
    descent = descent_from(pattern.approach)
    begin = [{"type": "wait", "item": item}]
    arrival = replace(descent, begin=begin, seconds=final + descent.seconds, resume=flight.resume)
    return [replace(flight, end=[], then=arrival.seconds), arrival]


def with_its_descent(flight: Phase) -> list[Phase]:
    """Returns the phase, and the end of a VTOL's return straight home."""
    descent = replace(descent_from((0.0, 0.0, -RETURN_HOVER)), resume=GO_HOME)
    return [replace(flight, end=[], then=descent.seconds), descent]

"""The kinds of work that operators fly with a VTOL or a plane, drawn at random."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from random import Random

from companion.model import Vector
from sitl.random_flights.parts import (
    ARRIVAL,
    FAILSAFE_HOLD,
    GO_HOME,
    LANDING,
    MISSION,
    MISSION_END,
    RETURN,
    RETURNING,
    Job,
    Phase,
    Table,
    direction,
    gimbal_settings,
    rounded,
    trigger_every,
    wander,
)
from sitl.random_flights.wing_parts import (
    AIRSPEED,
    HEIGHTS,
    LEGS,
    Day,
    departure,
    from_the_ground,
    landing_pattern,
    round_trip,
    with_its_descent,
    with_its_landing,
)
from sitl.simulation.vectors import STILL
from sitl.standin.returning import ANYWHERE_BUT_HOME

SPEEDS = 17.0, 17.5, 23.0, 24.0  # m/s, each far enough from the trim for its loss to show
TURN_AROUND = 150.0  # m beyond each end of a survey's line
STRAIGHT_HOME = 0  # RTL_TYPE


def route(rng: Random, day: Day) -> Job:
    """Waypoints with turns, and perhaps slopes, loiters and changes of speed."""
    places = round_trip(rng, rng.randint(3, 4), sloping=rng.random() < 0.6)
    items = []
    features = ["turns"]
    waited = 0
    fastest = AIRSPEED
    for before, place in pairwise([places[0], *places]):
        task = rng.choice(("none", "none", "speed", "loiter"))
        if task == "loiter" and not waited:
            waited = rng.randint(15, 40)
            items.append(_loiter(rng, place, waited))
            features.append("loiter")
        elif abs(place[2] - before[2]) > 15.0 and rng.random() < 0.5:
            orbit = [rng.randint(0, 1), rng.choice((-80, 80)), 0, rng.randint(0, 1)]
            items.append({"command": "NAV_LOITER_TO_ALT", "parameters": orbit, "position": place})
            features.append("loiter to altitude")
        else:
            items.append({"position": place})
            features += ["slopes"] * (place[2] != before[2])
        if task == "speed" and place is not places[-1]:
            speed = rng.choice(SPEEDS)
            fastest = max(fastest, speed)
            items.append({"command": "DO_CHANGE_SPEED", "parameters": [0, speed, -1]})
            features.append("speeds")
    flight = _mission(day, places, fastest, waited)
    return _with_an_ending(rng, day, Job(items, [flight], places, features=features))


def corridor(rng: Random, day: Day) -> Job:
    """A pipeline or a road with gentle bends, photographed all the way."""
    places = round_trip(rng, rng.randint(3, 4), rng.random() < 0.5, turns=(5.0, 30.0))
    first, *rest = _waypoints(places)
    gimbal = rng.choice(gimbal_settings(rng))
    items = [*gimbal, first, trigger_every(rng.randint(40, 80)), *rest, trigger_every(0)]
    job = Job(items, [_mission(day, places)], places, features=["corridor"])
    return _with_an_ending(rng, day, job)


def patrol(rng: Random, day: Day) -> Job:
    """A loop that DO_JUMP repeats."""
    corners = wander(rng, 3, False, LEGS[0], 600.0, HEIGHTS, turns=(100.0, 140.0))
    items = [*_waypoints(corners), {"command": "DO_JUMP", "parameters": [1, 1]}]
    places = corners * 2
    return from_the_ground(day, Job(items, [_mission(day, places)], places, features=["loops"]))


def survey(rng: Random, day: Day) -> Job:
    """Parallel lines, each with a run-in and a run-out in which the camera is off."""
    along = direction(rng.uniform(0.0, 360.0))
    length = rng.uniform(LEGS[0], 600.0)
    gap = rng.uniform(80.0, 160.0) * rng.choice((-1, 1))
    down = HEIGHTS.first(rng)
    spacing = rng.randint(30, 60)
    marks = [0.0, TURN_AROUND, TURN_AROUND + length, 2.0 * TURN_AROUND + length]
    items = rng.choice(gimbal_settings(rng))
    places = []
    for line in range(rng.randint(2, 3)):
        ends = [rounded(along * (LEGS[0] + mark + 1j * gap * line), down) for mark in marks]
        run_in, start, end, run_out = _waypoints(ends)
        items += [run_in, start, trigger_every(spacing), end, trigger_every(0), run_out]
        places += ends
        marks.reverse()
    job = Job(items, [_mission(day, places)], places, features=["survey"])
    return _with_an_ending(rng, day, job)


def gotos(rng: Random, day: Day) -> Job:
    """After a short mission, gotos from the ground, some with a speed. Each ends in an orbit."""
    places = round_trip(rng, 3, sloping=rng.random() < 0.5)
    phases = [_mission(day, places[:1])]
    for start, place in pairwise(places):
        goto: Table = {"type": "goto", "position": place}
        goto |= {"speed": rng.choice(SPEEDS)} if rng.random() < 0.4 else {}
        seconds = day.seconds([start, place], goto.get("speed", AIRSPEED))
        phases.append(Phase([goto], seconds, [ARRIVAL], goto))
    phases[-1] = replace(phases[-1], end=[ARRIVAL, {"type": "wait", "seconds": 30}], then=30.0)
    return from_the_ground(day, Job(_waypoints(places[:1]), phases, places, features=["gotos"]))


def early_return(rng: Random, day: Day) -> Job:
    """The operator calls the vehicle home once a loiter is over, so both flights turn there."""
    places = round_trip(rng, 3)
    first, _, last = _waypoints(places)
    waited = rng.randint(10, 20)
    items = [first, _loiter(rng, places[1], waited), last]
    out = replace(_mission(day, places[:2], waited=waited), end=[{"type": "wait", "item": 3}])
    job = Job(items, [out], places, features=["return"])
    return _with_a_return(rng, day, job, [GO_HOME], places[1])


def cut_short(rng: Random, day: Day, cause: Table) -> Job:
    """A route that this step ends in a failsafe. Where the return begins depends on traffic."""
    places = round_trip(rng, 3)
    trouble = [{"type": "wait", "seconds": rng.randint(5, 30)}, cause]
    out = Phase([], 40.0, trouble, MISSION, then=60.0)
    job = Job(_waypoints(places), [out], places, dict(RETURNING), same_work=False)
    job.features.append("failsafe")
    return _with_a_return(rng, day, job, list(FAILSAFE_HOLD), places[0])


def quad_chuted(rng: Random, day: Day) -> Job:
    """A route whose traffic comes early, so that a VTOL has not far to hover home."""
    places = round_trip(rng, 3)
    pattern = landing_pattern(rng, day, places[-1])
    job = Job(
        [*_waypoints(places), *pattern.items],
        [Phase([], 30.0, [LANDING], MISSION, then=30.0)],
        [*places, pattern.approach, STILL],
        {"RTL_TYPE": STRAIGHT_HOME},
        features=["failsafe"],
        same_work=False,
    )
    climb, cruise = (job := from_the_ground(day, job)).phases
    return replace(job, phases=[replace(cruise, begin=[*climb.begin, *climb.end])])


JOBS: dict[Callable[[Random, Day], Job], int] = {  # and how often each is drawn
    route: 5,
    corridor: 2,
    patrol: 2,
    survey: 3,
    early_return: 2,
    gotos: 2,
}


def _with_an_ending(rng: Random, day: Day, job: Job) -> Job:
    """The mission orbits at its last place, flies a landing pattern, or returns if it can hover."""
    (flight,) = job.phases
    last = job.places[-1]
    endings = ["orbit", "landing pattern"] + ["final return"] * (day.airframe == "vtol")
    ending = rng.choice(endings)
    job.features.append(ending)
    if ending == "landing pattern":
        return _landing(rng, day, job, [], flight, last)
    if ending == "final return":
        job.items.append(RETURN)
        return _straight_home(day, job, [], flight, last)
    return from_the_ground(day, job)


def _with_a_return(rng: Random, day: Day, job: Job, begin: list[Table], start: Vector) -> Job:
    """A plane can only land by its mission's pattern. A VTOL may also come straight home."""
    back = Phase(begin, 0.0, [], GO_HOME)
    if day.airframe == "vtol" and rng.random() < 0.5:
        return _straight_home(day, job, job.phases, back, start)
    job.parameters["RTL_TYPE"] = ANYWHERE_BUT_HOME
    job.features.append("landing pattern")
    return _landing(rng, day, job, job.phases, back, start)


def _landing(
    rng: Random, day: Day, job: Job, before: list[Phase], flight: Phase, start: Vector
) -> Job:
    """The phase `flight` goes on from `start` to a landing pattern."""
    pattern = landing_pattern(rng, day, start)
    items = [*job.items, *pattern.items]
    flight = replace(flight, seconds=flight.seconds + day.seconds([start, pattern.approach]))
    phases = [*before, *with_its_landing(day, flight, pattern, len(items))]
    places = [*job.places, pattern.approach, STILL]
    return from_the_ground(day, replace(job, items=items, phases=phases, places=places))


def _straight_home(day: Day, job: Job, before: list[Phase], flight: Phase, start: Vector) -> Job:
    """The phase `flight` goes on from `start` in a VTOL's return."""
    flight = replace(flight, seconds=flight.seconds + day.seconds([start, STILL]))
    phases = [*before, *with_its_descent(flight)]
    parameters = job.parameters | {"RTL_TYPE": STRAIGHT_HOME}
    return from_the_ground(day, replace(job, phases=phases, parameters=parameters))


def _mission(
    day: Day, places: Sequence[Vector], airspeed: float = AIRSPEED, waited: float = 0.0
) -> Phase:
    seconds = day.seconds([departure(places[0]), *places], airspeed) + waited
    return Phase([], seconds, [MISSION_END], MISSION)


def _waypoints(places: Sequence[Vector]) -> list[Table]:
    return [{"position": place} for place in places]


def _loiter(rng: Random, place: Vector, seconds: int) -> Table:
    """It is left once the vehicle points at the next place, or else at once."""
    parameters = [seconds, rng.randint(0, 1), rng.choice((-80, 0, 80)), rng.randint(0, 1)]
    return {"command": "NAV_LOITER_TIME", "parameters": parameters, "position": place}

"""The kinds of work that operators fly with a multicopter, drawn at random."""

import math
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
    LOW_LEVEL,
    MISSION,
    MISSION_END,
    PICTURE,
    RETURN,
    RETURNING,
    TAKE_OFF,
    Job,
    Phase,
    Table,
    climb_to,
    descent_from,
    direction,
    gimbal_settings,
    length_of,
    rounded,
    trigger_every,
    wander,
)


def route(rng: Random) -> Job:
    """Waypoints with turns, and perhaps slopes, waits, pictures and a change of speed."""
    places = wander(rng, rng.randint(3, 4), sloping=rng.random() < 0.6)
    speed = _speed(rng)
    items = _start(places[0], speed)
    features = ["turns"]
    waited = 0.0
    for place in places:
        task = rng.choice(("none", "none", "hold", "loiter", "delay"))
        seconds = rng.randint(5, 15)
        if task in ("hold", "loiter"):
            command = "NAV_WAYPOINT" if task == "hold" else "NAV_LOITER_TIME"
            items.append({"command": command, "parameters": [seconds], "position": place})
        else:
            items.append({"position": place})
        if task == "delay":
            items += [{"command": "NAV_DELAY", "parameters": [seconds]}, PICTURE]
        if task != "none":
            waited = waited + seconds
            features = [*features, "waits"]
        elif rng.random() < 0.3:
            items.append(_set_speed(round(speed * rng.uniform(0.6, 0.9), 1)))
    features += ["slopes"] * (len({place[2] for place in places}) > 1)
    job = Job(items, [_whole_mission(places, speed, waited)], places, features=features)
    return _with_an_ending(rng, job)


def patrol(rng: Random) -> Job:
    """A loop that DO_JUMP repeats."""
    corners = wander(rng, rng.randint(2, 3), longest=100.0)
    speed = _speed(rng)
    items = _start(corners[0], speed)
    repeats = rng.randint(1, 2)
    jump = {"command": "DO_JUMP", "parameters": [len(items), repeats]}
    items += [*({"position": corner} for corner in corners), jump]
    return Job(items, [_whole_mission(corners * (repeats + 1), speed)], corners, features=["loops"])


def survey(rng: Random) -> Job:
    """Parallel lines with a camera that triggers by distance, and a gimbal that looks down."""
    along = direction(rng.uniform(0.0, 360.0))
    length = rng.uniform(120.0, 200.0)
    gap = rng.uniform(30.0, 50.0)
    down = LOW_LEVEL.first(rng)
    ends = [along * (20.0 + length * ((n + 1) // 2 % 2) + 1j * gap * (n // 2)) for n in range(6)]
    places = [rounded(end, down) for end in ends[: rng.choice((4, 6))]]
    speed = _speed(rng)
    gimbals = gimbal_settings(rng)
    first, *rest = ({"position": place} for place in places)
    on = trigger_every(rng.randint(15, 30))
    items = [*_start(places[0], speed), *rng.choice(gimbals), first, on, *rest, trigger_every(0)]
    job = Job(items, [_whole_mission(places, speed)], places, features=["survey"])
    return _with_an_ending(rng, job)


def delivery(rng: Random) -> Job:
    """It lands away from home, releases its load, takes off again and flies back."""
    (place,) = wander(rng, 1, shortest=120.0)
    speed = _speed(rng)
    home = 0.0, 0.0, place[2]
    items = [*_start(place, speed), {"position": place}, _land(place)]
    items += [{"command": "DO_GRIPPER", "parameters": [0, 0]}, {"position": home}]
    released = {"type": "wait", "item": len(items) - 1}
    lifted = {"type": "wait", "until": "lift-off"}
    on_its_way = {"type": "wait", "seconds": round(climb_to(place).seconds)}
    phases = [
        Phase([], length_of([place]) / speed, [], MISSION, then=descent_from(place).seconds),
        replace(descent_from(place), end=[released]),
        replace(climb_to(place), begin=[lifted], end=[on_its_way]),
        _whole_mission([place], speed),
    ]
    return Job(items, phases, [place], features=["delivery"])


def cut_short(rng: Random, cause: Table) -> Job:
    """A route that this step ends in a failsafe. Where the return begins depends on traffic."""
    places = wander(rng, 4, shortest=150.0)
    speed = _speed(rng)
    items = [*_start(places[0], speed), *({"position": place} for place in places)]
    trouble = [{"type": "wait", "seconds": rng.randint(5, 30)}, cause]
    phases = [
        Phase([], 40.0, trouble, MISSION, then=60.0),
        Phase(list(FAILSAFE_HOLD), 30.0, [], GO_HOME, then=descent_from(places[0]).seconds),
        descent_from(places[0]),
    ]
    return Job(items, phases, places, dict(RETURNING), features=["failsafe"], same_work=False)


def early_return(rng: Random) -> Job:
    """The operator calls the vehicle home from a stop: straight, or back along the mission."""
    places = wander(rng, 4)
    speed = _speed(rng)
    along = rng.random() < 0.5
    items = [*_start(places[0], speed), *({"position": place} for place in places)]
    # The vehicle must stop where the return begins, or the two flights would not be alike.
    items[-2] = items[-2] | {"parameters": [2]}
    back = [*places[2::-1], (0.0, 0.0, places[0][2])]
    phases = [
        Phase(
            [], length_of(places[:3]) / speed, [{"type": "wait", "item": len(items) - 1}], MISSION
        ),
        Phase(
            [GO_HOME],
            length_of(back if along else back[::3], False) / max(speed, 5.0),
            [],
            GO_HOME,
            then=descent_from(places[0]).seconds,
        ),
        replace(descent_from(places[0]), resume=GO_HOME),
    ]
    features = ["return along the mission" if along else "return"]
    return Job(items, phases, places, {"RTL_TYPE": 2 * along}, features=features)


def gotos(rng: Random) -> Job:
    """Gotos from the ground, some with a speed or a heading."""
    places = wander(rng, 2, sloping=rng.random() < 0.5, shortest=160.0)
    phases = []
    for start, place in pairwise([(0.0, 0.0, 0.0), *places]):
        goto: Table = {"type": "goto", "position": place}
        goto |= {"speed": round(rng.uniform(3.0, 4.0), 1)} if rng.random() < 0.5 else {}
        goto |= {"heading": rng.randrange(360)} if rng.random() < 0.5 else {}
        seconds = math.dist(start[:2], place[:2]) / goto.get("speed", 5.0)
        phases.append(Phase([goto], seconds, [ARRIVAL], goto))
    return Job(_hover(places[0]), phases, places, features=["gotos"])


def program(rng: Random) -> Job:
    """A program in `filter` mode that flies to a place and works there, and may then cruise."""
    (place,) = wander(rng, 1)
    stay = rng.uniform(40.0, 100.0)
    go: Table = {"type": "offboard", "position": place, "heading": rng.randrange(360)}
    phases = [Phase([go, ARRIVAL], stay, [ARRIVAL], go)]
    places = [place]
    if rng.random() < 0.4:
        velocity = direction(rng.uniform(0.0, 360.0)) * rng.uniform(2.0, 5.0)
        cruise: Table = {"type": "offboard", "velocity": rounded(velocity, 0.0)}
        phases.append(Phase([cruise], 45.0, [{"type": "wait", "until": "hand-back"}], cruise))
        places.append(rounded(complex(*place[:2]) + 120.0 * velocity, place[2]))
    config = {"flight": {"mode": "filter"}}
    return Job(_hover(place), phases, places, config=config, features=["filter program"])


def two_flights(rng: Random) -> Job:
    """A short flight at a speed that is set from the ground, a landing, and then another job."""
    (out,) = wander(rng, 1, shortest=120.0, longest=140.0)
    second = rng.choice((route, survey))(rng)
    faster = [{"type": "wait", "seconds": 3}, {"type": "speed", "speed": rng.randint(8, 10)}]
    again = {"type": "take-off", "mission": {"items": second.items}}
    later, *rest = second.phases
    phases = [replace(later, begin=[*faster, LANDING, again]), *rest]
    items = [*_hover(out), {"position": out}, RETURN]
    return Job(items, phases, [out, *second.places], features=["second flight", *second.features])


JOBS: dict[Callable[[Random], Job], int] = {  # and how often each is drawn
    route: 4,
    patrol: 2,
    survey: 2,
    delivery: 1,
    early_return: 2,
    gotos: 2,
    program: 2,
    two_flights: 1,
}


def from_the_ground(job: Job) -> Job:
    """Returns the job with its take-off before it."""
    at_height = {"type": "wait", "item": 1} if len(job.items) > 1 else MISSION_END
    climb = replace(climb_to(job.items[0]["position"]), begin=[TAKE_OFF], end=[at_height])
    return replace(job, phases=[climb, *job.phases])


def _with_an_ending(rng: Random, job: Job) -> Job:
    """The mission stays at its last place, lands there, or returns: home or to a rally point."""
    ending = rng.choice(("hover", "landing", "final return", "rally point"))
    if ending == "hover":
        return job
    (phase,) = job.phases
    last = job.places[-1]
    goal = 0.0, 0.0, 0.0
    if ending == "rally point":
        goal = rounded(complex(*last[:2]) + 90.0 * direction(rng.uniform(0.0, 360.0)), 0.0)
    way_back = 0.0 if ending == "landing" else math.dist(last[:2], goal[:2]) / 5.0
    flight = replace(
        phase, seconds=phase.seconds + way_back, end=[], then=descent_from(last).seconds
    )
    return replace(
        job,
        items=[*job.items, _land(last) if ending == "landing" else RETURN],
        phases=[flight, descent_from(last)],
        places=[*job.places, (*goal[:2], last[2])],
        features=[*job.features, ending],
        rally=[goal] if ending == "rally point" else [],
    )


def _land(place: Vector) -> Table:
    return {"command": "NAV_LAND", "position": (*place[:2], 0.0)}


def _whole_mission(places: Sequence[Vector], speed: float, waited: float = 0.0) -> Phase:
    return Phase([], length_of(places) / speed + waited, [MISSION_END], MISSION)


def _hover(first: Vector) -> list[Table]:
    return [{"command": "NAV_TAKEOFF", "position": (0.0, 0.0, first[2])}]


def _start(first: Vector, speed: float) -> list[Table]:
    return [*_hover(first), _set_speed(speed)]


def _set_speed(speed: float) -> Table:
    return {"command": "DO_CHANGE_SPEED", "parameters": [1, speed, -1]}


def _speed(rng: Random) -> float:
    return rng.choice((5.0, round(rng.uniform(4.0, 9.0), 1)))

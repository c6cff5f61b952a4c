"""The kinds of work that operators fly, drawn at random as the parts of a scenario file."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from random import Random
from typing import Any

from companion.model import Vector

Table = dict[str, Any]

# m above home
LOWEST = 30.0
HIGHEST = 80.0
PICTURE = {"command": "IMAGE_START_CAPTURE", "parameters": [0, 0, 1]}
RETURN = {"command": "NAV_RETURN_TO_LAUNCH"}
MISSION = {"type": "mode", "mode": "mission"}
GO_HOME = {"type": "mode", "mode": "return"}
MISSION_END, DESCENT, LANDING, ARRIVAL = (
    {"type": "wait", "until": event} for event in ("mission-end", "descent", "landing", "arrival")
)
CLIMB_RATE = 3.0  # m/s
DESCENT_RATE = 1.5  # m/s
# s more, for the metres nearest the ground
LIFT_OFF = 2.0
TOUCHDOWN = 6.0


@dataclass(frozen=True, eq=False)
class Phase:
    """A part of a flight in which the vehicle gets no new order, so traffic can be aimed at it."""

    begin: list[Table]  # the steps that start it
    seconds: float  # that it lasts at least
    end: list[Table]  # the steps that wait for its end
    resume: Table  # the step by which the operator takes it up again after an interruption
    vertical: bool = False  # it is a take-off or a landing, and so too short for a long warning
    then: float = 0.0  # s that the vehicle flies on after it, still with no new order


@dataclass
class Job:
    items: list[Table]
    phases: list[Phase]
    places: list[Vector]  # all that are flown to
    parameters: Table = field(default_factory=dict)
    config: Table = field(default_factory=dict)
    features: list[str] = field(default_factory=list)  # for the description
    rally: list[Vector] = field(default_factory=list)
    same_work: bool = True  # the traffic changes nothing of what is to be done


def route(rng: Random) -> Job:
    """Waypoints with turns, and perhaps slopes, waits, pictures and a change of speed."""
    places = _wander(rng, rng.randint(3, 4), sloping=rng.random() < 0.6)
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
    corners = _wander(rng, rng.randint(2, 3), longest=100.0)
    speed = _speed(rng)
    items = _start(corners[0], speed)
    repeats = rng.randint(1, 2)
    jump = {"command": "DO_JUMP", "parameters": [len(items), repeats]}
    items += [*({"position": corner} for corner in corners), jump]
    return Job(items, [_whole_mission(corners * (repeats + 1), speed)], corners, features=["loops"])


def survey(rng: Random) -> Job:
    """Parallel lines with a camera that triggers by distance, and a gimbal that looks down."""
    along = _direction(rng.uniform(0.0, 360.0))
    length = rng.uniform(120.0, 200.0)
    gap = rng.uniform(30.0, 50.0)
    down = _down(rng)
    ends = [along * (20.0 + length * ((n + 1) // 2 % 2) + 1j * gap * (n // 2)) for n in range(6)]
    places = [_rounded(end, down) for end in ends[: rng.choice((4, 6))]]
    speed = _speed(rng)
    pitch = -rng.choice((45, 60, 80))
    gimbals: list[list[Table]] = [
        [{"command": "DO_MOUNT_CONTROL", "parameters": [pitch, 0, 0, 0, 0, 0, 2]}],
        [
            {"command": "DO_GIMBAL_MANAGER_CONFIGURE", "parameters": [-2, -2, -1, -1]},
            {"command": "DO_GIMBAL_MANAGER_PITCHYAW", "parameters": [pitch, 0, math.nan, math.nan]},
        ],
    ]
    first, *rest = ({"position": place} for place in places)
    on, off = (
        {"command": "DO_SET_CAM_TRIGG_DIST", "parameters": [spacing, 0, int(spacing > 0)]}
        for spacing in (rng.randint(15, 30), 0)
    )
    items = [*_start(places[0], speed), *rng.choice(gimbals), first, on, *rest, off]
    job = Job(items, [_whole_mission(places, speed)], places, features=["survey"])
    return _with_an_ending(rng, job)


def delivery(rng: Random) -> Job:
    """It lands away from home, releases its load, takes off again and flies back."""
    (place,) = _wander(rng, 1, shortest=120.0)
    speed = _speed(rng)
    home = 0.0, 0.0, place[2]
    items = [*_start(place, speed), {"position": place}, _land(place)]
    items += [{"command": "DO_GRIPPER", "parameters": [0, 0]}, {"position": home}]
    released = {"type": "wait", "item": len(items) - 1}
    lifted = {"type": "wait", "until": "lift-off"}
    on_its_way = {"type": "wait", "seconds": round(_climb(place).seconds)}
    phases = [
        Phase([], _length([place]) / speed, [], MISSION, then=_descent(place).seconds),
        replace(_descent(place), end=[released]),
        replace(_climb(place), begin=[lifted], end=[on_its_way]),
        _whole_mission([place], speed),
    ]
    return Job(items, phases, [place], features=["delivery"])


def cut_short(rng: Random, cause: Table) -> Job:
    """A route that this step ends in a failsafe. Where the return begins depends on traffic."""
    places = _wander(rng, 4, shortest=150.0)
    speed = _speed(rng)
    items = [*_start(places[0], speed), *({"position": place} for place in places)]
    trouble = [{"type": "wait", "seconds": rng.randint(5, 30)}, cause]
    held = [{"type": "wait", "until": "failsafe", "seconds": 30}, {"type": "wait", "seconds": 7}]
    phases = [
        Phase([], 40.0, trouble, MISSION, then=60.0),
        Phase(held, 30.0, [], GO_HOME, then=_descent(places[0]).seconds),
        _descent(places[0]),
    ]
    parameters = {"NAV_DLL_ACT": 2, "COM_DL_LOSS_T": 5, "BAT_LOW_THR": 0.3, "BAT_CRIT_THR": 0.2}
    return Job(items, phases, places, parameters, features=["failsafe"], same_work=False)


def early_return(rng: Random) -> Job:
    """The operator calls the vehicle home from a stop: straight, or back along the mission."""
    places = _wander(rng, 4)
    speed = _speed(rng)
    along = rng.random() < 0.5
    items = [*_start(places[0], speed), *({"position": place} for place in places)]
    # The vehicle must stop where the return begins, or the two flights would not be alike.
    items[-2] = items[-2] | {"parameters": [2]}
    back = [*places[2::-1], (0.0, 0.0, places[0][2])]
    phases = [
        Phase([], _length(places[:3]) / speed, [{"type": "wait", "item": len(items) - 1}], MISSION),
        Phase(
            [GO_HOME],
            _length(back if along else back[::3], False) / max(speed, 5.0),
            [],
            GO_HOME,
            then=_descent(places[0]).seconds,
        ),
        replace(_descent(places[0]), resume=GO_HOME),
    ]
    features = ["return along the mission" if along else "return"]
    return Job(items, phases, places, {"RTL_TYPE": 2 * along}, features=features)


def gotos(rng: Random) -> Job:
    """Gotos from the ground, some with a speed or a heading."""
    places = _wander(rng, 2, sloping=rng.random() < 0.5, shortest=160.0)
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
    (place,) = _wander(rng, 1)
    stay = rng.uniform(40.0, 100.0)
    go: Table = {"type": "offboard", "position": place, "heading": rng.randrange(360)}
    phases = [Phase([go, ARRIVAL], stay, [ARRIVAL], go)]
    places = [place]
    if rng.random() < 0.4:
        velocity = _direction(rng.uniform(0.0, 360.0)) * rng.uniform(2.0, 5.0)
        cruise: Table = {"type": "offboard", "velocity": _rounded(velocity, 0.0)}
        phases.append(Phase([cruise], 45.0, [{"type": "wait", "until": "hand-back"}], cruise))
        places.append(_rounded(complex(*place[:2]) + 120.0 * velocity, place[2]))
    config = {"flight": {"mode": "filter"}}
    return Job(_hover(place), phases, places, config=config, features=["filter program"])


def two_flights(rng: Random) -> Job:
    """A short flight at a speed that is set from the ground, a landing, and then another job."""
    (out,) = _wander(rng, 1, shortest=120.0, longest=140.0)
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
    begin = [{"type": "take-off", "wait": False}]
    climb = replace(_climb(job.items[0]["position"]), begin=begin, end=[at_height])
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
        goal = _rounded(complex(*last[:2]) + 90.0 * _direction(rng.uniform(0.0, 360.0)), 0.0)
    way_back = 0.0 if ending == "landing" else math.dist(last[:2], goal[:2]) / 5.0
    flight = replace(phase, seconds=phase.seconds + way_back, end=[], then=_descent(last).seconds)
    return replace(
        job,
        items=[*job.items, _land(last) if ending == "landing" else RETURN],
        phases=[flight, _descent(last)],
        places=[*job.places, (*goal[:2], last[2])],
        features=[*job.features, ending],
        rally=[goal] if ending == "rally point" else [],
    )


def _climb(top: Vector) -> Phase:
    return Phase([], LIFT_OFF - top[2] / CLIMB_RATE, [], MISSION, vertical=True, then=math.inf)


def _descent(top: Vector) -> Phase:
    return Phase([DESCENT], TOUCHDOWN - top[2] / DESCENT_RATE, [LANDING], MISSION, vertical=True)


def _land(place: Vector) -> Table:
    return {"command": "NAV_LAND", "position": (*place[:2], 0.0)}


def _wander(
    rng: Random, count: int, sloping: bool = False, shortest: float = 70.0, longest: float = 220.0
) -> list[Vector]:
    """Places that follow one another from home, with a turn at each."""
    here = 0j
    course = rng.uniform(0.0, 360.0)
    down = _down(rng)
    places = []
    for _ in range(count):
        here += _direction(course) * rng.uniform(shortest, longest)
        places.append(_rounded(here, down))
        course += rng.choice((-1, 1)) * rng.uniform(20.0, 130.0)
        if sloping:
            down = min(max(down + rng.uniform(-25.0, 25.0), -HIGHEST), -LOWEST)
    return places


def _whole_mission(places: Sequence[Vector], speed: float, waited: float = 0.0) -> Phase:
    return Phase([], _length(places) / speed + waited, [MISSION_END], MISSION)


def _length(places: Sequence[Vector], from_home: bool = True) -> float:
    points = [(0.0, 0.0)] * from_home + [place[:2] for place in places]
    return sum(math.dist(*leg) for leg in pairwise(points))


def _hover(first: Vector) -> list[Table]:
    return [{"command": "NAV_TAKEOFF", "position": (0.0, 0.0, first[2])}]


def _start(first: Vector, speed: float) -> list[Table]:
    return [*_hover(first), _set_speed(speed)]


def _set_speed(speed: float) -> Table:
    return {"command": "DO_CHANGE_SPEED", "parameters": [1, speed, -1]}


def _speed(rng: Random) -> float:
    return rng.choice((5.0, round(rng.uniform(4.0, 9.0), 1)))


def _down(rng: Random) -> float:
    return -rng.uniform(LOWEST, 60.0)


def _direction(course: float) -> complex:
    """A step of one metre, with north as the real part and east as the imaginary."""
    return complex(math.cos(math.radians(course)), math.sin(math.radians(course)))


def _rounded(place: complex, down: float) -> Vector:
    return round(place.real, 1), round(place.imag, 1), round(down, 1)

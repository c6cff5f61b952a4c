"""What the jobs of every airframe are made of, as the parts of a scenario file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random
from typing import Any, NamedTuple

from companion.model import Vector

Table = dict[str, Any]

PICTURE = {"command": "IMAGE_START_CAPTURE", "parameters": [0, 0, 1]}
RETURN = {"command": "NAV_RETURN_TO_LAUNCH"}
TAKE_OFF = {"type": "take-off", "wait": False}
MISSION = {"type": "mode", "mode": "mission"}
GO_HOME = {"type": "mode", "mode": "return"}
MISSION_END, DESCENT, LANDING, ARRIVAL = (
    {"type": "wait", "until": event} for event in ("mission-end", "descent", "landing", "arrival")
)
FAILSAFE_HOLD: tuple[Table, ...] = (
    {"type": "wait", "until": "failsafe", "seconds": 30},
    {"type": "wait", "seconds": 7},
)
# With these parameters, a lost link and a battery at 17 % each end in a return.
RETURNING = {"NAV_DLL_ACT": 2, "COM_DL_LOSS_T": 5, "BAT_LOW_THR": 0.3, "BAT_CRIT_THR": 0.2}
CLIMB_RATE = 3.0  # m/s
DESCENT_RATE = 1.5  # m/s
# s more, for the metres nearest the ground
LIFT_OFF = 2.0
TOUCHDOWN = 6.0


class Heights(NamedTuple):
    """Metres above home."""

    lowest: float
    highest: float
    highest_start: float

    def first(self, rng: Random) -> float:
        """Returns the down coordinate at which a route begins."""
        return -rng.uniform(self.lowest, self.highest_start)


LOW_LEVEL = Heights(30.0, 80.0, 60.0)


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
    wind: tuple[float, float] | None = None  # m/s to the north and to the east


def wander(
    rng: Random,
    count: int,
    sloping: bool = False,
    shortest: float = 70.0,
    longest: float = 220.0,
    heights: Heights = LOW_LEVEL,
    turns: tuple[float, float] = (20.0, 130.0),
) -> list[Vector]:
    """Places that follow one another from home, with a turn at each."""
    here = 0j
    course = rng.uniform(0.0, 360.0)
    down = heights.first(rng)
    places = []
    for _ in range(count):
        here += direction(course) * rng.uniform(shortest, longest)
        places.append(rounded(here, down))
        course += rng.choice((-1, 1)) * rng.uniform(*turns)
        if sloping:
            down = min(max(down + rng.uniform(-25.0, 25.0), -heights.highest), -heights.lowest)
    return places


def length_of(places: Sequence[Vector], from_home: bool = True) -> float:
    points = [(0.0, 0.0)] * from_home + [place[:2] for place in places]
    return sum(math.dist(*leg) for leg in pairwise(points))


def direction(course: float) -> complex:
    """A step of one metre, with north as the real part and east as the imaginary."""
    return complex(math.cos(math.radians(course)), math.sin(math.radians(course)))


def rounded(place: complex, down: float) -> Vector:
    return round(place.real, 1), round(place.imag, 1), round(down, 1)


def climb_to(top: Vector) -> Phase:
    return Phase([], LIFT_OFF - top[2] / CLIMB_RATE, [], MISSION, vertical=True, then=math.inf)


def descent_from(top: Vector) -> Phase:
    return Phase([DESCENT], TOUCHDOWN - top[2] / DESCENT_RATE, [LANDING], MISSION, vertical=True)


def gimbal_settings(rng: Random) -> list[list[Table]]:
    """Returns the items that point a gimbal down, in each of the two protocols."""
    pitch = -rng.choice((45, 60, 80))
    return [
        [{"command": "DO_MOUNT_CONTROL", "parameters": [pitch, 0, 0, 0, 0, 0, 2]}],
        [
            {"command": "DO_GIMBAL_MANAGER_CONFIGURE", "parameters": [-2, -2, -1, -1]},
            {"command": "DO_GIMBAL_MANAGER_PITCHYAW", "parameters": [pitch, 0, math.nan, math.nan]},
        ],
    ]


def trigger_every(spacing: int) -> Table:
    """A spacing of 0 stops the camera."""
    return {"command": "DO_SET_CAM_TRIGG_DIST", "parameters": [spacing, 0, int(spacing > 0)]}

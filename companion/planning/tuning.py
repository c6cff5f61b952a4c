"""The values that the `balanced` policy was tuned by. `docs/results.md` says on which flights."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Array, Kind, Obstacle


class Tuning(NamedTuple):
    steady_wait: float
    """Horizons after which an escape must still work. Each future gets its own best escape, so
    this covers the time that an aircraft takes to show which one it flies."""
    restless_wait: float
    """The same for an aircraft whose height is hard to foresee, which has more to show."""
    tolerance: float
    """The probability of losing separation that is too high; `caution` divides it. It bounds the
    NPVO, and the futures that waiting may leave with no escape."""
    steady_weight: float
    """λ: m/s of manoeuvre that a certain loss of separation is worth; `caution` multiplies it."""
    restless_weight: float
    """λ for an aircraft whose height is hard to foresee."""


TUNING: dict[Kind, Tuning] = {
    "drone": Tuning(
        steady_wait=0.25,
        restless_wait=0.25,
        tolerance=0.01,
        steady_weight=28.0,
        restless_weight=28.0,
    ),
    # Getting 600 m away takes most of a minute, so a restless aircraft is worth the full speed.
    # A steady one is given the room that it needs. With less, some plain collision courses fail.
    "crewed": Tuning(
        steady_wait=0.55,
        restless_wait=0.65,
        tolerance=0.07,
        steady_weight=200.0,
        restless_weight=5000.0,
    ),
}
# Share of the restless wait that is not needed for an aircraft whose futures all come from the
# site's memory, since it has less left to show.
FORESIGHT = 0.35
# m of doubt about its height, some 70 s ahead, up to which an aircraft is steady, and from which
# it is restless. Between them the wait grows in proportion, and λ as a power.
STEADY_HEIGHT, RESTLESS_HEIGHT = 55.0, 75.0
# Further cost of each m/s of climb away from a crewed aircraft, whose pilot expects a drone to go
# down. The futures descend more often than they climb, so a smaller cost would not tip the choice.
CLIMB_COST = 4.0
# Horizons over which a loss comes to count e times less: later reports leave time to act.
DISCOUNT = 0.7
# Share of the futures' early spread that is added to the cylinders. No planner can dodge what an
# aircraft does within the vehicle's own reaction time.
SPREAD_MARGIN = 0.2
# λ grows with this power of the cylinder's growth. The futures of an agile aircraft are spread so
# thin that no one velocity looks dangerous until it is too late.
AGILITY = 3.0
# Share of a cylinder's size over which its edge fades. A few hundred futures leave gaps between
# them, and a velocity must not look safe for threading one.
SOFT_EDGE = 0.3
# A collision counts this many losses of separation more, so its cylinder is protected first.
COLLISION_WEIGHT = 2.0
# Horizons for which a manoeuvre goes on after waiting was last unsafe, so that it is not flown in
# bursts.
PERSISTENCE = 0.07
# Cost of each m/s of difference from the last decision, which keeps a manoeuvre to its side. It is
# also the cost of a m/s to the left or across the other's level, which parts two vehicles that
# both avoid.
COMMITMENT = 0.2


def _restlessness(kind: Kind, threats: Sequence[Obstacle]) -> float:
    """Returns 0 for steady threats of that kind, up to 1 if any is restless."""
    doubt = max((each.height_doubt for each in threats if each.kind == kind), default=math.inf)
    doubt = min(max(doubt, STEADY_HEIGHT), RESTLESS_HEIGHT)
    return math.log(doubt / STEADY_HEIGHT, RESTLESS_HEIGHT / STEADY_HEIGHT)


def risk_weight(config: Config, kind: Kind, threats: Sequence[Obstacle]) -> float:
    """Returns λ for that kind, which the most restless threat of the kind sets."""
    share = _restlessness(kind, threats)
    steady, restless = TUNING[kind].steady_weight, TUNING[kind].restless_weight
    return config.of(kind).caution * steady * math.pow(restless / steady, share)


def wait(config: Config, kind: Kind, threats: Sequence[Obstacle]) -> float:
    """Returns that kind's wait in seconds. It is shorter if all its threats are steady or known."""
    steady, restless = TUNING[kind].steady_wait, TUNING[kind].restless_wait
    known = min((each.site_share for each in threats if each.kind == kind), default=0.0)
    by_motion = steady + (restless - steady) * _restlessness(kind, threats)
    return config.of(kind).horizon * min(by_motion, restless * (1.0 - FORESIGHT * known))


def tolerances(config: Config) -> Array:
    """For a drone and for a crewed aircraft. A likely loss is too much at any `caution`."""
    return np.array([min(each.tolerance / config.of(k).caution, 0.5) for k, each in TUNING.items()])

"""The values that the `balanced` policy was tuned by. `docs/results.md` says on which flights."""

from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Array, Kind


class Tuning(NamedTuple):
    wait: float
    """Horizons after which an escape must still work. Each future gets its own best escape, so
    this covers the time that an aircraft takes to show which one it flies."""
    tolerance: float
    """The probability of losing separation that is too high; `caution` divides it. It bounds the
    NPVO, and the futures that waiting may leave with no escape."""
    risk_weight: float
    """λ: m/s of manoeuvre that a certain loss of separation is worth; `caution` multiplies it."""
    persistence: float
    """Horizons for which a manoeuvre goes on after waiting was last unsafe, so that it is not
    flown in bursts."""
    crossing: float
    """The share of λ that a first climb or descent toward the aircraft's level must gain."""


TUNING: dict[Kind, Tuning] = {
    "drone": Tuning(wait=0.25, tolerance=0.01, risk_weight=28.0, persistence=0.07, crossing=0.0),
    # Getting 600 m away takes most of a minute, and an aircraft that has been steady may still
    # turn or descend in that time. So each is worth an early start and the full speed.
    "crewed": Tuning(wait=0.7, tolerance=0.06, risk_weight=5000.0, persistence=0.15, crossing=0.03),
}


class Handicap(NamedTuple):
    """Factors for an airframe that takes longer to get out of a drone's way than a multicopter."""

    wait: float = 1.0
    risk_weight: float = 1.0
    spread_margin: float = 1.0


# A wing needs about twice the time to move aside, and cannot slow down.
WING_HANDICAP = Handicap(wait=1.4, risk_weight=3.0, spread_margin=2.0)
# Share of λ that a reversal of the vertical sense must gain. With more, the vehicle stays in the
# way of an aircraft that follows it down, and near mid-air collisions become more frequent.
REVERSAL = 0.1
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
# Cost of each m/s of difference from the last decision, which keeps a manoeuvre to its side. It is
# also the cost of a m/s to the left or across the other's level, which parts two vehicles that
# both avoid.
COMMITMENT = 0.2


def tolerances(config: Config) -> Array:
    """For a drone and for a crewed aircraft. A likely loss is too much at any `caution`."""
    return np.array([min(each.tolerance / config.of(k).caution, 0.5) for k, each in TUNING.items()])

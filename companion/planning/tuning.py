"""Every tuned value of the default planner. `docs/results.md` says on which flights."""

from typing import NamedTuple

from companion.model import Kind


class Tuning(NamedTuple):
    wait: float
    """Horizons after which an escape must still work. It stands for the time in which the
    aircraft shows which future it flies, so it is longer than any reaction time."""
    tolerance: float
    """The probability of losing separation that is too high; `caution` divides it. It bounds the
    NPVO, and the futures that waiting may leave with no escape."""
    risk_weight: float
    """λ: m/s of manoeuvre that a certain loss of separation is worth; `caution` multiplies it."""
    discount: float
    """Horizons over which a loss comes to count e times less: later reports leave time to act."""


TUNING: dict[Kind, Tuning] = {
    "drone": Tuning(wait=0.35, tolerance=0.02, risk_weight=60.0, discount=0.6),
    # Getting 600 m away takes most of a minute, so both the wait and the effort are larger.
    "crewed": Tuning(wait=0.7, tolerance=0.1, risk_weight=200.0, discount=1.5),
}
# Share of a cylinder's size over which its edge fades. A few hundred futures leave gaps between
# them, and a velocity must not look safe for threading one.
SOFT_EDGE = 0.3
# A collision counts this many losses of separation more, so its cylinder is protected first.
COLLISION_WEIGHT = 3.0
# Horizons for which a manoeuvre goes on after waiting was last unsafe, so that it is not flown in
# bursts.
PERSISTENCE = 0.1
# Cost of each m/s of difference from the last decision, which keeps a manoeuvre to its side. It is
# also the cost of a m/s to the left or across the other's level, which parts two vehicles that
# both avoid.
COMMITMENT = 0.15
P0 = 0.02
POWER = 0.0
MARGIN = 1.0
MP = 1.0

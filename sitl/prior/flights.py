"""Generated flights of every sort that the prior should know. No recorded data goes in."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from companion.model import Array, Kind
from sitl.prior import aerobatics, circuits, multirotors, routes, soaring
from sitl.prior.signals import DT, SAMPLES

__all__ = ["DT", "FAMILIES", "SAMPLES", "generate"]

# What draws the velocities, the kind it is reported as, and its share of all flights.
FAMILIES: tuple[tuple[Callable[[Generator], Array], Kind, float], ...] = (
    (multirotors.hand_flown, "drone", 0.17),
    (multirotors.within_sight, "drone", 0.04),
    (multirotors.waypoints, "drone", 0.125),
    (aerobatics.aerobatics, "drone", 0.07),
    (routes.small_airplane, "drone", 0.025),
    (soaring.thermalling, "crewed", 0.23),
    (circuits.airfield_visit, "crewed", 0.13),
    (routes.airplane, "crewed", 0.135),
    (routes.helicopter, "crewed", 0.065),
    (multirotors.hand_flown, "crewed", 0.01),  # a drone of unknown kind is treated as crewed
)


def generate(rng: Generator, kind: Kind | None = None) -> tuple[Kind, Array]:
    """One flight's kind and its true positions, (SAMPLES, 3), DT apart."""
    shares = np.array([share * (kind in (None, own)) for _, own, share in FAMILIES])
    family, own, _ = FAMILIES[rng.choice(len(FAMILIES), p=shares / shares.sum())]
    return own, np.cumsum(family(rng), axis=0) * DT

"""The public face of a site's memory."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from typing_extensions import Self

from companion.errors import InputError
from companion.model import Report, Vector, vector
from companion.patterns import storage
from companion.patterns.learner import Learner
from companion.patterns.memory import Memory
from companion.patterns.placement import SITE_RADIUS, Placement


class TrafficPatterns:
    """How crewed aircraft fly at one site. An `Avoider` forecasts with it, and adds to it."""

    def __init__(self, origin: Iterable[float] | None = None) -> None:
        """`origin` ties positions to the Earth: the latitude, longitude and altitude of home."""
        self._learner = Learner(Memory(None if origin is None else _place(origin)))

    @classmethod
    def load(cls, path: str | Path, origin: Iterable[float] | None = None) -> Self:
        """Positions count from `origin` if it is given, and otherwise as they did at first.

        A damaged file gives a warning, and patterns with nothing learnt.
        """
        patterns = cls(origin)
        home = patterns._learner.memory.origin
        try:
            memory = storage.read(Path(path))
        except storage.DamagedError as error:
            warnings.warn(f"{error}; starting afresh", RuntimeWarning, stacklevel=2)
            return patterns
        patterns._learner = placed(memory, home, path)
        return patterns

    def learn(self, reports: Iterable[Report]) -> None:
        """Takes in reports of any aircraft, in order of time. A new call may have a new clock."""
        if not isinstance(reports, Iterable):
            raise InputError(f"learn takes a list of Reports, not {reports!r}")
        for report in reports:
            if not isinstance(report, Report):
                raise InputError(f"learn takes Reports, not {report!r}")
            self._learner.hear(report)

    def save(self, path: str | Path) -> None:
        storage.write(self._learner.finished(), Path(path))


def placed(memory: Memory, home: Vector | None, name: object) -> Learner:
    """Returns a learner for reports that count from `home`. A memory with no place gets that."""
    if home is None or memory.origin is None:
        return Learner(replace(memory, origin=memory.origin or home))
    placement = Placement.between(home, memory.origin)
    if not placement.within_site:
        where = "{:.4f}, {:.4f}".format(*memory.origin)
        raise InputError(f"{name}: learnt at {where}, over {SITE_RADIUS / 1000:g} km from home")
    return Learner(memory, placement)


def _place(origin: Iterable[float]) -> Vector:
    latitude, longitude, altitude = vector(origin, "origin")
    if abs(latitude) > 90.0 or abs(longitude) > 180.0:
        raise InputError(f"origin: {latitude}, {longitude} is not a latitude and a longitude")
    return latitude, longitude, altitude

"""What is known of a site: the paths that aircraft have flown there, within fixed limits."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.model import Array, Vector

STEP = 2.0  # s between the points of a passage
CONTINUATION = 130.0  # s for which a passage says what came next
PERIOD = 1200.0  # s
# Ten aircraft that never leave fill a period, so an hour of any traffic replaces 12 % at most.
MOST_POINTS = 150_000
PERIOD_POINTS = 6_000
DAY = 86_400.0  # s
HALF_LIFE = 90.0 * DAY
LIFE = 365.0 * DAY


class Passage(NamedTuple):
    """One aircraft's unbroken path through the site. Nothing in it tells who that was."""

    points: NDArray[np.int16]  # (n, 3) whole metres from the memory's origin, one each STEP
    began: float  # s on the memory's clock
    aircraft: int  # a serial number, which passages share only if they were heard hours apart
    fingerprint: int  # by which the same recording is not learnt twice
    flying: bool = False  # it is still being heard, so its end is not where the aircraft left


class Table(NamedTuple):
    """All passages, as the search reads them."""

    points: NDArray[np.int16]  # (n, 3)
    starts: NDArray[np.int64]  # (passages + 1,) the first point of each
    ends: NDArray[np.int64]  # (passages,) past the last point whose continuation is known
    aircraft: NDArray[np.int64]
    periods: NDArray[np.int64]
    freshness: Array  # 1 for a new passage, and half as much for each HALF_LIFE of its age


@dataclass(frozen=True, eq=False)
class Memory:
    """It never changes, so any thread may read it. Learning makes a new one."""

    origin: Vector | None = None  # latitude, longitude and altitude above sea level
    clock: float = 0.0  # s; it starts with the first traffic, and needs no calendar
    periods: Mapping[int, tuple[Passage, ...]] = field(default_factory=dict)

    @property
    def passages(self) -> list[Passage]:
        return [passage for passages in self.periods.values() for passage in passages]

    @property
    def hours(self) -> float:
        """Of flight, by all aircraft together."""
        return sum(len(each.points) for each in self.passages) * STEP / 3600.0

    @cached_property
    def table(self) -> Table:
        passages = self.passages
        starts = np.cumsum([0, *(len(each.points) for each in passages)])
        unknown = np.array([each.flying for each in passages], np.int64) * int(CONTINUATION / STEP)
        began = np.array([each.began for each in passages])
        return Table(
            np.concatenate([np.empty((0, 3), np.int16), *(each.points for each in passages)]),
            starts,
            starts[1:] - 1 - unknown,
            np.array([each.aircraft for each in passages], np.int64),
            (began // PERIOD).astype(np.int64),
            0.5 ** ((self.clock - began) / HALF_LIFE),
        )

    def with_passages(self, passages: Iterable[Passage]) -> "Memory":
        """Adds them, each in place of any that has its fingerprint and began when it did."""
        periods = dict(self.periods)
        clock = self.clock
        for passage in passages:
            number = int(passage.began // PERIOD)
            key = (passage.began, passage.fingerprint)
            others = [p for p in periods.get(number, ()) if (p.began, p.fingerprint) != key]
            periods[number] = _nearest([*others, passage])
            clock = max(clock, passage.began + STEP * len(passage.points))
        return Memory(self.origin, clock, _newest(periods, clock))

    def without(self, passage: Passage) -> "Memory":
        number = int(passage.began // PERIOD)
        others = tuple(each for each in self.periods.get(number, ()) if each is not passage)
        return replace(self, periods={**self.periods, number: others})

    def aged(self, seconds: float) -> "Memory":
        """Returns this memory after that long with nobody listening."""
        clock = self.clock + seconds
        return Memory(self.origin, clock, _newest(self.periods, clock))


def _nearest(passages: list[Passage]) -> tuple[Passage, ...]:
    """Returns as many as fit in a period. Those that came nearest to the origin matter most."""
    size = sum(len(each.points) for each in passages)
    if size > PERIOD_POINTS:
        passages.sort(key=lambda each: np.hypot(*each.points[:, :2].T.astype(float)).min())
        while size > PERIOD_POINTS:
            size -= len(passages.pop().points)
    return tuple(passages)


def _newest(
    periods: Mapping[int, tuple[Passage, ...]], clock: float
) -> dict[int, tuple[Passage, ...]]:
    """Returns the latest periods that fit in the memory, the oldest first."""
    kept = []
    size = 0
    for number in sorted(periods, reverse=True):
        size += sum(len(each.points) for each in periods[number])
        if size > MOST_POINTS or number < math.floor((clock - LIFE) / PERIOD):
            break
        kept += [number] if periods[number] else []
    return {number: periods[number] for number in reversed(kept)}

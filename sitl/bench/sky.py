"""The scripted aircraft: when each comes on, where it truly is, and which reports are due."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from companion.errors import InputError
from companion.model import Array, Report, Vector
from sitl.bench.formats.encoder import Transmission
from sitl.judge.record import Aircraft
from sitl.traffic.intruders import Intruder

CORNER = 3.0  # m before a waypoint at which the next leg begins, because autopilots cut corners


class Scripted:
    """An intruder that has come on. Its own clock read `first` at that moment."""

    def __init__(self, intruder: Intruder, number: int, now: float, seed: int) -> None:
        self.intruder = intruder
        self._address = intruder.sent_address(number)
        self._appeared = now
        first = intruder.cue.time if intruder.cue else 0.0
        self._zero = now - first
        self._coming = (each for each in intruder.transmissions(seed) if each[0].time >= first)
        self._next = next(self._coming, None)

    def positions(self, times: Array) -> Array:
        return self.intruder.positions(times - self._zero)

    def due(self, now: float) -> Iterator[Transmission]:
        """The reports that arrive by now, each once."""
        while self._next and self._next[0].time + self.intruder.latency <= now - self._zero:
            report, heard = self._next
            self._next = next(self._coming, None)
            if heard:
                yield Transmission(self.intruder, self._address, report, self._age(report, now))

    def _age(self, report: Report, now: float) -> float:
        return now - self._zero - report.time

    def aircraft(self) -> Aircraft:
        intruder = self.intruder
        heard = max(self._appeared, self._zero + intruder.heard_from) + intruder.latency
        return Aircraft(
            intruder.name,
            intruder.kind,
            self.positions,
            appeared=self._appeared,
            heard=heard,
            judged=intruder.judged,
            fixed=intruder.fixed,
        )


class Sky:
    """A cue holds an intruder back until the vehicle is far enough along its route.

    Autopilots differ by seconds in how soon they set off, which is enough to miss a crossing drone.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._intruders: list[Intruder] = []
        self._on: dict[str, Scripted] = {}
        self._corners = np.zeros((1, 2))
        self._behind = 0.0  # m, the length of the legs already flown

    @property
    def present(self) -> list[Scripted]:
        return [self._on[each.name] for each in self._intruders if each.name in self._on]

    @property
    def absent(self) -> list[str]:
        """Those whose cue has not come."""
        return [each.name for each in self._intruders if each.name not in self._on]

    def follow(self, route: Sequence[Vector]) -> None:
        """Progress is counted from home through these points."""
        self._corners = np.array([(0.0, 0.0), *(point[:2] for point in route)])
        self._behind = 0.0

    def add(self, intruder: Intruder, now: float) -> None:
        if any(each.name == intruder.name for each in self._intruders):
            raise InputError(f"two aircraft are called '{intruder.name}'")
        self._intruders.append(intruder)
        if intruder.cue is None:
            self._bring_on(intruder, now)

    def advance(self, now: float, position: Vector) -> None:
        if len(self._on) < len(self._intruders):
            progress = self._progress(position)
            for each in self._intruders:
                if each.name not in self._on and each.cue and progress >= each.cue.progress:
                    self._bring_on(each, now)

    def _bring_on(self, intruder: Intruder, now: float) -> None:
        number = self._intruders.index(intruder)
        self._on[intruder.name] = Scripted(intruder, number, now, self._seed)

    def _progress(self, position: Vector) -> float:
        """Metres over the ground along the route. A detour to the side adds nothing."""
        while len(self._corners) > 1:
            start, end = self._corners[:2]
            length = math.dist(start, end)
            along = float((position[:2] - start) @ (end - start)) / length if length else 0.0
            if along < length - CORNER:
                return self._behind + along
            self._behind = self._behind + length
            self._corners = self._corners[1:]
        return self._behind

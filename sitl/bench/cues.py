"""Each intruder's own clock, which a cue ties to the vehicle's progress along its route.

Autopilots differ by seconds in how soon they set off, which is enough to miss a crossing drone.
"""

import math
from collections.abc import Sequence

import numpy as np

from companion.model import Array, Vector
from sitl.traffic.intruders import Intruder

CORNER = 3.0  # m before a waypoint at which the next leg begins, because autopilots cut corners


class Cues:
    def __init__(self, intruders: Sequence[Intruder], route: Sequence[Vector]) -> None:
        self._intruders = intruders
        self._corners = np.array([(0.0, 0.0), *(point[:2] for point in route)])
        self._behind = 0.0  # m, the length of the legs already flown
        # The scenario time at which each intruder came on. Without a cue it is always there.
        self.appeared = {each.name: -math.inf for each in intruders if each.cue is None}

    def advance(self, time: float, position: Vector) -> None:
        progress = self._progress(position)
        for intruder in self._intruders:
            if intruder.cue and progress >= intruder.cue.progress:
                self.appeared.setdefault(intruder.name, time)

    def present(self) -> list[Intruder]:
        return [each for each in self._intruders if each.name in self.appeared]

    def delay(self, intruder: Intruder) -> float:
        """Seconds by which its clock is behind the scenario's; infinite until its cue."""
        if intruder.cue is None:
            return 0.0
        return self.appeared.get(intruder.name, math.inf) - intruder.cue.time

    def positions(self, intruder: Intruder, times: Array) -> Array:
        """The truth at scenario times, for an intruder that is present."""
        return intruder.positions(times - self.delay(intruder))

    def _progress(self, position: Vector) -> float:
        """Metres over the ground along the route. A detour to the side adds nothing."""
        while len(self._corners) > 1:
            start, end = self._corners[:2]
            length = math.dist(start, end)
            along = float((position[:2] - start) @ (end - start)) / length if length else 0.0
            if along < length - CORNER:
                return self._behind + along
            self._behind, self._corners = self._behind + length, self._corners[1:]
        return self._behind

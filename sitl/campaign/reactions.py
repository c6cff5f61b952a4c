"""What PX4 can do about traffic by itself: hold, or descend. Neither looks for a way out."""

import numpy as np

from companion.config import Config
from companion.model import Decision, Ownship, Vector
from companion.planning.airspace import Airspace
from companion.traffic.track import Track
from sitl.campaign.pilots import Baseline
from sitl.campaign.straight_vo import MARGINS, velocity_of

INSTANTS = 121  # at which the horizon is checked


class Reaction(Baseline):
    """It stops, and may descend, once straight lines show a loss of separation within the horizon.

    PX4 would then wait for the operator. Here the route goes on as soon as the aircraft has passed.
    """

    def __init__(self, config: Config, descends: bool) -> None:
        super().__init__(config)
        self._reaction = 0.0, 0.0, config.vehicle.max_descent * descends
        self._threats: tuple[str, ...] = ()

    def decide(self, ownship: Ownship, desired: Vector, airspace: Airspace) -> Decision:
        self._threats = tuple(
            name
            for name, track in self.table.tracks.items()
            if self._threatens(track, ownship, desired, name in self._threats)
        )
        if not self._threats:
            return Decision(desired, "clear")
        return Decision(airspace.limit(ownship, self._reaction), "avoiding", self._threats)

    def _threatens(self, track: Track, ownship: Ownship, desired: Vector, already: bool) -> bool:
        limits = self.config.of(track.kind)
        report = track.newest
        velocity = velocity_of(track, MARGINS[track.kind].window)
        offset = report.position + velocity * (ownship.time - report.time) - ownship.position
        if already and offset[:2] @ (velocity - desired)[:2] < 0.0:
            return True  # it is still closing
        offsets = offset + np.outer(np.linspace(0.0, limits.horizon, INSTANTS), velocity - desired)
        beside = np.hypot(offsets[:, 0], offsets[:, 1]) < limits.separation_horizontal
        level = np.abs(offsets[:, 2]) * report.altitude_known < limits.separation_vertical
        return bool((beside & level).any())

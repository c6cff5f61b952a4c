"""A decision, with all that it was made from. There is one only while the own position is good."""

import math
from collections.abc import Mapping, Set
from typing import NamedTuple

from companion.model import Array, Decision, Kind, Obstacle, Ownship, Vector
from companion.planning.airspace import Airspace
from companion.planning.trajectory import Trajectory
from companion.traffic.track import Track

LEAST_MANOEUVRE = 0.3  # m/s; a smaller change is not worth interrupting PX4 for
LEAST_CLOSING_SPEED = 0.5  # m/s


class Situation(NamedTuple):
    ownship: Ownship
    trajectory: Trajectory
    airspace: Airspace
    decision: Decision
    obstacles: tuple[Obstacle, ...]  # most threatening first; then a few that are far away
    ahead: Mapping[Kind, Array]  # the seconds from now at which each kind's futures are given
    tracks: Mapping[str, Track]  # of every aircraft that was known then

    @property
    def desired(self) -> Vector:
        return self.trajectory.velocity

    @property
    def manoeuvring(self) -> bool:
        """To put off a transition or a final approach is a manoeuvre too."""
        change = math.dist(self.decision.velocity, self.desired)
        departs = change > LEAST_MANOEUVRE or self.trajectory.commits_now
        return self.decision.status != "clear" and departs

    @property
    def in_conflict(self) -> bool:
        """True also if no velocity is safe, and none is better than the desired one."""
        return self.manoeuvring or self.decision.status == "infeasible"

    def label(self, name: str) -> str:
        """Returns what people call the aircraft of that track."""
        return self.tracks[name].label if name in self.tracks else name

    def is_lost(self, name: str) -> bool:
        """True if that aircraft is no longer heard."""
        return name not in self.tracks or self.tracks[name].is_lost(self.ownship.time)

    def closing(self, names: Set[str]) -> bool:
        """True if any of these aircraft is coming nearer."""
        state = self.ownship.position, self.ownship.velocity
        named = (obstacle for obstacle in self.obstacles if obstacle.id in names)
        return any(obstacle.closing_speed(*state) > LEAST_CLOSING_SPEED for obstacle in named)

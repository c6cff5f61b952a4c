"""What every planning method provides."""

from collections.abc import Sequence
from typing import Protocol

from companion.config import Config
from companion.model import Array, Decision, Kind, Obstacle, Ownship
from companion.planning.airspace import Airspace
from companion.planning.default import DefaultPlanner
from companion.planning.trajectory import Trajectory


class Planner(Protocol):
    ahead: dict[Kind, Array]
    """Seconds from the decision at which it wants each kind's ellipsoids and futures."""

    def decide(
        self,
        ownship: Ownship,
        trajectory: Trajectory,
        airspace: Airspace,
        obstacles: Sequence[Obstacle],
    ) -> Decision: ...


def make_planner(config: Config) -> Planner:
    if config.planning.method == "paper":
        from companion.planning.paper import PaperPlanner  # scipy.optimize is slow to import

        return PaperPlanner(config)
    return DefaultPlanner(config)

"""How near a whole trajectory comes to the traffic, as a hand-back or a way back must know."""

from collections.abc import Mapping

import numpy as np

from companion.config import Config
from companion.model import Kind
from companion.planning import risk, scene
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.planning.tuning import tolerances


def exposure(
    config: Config,
    situation: Situation,
    trajectory: Trajectory,
    shares: Mapping[Kind, float] | None = None,
) -> float:
    """Returns the risk on that trajectory over the risk that is tolerated, so below 1 is clear.

    `shares` limits the look to a part of each kind's look-ahead.
    """
    obstacles, ownship = [each for each in situation.obstacles if each.futures], situation.ownship
    if not obstacles:
        return 0.0
    ahead = situation.ahead
    traffic = scene.traffic_of(config, ahead, ownship, trajectory, situation.airspace, obstacles)
    segments = traffic.ahead.shape[1] - 1
    counts = np.array([round(segments * (shares[kind] if shares else 1.0)) for kind in scene.KINDS])
    return float((risk.risks_ahead(traffic, counts)[0] / tolerances(config)[traffic.kinds]).sum())

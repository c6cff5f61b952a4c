"""How near a whole trajectory comes to the traffic, as a hand-back or an advisory must know."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from companion.config import Config
from companion.model import Array, Kind, Obstacle
from companion.planning import risk, scene
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.planning.tuning import tolerances

# A drone's horizons: that are needed to dodge it, and for which its futures say anything.
AFTER_COMMITMENT = 0.7
FURTHEST_LOOK = 1.8


def exposure(
    config: Config,
    situation: Situation,
    trajectory: Trajectory,
    shares: Mapping[Kind, float] | None = None,
) -> float:
    """Returns the risk on that trajectory over the risk that is tolerated, so below 1 is clear.

    `shares` limits the look to a part of each kind's look-ahead.
    """
    obstacles = [each for each in situation.obstacles if each.futures]
    ownship = situation.ownship
    if not obstacles:
        return 0.0
    ahead = situation.ahead
    traffic = scene.traffic_of(config, ahead, ownship, trajectory, situation.airspace, obstacles)
    segments = traffic.ahead.shape[1] - 1
    counts = np.array([round(segments * (shares[kind] if shares else 1.0)) for kind in scene.KINDS])
    return float((risk.risks_ahead(traffic, counts)[0] / tolerances(config)[traffic.kinds]).sum())


def chances_ahead(
    config: Config, situation: Situation, obstacles: Sequence[Obstacle], ahead: Array
) -> list[float]:
    """Returns each aircraft's probability of a loss of separation, if the vehicle is left alone.

    Their futures are given at those seconds `ahead`, which may be beyond the planner's.
    """
    if not obstacles:
        return []
    ownship, trajectory, airspace, *_ = situation
    times = dict.fromkeys(scene.KINDS, ahead)
    traffic = scene.traffic_of(config, times, ownship, trajectory, airspace, obstacles)
    return list(risk.risks_ahead(traffic)[0].tolist())


def met_while_committed(config: Config, situation: Situation, trajectory: Trajectory) -> list[str]:
    """Returns the drones that a transition would meet, or leave too little time to dodge.

    Its end may lie beyond their horizon, so this looks further than the planner does.
    """
    commitments = trajectory.corners.commitments
    horizon = config.drone.horizon
    if not (commitments and situation.obstacles) or commitments[0][0] > horizon:
        return []
    until = min(commitments[0][1] + AFTER_COMMITMENT * horizon, FURTHEST_LOOK * horizon)
    ahead = np.linspace(0.0, until, len(situation.ahead["drone"]))
    drones = [
        replace(each, futures=each.futures_at(situation.ownship.time + ahead))
        for each in situation.obstacles
        if each.kind == "drone" and each.futures_at is not None
    ]
    chances = chances_ahead(config, situation._replace(trajectory=trajectory), drones, ahead)
    tolerated = tolerances(config)[scene.KINDS.index("drone")]
    return [each.id for each, chance in zip(drones, chances, strict=True) if chance >= tolerated]

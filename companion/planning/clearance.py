"""Is a path that the autopilot would fly clear of the traffic?"""

from collections.abc import Sequence

import numpy as np

from companion.config import Config
from companion.model import Vector
from companion.planning import risk, scene
from companion.planning.situation import Situation
from companion.planning.tuning import tolerances


def is_clear(
    config: Config, situation: Situation, goals: Sequence[Vector], speed: float, share: float = 1.0
) -> bool:
    """From the vehicle through `goals` in turn, over that `share` of the time that is looked at."""
    obstacles, ownship = [each for each in situation.obstacles if each.futures], situation.ownship
    if not obstacles:
        return True
    offsets = np.array([ownship.position, *goals]) - ownship.position
    north, east, down = np.diff(offsets, axis=0).T
    vertical = np.maximum(down / config.vehicle.max_descent, -down / config.vehicle.max_climb)
    arrivals = np.cumsum([0.0, *np.maximum(np.hypot(north, east) / speed, vertical) + 1e-6])
    ahead = {o.kind: o.forecast.times - ownship.time for o in obstacles}
    ahead = dict.fromkeys(scene.KINDS, ahead[obstacles[0].kind]) | ahead
    traffic = scene.traffic_of(
        config, ahead, ownship, situation.airspace.limits(ownship), obstacles
    )
    times = traffic.ahead[:, : 1 + round(share * (traffic.ahead.shape[1] - 1))]
    paths = np.stack([np.interp(times, arrivals, axis) for axis in offsets.T], axis=-1)
    return bool((risk.risks_along(traffic, paths) / tolerances(config)[traffic.kinds]).sum() < 1.0)

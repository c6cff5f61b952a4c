"""The futures of an aircraft that carries on as it is."""

import numpy as np

from companion.model import Kind
from companion.prediction.paths import Paths, normal_draws

COUNT = 64
# m/s by which the velocity may be misjudged, level and vertical, and a share of the speed more
SCATTER: dict[Kind, tuple[float, float]] = {"drone": (0.2, 0.1), "crewed": (0.5, 0.5)}
SPEED_SHARE = 0.02


def with_steady(paths: Paths, kind: Kind, share: float) -> Paths:
    """Gives that share of the weight to futures that keep the present course, speed and climb.

    Far ahead the sampled futures are so thin that none need lie on this likeliest of paths.
    """
    velocity = paths.velocities[0] @ paths.weights
    level, vertical = SCATTER[kind]
    level += SPEED_SHARE * float(np.hypot(*velocity[:2]))
    scatter = np.array([[level], [level], [vertical]]) * normal_draws(COUNT)
    wanted = np.broadcast_to(velocity[:, None] + scatter, (len(paths.times), 3, COUNT))
    start = (paths.positions[0] @ paths.weights)[:, None]
    weights = np.full(COUNT, 1.0 / COUNT)
    steady = Paths.flown(kind, paths.times[0], start, wanted, weights, paths.times - paths.times[0])
    return paths.joined(steady, share)

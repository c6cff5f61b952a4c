"""Takes the noise out of coarse positions that come with no velocity, as from multilateration.

The network would read that noise as manoeuvring. Fine positions are left as they are.
"""

import math

import numpy as np

from companion.kernels import compiled
from companion.model import Array, Kind

AGILITY: dict[Kind, float] = {"drone": 1.0, "crewed": 0.5}  # m²/s³ of white acceleration
ANY_SPEED: dict[Kind, float] = {"drone": 10.0, "crewed": 60.0}  # m/s on each axis, a priori


@compiled(nogil=True)
def filtered(
    times: Array, positions: Array, noise: float, agility: float, any_speed: float
) -> tuple[Array, float, float]:
    """The positions after a Rauch-Tung-Striebel smoother at nearly constant velocity, over the
    ground; and the standard errors of the last position and velocity."""
    count = len(times)
    result = positions.copy()
    # After each update: the states of both axes, and their common covariance [[p, c], [c, v]].
    places = np.empty((count, 2))
    speeds = np.zeros((count, 2))
    spreads = np.empty((count, 3))
    places[0] = positions[0, :2]
    p = noise * noise
    c = 0.0
    v = any_speed * any_speed
    spreads[0, 0] = p
    spreads[0, 1] = c
    spreads[0, 2] = v
    for k in range(1, count):
        span = times[k] - times[k - 1]
        p, c, v = _advanced(p, c, v, span, agility)
        gain = p / (p + noise * noise)
        speed_gain = c / (p + noise * noise)
        for axis in range(2):
            expected = places[k - 1, axis] + span * speeds[k - 1, axis]
            miss = positions[k, axis] - expected
            places[k, axis] = expected + gain * miss
            speeds[k, axis] = speeds[k - 1, axis] + speed_gain * miss
        v = v - speed_gain * c
        c = c * (1.0 - gain)
        p = p * (1.0 - gain)
        spreads[k, 0] = p
        spreads[k, 1] = c
        spreads[k, 2] = v
    for k in range(count - 2, -1, -1):
        span = times[k + 1] - times[k]
        (pk, ck, vk) = (spreads[k, 0], spreads[k, 1], spreads[k, 2])
        pa, ca, va = _advanced(pk, ck, vk, span, agility)
        determinant = pa * va - ca * ca
        for axis in range(2):
            off = places[k + 1, axis] - places[k, axis] - span * speeds[k, axis]
            faster = speeds[k + 1, axis] - speeds[k, axis]
            first = (va * off - ca * faster) / determinant
            second = (pa * faster - ca * off) / determinant
            places[k, axis] += (pk + span * ck) * first + ck * second
            speeds[k, axis] += (ck + span * vk) * first + vk * second
    for k in range(count):
        result[k, 0] = places[k, 0]
        result[k, 1] = places[k, 1]
    return result, math.sqrt(p), math.sqrt(v)


@compiled(nogil=True)
def _advanced(p: float, c: float, v: float, span: float, q: float) -> tuple[float, float, float]:
    return (
        p + span * (2.0 * c + span * (v + q * span / 3.0)),
        c + span * (v + q * span / 2.0),
        v + q * span,
    )

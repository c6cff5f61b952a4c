"""Makes the stand-in's quadrotor answer setpoints as slowly as the configured vehicle does."""

import math
from collections import deque

import numpy as np

from companion.config.planning import VehicleSettings
from companion.model import Vector, vector

OWN = VehicleSettings()  # the defaults were fitted to the quadrotor's own response
PAUSE = 1.0  # s without a setpoint, after which the next starts from the vehicle's velocity


class Response:
    """It adds the dead time and the lag that are beyond the quadrotor's own. It takes none away."""

    def __init__(self, vehicle: VehicleSettings) -> None:
        delay = max(vehicle.delay - OWN.delay, 0.0)
        lag = max(vehicle.lag - OWN.lag, 0.0)
        self._delays = delay, delay, max(vehicle.vertical_delay - OWN.vertical_delay, 0.0)
        self._lags = np.array([lag, lag, max(vehicle.vertical_lag - OWN.vertical_lag, 0.0)])
        self._asked: deque[tuple[float, ...]] = deque()  # each time, and its setpoint
        self._followed = np.zeros(3)

    def followed(self, now: float, setpoint: Vector, velocity: Vector) -> Vector:
        """Returns the setpoint that the quadrotor is to be given in its place."""
        if not (any(self._delays) or self._lags.any()):
            return setpoint
        asked = self._asked
        elapsed = now - asked[-1][0] if asked else math.inf
        if elapsed > PAUSE:
            asked.clear()
            self._followed = np.array(velocity)
            setpoint = velocity
        asked.append((now, *setpoint))
        while now - asked[0][0] > max(self._delays) + PAUSE:
            asked.popleft()
        times, *axes = np.array(asked).T
        late = [np.interp(now - self._delays[axis], times, axes[axis]) for axis in range(3)]
        self._followed += (late - self._followed) * (1.0 - self._lags / (self._lags + elapsed))
        return vector(self._followed)

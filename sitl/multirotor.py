"""A multirotor under PX4's velocity controller, fitted to step responses of PX4's simulator."""

import math

from companion.model import Vector

GRAVITY = 9.81  # m/s²
MAX_STEP = 0.025  # s of one integration step
SIH_DRAG = 1.0  # 1/s: SIH_KDV as PX4 ships it, far more than a real airframe has
LOW_DRAG = 0.15  # 1/s
MAX_SPEED, MAX_CLIMB, MAX_DESCENT = 12.0, 3.0, 1.5  # m/s: PX4's default limits
# Proportional, integral and derivative gain, and the time constant (s) of each of the two lags
# between asking for an acceleration and getting it.
HORIZONTAL = (1.8, 0.4, 0.2, 0.07)
VERTICAL = (4.0, 2.0, 0.0, 0.02)
MAX_ACCELERATION = GRAVITY  # m/s² at 45° of tilt


class Multirotor:
    def __init__(
        self, position: Vector, velocity: Vector = (0.0, 0.0, 0.0), drag: float = LOW_DRAG
    ) -> None:
        self.position, self.velocity, self.drag = position, velocity, drag
        trim = [drag * speed for speed in velocity]
        self._integral, self._asked, self._thrust = trim.copy(), trim.copy(), trim.copy()

    def step(self, setpoint: Vector, duration: float) -> None:
        """Follow a velocity setpoint for `duration` seconds."""
        scale = MAX_SPEED / max(math.hypot(setpoint[0], setpoint[1]), MAX_SPEED)
        wanted = (
            setpoint[0] * scale,
            setpoint[1] * scale,
            min(max(setpoint[2], -MAX_CLIMB), MAX_DESCENT),
        )
        steps = max(1, math.ceil(duration / MAX_STEP - 1e-9))
        dt = duration / steps
        position, velocity = list(self.position), list(self.velocity)
        for _ in range(steps):
            errors = [want - have for want, have in zip(wanted, velocity, strict=True)]
            asks = [
                gain * errors[axis]
                + self._integral[axis]
                - derivative * (self._thrust[axis] - self.drag * velocity[axis])
                for axis, (gain, _, derivative, _) in enumerate((HORIZONTAL, HORIZONTAL, VERTICAL))
            ]
            tilt = MAX_ACCELERATION / max(math.hypot(asks[0], asks[1]), MAX_ACCELERATION)
            for axis, (gain, integral, _, lag) in enumerate((HORIZONTAL, HORIZONTAL, VERTICAL)):
                ask = (
                    asks[axis] * tilt if axis < 2 else min(max(asks[axis], -GRAVITY), 0.8 * GRAVITY)
                )
                self._integral[axis] += (
                    integral * dt * (errors[axis] - 2.0 / gain * (asks[axis] - ask))
                )
                blend = -math.expm1(-dt / lag)
                self._asked[axis] += blend * (ask - self._asked[axis])
                self._thrust[axis] += blend * (self._asked[axis] - self._thrust[axis])
                velocity[axis] += dt * (self._thrust[axis] - self.drag * velocity[axis])
                position[axis] += dt * velocity[axis]
        self.position = position[0], position[1], position[2]
        self.velocity = velocity[0], velocity[1], velocity[2]

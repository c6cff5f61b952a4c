"""A multirotor under PX4's velocity controller, fitted to step responses of PX4's simulator."""

import math

import numpy as np

from companion.kernels import compiled
from companion.model import Array, Vector

GRAVITY = 9.81  # m/s²
MAX_STEP = 0.025  # s of one integration step
SIH_DRAG = 1.0  # 1/s: SIH_KDV as PX4 ships it, far more than a real airframe has
LOW_DRAG = 0.15  # 1/s
# m/s, PX4's defaults
MAX_SPEED = 12.0
MAX_CLIMB = 3.0
MAX_DESCENT = 1.5
# Proportional, integral and derivative gain, and the time constant (s) of each of the two lags
# between asking for an acceleration and getting it.
HORIZONTAL = (1.8, 0.4, 0.2, 0.07)
VERTICAL = (4.0, 2.0, 0.0, 0.02)
MAX_ACCELERATION = GRAVITY  # m/s² at 45° of tilt
CALM = 0.0, 0.0


class Multirotor:
    def __init__(
        self,
        position: Vector,
        velocity: Vector = (0.0, 0.0, 0.0),
        drag: float = LOW_DRAG,
        wind: tuple[float, float] = CALM,
    ) -> None:
        """`wind` is the air's speed to the north and to the east. It acts through the drag."""
        self.position = position
        self.velocity = velocity
        self.drag = drag
        self.wind = wind
        self.max_speed = MAX_SPEED
        self.max_climb = MAX_CLIMB
        self.max_descent = MAX_DESCENT
        through_air = np.subtract(velocity, (*wind, 0.0))
        self._inner = np.tile(through_air * drag, (3, 1))  # in trim

    def step(self, setpoint: Vector, duration: float) -> None:
        """Follow a velocity setpoint for `duration` seconds."""
        north, east, down = setpoint
        scale = self.max_speed / max(math.hypot(north, east), self.max_speed)
        wanted = north * scale, east * scale, min(max(down, -self.max_climb), self.max_descent)
        air = float(self.wind[0]), float(self.wind[1]), 0.0
        self.position, self.velocity = _step(
            self.position, self.velocity, self._inner, wanted, float(self.drag), air, duration
        )


@compiled()
def _step(
    start: Vector,
    speed: Vector,
    inner: Array,
    wanted: Vector,
    drag: float,
    air: Vector,
    duration: float,
) -> tuple[Vector, Vector]:
    """`inner` holds the integrators, and the acceleration after each of the two lags."""
    position = np.array(start)
    velocity = np.array(speed)
    asks = np.empty(3)
    integral = inner[0]
    asked = inner[1]
    thrust = inner[2]
    steps = max(1, math.ceil(duration / MAX_STEP - 1e-9))
    dt = duration / steps
    for _ in range(steps):
        for axis in range(3):
            gain, _, derivative, _ = HORIZONTAL if axis < 2 else VERTICAL
            asks[axis] = gain * (wanted[axis] - velocity[axis]) + integral[axis]
            asks[axis] -= derivative * (thrust[axis] - drag * (velocity[axis] - air[axis]))
        tilt = MAX_ACCELERATION / max(math.hypot(asks[0], asks[1]), MAX_ACCELERATION)
        for axis in range(3):
            gain, integral_gain, _, lag = HORIZONTAL if axis < 2 else VERTICAL
            ask = asks[axis] * tilt if axis < 2 else min(max(asks[axis], -GRAVITY), 0.8 * GRAVITY)
            windup = 2.0 / gain * (asks[axis] - ask)
            integral[axis] += integral_gain * dt * (wanted[axis] - velocity[axis] - windup)
            blend = -math.expm1(-dt / lag)
            asked[axis] += blend * (ask - asked[axis])
            thrust[axis] += blend * (asked[axis] - thrust[axis])
            velocity[axis] += dt * (thrust[axis] - drag * (velocity[axis] - air[axis]))
            position[axis] += dt * velocity[axis]
    return (position[0], position[1], position[2]), (velocity[0], velocity[1], velocity[2])

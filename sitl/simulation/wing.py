"""A fixed wing in coordinated flight, as a point that banks, climbs and drifts with the wind.

A level vector is a complex number here: north is its real part, and east its imaginary part.
"""

import cmath
import math
from typing import NamedTuple

from companion.model import Vector
from sitl.simulation.multirotor import CALM, GRAVITY

# Fitted to PX4's simulator.
ROLL_LAG = 0.3  # s
ROLL_RATE = math.radians(90.0)  # a second: FW_PN_R_SLEW_MAX
CLIMB_LAG = 0.5  # s
AIRSPEED_LAG = 2.0  # s


class Controls(NamedTuple):
    bank: float  # radians to the right
    climb: float  # m/s
    airspeed: float  # m/s


def flat(vector: Vector) -> complex:
    return complex(vector[0], vector[1])


def unit(vector: complex) -> complex:
    """North, for a vector with no direction."""
    return vector / abs(vector) if vector else 1.0 + 0.0j


class Wing:
    def __init__(
        self, position: Vector, velocity: Vector = (0.0, 0.0, 0.0), wind: tuple[float, float] = CALM
    ) -> None:
        """`wind` is the air's speed to the north and to the east."""
        self.position = position
        self.velocity = velocity
        self.wind = wind
        self.bank = 0.0

    @property
    def air_velocity(self) -> complex:
        return flat(self.velocity) - complex(*self.wind)

    def step(self, controls: Controls, dt: float) -> None:
        """Follows the controls for `dt` seconds, which should be a tenth or less."""
        most = ROLL_RATE * dt
        roll = (controls.bank - self.bank) * -math.expm1(-dt / ROLL_LAG)
        self.bank += min(max(roll, -most), most)
        air = self.air_velocity
        airspeed = abs(air)
        airspeed += (controls.airspeed - airspeed) * -math.expm1(-dt / AIRSPEED_LAG)
        turn = GRAVITY * math.tan(self.bank) / max(airspeed, 1.0) * dt
        air = cmath.rect(airspeed, cmath.phase(air) + turn)
        self._move(air + complex(*self.wind), controls.climb, dt)

    def run(self, wanted: complex, acceleration: float, dt: float) -> None:
        """Changes its ground velocity with level wings, as on a runway or in a transition."""
        self.bank = 0.0
        ground = flat(self.velocity)
        change = wanted - ground
        self._move(ground + unit(change) * min(abs(change), acceleration * dt), 0.0, dt)

    def _move(self, ground: complex, climb: float, dt: float) -> None:
        north, east, down = self.position
        mean = (flat(self.velocity) + ground) / 2.0
        sink = self.velocity[2]
        sink += (-climb - sink) * -math.expm1(-dt / CLIMB_LAG)
        self.position = north + mean.real * dt, east + mean.imag * dt, down + sink * dt
        self.velocity = ground.real, ground.imag, sink

"""The vertical sense of a manoeuvre, which is kept unless it has become unsafe."""

from enum import Enum

from companion.model import Obstacle, Ownship, Vector

LEAST_RATE = 0.3  # m/s up or down that somebody who watches the vehicle would notice
SAME_LEVEL = 10.0  # m by which an aircraft may seem lower than it is


class Sense(Enum):
    UP = "climbing"
    DOWN = "descending"

    @property
    def opposite(self) -> "Sense":
        return Sense.DOWN if self is Sense.UP else Sense.UP


def sense_of(desired: Vector, velocity: Vector) -> Sense | None:
    """Returns None unless the vehicle climbs or descends, and faster than v_des asks."""
    if velocity[2] < min(desired[2], 0.0) - LEAST_RATE:
        return Sense.UP
    if velocity[2] > max(desired[2], 0.0) + LEAST_RATE:
        return Sense.DOWN
    return None


def toward(ownship: Ownship, threat: Obstacle) -> Sense:
    """Returns the sense that leads to the aircraft's level.

    At one level that is up, since a pilot expects a drone to go down.
    """
    below = threat.forecast.centers[0, 2] - ownship.position[2]
    return Sense.DOWN if below > SAME_LEVEL else Sense.UP

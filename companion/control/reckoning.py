"""Carries an escape on for a few seconds after the own position is lost."""

from companion.model import Ownship, Vector
from companion.planning.situation import Situation

BLIND_PATIENCE = 5.0  # s, after which the setpoints stop and PX4's failsafe takes the vehicle


class Reckoning:
    """To stop would leave the vehicle in the other aircraft's path."""

    def __init__(self) -> None:
        self._last: tuple[Situation, Ownship] | None = None

    def velocity(self, now: float, situation: Situation | None, flown: Vector) -> Vector | None:
        """Returns the velocity to fly within the airspace, or None if there is no telling.

        `flown` is the last setpoint, by which the position is carried forward.
        """
        if situation is not None:
            self._last = situation, situation.ownship
            return situation.airspace.limit(situation.ownship, situation.decision.velocity)
        if self._last is None:
            return None
        situation, before = self._last
        if now - situation.ownship.time > BLIND_PATIENCE:
            return None
        elapsed = now - before.time
        north, east, down = (at + elapsed * v for at, v in zip(before.position, flown, strict=True))
        reckoned = Ownship(now, (north, east, down), flown)
        self._last = situation, reckoned
        escape = situation.decision.velocity if situation.manoeuvring else (0.0, 0.0, 0.0)
        return situation.airspace.limit(reckoned, escape)

"""Carries an escape on for a few seconds after the own position is lost."""

from typing import NamedTuple

from companion.model import Ownship, Vector
from companion.planning.airframes.airframe import Airframe
from companion.planning.airspace import Airspace
from companion.planning.situation import Situation

BLIND_PATIENCE = 5.0  # s, after which the setpoints stop and PX4's failsafe takes the vehicle


class Aim(NamedTuple):
    airframe: Airframe
    ownship: Ownship
    velocity: Vector


class Reckoning:
    """To stop would leave the vehicle in the other aircraft's path."""

    def __init__(self) -> None:
        self._last: tuple[Situation, Ownship] | None = None

    def aim(self, now: float, situation: Situation | None, flown: Vector) -> Aim | None:
        """Returns what to fly within the airspace, or None if there is no telling.

        `flown` is the last setpoint, by which the position is carried forward.
        """
        if situation is not None:
            self._last = situation, situation.ownship
            return _aim(situation.airspace, situation.ownship, situation.decision.velocity)
        if self._last is None:
            return None
        situation, before = self._last
        if now - situation.ownship.time > BLIND_PATIENCE:
            return None
        reckoned = situation.airspace.airframe.reckoned(before, flown, now)
        self._last = situation, reckoned
        escape = situation.decision.velocity if situation.manoeuvring else (0.0, 0.0, 0.0)
        return _aim(situation.airspace, reckoned, escape)


def _aim(airspace: Airspace, ownship: Ownship, wanted: Vector) -> Aim:
    return Aim(airspace.airframe, ownship, airspace.limit(ownship, wanted))

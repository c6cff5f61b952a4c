"""What becomes of the program's messages between one tick and the next."""

import math
from dataclasses import dataclass

from companion.px4 import setpoints
from companion.px4.message import Message

GATE_LIFE = 0.5  # s for which a tick's word holds


@dataclass(frozen=True, slots=True)
class Gate:
    """It only ever answers a setpoint, so a program that stops still trips PX4's failsafe."""

    time: float = math.inf  # of the tick; before the first, nothing is overdue
    setpoint: Message | None = None  # to fly in place of the program's
    shut: bool = False
    holds_gotos: bool = False  # the app flies to them itself, until it hands back

    def stale(self, now: float) -> bool:
        return now - self.time > GATE_LIFE

    def apply(self, setpoint: Message, now: float) -> Message | None:
        """Returns what goes to PX4 for a setpoint: the same object, if it passes unchanged."""
        if self.shut:
            return None
        if self.setpoint is None or not setpoints.is_trajectory(setpoint):
            return setpoint
        # An old escape is not known to be safe, and the program's own way is known not to be.
        return None if self.stale(now) else setpoints.in_place_of(setpoint, self.setpoint)

"""All that a takeover may ask of PX4. To the rest of the app, each message is opaque."""

from typing import NamedTuple

from companion.geodesy import LocalFrame
from companion.model import Vector
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import TARGET, Commands


class Steering(NamedTuple):
    """A setpoint of the app's."""

    velocity: Vector = (0.0, 0.0, 0.0)
    through: Vector | None = None  # a wing ignores a velocity that comes without a place


class Orders:
    def __init__(self, system: int) -> None:
        self._commands = Commands(system)
        self.show_mode = self._commands.request("HEARTBEAT")
        self.show_target = self._commands.request(TARGET)

    def steer(self, steering: Steering, turn_rate: float, frame: LocalFrame | None) -> Message:
        if steering.through is None or frame is None:
            return self._commands.setpoint(steering.velocity, turn_rate)
        return self._commands.path_setpoint(frame.to_geodetic(steering.through), steering.velocity)

    def engage(self) -> Message:
        return self._commands.set_mode(Mode.OFFBOARD)

    def resume(self, mode: Mode, item: int | None) -> list[Message]:
        """If there is a mission `item`, it is made the current one first."""
        first = [] if item is None else [self._commands.set_current(item)]
        return [*first, self._commands.set_mode(mode)]

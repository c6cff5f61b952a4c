"""All that a takeover may ask of PX4. To the rest of the app, each message is opaque."""

from companion.model import Vector
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import TARGET, Commands


class Orders:
    def __init__(self, system: int) -> None:
        self._commands = Commands(system)
        self.show_mode = self._commands.request("HEARTBEAT")
        self.show_target = self._commands.request(TARGET)

    def steer(self, velocity: Vector, turn_rate: float) -> Message:
        return self._commands.setpoint(velocity, turn_rate)

    def engage(self) -> Message:
        return self._commands.set_mode(Mode.OFFBOARD)

    def resume(self, mode: Mode, item: int | None) -> list[Message]:
        """If there is a mission `item`, it is made the current one first."""
        first = [] if item is None else [self._commands.set_current(item)]
        return [*first, self._commands.set_mode(mode)]

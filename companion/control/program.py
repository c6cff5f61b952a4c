"""What the user's own offboard program is asking for."""

import math
from collections.abc import Sequence

from companion.px4 import setpoints
from companion.px4.message import Message
from companion.px4.protocol import Mode
from companion.px4.setpoints import Frames, Wish
from companion.px4.state import VehicleState

MODE_LAG = 1.5  # s within which a heartbeat shows a mode that was asked for
SILENT = 2.0  # s beyond COM_OF_LOSS_T, after which an offboard flight is not this program's

Arrivals = Sequence[tuple[Message, float]]


class Program:
    def __init__(self, system: int) -> None:
        self._frames = Frames(system)
        self._setpoint: Message | None = None
        self._heard = self._asked = -math.inf
        self._asked_offboard = False
        self.wish: Wish | None = None
        self.present = False  # it has sent setpoints lately
        self.claims = False  # it has asked for offboard since the last tick

    def hear(self, vehicle: VehicleState, own: Arrivals, sent: Arrivals) -> None:
        """`own` is from the autopilot, and `sent` from the program."""
        for message, arrival in own:
            self._frames.hear(message, arrival, vehicle)
        claims = False
        for message, arrival in sent:
            if message.name in setpoints.SETPOINTS:
                self._setpoint, self._heard = message, arrival
            elif (offboard := setpoints.asks_for_offboard(message)) is not None:
                self._asked, self._asked_offboard, claims = arrival, offboard, offboard
        silence, limit = vehicle.time - self._heard, loss_time(vehicle)
        self.present, self.claims = silence < limit + SILENT, claims and silence < limit
        self.wish = None
        if self.present and self._setpoint is not None and self.steerable:
            self.wish = self._frames.wish(self._setpoint, vehicle)

    @property
    def steerable(self) -> bool:
        return self._setpoint is not None and setpoints.is_trajectory(self._setpoint)

    def chose_mode(self, now: float) -> bool:
        return now - self._asked < MODE_LAG

    def flies(self, vehicle: VehicleState) -> bool:
        """From its request on, since the heartbeat may show offboard a second late."""
        pending = self._asked_offboard and self.chose_mode(vehicle.time)
        pending = pending and vehicle.mode_since < self._asked
        return self.present and (vehicle.mode is Mode.OFFBOARD or pending)

    def requests(self, vehicle: VehicleState) -> list[Message]:
        return self._frames.requests(vehicle.time) if self.present and vehicle.linked else []


def loss_time(vehicle: VehicleState) -> float:
    return vehicle.setup.parameters.get("COM_OF_LOSS_T", 1.0)

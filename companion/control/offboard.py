"""The offboard stream, and the requests that start and end it."""

import math

from companion.config import Config
from companion.model import Vector
from companion.planning.shaping import shaped
from companion.planning.situation import Situation
from companion.px4.message import Message
from companion.px4.protocol import Command, Commands
from companion.px4.state import VehicleState

STALL = 0.8  # share of COM_OF_LOSS_T without a setpoint after which streaming must not resume
REQUESTS, REQUEST_SPACING, REQUEST_TIMEOUT = 5, 0.5, 6.0  # for a mode; s; s
POLL, FRESH, ROUND_TRIP = 0.09, 0.25, 0.25  # s


class SetpointStream:
    """One for each takeover."""

    def __init__(self, config: Config, now: float) -> None:
        self._vehicle, self._commands = config.vehicle, Commands(config.flight.system_id)
        self._setpoint: Vector = (0.0, 0.0, 0.0)
        self.started = self._sent = now

    def next(self, situation: Situation, followed: bool) -> Message:
        """Until it is `followed` by PX4, each setpoint starts from the vehicle's own velocity."""
        ownship = situation.ownship
        wanted = situation.airspace.limit(ownship, situation.decision.velocity)
        last = self._setpoint if followed else ownship.velocity
        elapsed, self._sent = min(ownship.time - self._sent, 0.2), ownship.time
        self._setpoint = shaped(last, wanted, elapsed, self._vehicle)
        return self._commands.setpoint(self._setpoint)

    def stalled(self, vehicle: VehicleState) -> bool:
        """A setpoint that was sent may not have arrived. Answers to our polls show that it did."""
        answered = vehicle.acknowledged
        through = answered if answered > self.started else vehicle.last_heard
        limit = STALL * min(vehicle.setup.parameters.get("COM_OF_LOSS_T", 1.0), 1.0)
        return vehicle.time - min(self._sent, through) > limit


class ModeRequests:
    """Paces the requests for a mode, and the polls that show whether it has come."""

    def __init__(self, system: int) -> None:
        self._commands = Commands(system)
        self._count = 0
        self.since = self._requested = self._polled = -math.inf

    def restart(self, now: float) -> None:
        self.since, self._count = now, 0

    def poll(self, now: float) -> list[Message]:
        """PX4 would otherwise show a change of mode only each second."""
        if now - self._polled < POLL:
            return []
        self._polled = now
        return [self._commands.command(Command.REQUEST_MESSAGE, 0)]

    def take_turn(self, vehicle: VehicleState) -> bool:
        """A mode is asked for only on a fresh heartbeat, lest it undo what the pilot just chose."""
        now = vehicle.time
        due = not self._count or now - self._requested >= REQUEST_SPACING
        if self._count >= REQUESTS or not due or now - vehicle.heartbeat_time > FRESH:
            return False
        self._requested, self._count = now, self._count + 1
        return True

    def answered(self, vehicle: VehicleState) -> bool:
        """Is the mode that PX4 shows later news than our last request?"""
        return vehicle.heartbeat_time > self._requested + ROUND_TRIP

    def timed_out(self, now: float) -> bool:
        used_up = self._count >= REQUESTS and now - self._requested > REQUEST_SPACING
        return used_up or now - self.since > REQUEST_TIMEOUT

"""The app's MAVLink: its own link to the autopilot, and in `filter` mode the relay beside it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from companion.config.flight import FlightSettings
from companion.runtime.endpoint import Endpoint
from companion.runtime.supervision import Task
from companion.runtime.world import Source, World

if TYPE_CHECKING:
    from companion.runtime.relay import Relay

AUTOPILOT_PATIENCE = 4.0  # s of silence after which a serial or TCP connection is opened afresh


class Links:
    def __init__(
        self, flight: FlightSettings, world: World, wanted: Iterable[str] = (), serves: bool = False
    ) -> None:
        """`wanted` names the messages to hear besides the usual ones."""
        autopilot = Endpoint(world, Source(flight.connect, AUTOPILOT_PATIENCE), self._heard)
        self.own = world.link(flight, wanted, autopilot.write)
        self.tasks = [Task("mavsdk", self.own.run), autopilot.task]
        self.relay: Relay | None = None
        if serves:
            from companion.runtime import relay  # only this mode needs pymavlink

            self.relay = relay.Relay(flight, world, autopilot.write)
            self.tasks.append(self.relay.task)

    def _heard(self, frames: list[bytes]) -> None:
        self.own.deliver(frames)
        if self.relay is not None:
            self.relay.to_program(frames)

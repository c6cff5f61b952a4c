"""All that control remembers between ticks. It is built afresh for each flight."""

from companion.config import Config
from companion.control.navigator import Navigator
from companion.control.takeover import Takeover
from companion.px4.state import VehicleState


class Flight:
    def __init__(self, config: Config, goals_spent: bool = False) -> None:
        """`goals_spent` says that an earlier run of the app began the goals on this flight."""
        self._config = config
        self.navigator, self.takeover = Navigator(config, goals_spent), Takeover(config)
        self._phase = True, False  # armed and landed; an app that starts in the air changes neither

    def current(self, vehicle: VehicleState) -> "Flight":
        """Returns this flight, or a new one on arming, lifting off, touching down or disarming."""
        phase = vehicle.armed, vehicle.landed
        if not vehicle.linked or phase == self._phase:
            return self
        flight = Flight(self._config)
        flight._phase = phase
        return flight

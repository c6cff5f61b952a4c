"""Keeps the live page supplied from the loop."""

import math
from collections import deque
from collections.abc import Sequence
from functools import partial

from companion.config import Config
from companion.finding import Finding
from companion.ground.loader import TerrainLoader
from companion.page.publisher import Publisher
from companion.page.state import state_of
from companion.pipeline import Tick
from companion.px4.state import VehicleState
from companion.runtime.receiver import Receiver
from companion.runtime.supervision import Task
from companion.runtime.surroundings import Surroundings
from companion.runtime.workers import on_worker
from companion.runtime.world import World
from companion.status.alerts import Alert

UPDATE_INTERVAL = 0.5  # s
RESTART_INTERVAL = 5.0  # s after the server, or the making of a state, has failed
ALERTS_SHOWN = 12
UNCHECKED = Finding("terrain", "warn", "it changed in flight, and is checked again on the ground")


class LivePage:
    """It does nothing unless the configuration asks for the page."""

    def __init__(
        self, config: Config, world: World, terrain: TerrainLoader, receivers: Sequence[Receiver]
    ) -> None:
        self._config = config
        self._terrain = terrain
        self._publisher: Publisher | None = None
        self.tasks: list[Task] = []
        if config.page.enabled:
            self._publisher = Publisher(config, partial(on_worker, world.start, "page"))
            self.tasks.append(Task("the live page", self._publisher.run, RESTART_INTERVAL))
        self._surroundings = Surroundings(config, terrain, receivers)
        self._alerts: deque[tuple[float, Alert]] = deque(maxlen=ALERTS_SHOWN)
        self._updated = -math.inf
        self._ground: tuple[tuple[object, ...], list[Finding]] = (), []  # its sources, and checks

    def tick(self, tick: Tick) -> None:
        if self._publisher is None:
            return
        status = tick.status
        self._surroundings.tick(status)
        if tick.alert is not None:
            self._alerts.append((status.vehicle.time, tick.alert))
        if (now := status.vehicle.time) - self._updated >= UPDATE_INTERVAL:
            self._updated = now
            findings = self._of_terrain(status.vehicle) + self._surroundings.of_traffic(status)
            self._publisher.offer(
                partial(state_of, self._config, status, [*self._alerts], findings)
            )

    def close(self) -> None:
        if self._publisher is not None:
            self._publisher.close()

    def _of_terrain(self, vehicle: VehicleState) -> list[Finding]:
        """Going over a model takes longer than a tick, so that is done only while disarmed."""
        grid = self._terrain.grid
        mission = vehicle.setup.mission
        sources = id(grid), self._terrain.fault, vehicle.frame, mission and mission.items
        if sources != self._ground[0]:
            if grid is not None and (vehicle.armed or not vehicle.linked):
                return [UNCHECKED]
            self._ground = sources, self._surroundings.of_terrain(vehicle)
        return self._ground[1]

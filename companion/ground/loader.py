"""Keeps the pipeline supplied with the ground about home, without making the loop wait."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, Any

from companion.config import Config
from companion.config.planning import FLAT_TERRAIN
from companion.geodesy import LocalFrame
from companion.ground.area import LEAST_GRID_MARGIN, Area, area_about
from companion.ground.plausibility import WrongHeightError
from companion.model import Vector
from companion.planning.terrain import Terrain
from companion.px4.mission import Mission
from companion.px4.returning import mission_path
from companion.px4.state import VehicleState

if TYPE_CHECKING:
    from companion.ground.elevation import Elevation

RETRY_INTERVAL = 30.0  # s after a failure
NO_HOME = "no terrain: model does not cover home"
UNREADABLE = "terrain file cannot be read"
WRONG_HEIGHT = "no terrain: wrong height at home"

log = logging.getLogger(__name__)


def names_files(config: Config) -> bool:
    return config.airspace.terrain not in (None, FLAT_TERRAIN)


def open_model(config: Config) -> "Elevation | None":
    if not names_files(config):
        return None
    from companion.ground.elevation import Elevation  # rasterio is an extra

    return Elevation(str(config.airspace.terrain))


def planned(config: Config, vehicle: VehicleState) -> list[Vector]:
    """Returns the places to be flown through: the goals, or else the mission's, to its landing."""
    if config.flight.mode == "navigate":
        return list(config.flight.goals)
    return mission_path(vehicle)


class TerrainLoader:
    """Call `take` before each tick, and `follow` after it."""

    def __init__(self, config: Config, start: Callable[[Callable[[], Any]], Future[Any]]) -> None:
        self._config = config
        self._start = start
        self._model = open_model(config)
        self._frame: LocalFrame | None = None
        self._mission: Mission | None = None
        self._corners: list[Vector] = []  # of the box about the mission
        self._area: Area | None = None  # that was last asked for
        self._reading: Future[Terrain | None] | None = None
        self._now = self._retry_at = -math.inf
        self.grid: Terrain | None = None  # the last one taken for the present home
        self.fault: str | None = None
        self.refusal: str | None = None  # why the model's heights cannot be right, in full

    @property
    def busy(self) -> bool:
        return self._reading is not None

    def take(self) -> Terrain | None:
        """A grid that has been finished since the last call."""
        if self._reading is None or not self._reading.done():
            return None
        reading = self._reading
        self._reading = None
        if self._area is None:  # home moved meanwhile
            return None
        error = reading.exception()
        self.refusal = None
        if isinstance(error, WrongHeightError):
            log.warning("%s: %s", WRONG_HEIGHT, error)
            self.grid = None
            self.fault = WRONG_HEIGHT
            self.refusal = str(error)
            return None
        if error:
            log.warning("%s: %s", UNREADABLE, error.__cause__ or error)
            self._area = None
            self._retry_at = self._now + RETRY_INTERVAL
            self.fault = UNREADABLE
            return None
        self.grid = reading.result()
        self.fault = NO_HOME if self.grid is None else None
        return self.grid

    def follow(self, vehicle: VehicleState) -> None:
        """Starts to read if home has moved, or if the mission or the vehicle nears the edge."""
        config = self._config
        frame = vehicle.frame
        self._now = vehicle.time
        if self._model is None or frame is None:
            return
        if (moved := frame is not self._frame) or vehicle.setup.mission is not self._mission:
            self._frame = frame
            self._mission = vehicle.setup.mission
            places = [(0.0, 0.0, 0.0), *planned(config, vehicle)]
            north, east, _ = zip(*places, strict=True)
            self._corners = [(min(north), min(east), 0.0), (max(north), max(east), 0.0)]
        if moved:
            self._area = None
            self.grid = None
            self._retry_at = -math.inf
        if self.busy or self._now < self._retry_at:
            return
        points = [*self._corners, vehicle.ownship.position if vehicle.ownship else vehicle.home]
        if self._area is None or not self._area.holds(
            area_about(points, config, LEAST_GRID_MARGIN)
        ):
            self._area = area_about(points, config)
            self._reading = self._start(partial(self._model.grid, frame, self._area))

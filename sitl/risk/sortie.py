"""A flight with no operator: it launches on time, may lose its ground link, and comes home."""

import math
from copy import deepcopy
from dataclasses import dataclass

from companion.config import Config
from companion.model import Vector
from companion.px4.failsafe import Cause, Failsafe
from companion.px4.modes import Mode
from sitl.campaign.craft import MULTICOPTER, Craft
from sitl.campaign.direct_link import DirectLink
from sitl.campaign.flying import STEP, Flight
from sitl.scenarios.items import Plan

LONGEST_MISSION = 7200.0  # s, after which Return is chosen
RETURN_ON_LINK_LOSS = 2  # NAV_DLL_ACT


class Operation(DirectLink):
    """It notes the `way` of the vehicle: where it began, and each place that PX4 has flown to."""

    def __init__(
        self,
        config: Config,
        plan: Plan,
        launch: float,
        link_lost: float,
        craft: Craft = MULTICOPTER,
    ) -> None:
        """The times are those of the launch, and of the last heartbeat from the ground station."""
        super().__init__(config, plan, craft)
        self.vehicle.parameters["NAV_DLL_ACT"] = RETURN_ON_LINK_LOSS
        if craft.airspeed:  # a plane would otherwise orbit its home for ever
            self.vehicle.parameters["RTL_LAND_DELAY"] = 0.0
        self.way: list[Vector] = []
        self._launch = launch
        self._link_lost = link_lost
        self._recall = launch + LONGEST_MISSION
        self._failed_safe: float | None = None  # since when

    @property
    def is_over(self) -> bool:
        return self._launch == math.inf and not self.vehicle.armed

    def restart_clock(self) -> None:
        self._launch -= self._now
        self._link_lost -= self._now
        self._recall -= self._now
        if self._failed_safe is not None:
            self._failed_safe -= self._now
        super().restart_clock()

    def advance(self, now: float) -> None:
        self._operate(now)
        super().advance(now)
        vehicle = self.vehicle
        if not vehicle.failsafe:
            self._failed_safe = None
        elif self._failed_safe is None:
            self._failed_safe = now
        self.way = self.way or [vehicle.body.position]
        if vehicle.armed and (target := vehicle.navigator.target.position) != self.way[-1]:
            self.way.append(target)

    def failsafe(self) -> Failsafe | None:
        if (since := self._failed_safe) is None:
            return None
        holds_until = since + self.vehicle.parameters["COM_FAIL_ACT_T"]
        return Failsafe(Cause.LOST_LINK, Mode.RETURN, since, holds_until)

    def _operate(self, now: float) -> None:
        vehicle = self.vehicle
        if now >= self._launch:
            self._launch = math.inf
            vehicle.choose(Mode.MISSION)
            vehicle.arm()
        if now >= self._link_lost:
            self._link_lost = math.inf
            vehicle.hear_ground_station()  # one that was never heard is never lost
        finished = vehicle.mode is Mode.HOLD and vehicle.navigator.mission.finished
        recalled = vehicle.mode is Mode.MISSION and now >= self._recall
        if (finished or recalled) and vehicle.armed and not vehicle.failsafe:
            vehicle.choose(Mode.RETURN)


def duration_of(operation: Operation) -> float:
    """Flies it to its end."""
    step = 0
    while not operation.is_over:
        step += 1
        operation.advance(step * STEP)
    return step * STEP


@dataclass
class Sortie(Flight):
    """The part of an operation that one encounter takes."""

    operation: Operation  # as it is when that part begins

    @classmethod
    def of(cls, operation: Operation, begins: float) -> "Sortie":
        for step in range(round(begins / STEP) + 1):
            operation.advance(step * STEP)
        operation.restart_clock()
        return cls(operation.vehicle.body.position, operation.way[-1], operation)

    def launched(self, config: Config) -> Operation:
        return deepcopy(self.operation)

"""What the vehicle is doing when it meets an aircraft: hovering, cruising or flying a mission."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

from numpy.random import Generator

from companion.config import Config
from sitl.campaign.craft import MULTICOPTER, Craft
from sitl.campaign.flying import GROUND_SPEED, MissionFlight
from sitl.risk.encounters import DURATION, LEAD
from sitl.risk.sortie import Operation, Sortie, duration_of
from sitl.scenarios.items import Item, MavCmd, Plan

HEIGHTS = (3 / 11, 10 / 11)  # shares of the way from the floor to the ceiling: 40 to 110 m
SPEEDS = (5.0, 10.0)  # m/s
HOUR = 3600.0  # s


@dataclass(frozen=True)
class Cruise:
    """A straight leg away from home, or a hover above it."""

    heights: tuple[float, float]  # m above the ground, between which one is drawn
    speeds: tuple[float, float]  # m/s, likewise; both are zero for a hover
    craft: Craft = field(default=MULTICOPTER, repr=False)

    @classmethod
    def within(
        cls, config: Config, height: float | None, speed: float | None, craft: Craft = MULTICOPTER
    ) -> "Cruise":
        """What is not given is drawn from the usual range, within the vehicle's limits."""
        floor = config.airspace.floor
        ceiling = config.airspace.ceiling
        low, high = (floor + share * (ceiling - floor) for share in HEIGHTS)
        slow, fast = (min(each, config.vehicle.max_speed) for each in SPEEDS)
        speed = craft.airspeed or speed
        return cls(
            (low, high) if height is None else (height, height),
            (slow, fast) if speed is None else (speed, speed),
            craft,
        )

    @property
    def description(self) -> str:
        height = f"{_between(self.heights)} m above the ground"
        if not self.speeds[1]:
            return f"hovers {height}"
        return f"flies a straight leg, at {_between(self.speeds)} m/s and {height}"

    def draw(self, config: Config, link_lost: float, rng: Generator) -> tuple[Sortie, float]:
        """Returns a sortie that has not yet been flown, and its weight."""
        height = rng.uniform(*self.heights)
        speed = rng.uniform(*self.speeds)
        start = 0.0, 0.0, -height
        goal = 2.0 * DURATION * speed, 0.0, -height
        items = MissionFlight(start, goal, speed or SPEEDS[0]).items
        plan = Plan((*items, Item(MavCmd.NAV_LOITER_UNLIM, position=goal)))
        operation = Operation(config, plan, 0.0, link_lost, self.craft)
        operation.start_in_flight(start, (speed, 0.0, 0.0))
        return Sortie.of(operation, 0.0), 1.0


@dataclass(frozen=True)
class WholeMission:
    """It is met at any moment from its take-off to its landing."""

    plan: Plan
    name: str
    craft: Craft = field(default=MULTICOPTER, repr=False)

    @classmethod
    def at(
        cls, speed: float | None, plan: Plan, name: str, craft: Craft = MULTICOPTER
    ) -> "WholeMission":
        """A `speed` takes the place of the mission's own. A wing's is its trim instead."""
        if speed is None or craft.airspeed:
            return cls(plan, name, craft)
        change = Item(MavCmd.DO_CHANGE_SPEED, (GROUND_SPEED, speed, -1.0))
        items = [change, *(_after_one_more(item, change) for item in plan.items)]
        return cls(replace(plan, items=tuple(items)), f"{name} at {speed:g} m/s")

    @property
    def description(self) -> str:
        return f"flies the mission {self.name}, from its take-off to its landing"

    def draw(self, config: Config, link_lost: float, rng: Generator) -> tuple[Sortie, float]:
        """A flight that a lost link cuts short meets less traffic, so it weighs less."""
        planned = duration = _duration(self.plan, config, math.inf, self.craft)
        if link_lost < planned:
            duration = _duration(self.plan, config, link_lost, self.craft)
        begins = rng.uniform(0.0, duration) - LEAD
        wait = max(-begins, 0.0)  # on the ground
        operation = Operation(config, self.plan, wait, wait + link_lost, self.craft)
        return Sortie.of(operation, max(begins, 0.0)), duration / planned


Work = Cruise | WholeMission


def time_of_link_loss(rate: float, rng: Generator) -> float:
    """`rate` is the losses in an hour of flight."""
    draw = rng.exponential()
    return HOUR * draw / rate if rate else math.inf


@lru_cache(maxsize=2)
def _duration(plan: Plan, config: Config, link_lost: float, craft: Craft) -> float:
    return duration_of(Operation(config, plan, 0.0, link_lost, craft))


def _after_one_more(item: Item, change: Item) -> Item:
    """Returns what becomes of an item when that `change` of speed is put before the mission."""
    if item.command == MavCmd.DO_JUMP:
        return Item(item.command, (item.param(1) + 1.0, *item.parameters[1:]))
    over_the_ground = item.command == MavCmd.DO_CHANGE_SPEED and item.param(1) <= GROUND_SPEED
    return change if over_the_ground else item


def _between(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{round(each, 1):g}" for each in ends))

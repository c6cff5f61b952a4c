"""The ways of avoiding that are compared, each behind the calls of an `Avoider`."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from companion.avoider import ConfinedAvoider
from companion.config import Config
from companion.model import Decision, Ownship, Report, vector
from companion.planning.airspace import Airspace
from companion.traffic.track import Track
from sitl.campaign.straight_vo import StraightVo
from sitl.scenarios.builtin import PAPER_CONFIG


class Pilot(Protocol):
    def observe(self, report: Report) -> None: ...

    def learn(self) -> None: ...

    def confine(self, airspace: Airspace) -> None: ...

    def decide(self, ownship: Ownship, v_des: Iterable[float]) -> Decision: ...


class Blind:
    """No avoidance."""

    def __init__(self, config: Config, seed: int) -> None:
        self._config = config

    def observe(self, report: Report) -> None:
        pass

    def learn(self) -> None:
        pass

    def confine(self, airspace: Airspace) -> None:
        pass

    def decide(self, ownship: Ownship, v_des: Iterable[float]) -> Decision:
        return Decision(vector(v_des), "clear")


class Orca(Blind):
    """RVO2-3D's own solver, with the smallest sphere that holds the separation cylinder.

    ORCA expects the other aircraft to make half of the manoeuvre, and that it flies straight.
    """

    def __init__(self, config: Config, seed: int) -> None:
        super().__init__(config, seed)
        self._tracks: dict[str, Track] = {}

    def observe(self, report: Report) -> None:
        self._tracks.setdefault(report.id, Track(report)).add(report)

    def decide(self, ownship: Ownship, v_des: Iterable[float]) -> Decision:
        import rvo23d

        desired, vehicle = vector(v_des), self._config.vehicle
        horizon = max((self._config.of(t.kind).horizon for t in self._tracks.values()), default=1.0)
        world = rvo23d.PyRVOSimulator(0.25, 1e5, 32, horizon, 0.0, vehicle.max_speed)
        own = world.addAgent(ownship.position)
        world.setAgentVelocity(own, ownship.velocity)
        world.setAgentPrefVelocity(own, desired)
        for track in self._tracks.values():
            velocity, age = track.velocity or (0.0, 0.0, 0.0), ownship.time - track.newest.time
            other = world.addAgent(
                tuple(p + v * age for p, v in zip(track.newest.position, velocity, strict=True))
            )
            limits = self._config.of(track.kind)
            world.setAgentVelocity(other, velocity)
            world.setAgentRadius(
                other, math.hypot(limits.separation_horizontal, limits.separation_vertical)
            )
        world.doStep()
        velocity = vector(world.getAgentVelocity(own))
        return (
            Decision(desired, "clear")
            if math.dist(velocity, desired) < 1e-3
            else Decision(velocity, "avoiding")
        )


def _paper(config: Config, seed: int) -> ConfinedAvoider:
    printed = Config.load(PAPER_CONFIG)
    return ConfinedAvoider(
        config.model_copy(update={"prediction": printed.prediction, "planning": printed.planning}),
        seed,
    )


def _straight(config: Config, seed: int) -> ConfinedAvoider:
    return ConfinedAvoider(config.changed({"prediction": {"method": "constant-velocity"}}), seed)


def _strict(config: Config, seed: int) -> ConfinedAvoider:
    return ConfinedAvoider(config.changed({"planning": {"policy": "strict"}}), seed)


class Method(NamedTuple):
    pilot: Callable[[Config, int], Pilot]
    period: float  # s between decisions


METHODS = {
    "none": Method(Blind, 0.2),
    "orca": Method(Orca, 0.2),
    "straight-vo": Method(StraightVo, 0.2),
    "paper": Method(_paper, 0.5),  # the rate at which the paper ran
    "constant-velocity": Method(_straight, 0.2),
    "strict": Method(_strict, 0.2),
    "default": Method(ConfinedAvoider, 0.2),
}
NEEDS = {"orca": "rvo23d"}

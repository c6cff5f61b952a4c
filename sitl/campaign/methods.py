"""The ways of avoiding that are compared. All fly through the app's own takeover and hand-back."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from companion.config import Config
from companion.model import Decision, Ownship, Vector, vector
from companion.patterns.learner import Learner
from companion.patterns.memory import Memory
from companion.patterns.placement import Placement
from companion.planning.airspace import Airspace
from sitl.campaign.pilots import App, Baseline, Pilot
from sitl.campaign.reactions import Reaction
from sitl.campaign.straight_vo import StraightVo
from sitl.scenarios.builtin import PAPER_CONFIG
from sitl.support.choices import OWN
from sitl.support.own import own_methods


class Orca(Baseline):
    """RVO2-3D's own solver, with the smallest sphere that holds the separation cylinder.

    ORCA expects the other aircraft to make half of the manoeuvre, and that it flies straight.
    """

    def decide(self, ownship: Ownship, desired: Vector, airspace: Airspace) -> Decision:
        import rvo23d

        config = self.config
        tracks = self.table.tracks
        horizon = max((config.of(track.kind).horizon for track in tracks.values()), default=1.0)
        world = rvo23d.PyRVOSimulator(0.25, 1e5, 32, horizon, 0.0, config.vehicle.max_speed)
        own = world.addAgent(ownship.position)
        world.setAgentVelocity(own, ownship.velocity)
        world.setAgentPrefVelocity(own, desired)
        for track in tracks.values():
            velocity = track.velocity or (0.0, 0.0, 0.0)
            age = ownship.time - track.newest.time
            other = world.addAgent(
                tuple(p + v * age for p, v in zip(track.newest.position, velocity, strict=True))
            )
            limits = config.of(track.kind)
            world.setAgentVelocity(other, velocity)
            world.setAgentRadius(
                other, math.hypot(limits.separation_horizontal, limits.separation_vertical)
            )
        world.doStep()
        velocity = vector(world.getAgentVelocity(own))
        if math.dist(velocity, desired) < 1e-3:
            return Decision(desired, "clear")
        return Decision(velocity, "avoiding", tuple(tracks))


def _paper(config: Config) -> App:
    printed = Config.load(PAPER_CONFIG)
    settings = {"prediction": printed.prediction, "planning": printed.planning}
    return App(config.model_copy(update=settings))


def _straight(config: Config) -> App:
    return App(config.changed({"prediction": {"method": "constant-velocity"}}))


def _strict(config: Config) -> App:
    return App(config.changed({"planning": {"policy": "strict"}}))


def _own(config: Config) -> App:
    return App(config, own=own_methods(config))


class Method(NamedTuple):
    pilot: Callable[[Config], Pilot]
    period: float = 0.2  # s between decisions


def knowing(memory: Memory, placement: Placement) -> Method:
    """Returns the default method at a site of which that much is known. It goes on learning."""
    return Method(lambda config: App(config, Learner(memory, placement)))


METHODS = {
    "none": Method(Baseline),
    "hold": Method(partial(Reaction, descends=False)),
    "descend": Method(partial(Reaction, descends=True)),
    "orca": Method(Orca),
    "straight-vo": Method(StraightVo),
    "paper": Method(_paper, 0.5),  # the rate at which the paper ran
    "constant-velocity": Method(_straight),
    "strict": Method(_strict),
    "default": Method(App),
    OWN: Method(_own),
}
NEEDS = {"orca": "rvo23d"}

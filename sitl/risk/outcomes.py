"""Flies one weighted encounter with each method, and measures what happened."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from companion.config import Config
from companion.model import Array
from companion.recording.approach import closest_approach, resampled
from sitl.campaign.flying import LATENCY, STEP, MissionFlight, fly_among, left_alone
from sitl.campaign.methods import METHODS
from sitl.campaign.outcomes import MANOEUVRE
from sitl.risk import encounters, surveillance
from sitl.risk.encounters import DURATION, JUDGE, LEAD, NEAR_PASS
from sitl.risk.model_file import Model
from sitl.risk.ownship import Work
from sitl.risk.surveillance import Errors
from sitl.simulation.airspace import airspace_kept
from sitl.site.route import Route

UNAIDED = "none"  # the method whose events every ratio is divided by
SECONDS = np.arange(DURATION + 1.0)
OVER_EVERY = 20  # steps between two looks at whether an encounter is over


@dataclass(frozen=True)
class Study:
    """All that decides an encounter, besides its number."""

    models: tuple[Model, ...]  # which take turns
    config: Config
    work: Work
    errors: Errors
    seed: int

    @property
    def fingerprint(self) -> bytes:
        models = [(each.name, each.sha256) for each in self.models]
        return repr((models, self.config.model_dump_json(), self.work, self.errors)).encode()

    def model_of(self, index: int) -> Model:
        return self.models[index % len(self.models)]


@dataclass(frozen=True)
class Outcome:
    index: int
    method: str
    model: str
    weight: float = 0.0  # zero if the model has no aircraft at the height that was drawn
    nmac: bool = False
    well_clear_lost: bool = False
    near: bool = False  # the aircraft came within NEAR_PASS
    manoeuvred: bool = False
    effort: float = 0.0  # m, ∫|v − v_des| dt
    detour: float = 0.0  # m, the furthest from the route
    airspace_broken: bool = False
    sense_reversed: bool | None = None  # None in old ledgers


def fly_encounter(study: Study, job: tuple[int, Sequence[str]]) -> list[Outcome]:
    """The job is an encounter's number, and the methods that are to fly it."""
    (index, methods) = job
    config = study.config
    model = study.model_of(index)
    rng = np.random.default_rng([study.seed, index])
    (route, unflown) = study.work.draw(rng)
    seed = int(rng.integers(2**31))

    alone = left_alone(unflown, config, DURATION + STEP)
    times = STEP * np.arange(len(alone), dtype=float)
    if (encounter := encounters.draw(model, resampled(times, alone, SECONDS), config, rng)) is None:
        return [Outcome(index, method, model.name) for method in methods]
    heard = surveillance.reports(encounter.positions, encounter.velocities, study.errors, rng)
    intruder = resampled(SECONDS, encounter.positions, times)

    def outcome(method: str) -> Outcome:
        named = Outcome(index, method, model.name, encounter.weight)
        if method == UNAIDED:
            return _with_path(named, alone, intruder, route, config)
        flight = deepcopy(unflown)
        arrivals = ((each.time + LATENCY, each) for each in heard)
        over = partial(_is_over, flight, intruder)
        fly_among([flight], arrivals, METHODS[method], config, DURATION + STEP, seed, done=over)
        return _with_path(
            _with_manoeuvres(named, flight), flight.positions, intruder, route, config
        )

    return [outcome(method) for method in methods]


def _is_over(flight: MissionFlight, intruder: Array) -> bool:
    """True once the aircraft has passed and is no threat, and can never come near again."""
    step = len(flight.positions) - 1
    if step * STEP < LEAD or step % OVER_EVERY or flight.decisions[-1].threats:
        return False
    apart = np.hypot(*(intruder[step:, :2] - flight.positions[-1][:2]).T)
    return bool(apart.min() > NEAR_PASS[0]) and not flight.manoeuvring[-1]


def _with_path(
    named: Outcome, path: ArrayLike, intruder: Array, route: Route, config: Config
) -> Outcome:
    """Both have a position for each step, and the vehicle's path may end sooner."""
    own = np.asarray(path)
    times = STEP * np.arange(len(own), dtype=float)
    offsets = intruder[: len(own)] - own
    approach = closest_approach("intruder", "crewed", times, offsets, JUDGE)
    near = (np.hypot(*offsets[:, :2].T) < NEAR_PASS[0]) & (np.abs(offsets[:, 2]) < NEAR_PASS[1])
    return replace(
        named,
        nmac=approach.collision,
        well_clear_lost=approach.separation_lost,
        near=bool(near.any()),
        detour=float(route.distances(own).max()),
        airspace_broken=not airspace_kept(own, config),
    )


def _with_manoeuvres(named: Outcome, flight: MissionFlight) -> Outcome:
    changes = np.linalg.norm(flight.changes, axis=1)
    return replace(
        named,
        manoeuvred=bool(changes.max() > MANOEUVRE),
        effort=float(changes.sum() * STEP),
        sense_reversed=flight.sense_reversed,
    )

"""Flies one weighted encounter with each method, and measures what happened."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from companion.config import Config
from companion.model import Array, Report
from companion.recording.approach import closest_approach, resampled
from sitl.campaign.flying import LATENCY, STEP, Flight, fly_among
from sitl.campaign.methods import METHODS
from sitl.campaign.outcomes import MANOEUVRE
from sitl.risk import encounters, surveillance
from sitl.risk.encounters import DURATION, JUDGE, NEAR_PASS
from sitl.risk.model_file import Model
from sitl.risk.ownship import Work
from sitl.risk.surveillance import Errors
from sitl.simulation.airspace import airspace_kept
from sitl.site.route import Route

UNAIDED = "none"  # the method whose events every ratio is divided by
SECONDS = np.arange(DURATION + 1.0)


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


def fly_encounter(study: Study, job: tuple[int, Sequence[str]]) -> list[Outcome]:
    """The job is an encounter's number, and the methods that are to fly it."""
    (index, methods), config = job, study.config
    model, rng = study.model_of(index), np.random.default_rng([study.seed, index])
    (route, unflown), seed = study.work.draw(rng), int(rng.integers(2**31))

    def flown(method: str, reports: Sequence[Report] = ()) -> Flight:
        flight, arrivals = deepcopy(unflown), ((each.time + LATENCY, each) for each in reports)
        fly_among([flight], arrivals, METHODS[method], config, DURATION + STEP, seed)
        return flight

    unaided = flown(UNAIDED)
    own = resampled(unaided.times, np.array(unaided.positions), SECONDS)
    if (encounter := encounters.draw(model, own, config, rng)) is None:
        return [Outcome(index, method, model.name) for method in methods]
    heard = surveillance.reports(encounter.positions, encounter.velocities, study.errors, rng)
    flights = {name: unaided if name == UNAIDED else flown(name, heard) for name in methods}
    return [
        _measured(
            Outcome(index, method, model.name, encounter.weight),
            flight,
            encounter.positions,
            route,
            config,
        )
        for method, flight in flights.items()
    ]


def _measured(
    named: Outcome, flight: Flight, intruder: Array, route: Route, config: Config
) -> Outcome:
    own = np.array(flight.positions)
    offsets = resampled(SECONDS, intruder, flight.times) - own
    approach = closest_approach("intruder", "crewed", flight.times, offsets, JUDGE)
    near = (np.hypot(*offsets[:, :2].T) < NEAR_PASS[0]) & (np.abs(offsets[:, 2]) < NEAR_PASS[1])
    changes = np.linalg.norm(flight.changes, axis=1)
    return replace(
        named,
        nmac=approach.collision,
        well_clear_lost=approach.separation_lost,
        near=bool(near.any()),
        manoeuvred=bool(changes.max() > MANOEUVRE),
        effort=float(changes.sum() * STEP),
        detour=float(route.distances(own).max()),
        airspace_broken=not airspace_kept(own, config),
    )

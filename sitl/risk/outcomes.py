"""Flies one weighted encounter with each method, and measures what happened."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from companion.config import Config
from companion.model import Array
from companion.recording.approach import closest_approach, resampled
from sitl.campaign.flying import LATENCY, STEP, Flight, fly_among
from sitl.campaign.methods import METHODS
from sitl.campaign.outcomes import MANOEUVRE
from sitl.risk import encounters, surveillance
from sitl.risk.encounters import DURATION, JUDGE, LEAD, NEAR_PASS
from sitl.risk.model_file import Model
from sitl.risk.ownship import Work, time_of_link_loss
from sitl.risk.sensor import Sensor, Watch
from sitl.risk.settings import settings_hash
from sitl.risk.sortie import Sortie
from sitl.risk.surveillance import Errors
from sitl.simulation.airspace import fence_kept
from sitl.site.route import Route

UNAIDED = "none"  # the method whose events every ratio is divided by
SECONDS = np.arange(DURATION + 1.0)
TIMES = STEP * np.arange(round(DURATION / STEP) + 1, dtype=float)
GROUND = 0.1  # m, below which the vehicle meets nothing
OUT_OF_PLAY = 1e6  # m in height that stand for an aircraft on the ground
ON_ITS_WAY = 5.0  # m from the way of a vehicle with no app, within which any place is allowed
OVER_EVERY = 20  # steps between two looks at whether an encounter is over


@dataclass(frozen=True)
class Study:
    """All that decides an encounter, besides its number."""

    models: tuple[Model, ...]  # which take turns
    config: Config
    work: Work
    errors: Errors
    seed: int
    reach: float | None = None  # m at which an aircraft is first heard, if not at `max_range`
    lost_links: float = 0.0  # of the ground link, in an hour of flight
    sensor: Sensor | None = None  # with one, the aircraft send nothing

    @property
    def range(self) -> float:
        reach = self.sensor.reach if self.sensor else self.reach
        return min(reach or np.inf, self.config.traffic.max_range)

    def reaching(self, reach: float) -> "Study":
        assert self.sensor is not None
        return replace(self, sensor=self.sensor.model_copy(update={"reach": reach}))

    @property
    def fingerprint(self) -> bytes:
        models = [(each.name, each.sha256) for each in self.models]
        stated = self.sensor or self.errors, self.range, self.lost_links
        return (
            repr((models, settings_hash(self.config), self.work, stated)).encode()
            + self.work.craft.fingerprint
        )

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
    took_off: bool = False  # the aircraft did, during the encounter


def fly_encounter(study: Study, job: tuple[int, Sequence[str]]) -> list[Outcome]:
    """The job is an encounter's number, and the methods that are to fly it."""
    index, methods = job
    config = study.config.changed({"traffic": {"max_range": study.range}})
    model = study.model_of(index)
    rng = np.random.default_rng([study.seed, index])
    unflown, weight = study.work.draw(config, time_of_link_loss(study.lost_links, rng), rng)
    seed = int(rng.integers(2**31))

    alone, way = _left_alone(unflown, config)
    if (encounter := encounters.draw(model, resampled(TIMES, alone, SECONDS), config, rng)) is None:
        return [Outcome(index, method, model.name) for method in methods]
    sent = surveillance.reports(encounter.positions, encounter.velocities, study.errors, rng)
    heard = [each for each in sent if encounter.airborne[round(each.time)] and not study.sensor]
    intruder = resampled(SECONDS, encounter.positions, TIMES)
    intruder[np.interp(TIMES, SECONDS, encounter.airborne) < 1.0, 2] = OUT_OF_PLAY
    weight *= encounter.weight

    def outcome(method: str) -> Outcome:
        named = Outcome(index, method, model.name, weight, took_off=not encounter.airborne[0])
        if method == UNAIDED:
            return _with_path(named, alone, alone, intruder, way, config)
        flight = deepcopy(unflown)
        arrivals = ((each.time + LATENCY, each) for each in heard)
        over = partial(_is_over, flight, intruder)
        errors = np.random.default_rng(seed)
        watch = Watch(study.sensor, TIMES, intruder, errors) if study.sensor else None
        flown = METHODS[method], config, DURATION + STEP / 2, seed
        fly_among([flight], arrivals, *flown, done=over, watch=watch)
        path = np.array(flight.positions)
        return _with_path(_with_manoeuvres(named, flight), path, alone, intruder, way, config)

    return [outcome(method) for method in methods]


def _left_alone(sortie: Sortie, config: Config) -> tuple[Array, Route]:
    """Returns the position at each step of a vehicle that has no app, and its way."""
    operation = sortie.launched(config)
    positions = []
    for time in TIMES.tolist():
        operation.advance(time)
        positions.append(operation.vehicle.body.position)
    return np.array(positions), Route((*operation.way, operation.way[-1]), ())


def _is_over(flight: Flight, intruder: Array) -> bool:
    """True once the aircraft has passed and is no threat, and can never come near again."""
    step = len(flight.positions) - 1
    if step * STEP < LEAD or step % OVER_EVERY:
        return False
    apart = np.hypot(*(intruder[step:, :2] - flight.positions[-1][:2]).T)
    is_calm = not (flight.decisions[-1].threats or flight.manoeuvring[-1])
    return is_calm and bool(apart.min() > NEAR_PASS[0])


def _with_path(
    named: Outcome, own: Array, alone: Array, intruder: Array, way: Route, config: Config
) -> Outcome:
    """Each has a position for each step. The vehicle's `own` path may end sooner."""
    offsets = intruder[: len(own)] - own
    offsets[own[:, 2] > -GROUND, 2] = OUT_OF_PLAY
    approach = closest_approach("intruder", "crewed", TIMES[: len(own)], offsets, JUDGE)
    near = (np.hypot(*offsets[:, :2].T) < NEAR_PASS[0]) & (np.abs(offsets[:, 2]) < NEAR_PASS[1])
    detours = way.distances(own)
    astray = own[detours > ON_ITS_WAY]
    astray = astray[KDTree(alone).query(astray)[0] > ON_ITS_WAY]  # and not in a plane's take-off
    return replace(
        named,
        nmac=approach.collision,
        well_clear_lost=approach.separation_lost,
        near=bool(near.any()),
        detour=float(detours.max()),
        airspace_broken=not _is_within_airspace(astray, way, config),
    )


def _is_within_airspace(positions: Array, way: Route, config: Config) -> bool:
    """A manoeuvre may be as low or as high as the route's own waypoints are."""
    heights = -positions[:, 2]
    planned = [-down for _, _, down in way.points if down < -GROUND]
    low = min([config.airspace.floor, *(each - 1.0 for each in planned)])
    high = max([config.airspace.ceiling, *(each + 1.0 for each in planned)])
    return bool(((low <= heights) & (heights <= high)).all()) and fence_kept(positions, config)


def _with_manoeuvres(named: Outcome, flight: Flight) -> Outcome:
    changes = np.linalg.norm(flight.changes, axis=1)
    return replace(
        named,
        manoeuvred=bool(changes.max() > MANOEUVRE),
        effort=float(changes.sum() * STEP),
        sense_reversed=flight.sense_reversed,
    )

"""Flies one encounter with one method and measures what happened."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from companion.config import Config
from companion.config.kinds import KindSettings
from companion.model import Array, Decision, Kind
from companion.recording.approach import APPROACH_STEP, closest_approach, resampled, separations
from sitl.campaign.encounters import Encounter, Geometry
from sitl.campaign.flying import STEP, MissionFlight, fly
from sitl.campaign.methods import METHODS, Method
from sitl.simulation.airspace import airspace_kept

MANOEUVRE = 1.0  # m/s from v_des
SAME_MANOEUVRE = 3.0  # s within which a turn the other way is a reversal


@dataclass(frozen=True)
class Outcome:
    index: int
    method: str
    kind: Kind
    geometry: Geometry
    source: str
    collision: bool
    separation_lost: bool
    airspace_broken: bool
    manoeuvred: bool
    infeasible: bool  # at some time while a manoeuvre was under way
    effort: float  # m, ∫|v − v_des| dt
    delay: float  # s behind a vehicle that flew straight
    reversals: int
    # Whether the collision bound applies. None for other methods than `strict`, and in old ledgers.
    covered: bool | None = None
    sense_reversed: bool | None = None  # None in old ledgers


def configured(config: Config, encounter: Encounter) -> Config:
    """The encounter's fence takes the place of the user's, which belongs to a real site."""
    return config.changed({"airspace": {"zones": encounter.zones}})


def flown(encounter: Encounter, method: Method, config: Config) -> MissionFlight:
    flight = MissionFlight(
        (0.0, 0.0, -encounter.height), encounter.goal, encounter.speed, craft=encounter.craft
    )
    fly(
        [flight],
        [encounter.intruder],
        method,
        configured(config, encounter),
        encounter.duration,
        encounter.seed,
    )
    return flight


def outcome(
    encounter: Encounter, method: str, config: Config, variant: Method | None = None
) -> Outcome:
    """A `variant` is flown in place of the method of that name."""
    flight = flown(encounter, variant or METHODS[method], config)
    intruder = encounter.intruder
    times = flight.times
    positions = np.array(flight.positions)
    offsets = intruder.positions(times) - positions
    limits = config.of(intruder.kind)
    approach = closest_approach(intruder.name, intruder.kind, times, offsets, config)
    changes = flight.changes
    sizes = np.linalg.norm(changes, axis=1)
    infeasible = np.array([decision.status == "infeasible" for decision in flight.decisions])
    progress = encounter.goal[0] - math.dist(positions[-1], encounter.goal)
    return Outcome(
        encounter.index,
        method,
        intruder.kind,
        encounter.geometry,
        encounter.source,
        approach.collision,
        approach.separation_lost,
        not airspace_kept(positions, configured(config, encounter)),
        bool(sizes.max() > MANOEUVRE),
        bool((infeasible & (sizes > MANOEUVRE)).any()),
        float(sizes.sum() * STEP),
        float(times[-1] - progress / encounter.speed),
        reversals(times[sizes > MANOEUVRE], changes[sizes > MANOEUVRE]),
        covered(times, offsets, flight.decisions, limits) if method == "strict" else None,
        flight.sense_reversed,
    )


def covered(
    times: Array, offsets: Array, decisions: Sequence[Decision], limits: KindSettings
) -> bool:
    """Did `strict` fly a velocity outside the NPVO within a horizon before separation was lost?

    If it was kept, the closest approach stands for the loss. Later decisions must not count:
    inside the cylinder every velocity is infeasible, so each loss would excuse itself.
    """
    fine = np.append(np.arange(times[0], times[-1], APPROACH_STEP), times[-1])
    ratios = separations(resampled(times, offsets, fine), limits)[2]
    moment = fine[(ratios < 1.0).argmax() if ratios.min() < 1.0 else ratios.argmin()]
    return any(
        # "clear" with threats is waiting, on a velocity that is inside the NPVO.
        decision.status == "avoiding" or (decision.status == "clear" and not decision.threats)
        for time, decision in zip(times, decisions, strict=True)
        if moment - limits.horizon <= time < moment
    )


def reversals(times: Array, changes: Array) -> int:
    """How often the departure from v_des swings by more than a right angle in one step."""
    opposed = (changes[1:] * changes[:-1]).sum(axis=1) < 0.0
    return int((opposed & (np.diff(times) < SAME_MANOEUVRE)).sum())

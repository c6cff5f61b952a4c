"""How near each aircraft came to the ownship."""

from dataclasses import dataclass

import numpy as np

from companion.config import Config
from companion.model import Array, Kind
from sitl.judge.check import Check, not_judged
from sitl.judge.record import Aircraft, Flight, Sample, along_path, path_of

STEP = 0.02  # s between the moments that are judged: a metre for an aircraft at 50 m/s
FAR = 1e6  # stands for infinity, which JSON lacks


@dataclass(frozen=True)
class Approach:
    """The moment at which an aircraft was deepest in, or nearest to, its separation cylinder."""

    name: str
    kind: Kind
    time: float
    horizontal: float  # m
    vertical: float  # m
    ratio: float  # the larger of the two over its limit: below 1, separation is lost
    collision: bool
    no_escape: str | None = None  # why separation could not have been kept, if it was lost
    # At the moment of the least distance, which may be another:
    least_time: float = 0.0
    least_distance: float = FAR
    least_horizontal: float = FAR
    least_vertical: float = FAR

    @property
    def separation_lost(self) -> bool:
        return self.ratio < 1.0


def ratios(offsets: Array, radius: float, half_height: float) -> Array:
    """How far out each offset lies, in units of that cylinder."""
    level = np.linalg.norm(offsets[:, :2], axis=1)
    return np.asarray(np.maximum(level / radius, np.abs(offsets[:, 2]) / half_height))


def separation_ratios(offsets: Array, kind: Kind, config: Config) -> Array:
    limits = config.of(kind)
    return ratios(offsets, limits.separation_horizontal, limits.separation_vertical)


def approaches(flight: Flight) -> list[Approach]:
    """Their times count from the flight's start. A vehicle on the ground meets nothing."""
    return [_closest(flight, aircraft, flight.samples()) for aircraft in flight.aircraft]


def _closest(flight: Flight, aircraft: Aircraft, samples: list[Sample]) -> Approach:
    times, positions = path_of(samples)
    first = min(max(aircraft.appeared, times[0]), times[-1])
    moments = np.linspace(first, times[-1], int((times[-1] - first) / STEP) + 1)
    flying = np.interp(moments, times, [each.phase != "on-ground" for each in samples]) > 0.0
    if not flying.any():
        return Approach(aircraft.name, aircraft.kind, 0.0, FAR, FAR, FAR, collision=False)
    moments = moments[flying]
    offsets = aircraft.offsets(aircraft.positions(moments), along_path(times, positions, moments))
    out = separation_ratios(offsets, aircraft.kind, flight.config)
    limits = flight.config.of(aircraft.kind)
    at = int(out.argmin())
    least = np.linalg.norm(offsets, axis=1).argmin()
    nearest = offsets[least]
    return Approach(
        aircraft.name,
        aircraft.kind,
        float(moments[at] - flight.started),
        float(np.linalg.norm(offsets[at, :2])),
        float(abs(offsets[at, 2])),
        float(out[at]),
        bool(ratios(offsets, limits.collision_horizontal, limits.collision_vertical).min() < 1.0),
        least_time=float(moments[least] - flight.started),
        least_distance=float(np.linalg.norm(nearest)),
        least_horizontal=float(np.linalg.norm(nearest[:2])),
        least_vertical=float(abs(nearest[2])),
    )


def separation_check(flight: Flight, found: list[Approach]) -> Check:
    judged = [
        each for each, aircraft in zip(found, flight.aircraft, strict=True) if aircraft.judged
    ]
    if lost := [_named(approach) for approach in judged if approach.separation_lost]:
        return Check("separation", False, f"lost with {', '.join(lost)}")
    if flight.absent:
        return not_judged("separation", f"the cue never came for {', '.join(flight.absent)}")
    if not judged:
        return not_judged("separation", "there was no other aircraft")
    return Check("separation", True, "kept")


def _named(approach: Approach) -> str:
    excuse = f" (no escape: {approach.no_escape})" if approach.no_escape else ""
    return approach.name + excuse

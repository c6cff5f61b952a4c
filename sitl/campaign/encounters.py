"""Draws encounters: a straight leg, and an intruder placed to hit it or to miss it."""

import math
from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np
from numpy.random import Generator

from companion.config import Config
from companion.config.kinds import KindSettings
from companion.config.planning import ZoneSettings
from companion.errors import InputError
from companion.model import Array, Kind, Vector, vector
from companion.patterns.placement import Placement
from companion.recording.approach import resampled
from sitl.campaign.craft import MULTICOPTER, Craft
from sitl.prior import defects, flights
from sitl.simulation.vectors import turned
from sitl.traffic.glitches import repaired
from sitl.traffic.intruders import Intruder
from sitl.traffic.motions import Sampled
from sitl.traffic.tracks import RecordedTrack

Geometry = Literal["collision", "miss"]

LEAD = {"drone": 30.0, "crewed": 100.0}  # s from the first report to the meeting
TAIL = {"drone": 15.0, "crewed": 40.0}  # s flown after it
SPEEDS = (4.0, 8.0)  # m/s of the ownship
MISS = {"drone": (60.0, 90.0), "crewed": (2400.0, 3600.0)}  # m, when no manoeuvre is needed
FENCED = 0.2  # share of encounters flown inside a fence
CORRIDOR = {"drone": (20.0, 60.0), "crewed": (700.0, 1500.0)}  # m from the leg to that fence
WING_ROOM = 8.0  # s of flight by which a wing's fence is further out, since it must turn
FAIR_START = 2.0  # × the separation: an intruder that starts closer has already been met
TRIES = 500
STEP = 0.2  # s between two points of an intruder's path
UNMOVED = Placement()
# The share of encounters of each sort.
MIX: dict[tuple[Kind, Geometry], float] = {
    ("drone", "collision"): 0.5,
    ("drone", "miss"): 0.2,
    ("crewed", "collision"): 0.25,
    ("crewed", "miss"): 0.05,
}


@dataclass(frozen=True)
class Encounter:
    """The ownship flies north from (0, 0) at `height`, and would be at the meeting at LEAD."""

    index: int
    seed: int
    geometry: Geometry
    source: str  # the track's id, or "generated"
    height: float
    speed: float
    intruder: Intruder
    zones: tuple[ZoneSettings, ...]
    placement: Placement = UNMOVED  # from here back to where the track was recorded
    craft: Craft = MULTICOPTER

    @property
    def duration(self) -> float:
        return LEAD[self.intruder.kind] + TAIL[self.intruder.kind]

    @property
    def goal(self) -> Vector:
        return self.speed * (self.duration + 10.0), 0.0, -self.height


def draw(
    index: int, seed: int, config: Config, tracks: list[RecordedTrack], craft: Craft = MULTICOPTER
) -> Encounter:
    """The same for the same arguments, however many are drawn. No tracks: generated flights."""
    rng = np.random.default_rng([seed, index])
    usable = [t for t in tracks if t.times[-1] - t.times[0] > LEAD[t.kind] + TAIL[t.kind]]
    sorts = [sort for sort in MIX if not tracks or any(track.kind == sort[0] for track in usable)]
    if not sorts:
        raise InputError("no track is long enough: a drone needs 45 s and a crewed aircraft 140 s")
    shares = np.array([MIX[sort] for sort in sorts])
    kind, geometry = sorts[rng.choice(len(sorts), p=shares / shares.sum())]
    airspace = config.airspace
    limits = config.of(kind)
    height = airspace.floor + (airspace.ceiling - airspace.floor) * rng.uniform(0.1, 0.9)
    speed = min(rng.uniform(*SPEEDS), config.vehicle.max_speed)
    speed = craft.airspeed or speed
    times, leg, meeting = _leg(kind, height, speed)

    for attempt in count():
        if attempt == TRIES:
            raise InputError(
                f"the {kind} tracks give no encounter that starts outside the separation"
            )
        source, path, glitch, turn = _piece(rng, kind, [t for t in usable if t.kind == kind], times)
        offset = rng.uniform(-0.3, 0.3, 3) * limits.collision_horizontal
        offset[2] *= limits.collision_vertical / limits.collision_horizontal
        if geometry == "miss":
            bearing = rng.uniform(0.0, 2.0 * math.pi)
            offset[:2] = rng.uniform(*MISS[kind]) * np.array([math.cos(bearing), math.sin(bearing)])
        shift = leg[meeting] + offset - path[meeting]
        path += shift
        apart = np.linalg.norm((path - leg)[:, :2], axis=1)
        fair = _starts_fairly(apart[:meeting], limits)
        known = not glitch[meeting].any()  # a bridge is no place to aim a collision at
        if fair and known and (geometry == "collision" or apart.min() >= MISS[kind][0]):
            break

    zones: tuple[ZoneSettings, ...] = ()
    if rng.random() < FENCED:
        left, right = rng.uniform(*CORRIDOR[kind], 2) + WING_ROOM * craft.airspeed
        back = -left
        front = speed * (times[-1] + 10.0) + right
        corners = ((back, -left), (front, -left), (front, right), (back, right))
        zones = (ZoneSettings(inclusion=True, polygon=corners),)
    intruder = _intruder(kind, path, glitch)
    back = _back(shift, turn)
    return Encounter(
        index,
        int(rng.integers(2**31)),
        geometry,
        source,
        height,
        speed,
        intruder,
        zones,
        back,
        craft,
    )


def collision_course(
    index: int, track: RecordedTrack, speed: float, rng: Generator
) -> Encounter | None:
    """The vehicle comes from any side to where the track is at LEAD, at the track's own height.

    Returns None if the two would start too close together.
    """
    turn = rng.uniform(0.0, 2.0 * math.pi)
    kind = track.kind
    height = -float(np.interp(LEAD[kind], track.times, track.positions[:, 2]))
    times, leg, meeting = _leg(kind, height, speed)
    path = _turned(track, times, turn)
    shift = leg[meeting] - path[meeting]
    path += shift
    if not _starts_fairly(np.linalg.norm((path - leg)[:meeting, :2], axis=1), Config().of(kind)):
        return None
    intruder = _intruder(kind, path, np.zeros_like(path))
    back = _back(shift, turn)
    seed = int(rng.integers(2**31))
    return Encounter(index, seed, "collision", track.id, height, speed, intruder, (), back)


def _leg(kind: Kind, height: float, speed: float) -> tuple[Array, Array, int]:
    """Returns the times of an encounter, the vehicle's places, and the index of the meeting."""
    times = np.arange(0.0, LEAD[kind] + TAIL[kind] + STEP / 2.0, STEP)
    return times, np.outer(times, (speed, 0.0, 0.0)) - (0.0, 0.0, height), round(LEAD[kind] / STEP)


def _starts_fairly(apart: Array, limits: KindSettings) -> bool:
    """`apart` holds the level distances until the meeting."""
    return bool(apart[: len(apart) // 6].min() > FAIR_START * limits.separation_horizontal)


def _intruder(kind: Kind, path: Array, glitch: Array) -> Intruder:
    return Intruder(
        name="intruder",
        kind=kind,
        motion=_sampled(path - path[0]),
        position=vector(path[0]),
        glitch=_sampled(glitch) if glitch.any() else None,
    )


def _back(shift: Array, turn: float) -> Placement:
    """Returns the way back to where a path was recorded, before it was turned and shifted."""
    return Placement(0.0, vector(-shift)).then(Placement(-turn))


def _sampled(points: Array) -> Sampled:
    return Sampled(step=STEP, points=tuple(map(vector, np.round(points, 2))))


def _piece(
    rng: Generator, kind: Kind, tracks: list[RecordedTrack], times: Array
) -> tuple[str, Array, Array, float]:
    """A stretch of one flight at `times`, turned by a random angle; its glitches; that angle."""
    if tracks:
        track = tracks[rng.integers(len(tracks))]
        truth = repaired(track)
    else:
        positions = flights.generate(rng, kind)[1]
        track = truth = RecordedTrack("generated", kind, defects.TIMES, positions)
    start = rng.uniform(track.times[0], track.times[-1] - times[-1])
    angle = rng.uniform(0.0, 2.0 * math.pi)
    path = _turned(truth, start + times, angle)
    return track.id, path, _turned(track, start + times, angle) - path, angle


def _turned(track: RecordedTrack, times: Array, angle: float) -> Array:
    return turned(resampled(track.times, track.positions, times), angle)

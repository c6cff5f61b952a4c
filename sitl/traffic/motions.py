"""How scripted intruders move. Each motion gives displacement over time from no fixed place."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from companion.errors import InputError
from companion.files import Settings, suggestion
from companion.model import Array, Vector
from sitl.traffic.tracks import RecordedTrack, read_tracks


class Straight(Settings):
    type: Literal["straight"] = "straight"
    velocity: Vector

    def offsets(self, times: Array) -> Array:
        return np.outer(times, self.velocity)


class Hovering(Settings):
    type: Literal["hovering"] = "hovering"

    def offsets(self, times: Array) -> Array:
        return np.zeros((len(times), 3))


class Circling(Settings):
    type: Literal["circling"] = "circling"
    radius: PositiveFloat
    speed: PositiveFloat
    clockwise: bool = True
    course: float = 0.0  # degrees at time 0
    drift: Vector = (0.0, 0.0, 0.0)  # m/s of the centre

    def offsets(self, times: Array) -> Array:
        radius = self.radius if self.clockwise else -self.radius
        course = math.radians(self.course) + times * self.speed / radius
        circle = np.column_stack([np.sin(course), -np.cos(course), np.zeros(len(times))])
        return radius * circle + np.outer(times, self.drift)


class Oscillating(Settings):
    """The paper's drifter: back and forth at constant speed while it drifts slowly."""

    type: Literal["oscillating"] = "oscillating"
    amplitude: Vector  # m from the middle to one end
    period: PositiveFloat
    drift: Vector = (0.0, 0.0, 0.0)  # m/s

    def offsets(self, times: Array) -> Array:
        triangle = 1.0 - np.abs((4.0 * times / self.period + 1.0) % 4.0 - 2.0)
        return np.outer(triangle, self.amplitude) + np.outer(times, self.drift)


class Recorded(Settings):
    """A flight from a track file. It holds still before its first and after its last sample."""

    type: Literal["track"] = "track"
    file: Path
    id: str | None = None  # needed when the file holds several aircraft
    start: float = 0.0  # the track's own time at time 0
    rotate: float = 0.0  # degrees clockwise

    def offsets(self, times: Array) -> Array:
        track = _track(self.file, self.id)
        north, east, down = (
            np.interp(times + self.start, track.times, axis) for axis in track.positions.T
        )
        cos, sin = math.cos(math.radians(self.rotate)), math.sin(math.radians(self.rotate))
        return np.column_stack([cos * north - sin * east, sin * north + cos * east, down])


class Sampled(Settings):
    """A path written out, so that a scenario file stands alone. It holds still at both ends."""

    type: Literal["points"] = "points"
    step: PositiveFloat  # s between points
    points: tuple[Vector, ...] = Field(min_length=1)

    def offsets(self, times: Array) -> Array:
        known = self.step * np.arange(len(self.points))
        return np.column_stack(
            [np.interp(times, known, axis) for axis in np.transpose(self.points)]
        )


class Phase(Settings):
    duration: PositiveFloat
    motion: "Motion"


class Changing(Settings):
    """One motion after another, each from where the last ended. The last goes on for ever."""

    type: Literal["changing"] = "changing"
    phases: tuple[Phase, ...] = Field(min_length=1)

    def offsets(self, times: Array) -> Array:
        total = np.zeros((len(times), 3))
        start = 0.0
        for index, phase in enumerate(self.phases):
            first, last = index == 0, index == len(self.phases) - 1
            spent = np.clip(
                times - start, -np.inf if first else 0, np.inf if last else phase.duration
            )
            total += phase.motion.offsets(spent) - phase.motion.offsets(np.zeros(1))
            start += phase.duration
        return total


Motion = Annotated[
    Straight | Hovering | Circling | Oscillating | Recorded | Sampled | Changing,
    Field(discriminator="type"),
]
Phase.model_rebuild()
Changing.model_rebuild()


def _track(file: Path, name: str | None) -> RecordedTrack:
    tracks = _tracks_by_id(file, file.stat().st_mtime_ns if file.exists() else 0)
    if name is None and len(tracks) == 1:
        return next(iter(tracks.values()))
    if name not in tracks:
        cause = "holds several aircraft, so set id" if name is None else f"has no aircraft '{name}'"
        raise InputError(f"{file}: {cause}{suggestion(name or '', list(tracks))}")
    return tracks[name]


@lru_cache(maxsize=256)
def _tracks_by_id(file: Path, _modified: int) -> dict[str, RecordedTrack]:
    return {track.id: track for track in read_tracks(file)}

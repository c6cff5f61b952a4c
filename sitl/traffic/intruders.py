"""A scripted aircraft: its true path, and the imperfect reports that it sends."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator
from typing_extensions import Self

from companion.files import Settings
from companion.model import Array, Kind, Report, Vector
from sitl.traffic import vias
from sitl.traffic.motions import Hovering, Motion, Sampled, Straight

BATCH = 128  # reports that are worked out together
VELOCITY_WINDOW = 0.4  # s over which a reported velocity is measured


class Cue(Settings):
    """The bench holds an intruder back until the vehicle is this far along its route."""

    progress: NonNegativeFloat  # m over the ground, from home
    time: NonNegativeFloat = 0.0  # s, what the intruder's clock reads then


class Intruder(Settings):
    name: str = Field(min_length=1)
    kind: Kind = "drone"
    motion: Motion
    position: Vector  # where it is at `time`
    time: float = 0.0
    cue: Cue | None = None  # unset: its clock is the scenario's
    heard_from: NonNegativeFloat = 0.0  # s
    heard_until: float | None = None  # s, after which it sends nothing; unset is never
    rate: float = Field(1.0, gt=0.0, le=50.0)  # reports per second
    latency: NonNegativeFloat = 0.4  # s
    noise: NonNegativeFloat = 0.5  # m, standard deviation on each axis
    loss: float = Field(0.0, ge=0.0, le=1.0)  # share of reports that never arrive
    reports_velocity: bool = False
    via: vias.Via = "adsb"
    address: int | str | None = None  # unset: the bench gives it one of its own
    fixed: bool = False  # an obstacle, which reaches from `position` down to the ground
    says_on_ground: bool = False  # whatever its height
    judged: bool = True  # false: the separation from it need not be kept
    glitch: Sampled | None = None  # m added to its reports from time 0, and not to the truth

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        if self.via == "telemetry" and not (self.reports_velocity and self.kind == "drone"):
            raise ValueError("via 'telemetry' needs kind = 'drone' and reports_velocity = true")
        if self.via == "remote-id" and self.kind != "drone":
            raise ValueError("via 'remote-id' needs kind = 'drone'")
        if self.says_on_ground and self.via not in vias.WITH_GROUND_FLAG:
            raise ValueError(f"says_on_ground needs via {vias.listed(vias.WITH_GROUND_FLAG)}")
        if self.address is not None:
            vias.address_text(self.via, self.address)
        return self

    @model_validator(mode="after")
    def _is_heard_for_a_while(self) -> Self:
        if self.heard_until is None:
            return self
        if self.heard_until <= self.heard_from:
            raise ValueError(f"heard_until must be later than heard_from, {self.heard_from:g} s")
        if self.cue and self.heard_until <= self.cue.time:
            raise ValueError(f"heard_until must be later than the cue's time, {self.cue.time:g} s")
        return self

    @model_validator(mode="after")
    def _can_be_an_obstacle(self) -> Self:
        if not self.fixed:
            return self
        if self.motion not in (Hovering(), Straight(velocity=(0.0, 0.0, 0.0))):
            raise ValueError("a fixed obstacle must not move: give it the motion 'hovering'")
        if self.kind != "drone":
            raise ValueError(
                "a fixed obstacle has a drone's separation, so it needs kind = 'drone'"
            )
        if self.via not in vias.WITH_OBSTACLES:
            raise ValueError(
                f"fixed needs via {vias.listed(vias.WITH_OBSTACLES)}, "
                f"since '{self.via}' cannot name an obstacle"
            )
        return self

    def sent_address(self, number: int) -> str:
        """As its format writes it. `number` tells this intruder from the others of its flight."""
        address = vias.default_address(self.via, number) if self.address is None else self.address
        return vias.address_text(self.via, address)

    def positions(self, times: Array) -> Array:
        """The truth, (n, 3)."""
        anchor = self.motion.offsets(np.array([self.time]))
        positions: Array = self.motion.offsets(times) - anchor + self.position
        return positions

    def _measured(self, times: Array) -> Array:
        return self.positions(times) + (self.glitch.offsets(times) if self.glitch else 0.0)

    def reports(self, duration: float, seed: int) -> list[Report]:
        """What it sends in `duration` seconds. Each arrives `latency` after its own time."""
        return [report for report, heard in self.transmissions(seed, duration) if heard]

    def transmissions(self, seed: int, duration: float = math.inf) -> Iterator[tuple[Report, bool]]:
        """Yields each report, and whether it arrives. A long flight never waits for many."""
        # One stream per defect, so that the size of a batch changes nothing.
        noise, loss = np.random.default_rng([seed, *self.name.encode()]).spawn(2)
        last = math.inf if self.heard_until is None else self.heard_until
        for first in count(0, BATCH):
            times = self.heard_from + np.arange(first, first + BATCH) / self.rate
            if not len(times := times[(times < duration) & (times <= last)]):
                return
            measured = self._measured(times)
            positions = measured + noise.normal(0.0, self.noise, (len(times), 3))
            velocities = (measured - self._measured(times - VELOCITY_WINDOW)) / VELOCITY_WINDOW
            for index, heard in enumerate((loss.random(len(times)) >= self.loss).tolist()):
                velocity = velocities[index] if self.reports_velocity else None
                yield Report(self.name, times[index], positions[index], velocity, self.kind), heard

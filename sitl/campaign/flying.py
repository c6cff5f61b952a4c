"""The fast simulator without MAVLink: the avoider, the setpoint shaping and the vehicle model."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from companion.config import Config
from companion.model import Array, Decision, Ownship, Report, Vector, vector
from companion.planning.guidance import toward
from companion.planning.shaping import shaped
from sitl.campaign.methods import Method
from sitl.intruders import Intruder
from sitl.multirotor import Multirotor

STEP = 0.1  # s
REPORT_PERIOD, LATENCY, NOISE = 1.0, 0.4, 0.5  # s, s and m, of one vehicle's reports to the others


@dataclass
class Flight:
    """One vehicle on a leg, and what it did at each step."""

    start: Vector
    goal: Vector
    speed: float
    positions: list[Vector] = field(default_factory=list)
    desired: list[Vector] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)

    @property
    def times(self) -> Array:
        return STEP * np.arange(len(self.positions), dtype=float)


def fly(
    flights: Sequence[Flight],
    intruders: Sequence[Intruder],
    method: Method,
    config: Config,
    duration: float,
    seed: int,
) -> None:
    """Fill in `flights`. Each vehicle hears the intruders and the others' positions, no more."""
    rng = np.random.default_rng(seed)
    scripted = [(r.time + i.latency, r) for i in intruders for r in i.reports(duration, seed)]
    arriving, shared = deque(sorted(scripted, key=lambda pair: pair[0])), deque[Report]()
    pilots = [method.pilot(config, seed) for _ in flights]
    setpoints = [toward(f.start, f.goal, f.speed, config.vehicle) for f in flights]
    vehicles = [
        Multirotor(f.start, velocity) for f, velocity in zip(flights, setpoints, strict=True)
    ]
    phases = rng.integers(round(REPORT_PERIOD / STEP), size=len(flights))
    for step in range(math.ceil(duration / STEP)):
        now, heard = step * STEP, []
        while arriving and arriving[0][0] <= now + 1e-9:
            heard.append(arriving.popleft()[1])
        while shared and shared[0].time + LATENCY <= now + 1e-9:
            heard.append(shared.popleft())
        for number, (flight, pilot, vehicle) in enumerate(
            zip(flights, pilots, vehicles, strict=True)
        ):
            name = f"vehicle {number}"
            if len(flights) > 1 and step % round(REPORT_PERIOD / STEP) == phases[number]:
                shared.append(
                    Report(
                        name,
                        now,
                        vector(vehicle.position + rng.normal(0.0, NOISE, 3)),
                        None,
                        "drone",
                    )
                )
            for report in heard:
                if report.id != name:
                    pilot.observe(report)
            if heard:
                pilot.learn()
            if step % round(method.period / STEP) == 0:
                desired = toward(vehicle.position, flight.goal, flight.speed, config.vehicle)
                decision = pilot.decide(Ownship(now, vehicle.position, vehicle.velocity), desired)
            else:
                desired, decision = flight.desired[-1], flight.decisions[-1]
            flight.positions.append(vehicle.position)
            flight.desired.append(desired)
            flight.decisions.append(decision)
            setpoints[number] = shaped(setpoints[number], decision.velocity, STEP, config.vehicle)
            vehicle.step(setpoints[number], STEP)

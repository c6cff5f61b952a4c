"""The fast simulator without MAVLink: the avoider, the setpoint shaping and the vehicle model."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from companion.config import Config
from companion.config.planning import VehicleSettings
from companion.model import Array, Decision, Ownship, Report, Vector, vector
from companion.planning.airspace import Airspace
from companion.planning.envelope import Course
from companion.planning.guidance import toward
from companion.planning.shaping import shaped
from companion.planning.terrain import Terrain
from sitl.campaign.methods import Method
from sitl.simulation.multirotor import Multirotor
from sitl.traffic.intruders import Intruder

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

    @property
    def course(self) -> Course:
        return Course(self.start, self.goal)

    def v_des(self, position: Vector, vehicle: VehicleSettings) -> Vector:
        """Asked before each decision, so a subclass can move on to another goal here."""
        return toward(position, self.goal, self.speed, vehicle)


def fly(
    flights: Sequence[Flight],
    intruders: Sequence[Intruder],
    method: Method,
    config: Config,
    duration: float,
    seed: int,
    done: Callable[[], bool] = lambda: False,
) -> None:
    """Fill in `flights`. Each vehicle hears the intruders and the others' positions, no more."""
    scripted = [(r.time + i.latency, r) for i in intruders for r in i.reports(duration, seed)]
    fly_among(flights, scripted, method, config, duration, seed, done=done)


def fly_among(
    flights: Sequence[Flight],
    arrivals: Iterable[tuple[float, Report]],
    method: Method,
    config: Config,
    duration: float,
    seed: int,
    terrain: Terrain | None = None,
    done: Callable[[], bool] = lambda: False,
) -> None:
    """As `fly`, given each report and when it arrives. Any from before time 0 are heard at once."""
    rng = np.random.default_rng(seed)
    arriving, shared = deque(sorted(arrivals, key=lambda pair: pair[0])), deque[Report]()
    pilots = [method.pilot(config, seed) for _ in flights]
    setpoints = [f.v_des(f.start, config.vehicle) for f in flights]
    vehicles = [
        Multirotor(f.start, velocity) for f, velocity in zip(flights, setpoints, strict=True)
    ]
    report_steps, decision_steps = round(REPORT_PERIOD / STEP), round(method.period / STEP)
    airspaces = [Airspace(config, None, terrain) for _ in flights]
    phases = rng.integers(report_steps, size=len(flights))
    fleet = [
        (number, f"vehicle {number}", *each)
        for number, each in enumerate(zip(flights, pilots, vehicles, strict=True))
    ]
    for step in range(math.ceil(duration / STEP)):
        now, heard = step * STEP, []
        while arriving and arriving[0][0] <= now + 1e-9:
            heard.append(arriving.popleft()[1])
        while shared and shared[0].time + LATENCY <= now + 1e-9:
            heard.append(shared.popleft())
        for number, name, flight, pilot, vehicle in fleet:
            if len(fleet) > 1 and step % report_steps == phases[number]:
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
            if step % decision_steps == 0:
                desired = flight.v_des(vehicle.position, config.vehicle)
                airspaces[number] = airspaces[number].about(flight.course)
                pilot.confine(airspaces[number])
                decision = pilot.decide(Ownship(now, vehicle.position, vehicle.velocity), desired)
            else:
                desired, decision = flight.desired[-1], flight.decisions[-1]
            flight.positions.append(vehicle.position)
            flight.desired.append(desired)
            flight.decisions.append(decision)
            setpoints[number] = shaped(setpoints[number], decision.velocity, STEP, config.vehicle)
            vehicle.step(setpoints[number], STEP)
        if done():
            return

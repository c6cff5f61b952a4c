"""The app's own stages of control, flying missions on the stand-in autopilot without MAVLink."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Protocol

import numpy as np

from companion.config import Config
from companion.control.controller import Controller
from companion.model import Array, Decision, Leg, Ownship, Report, Vector, vector
from companion.planning.airframes.hover_guidance import toward
from companion.planning.airspace import Airspace
from companion.planning.sense import Sense, sense_of
from companion.planning.situation import Situation
from companion.planning.terrain import Terrain
from companion.planning.trajectory import Trajectory
from companion.px4.program import ProgramState
from companion.traffic.detection import Detection
from companion.traffic.sensor import Scan
from sitl.campaign.craft import MULTICOPTER, Craft
from sitl.campaign.direct_link import DirectLink
from sitl.campaign.methods import Method
from sitl.scenarios.items import Item, MavCmd, Plan
from sitl.simulation.vectors import level, minus, resized
from sitl.traffic.intruders import Intruder

STEP = 0.1  # s between two samples of a flight
TICK = 0.2  # s between two ticks of control
REPORT_PERIOD = 1.0  # s between one vehicle's reports to the others
LATENCY = 0.4  # s
NOISE = 0.5  # m
QUIET_PERIOD = 1.0  # s between two decisions, at most, while there is no threat and no report
CREWED_PERIOD = 0.6  # s, likewise, in a conflict with crewed aircraft alone
GROUND_SPEED = 1.0  # DO_CHANGE_SPEED's type
NO_PROGRAM = ProgramState()


class Watch(Protocol):
    """A sensor on the vehicle."""

    period: float  # s between two scans

    def scan(self, now: float, own: Vector, heading: float) -> tuple[list[Detection], Scan]: ...


@dataclass
class Flight(ABC):
    """What one vehicle did at each step."""

    start: Vector
    goal: Vector  # of its first leg
    _: KW_ONLY
    watch: Callable[[Situation], None] = lambda situation: None  # called with each decision
    positions: list[Vector] = field(default_factory=list)
    desired: list[Vector] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    manoeuvring: list[bool] = field(default_factory=list)
    in_control: list[bool] = field(default_factory=list)

    @property
    def times(self) -> Array:
        return STEP * np.arange(len(self.positions), dtype=float)

    @property
    def changes(self) -> Array:
        """The velocity that was decided on at each step, less v_des."""
        return np.array([decision.velocity for decision in self.decisions]) - self.desired

    @property
    def sense_reversed(self) -> bool:
        """True if it both climbed and descended to avoid, at whatever times."""
        velocities = (decision.velocity for decision in self.decisions)
        return set(map(sense_of, self.desired, velocities)) >= set(Sense)

    @property
    def takeovers(self) -> list[tuple[float, float]]:
        """When each began and ended, in seconds."""
        changes = STEP * np.flatnonzero(np.diff([False, *self.in_control, False]))
        return [(began, ended) for began, ended in changes.reshape(-1, 2).tolist()]

    @abstractmethod
    def launched(self, config: Config) -> DirectLink:
        """Returns an autopilot as it is at time zero."""


@dataclass
class MissionFlight(Flight):
    """It is in the air from the start, on its way through some waypoints."""

    speed: float
    onward: Sequence[tuple[Vector, float]] = ()  # further waypoints, each with the speed to it
    craft: Craft = MULTICOPTER

    @property
    def items(self) -> list[Item]:
        items = list[Item]()
        before = None
        for place, speed in [(self.start, self.speed), (self.goal, self.speed), *self.onward]:
            if speed != before:
                items.append(Item(MavCmd.DO_CHANGE_SPEED, (GROUND_SPEED, before := speed, -1.0)))
            items.append(Item(MavCmd.NAV_WAYPOINT, position=place))
        return items

    def launched(self, config: Config) -> DirectLink:
        link = DirectLink(config, Plan(tuple(self.items)), self.craft)
        velocity = toward(self.start, self.goal, self.speed, config.vehicle)
        if self.craft.airspeed:
            velocity = resized(level(minus(self.goal, self.start)), self.speed)
        link.start_in_flight(self.start, velocity)
        return link


class Drone:
    """One vehicle, with its autopilot and its app in `guard` mode."""

    def __init__(
        self,
        flight: Flight,
        method: Method,
        config: Config,
        seed: int,
        terrain: Terrain | None,
    ) -> None:
        config = config.changed({"flight": {"mode": "guard", "goals": (), "seed": seed}})
        self._flight = flight
        self._period = method.period
        self._range = config.traffic.max_range
        self._landed = False
        self.pilot = method.pilot(config)
        self._airspace = Airspace(config, None, terrain)
        self._control = Controller(config)
        self.link = flight.launched(config)
        self._situation: Situation | None = None
        self._decided = 0.0
        self._next_scan = 0.0
        self._scans = deque[tuple[list[Detection], Scan]]()
        self._has_news = False

    def hear(self, now: float, reports: Sequence[Report]) -> None:
        here = self.link.vehicle.body.position[:2]
        if near := [each for each in reports if math.dist(each.position[:2], here) <= self._range]:
            self.pilot.hear(now, [Detection(each) for each in near], ())
            self._has_news = True

    def see(self, now: float, watch: Watch) -> None:
        """Makes a scan if one is due, and hands over each that has had time to come."""
        vehicle = self.link.vehicle
        if now >= self._next_scan - 1e-9:
            self._next_scan += watch.period
            self._scans.append(watch.scan(now, vehicle.body.position, vehicle.heading))
        while self._scans and self._scans[0][1].time + LATENCY <= now + 1e-9:
            detections, scan = self._scans.popleft()
            self.pilot.hear(now, detections, [scan])
            self._has_news |= bool(detections)

    def look(self, now: float) -> None:
        """Judges the traffic before the flight begins, as if it were to begin now."""
        body = self.link.vehicle.body
        leg = Leg(self._flight.start, self._flight.goal)
        ownship = Ownship(now, body.position, body.velocity)
        ahead = Trajectory(body.position, body.velocity)
        self._flight.watch(self.pilot.assess(ownship, ahead, self._airspace.about(leg)))

    def tick(self, now: float) -> None:
        vehicle = self.link.state(now)
        self._landed = vehicle.landed
        self._control = self._control.current(vehicle)
        _, output = self._control.tick(vehicle, NO_PROGRAM, self._airspace, self._assess)
        self.link.send(output.commands)

    def _assess(self, ownship: Ownship, trajectory: Trajectory, airspace: Airspace) -> Situation:
        """The last decision stands until the next is due."""
        if self._situation is None or self._is_decision_due(ownship.time, self._situation):
            self._situation = self.pilot.assess(ownship, trajectory, airspace)
            self._decided = ownship.time
            self._has_news = False
            self._flight.watch(self._situation)
        else:
            self._situation = self._situation._replace(ownship=ownship)
        return self._situation

    def _is_decision_due(self, now: float, last: Situation) -> bool:
        """Most of a study is spent with no threat, when little changes until the next report."""
        period = QUIET_PERIOD
        if last.decision.threats or self._control.takeover.last.control.engaged:
            has_drones = any(track.kind == "drone" for track in last.tracks.values())
            period = self._period if has_drones else max(self._period, CREWED_PERIOD)
        return self._has_news or now - self._decided + 1e-6 >= period

    def record(self) -> None:
        flight = self._flight
        situation = self._situation
        assert situation is not None
        if self._landed:  # what it decides there is about a take-off, and is not flown
            situation = situation._replace(decision=Decision(situation.desired, "clear"))
        flight.positions.append(self.link.vehicle.body.position)
        flight.desired.append(situation.desired)
        flight.decisions.append(situation.decision)
        flight.manoeuvring.append(situation.manoeuvring)
        flight.in_control.append(self._control.takeover.last.control.engaged)


def left_alone(flight: Flight, config: Config, duration: float) -> Array:
    """Returns the position at each step of a vehicle that has no app."""
    link = flight.launched(config)
    positions = []
    for step in range(math.ceil(duration / STEP)):
        link.advance(step * STEP)
        positions.append(link.vehicle.body.position)
    return np.array(positions)


def fly(
    flights: Sequence[MissionFlight],
    intruders: Sequence[Intruder],
    method: Method,
    config: Config,
    duration: float,
    seed: int,
    done: Callable[[], bool] = lambda: False,
) -> None:
    """Fills in `flights`. Each vehicle hears the intruders and the others' positions, no more."""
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
    watch: Watch | None = None,
) -> None:
    """As `fly`, given each report and when it arrives. That may be before the flight begins."""
    rng = np.random.default_rng(seed)
    arriving = deque(sorted(arrivals, key=lambda pair: pair[0]))
    shared = deque[Report]()
    drones = {
        f"vehicle {number}": Drone(flight, method, config, seed, terrain)
        for number, flight in enumerate(flights)
    }
    report_steps = round(REPORT_PERIOD / STEP)
    tick_steps = round(TICK / STEP)
    phases = rng.integers(report_steps, size=len(flights))
    first = min(math.floor(arriving[0][0]), 0) if arriving else 0
    before = range(first * report_steps, 0, report_steps)
    for step in [*before, *range(math.ceil(duration / STEP))]:
        now = step * STEP
        heard = []
        while arriving and arriving[0][0] <= now + 1e-9:
            heard.append(arriving.popleft()[1])
        while shared and shared[0].time + LATENCY <= now + 1e-9:
            heard.append(shared.popleft())
        for phase, (name, drone) in zip(phases, drones.items(), strict=True):
            if others := [report for report in heard if report.id != name]:
                drone.hear(now, others)
            if step < 0:
                drone.look(now)
                continue
            drone.link.advance(now)
            if watch is not None:
                drone.see(now, watch)
            if len(drones) > 1 and step % report_steps == phase:
                position = drone.link.vehicle.body.position + rng.normal(0.0, NOISE, 3)
                shared.append(Report(name, now, vector(position), None, "drone"))
            if step % tick_steps == 0:
                drone.tick(now)
            drone.record()
        if step >= 0 and done():
            return

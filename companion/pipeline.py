"""The whole flight app without its I/O: one tick, as a one-way pipeline of frozen values.

`npvo fly`, the fast simulator and replay all drive this.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from companion.avoidance.own import OwnMethods
from companion.avoidance.stage import Avoidance
from companion.avoidance.workers import Start
from companion.config import Config
from companion.config.traffic import AUTOPILOT
from companion.control.controller import Controller
from companion.control.memo import Memo, Unfinished
from companion.control.supervisor import State
from companion.finding import Finding, first_failure
from companion.geodesy import LocalFrame
from companion.model import Fence, Zone
from companion.patterns.learner import Learner
from companion.patterns.memory import Memory
from companion.planning.airspace import Airspace
from companion.planning.terrain import Terrain, ground
from companion.px4.autopilot import Autopilot
from companion.px4.message import Message
from companion.px4.program import Program
from companion.px4.senders import Sorted, by_sender, shows_a_receiver
from companion.px4.state import VehicleState
from companion.status.alerts import Alert
from companion.status.announcer import Announcer, FileFaults
from companion.status.checks import Checks
from companion.status.pace import Pace
from companion.status.protection_watch import ProtectionWatch
from companion.status.status import Status
from companion.traffic.formats import mavlink
from companion.traffic.picture import Heard, Surveillance
from companion.traffic.self_report import SelfReport

TICK = 0.05  # s


@dataclass(frozen=True, slots=True)
class Startup:
    """What the app found before its first tick."""

    computer: tuple[Finding, ...] = ()
    goals_spent: bool = False  # an earlier run began the goals, and has seen no landing since
    unfinished: Unfinished | None = None  # by that run


@dataclass(frozen=True, slots=True)
class Inputs:
    """All that has come in since the last tick."""

    now: float
    messages: Sequence[tuple[Message, float]] = ()  # from the autopilot link, and their arrival
    heard: Sequence[Heard] = ()  # from the companion's own receivers
    stops: int = 0  # requests to exit
    log_fault: str | None = None
    terrain: Terrain | None = None  # newly read, about the home of the last tick
    terrain_fault: str | None = None
    program: Sequence[tuple[Message, float]] = ()  # its setpoints and requests for a mode
    memory: Memory | None = None  # of the site's traffic, newly read
    memory_fault: str | None = None


class Tick(NamedTuple):
    status: Status
    alert: Alert | None  # that the ground station is told now
    sent: tuple[Message, ...]  # on the autopilot link, in this order


class Site:
    """All that is tied to one home position: the airspace, and the traffic in it."""

    def __init__(self, config: Config, frame: LocalFrame | None, avoidance: Avoidance) -> None:
        self._config = config
        self.frame = frame
        self._fence = Fence()
        self._terrain: Terrain | None = None
        self._alert_zones: tuple[Zone, ...] = ()
        self.airspace = Airspace(config)
        self.avoidance = avoidance

    def update(self, fence: Fence | None, terrain: Terrain | None) -> None:
        """The last fence and terrain stay in force until there are others."""
        if (fence is not None and fence != self._fence) or terrain is not None:
            self._fence = fence or self._fence
            self._terrain = terrain or self._terrain
            self._renew()

    def keep_out_of(self, alert_zones: tuple[Zone, ...]) -> None:
        if alert_zones != self._alert_zones:
            self._alert_zones = alert_zones
            self._renew()

    def _renew(self) -> None:
        fence = replace(self._fence, zones=(*self._fence.zones, *self._alert_zones))
        self.airspace = Airspace(self._config, fence, self._terrain)


class Pipeline:
    def __init__(self, config: Config, start: Start, startup: Startup | None = None) -> None:
        self._config = config
        self.startup = startup or Startup()
        traffic = config.traffic
        self._autopilot = Autopilot(config.flight, traffic.geoid, traffic.needs_attitude)
        self._checks = Checks(config, self.startup.computer)
        self._pace = Pace()
        self._surveillance = Surveillance(config)
        self._program = Program(config.flight.system_id)
        self._learner = Learner() if config.patterns.enabled else None  # it outlives a home
        own = OwnMethods.named_in(config)
        self._new_avoidance = partial(Avoidance, config, start, self._learner, own)
        self._site = Site(config, None, self._new_avoidance())
        self.memo = Memo(self.startup.goals_spent, self.startup.unfinished)  # for a restart
        self._controller = Controller(config, self.memo)
        self._protection = ProtectionWatch()
        self._announcer = Announcer(config)
        self._stop_by = math.inf  # when any manoeuvre must end, because the app is exiting

    @property
    def memory(self) -> Memory | None:
        """What is now known of the site's traffic."""
        return self._learner.memory if self._learner else None

    def tick(self, inputs: Inputs) -> Tick:
        now = inputs.now
        last = self._controller.takeover.last
        arrived = by_sender(inputs.messages, self._config.flight.system_id)
        self._autopilot.overhear(arrived.autopilots)
        resuming = last.control.state is State.RETURNING or last.settling
        vehicle, requests = self._autopilot.tick(now, arrived.own, resuming)
        program = self._program.tick(vehicle, inputs.program)
        vehicle = self._controller.takeover.explain(self._program.explain(vehicle))
        findings = (*self._checks.tick(vehicle), *self._pace.tick(now))
        site = self._site_of(vehicle, inputs.terrain, inputs.memory)
        controller = self._controller = self._controller.current(vehicle)
        for _ in range(inputs.stops):
            if self._stop_by == math.inf:
                self._stop_by = now + self._config.flight.shutdown_grace
            else:  # asking again cuts a manoeuvre short
                self._stop_by = now

        heights = partial(ground, site.airspace.terrain)
        heard = [*_heard_on_the_link(arrived), *inputs.heard]
        picture = self._surveillance.tick(vehicle, heard, heights)
        site.keep_out_of(picture.zones)
        work = site.avoidance.hear(now, picture.detections, vehicle.ownship, picture.scans)
        facts, output = controller.tick(
            vehicle,
            program,
            site.airspace,
            site.avoidance.assess,
            check_failed=first_failure(findings) is not None,
            stop_by=self._stop_by,
        )
        self.memo = controller.memo(vehicle)

        status = Status(vehicle, picture, findings, facts.intent, work, facts.situation, output)
        exiting = self._stop_by < math.inf
        status = status._replace(protection=self._protection.tick(status, exiting))
        faults = FileFaults(inputs.log_fault, inputs.terrain_fault, inputs.memory_fault)
        alert, told = self._announcer.tick(status, exiting, faults, arrived.stations)
        return Tick(status, alert, (*output.commands, *requests, *told))

    def _site_of(
        self, vehicle: VehicleState, terrain: Terrain | None, memory: Memory | None
    ) -> Site:
        if moved := vehicle.frame is not self._site.frame:
            if self._site.frame is not None:
                terrain = None  # home moved in this very tick, so it is about the old one
            self._site = Site(self._config, vehicle.frame, self._new_avoidance())
        if self._learner and vehicle.frame and (moved or memory):
            self._learner.move_to(vehicle.frame.origin, memory)
        self._site.update(vehicle.setup.fence, terrain)
        return self._site


def _heard_on_the_link(arrived: Sorted) -> list[Heard]:
    heard = [Heard(AUTOPILOT, arrival, (), SelfReport()) for arrival in arrived.receiver_beats]
    for message, arrival in arrived.others:
        if mavlink.is_traffic(message):
            news = SelfReport(discarded=mavlink.unusable(message))
            sightings = mavlink.decode(message)
            heard.append(Heard(AUTOPILOT, arrival, sightings, news, shows_a_receiver(message)))
    return sorted(heard, key=lambda each: each.arrival)

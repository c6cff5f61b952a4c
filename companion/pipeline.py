"""The whole flight app without its I/O: one tick, as a one-way pipeline of frozen values.

`npvo fly`, the fast simulator and replay all drive this.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from companion.avoidance import Avoidance, Work
from companion.background import Start
from companion.config import Config
from companion.config.traffic import AUTOPILOT
from companion.control.controller import Controller
from companion.planning.situation import Situation
from companion.planning.terrain import UNKNOWN, Terrain, ground
from companion.px4.autopilot import Autopilot, is_own
from companion.px4.message import Message
from companion.px4.protocol import GROUND_STATION
from companion.px4.state import VehicleState
from companion.status import readiness
from companion.status.alerts import Alert
from companion.status.announcer import Announcer
from companion.status.checks import Checks
from companion.status.finding import Finding
from companion.status.status import Status
from companion.traffic.altitude import Ground
from companion.traffic.formats import mavlink
from companion.traffic.picture import Heard, Surveillance, TrafficPicture
from companion.traffic.self_report import SelfReport

TICK = 0.05  # s


@dataclass(frozen=True, slots=True)
class Startup:
    """What the app found before its first tick."""

    computer: tuple[Finding, ...] = ()
    goals_spent: bool = False  # an earlier run began the goals, and has seen no landing since


@dataclass(frozen=True, slots=True)
class Inputs:
    """All that has come in since the last tick."""

    now: float
    messages: Sequence[tuple[Message, float]] = ()  # from the autopilot link, and their arrival
    heard: Sequence[Heard] = ()  # from the companion's own receivers
    stops: int = 0  # requests to exit
    log_trouble: str | None = None
    terrain: Terrain | None = None  # newly read, about the home of the last tick
    terrain_trouble: str | None = None
    program: Sequence[tuple[Message, float]] = ()  # its setpoints and requests for a mode


@dataclass(frozen=True, slots=True)
class Tick:
    status: Status
    alert: Alert | None  # that the ground station is told now
    sent: tuple[Message, ...]  # on the autopilot link, in this order


class Pipeline:
    def __init__(self, config: Config, start: Start, startup: Startup | None = None) -> None:
        self._config, self._start, self._startup = config, start, startup or Startup()
        self._autopilot = Autopilot(config.flight, config.traffic.geoid)
        self._surveillance = Surveillance(config)
        self._avoidance: Avoidance | None = None
        self._controller = Controller(config, self._startup.goals_spent)
        self._checks = Checks(config, self._startup.computer)
        self._announcer = Announcer(config)

    @property
    def startup(self) -> Startup:
        return self._startup

    def tick(self, inputs: Inputs) -> Tick:
        config, controller = self._config, self._controller
        own, heard = self._sorted(inputs.messages)
        vehicle, requests = self._autopilot.tick(inputs.now, own)
        picture = self._surveillance.tick(vehicle, [*heard, *inputs.heard], self._ground(vehicle))
        controller.hear(vehicle, own, inputs.program)
        work, situation = self._decide(vehicle, picture, inputs.terrain)

        findings = self._checks.tick(vehicle)
        hindrance = readiness.hindrance(
            config, vehicle, findings, controller.offboard_obstacle, controller.battery_spent
        )
        for _ in range(inputs.stops):
            controller.stop(inputs.now)
        output = controller.tick(vehicle, situation, able=hindrance is None)

        status = Status(vehicle, picture, work, situation, findings, hindrance, output)
        stations = [
            (message.system, message.component)
            for message, _ in inputs.messages
            if message.name == "HEARTBEAT" and message["type"] == GROUND_STATION
        ]
        alert, told = self._announcer.tick(
            status, inputs.stops > 0, inputs.log_trouble, inputs.terrain_trouble, stations
        )
        return Tick(status, alert, (*output.commands, *requests, *told))

    def _sorted(
        self, messages: Sequence[tuple[Message, float]]
    ) -> tuple[list[tuple[Message, float]], list[Heard]]:
        """The autopilot's own messages, and the traffic that came over its link."""
        own, heard = [], []
        for message, arrival in messages:
            if is_own(message, self._config.flight.system_id):
                own.append((message, arrival))
            elif message.name in mavlink.DECODERS and not mavlink.is_for_the_map(message):
                news = SelfReport(discarded=mavlink.unusable(message))
                heard.append(Heard(AUTOPILOT, arrival, mavlink.decode(message), news))
        return own, heard

    def _ground(self, vehicle: VehicleState) -> Ground:
        """As of the last tick, unless home has moved since."""
        known = self._avoidance is not None and self._avoidance.frame is vehicle.frame
        terrain = self._avoidance.airspace.terrain if self._avoidance and known else UNKNOWN
        return partial(ground, terrain)

    def _decide(
        self, vehicle: VehicleState, picture: TrafficPicture, terrain: Terrain | None
    ) -> tuple[Work | None, Situation | None]:
        if vehicle.frame is None:
            return None, None
        if self._avoidance is None or self._avoidance.frame is not vehicle.frame:
            if self._avoidance is not None:
                terrain = None  # home moved in this very tick, so it is about the old one
            self._avoidance = Avoidance(self._config, vehicle.frame, self._start)
        avoidance, ownship = self._avoidance, vehicle.ownship
        work = avoidance.take_in(vehicle.time, picture, vehicle.setup.fence, terrain)
        if ownship is None:
            return work, None
        desired, airspace = self._controller.intend(vehicle, ownship, avoidance.airspace)
        return work, avoidance.decide(ownship, desired, airspace)

"""One vehicle on the bench: its autopilot, its app, and a record of everything that they did."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from companion.model import Vector
from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.protocol import Command, Mode
from companion.px4.requests import Script
from companion.traffic.formats import mavlink
from sitl.bench.apps import App, RemoteApp
from sitl.bench.autopilots import GROUND_STATION, Autopilot
from sitl.bench.ground import TRUTH, GroundStation
from sitl.bench.relay import Relay, requested_mode
from sitl.scenarios.missions import Plan
from sitl.standin.autopilot import GROUND, ONBOARD

NO_AUTOPILOT = 8  # MAV_AUTOPILOT
REQUEST_CAPABILITIES, AUTOPILOT_VERSION = 520, 148  # MAV_CMD, message id
POLL = 0.2  # s between heartbeats asked of the autopilot, to time its changes of mode
BROADCAST = 0.2  # s between the positions that other vehicles hear


class Sample(NamedTuple):
    time: float
    place: Vector  # latitude, longitude, altitude
    mode: Mode
    item: int
    heading: float = 0.0  # radians from north


STICK_PERIOD = 0.05  # s


@dataclass
class Record:
    samples: list[Sample] = field(default_factory=list)
    true_positions: bool = False  # the simulator's, not the autopilot's estimate
    takeovers: list[float] = field(default_factory=list)
    reached: set[int] = field(default_factory=set)
    texts: list[tuple[float, str]] = field(default_factory=list)  # the app's, at the ground station
    pictures: list[float] = field(default_factory=list)  # when the camera was triggered
    collisions: int = 0  # COLLISION messages there
    mapped: list[tuple[float, Message]] = field(default_factory=list)  # and traffic for its map
    heartbeats: list[float] = field(default_factory=list)  # the app's, if PX4 forwards them
    addressed: int = 0  # messages from the app that name a system
    setpoints: list[float] = field(default_factory=list)
    mode_requests: list[tuple[float, Mode]] = field(default_factory=list)
    strays: list[Message] = field(default_factory=list)  # commands to any other system


class Station:
    def __init__(
        self,
        name: str,
        autopilot: Autopilot,
        app: App | None,
        plan: Plan,
        app_component: int = protocol.COMPANION_COMPONENT,
    ) -> None:
        self._app_component = app_component
        self.name, self.autopilot, self.app, self.plan = name, autopilot, app, plan
        self.ground, self.relay, self.record = (
            GroundStation(autopilot.system),
            Relay(autopilot.system),
            Record(),
        )
        self.scripts: list[Script[None]] = []
        self.sticks: tuple[int, int] | None = None
        self.overheard: list[Message] = []  # from other vehicles, for the app
        self._sent: dict[str, float] = {}
        self._offboard = False

    @property
    def mode(self) -> Mode:
        return self.ground.telemetry.mode(self.ground.now)

    @property
    def remote(self) -> bool:
        """The app's link does not pass through the bench."""
        return isinstance(self.app, RemoteApp)

    def run(self, script: Script[None]) -> None:
        def then_forget() -> Script[None]:
            yield from script
            self.scripts.remove(wrapped)

        self.scripts.append(wrapped := then_forget())

    def send(self, message: Message) -> None:
        self.autopilot.send(
            GROUND, wire.complete(Message(message.name, message.fields, *GROUND_STATION))
        )

    def tick(self, now: float) -> list[Message]:
        """Returns what other vehicles hear of this one."""
        self.ground.requests.now = now
        inbox = [m for m in self.autopilot.receive(GROUND, now) if self._note(now, m)]
        for script in list(self.scripts):
            for message in self.ground.requests.resume(script, now, inbox):
                self.send(message)
        commands = self.ground.requests.commands
        if self._due("heartbeat", now, 1.0):
            self.send(
                Message(
                    "HEARTBEAT",
                    {
                        "type": protocol.GROUND_STATION,
                        "autopilot": NO_AUTOPILOT,
                        "mavlink_version": 3,
                    },
                )
            )
        if self.ground.telemetry.armed(now) and self._due("poll", now, POLL):
            self.send(commands.command(Command.REQUEST_MESSAGE, 0))
        if self.sticks is not None and self._due("sticks", now, STICK_PERIOD):
            forward, right = self.sticks
            self.send(
                Message(
                    "MANUAL_CONTROL",
                    {"target": self.autopilot.system, "x": forward, "y": right, "z": 500},
                )
            )

        onboard, self.overheard = self.autopilot.receive(ONBOARD, now) + self.overheard, []
        if self.app is not None:
            sent = self.app.exchange(now, self.relay.to_app(now, onboard))
            for message in sent:
                self._note_from_app(now, message)
            for message in self.relay.to_autopilot(now, sent):
                self.autopilot.send(ONBOARD, message)
        periods = {"HEARTBEAT": 1.0, "GLOBAL_POSITION_INT": BROADCAST}
        return [m for m in inbox if m.name in periods and self._due(m.name, now, periods[m.name])]

    def _due(self, what: str, now: float, period: float) -> bool:
        due = now - self._sent.get(what, -math.inf) >= period - 1e-6
        if due:
            self._sent[what] = now
        return due

    def _note(self, now: float, message: Message) -> bool:
        """True if the message is the autopilot's own."""
        record, telemetry = self.record, self.ground.telemetry
        if mavlink.is_for_the_map(message):
            record.mapped.append((now, message))
        if (message.system, message.component) == (self.autopilot.system, self._app_component):
            record.collisions += message.name == "COLLISION"
            if message.name == "STATUSTEXT":
                record.texts.append((now, message["text"]))
            elif message.name == "HEARTBEAT":
                record.heartbeats.append(now)
            elif self.remote:
                self._note_address(message)
        if (message.system, message.component) != (
            self.autopilot.system,
            protocol.AUTOPILOT_COMPONENT,
        ):
            return False
        telemetry.hear(message, now)
        record.true_positions |= message.name == TRUTH
        if message.name == "HEARTBEAT":
            if self.mode is Mode.OFFBOARD and not self._offboard:
                record.takeovers.append(now)
            self._offboard = self.mode is Mode.OFFBOARD
        elif message.name == "MISSION_ITEM_REACHED":
            record.reached.add(message["seq"])
        elif message.name == "CAMERA_TRIGGER":
            record.pictures.append(now)
        elif message.name == (TRUTH if record.true_positions else "GLOBAL_POSITION_INT"):
            current = telemetry.latest("MISSION_CURRENT", now)
            place = message["lat"] * 1e-7, message["lon"] * 1e-7, message["alt"] / 1e3
            if record.samples and record.samples[-1].time == now:
                record.samples.pop()
            item = current["seq"] if current else 0
            record.samples.append(Sample(now, place, self.mode, item, _heading(message)))
        return True

    def _note_from_app(self, now: float, message: Message) -> None:
        if message.name == "SET_POSITION_TARGET_LOCAL_NED":
            self.record.setpoints.append(now)
        elif mode := requested_mode(message):
            self.record.mode_requests.append((now, mode))
        self._note_address(message)

    def _note_address(self, message: Message) -> None:
        self.record.addressed += "target_system" in message.fields
        # mavsdk itself asks every autopilot that it hears for its version, which commands nothing.
        command = message.fields.get("command")
        asks_version = command == REQUEST_CAPABILITIES or (
            command == Command.REQUEST_MESSAGE and message["param1"] == AUTOPILOT_VERSION
        )
        addressed = (
            message.fields.get("target_system", self.autopilot.system) != self.autopilot.system
        )
        if addressed and not asks_version and message.name not in ("PING", "TIMESYNC"):
            self.record.strays.append(message)


def _heading(message: Message) -> float:
    if message.name != TRUTH:
        return math.radians(message["hdg"] / 100.0)
    w, x, y, z = (part or 0.0 for part in message["attitude_quaternion"])
    return math.atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))

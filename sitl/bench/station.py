"""One vehicle on the bench: its autopilot, its app, and the links between them and the ground."""

import math
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, TypeVar

from companion.errors import InputError
from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.protocol import Command
from companion.px4.requests import Script
from sitl.bench.apps import App, RemoteApp
from sitl.bench.autopilots import GROUND_STATION, Autopilot
from sitl.bench.ground import GroundStation
from sitl.bench.observer import Observer
from sitl.bench.program import Program
from sitl.bench.relay import Relay
from sitl.judge.record import Order, Record
from sitl.scenarios.airframes import Airframe
from sitl.scenarios.items import Plan
from sitl.standin.autopilot import GROUND, ONBOARD

NO_AUTOPILOT = 8  # MAV_AUTOPILOT
ADSB_MODULE = 27  # MAV_TYPE
ADSB_COMPONENT = 156
POLL = 0.2  # s between heartbeats asked of the autopilot, to time its changes of mode
BROADCASTS = {"HEARTBEAT": 1.0, "GLOBAL_POSITION_INT": 0.2}  # s between those that others hear
STICK_PERIOD = 0.05  # s
CHANNELS = 18  # of the transmitter
LOW = 1000  # µs
MIDDLE = 1500  # µs
HIGH = 2000  # µs

Result = TypeVar("Result")


class Station:
    def __init__(
        self,
        name: str,
        autopilot: Autopilot,
        app: App | None,
        plan: Plan,
        app_component: int = protocol.COMPANION_COMPONENT,
        airframe: Airframe = "multicopter",
    ) -> None:
        self.autopilot = autopilot
        self.app = app
        self.ground = GroundStation(autopilot.system)
        self.relay = Relay(autopilot.system)
        self.record = Record(name, airframe=airframe, remote=isinstance(app, RemoteApp))
        self.record.orders.append(Order(-math.inf, "hold", plan))
        self.program = Program()
        self._observer = Observer(self.record, self.ground, self.program, app_component)
        self._scripts: list[Script[None]] = []
        self.sticks: tuple[int, int] | None = None
        self.switch: tuple[int, bool] | None = None  # its channel, and whether it is on
        self.overheard: list[Message] = []  # from other vehicles, for the app
        self._sent: dict[str, float] = {}

    @property
    def plan(self) -> Plan:
        return self.record.orders[-1].plan

    def order(self, mode: str, by_pilot: bool = True, **details: Any) -> None:
        """Notes that the vehicle is asked to do something new, which ends what a program sends."""
        samples = self.record.samples
        overrides = by_pilot and bool(samples) and samples[-1].app_in_control
        order = Order(self.ground.now, mode, self.plan, overrides=overrides)
        self.record.orders.append(replace(order, **details))
        self.program.stop()

    def run(self, script: Script[Result]) -> Future[Result]:
        """Goes on with a ground station's exchange at each tick, until it has a result."""
        future = Future[Result]()

        def to_its_end() -> Script[None]:
            try:
                future.set_result((yield from script))
            except InputError as error:
                future.set_exception(error)
            self._scripts.remove(wrapped)

        self._scripts.append(wrapped := to_its_end())
        return future

    def stand_down(self) -> None:
        """Ends the record and all that was under way, and cuts the app off from the autopilot."""
        self._observer.recording = False
        self.app = None
        self.sticks = None
        self.switch = None
        self.relay.until.pop("ground-link-loss", None)
        self._scripts.clear()
        self.program.stop()

    def send(self, message: Message) -> None:
        self.autopilot.send(
            GROUND, wire.complete(Message(message.name, message.fields, *GROUND_STATION))
        )

    def tick(self, now: float) -> list[Message]:
        """Returns what other vehicles hear of this one."""
        self.ground.requests.now = now
        self._carry_from_app(now)
        received = self.autopilot.receive(GROUND, now)
        inbox = [each for each in received if self._observer.on_the_ground_link(now, each)]
        for script in list(self._scripts):
            for message in self.ground.requests.resume(script, now, inbox):
                self.send(message)
        self._send_routine(now)
        self._carry_onboard(now)
        heard = (message for message in inbox if message.name in BROADCASTS)
        return [each for each in heard if self._due(each.name, now, BROADCASTS[each.name])]

    def _send_routine(self, now: float) -> None:
        if self._due("heartbeat", now, 1.0):
            self._send_heartbeats(now)
        if self.ground.telemetry.armed(now) and self._due("poll", now, POLL):
            self.send(self.ground.requests.commands.command(Command.REQUEST_MESSAGE, 0))
        if self._due("sticks", now, STICK_PERIOD):
            self._transmit(self.relay.active("rc-loss", now))

    def _send_heartbeats(self, now: float) -> None:
        """The bench is the ground station, and also the ADS-B module on the autopilot."""
        common = {"autopilot": NO_AUTOPILOT, "mavlink_version": 3}
        if not self.relay.active("ground-link-loss", now):
            self.send(Message("HEARTBEAT", common | {"type": protocol.GROUND_STATION}))
        if not self.relay.active("traffic-silence", now):
            fields = common | {"type": ADSB_MODULE, "system_status": protocol.ACTIVE}
            beat = Message("HEARTBEAT", fields, self.autopilot.system, ADSB_COMPONENT)
            self.autopilot.send(GROUND, wire.complete(beat))

    def _transmit(self, lost: bool) -> None:
        """The worst receiver is played: on losing its link, it flips the switch."""
        system = self.autopilot.system
        if self.sticks is not None and not lost:
            sticks = {"x": self.sticks[0], "y": self.sticks[1], "z": 500}
            self.send(Message("MANUAL_CONTROL", sticks | {"target": system}))
        if self.switch is not None:
            channel, on = self.switch
            pulses = {f"chan{number}_raw": MIDDLE for number in range(1, CHANNELS + 1)}
            pulses[f"chan{channel}_raw"] = HIGH if on != lost else LOW
            self.send(Message("RC_CHANNELS_OVERRIDE", pulses | {"target_system": system}))

    def _carry_onboard(self, now: float) -> None:
        """The program speaks through an app in `filter` mode, and otherwise straight to PX4."""
        app = self.app
        from_program = self.program.due(now)
        onboard = self.autopilot.receive(ONBOARD, now) + self.overheard
        self.overheard = []
        if app is None or not app.serves_program:
            for message in from_program:
                self.autopilot.send(ONBOARD, message)
            from_program = []
        if app is not None:
            self._observer.app_exit(app.exit_code)
            app.deliver(now, self.relay.to_app(now, onboard), from_program)

    def _carry_from_app(self, now: float) -> None:
        """This comes before the autopilot flies on, so that the bench adds no delay."""
        sent = self.app.sent() if self.app else []
        for message in sent:
            self._observer.from_the_app(now, message)
        for message in self.relay.to_autopilot(now, sent):
            self.autopilot.send(ONBOARD, message)

    def _due(self, what: str, now: float, period: float) -> bool:
        due = now - self._sent.get(what, -math.inf) >= period - 1e-6
        if due:
            self._sent[what] = now
        return due

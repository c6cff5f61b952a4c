"""The stand-in's MAVLink side: commands, parameters, plans and forwarding. No I/O and no clock."""

import zlib
from collections import defaultdict
from typing import Any

from companion.geodesy import LocalFrame
from companion.px4 import protocol, wire
from companion.px4.fence import zones_of
from companion.px4.message import Message
from companion.px4.protocol import Command, Mode
from companion.px4.versions import Version
from sitl.standin import offboard, payload
from sitl.standin.streams import RATES, Streams
from sitl.standin.transfers import Transfers
from sitl.standin.vehicle import DEFAULT_VERSION, Vehicle

GROUND, ONBOARD = "ground", "onboard"
FAILED, UNSUPPORTED = 4, 3  # MAV_RESULT
_NAMES = {wire.message_id(name): name for name in (*RATES, "AUTOPILOT_VERSION")}
UNSIGNED = ("HEARTBEAT", "RADIO_STATUS", "ADSB_VEHICLE", "COLLISION")  # taken in spite of a key
# PX4's copy of an ADSB_VEHICLE has been through floats.
_SHIFTED_MARKERS = {65535: 65534, 32767: 32766, 2**31 - 1: -(2**31)}


class StandIn:
    name = "stand-in"
    version = "stand-in (not PX4)"

    def __init__(
        self, system: int, home: LocalFrame, qnh: float = 1013.25, plays: Version = DEFAULT_VERSION
    ) -> None:
        self.system, self._home, self._qnh = system, home, qnh
        self._plans: dict[int, list[Message]] = defaultdict(list)
        self._outboxes: dict[str, list[Message]] = {GROUND: [], ONBOARD: []}
        self._now: float | None = None
        self.vehicle = Vehicle(home, plays)
        self.has_key = False  # for signing, which nothing that talks to the stand-in does
        self.reboot()

    def reboot(self) -> None:
        """Parameters and plans are kept; streams go back to their defaults."""
        parameters, self.vehicle = (
            self.vehicle.parameters,
            Vehicle(self._home, self.vehicle.version),
        )
        self.vehicle.parameters = parameters
        self._streams = Streams(self.vehicle, self._home, self._qnh)
        self._rates = {link: dict(RATES) for link in self._outboxes}
        self._due: dict[tuple[str, str], float] = defaultdict(float)
        self._transfers = {link: Transfers(self._plans, self._store) for link in self._outboxes}
        self._announced = self._streams.fields("MISSION_CURRENT")
        for plan, items in list(self._plans.items()):
            self._store(plan, items)

    def send(self, link: str, message: Message) -> None:
        if self.has_key and self.vehicle.release.signing and message.name not in UNSIGNED:
            return
        target = message.fields.get("target_system", 0)
        if target in (0, self.system) and (
            handle := getattr(self, f"_on_{message.name.lower()}", None)
        ):
            handle(link, message)
        if target != self.system and message.name != "HEARTBEAT":
            self._outboxes[ONBOARD if link == GROUND else GROUND].append(message)

    def receive(self, link: str, now: float) -> list[Message]:
        self._advance(now)
        uptime = self._streams.uptime
        for name, rate in self._rates[link].items():
            if rate and uptime >= self._due[link, name] - 1e-6:
                self._due[link, name] = max(self._due[link, name] + 1.0 / rate, uptime)
                self._say(link, name, **self._streams.fields(name))
        messages, self._outboxes[link] = self._outboxes[link], []
        return messages

    def close(self) -> None:
        pass

    def _advance(self, now: float) -> None:
        elapsed, self._now = 0.0 if self._now is None else now - self._now, now
        if elapsed <= 0.0:
            return
        self._streams.uptime += elapsed
        camera = self.vehicle.navigator.payload
        taken = camera.pictures
        pieces = int(elapsed / 0.06) + 1
        for _ in range(pieces):
            self.vehicle.step(elapsed / pieces)
        current, reached = self._streams.fields("MISSION_CURRENT"), self.vehicle.navigator.reached
        for link in self._outboxes:
            for item in reached:
                self._say(link, "MISSION_ITEM_REACHED", seq=item)
            if camera.pictures > taken and self.vehicle.parameters["TRIG_MODE"]:
                self._say(link, "CAMERA_TRIGGER", seq=camera.pictures)
            if current != self._announced:
                self._say(link, "MISSION_CURRENT", **current)
        self._announced = current
        reached.clear()

    def _say(self, link: str, name: str, /, **fields: Any) -> None:
        self._outboxes[link].append(
            wire.complete(Message(name, fields, self.system, protocol.AUTOPILOT_COMPONENT))
        )

    def _answer(self, link: str, request: Message, name: str, /, **fields: Any) -> None:
        self._say(
            link,
            name,
            **fields | {"target_system": request.system, "target_component": request.component},
        )

    def _on_command_long(self, link: str, message: Message) -> None:
        self._answer(
            link,
            message,
            "COMMAND_ACK",
            command=message["command"],
            result=self._obey(link, message),
        )

    _on_command_int = _on_command_long

    def _obey(self, link: str, message: Message) -> int:
        vehicle = self.vehicle
        first, second, third = (message[f"param{n}"] or 0.0 for n in (1, 2, 3))
        match message["command"]:
            case Command.SET_MODE:
                mode = Mode.from_custom(int(second) << 16 | int(third) << 24)
                return protocol.ACCEPTED if vehicle.choose(mode) else protocol.REJECTED
            case Command.ARM:
                vehicle.armed = bool(first)
                vehicle.navigator.start(vehicle.mode, vehicle.body.position, vehicle.body.velocity)
            case Command.CHANGE_SPEED:
                vehicle.navigator.speed = second if second > 0.0 else None
            case Command.REPOSITION if message.name == "COMMAND_INT" and second == 1.0:
                vehicle.choose(Mode.HOLD)
                vehicle.navigator.goal = self._home.to_local(
                    message["x"] * 1e-7, message["y"] * 1e-7, message["z"]
                )
            case command if command in payload.COMMANDS:
                vehicle.navigator.payload.obey(message)
            case Command.REBOOT if not vehicle.armed:
                self.reboot()
            case Command.REQUEST_MESSAGE if name := _NAMES.get(int(first)):
                self._say(link, name, **self._streams.fields(name))
            case Command.SET_MESSAGE_INTERVAL:
                name = _NAMES.get(int(first))
                if name not in RATES or name == "HEARTBEAT":
                    return FAILED
                self._rates[link][name] = (
                    1e6 / second if second > 0.0 else 0.0 if second else RATES[name]
                )
            case _:
                return UNSUPPORTED
        return protocol.ACCEPTED

    def _on_set_position_target_local_ned(self, link: str, message: Message) -> None:
        self.vehicle.follow(offboard.velocity_for(message, self.vehicle))

    def _on_manual_control(self, link: str, message: Message) -> None:
        self.vehicle.move_sticks(message["x"] / 1000.0, message["y"] / 1000.0)

    def _on_adsb_vehicle(self, link: str, message: Message) -> None:
        copy = {name: _SHIFTED_MARKERS.get(value, value) for name, value in message.fields.items()}
        for each in self._outboxes:
            self._say(
                each,
                "ADSB_VEHICLE",
                **copy
                | {"flags": message["flags"] & 0x3F, "ICAO_address": message["ICAO_address"]},
            )

    def _on_param_request_read(self, link: str, message: Message) -> None:
        name = message["param_id"]
        if name in self.vehicle.parameters:
            self._say(
                link,
                "PARAM_VALUE",
                **protocol.parameter_fields(name, self.vehicle.parameters[name]),
            )

    def _on_param_set(self, link: str, message: Message) -> None:
        parameters, name = self.vehicle.parameters, message["param_id"]
        if name in parameters and (value := protocol.parameter_value(message)) is not None:
            parameters[name] = type(parameters[name])(value)
            self._on_param_request_read(link, message)

    def _transfer(self, link: str, message: Message) -> None:
        for reply in self._transfers[link].answer(message, self._streams.uptime):
            self._say(link, reply.name, **reply.fields)

    _on_mission_request_list = _on_mission_request_int = _on_mission_ack = _transfer
    _on_mission_count = _on_mission_item_int = _transfer

    def _store(self, plan: int, items: list[Message]) -> None:
        self._plans[plan] = items
        self._streams.plan_ids[plan] = zlib.crc32(repr(items).encode()) if items else 0
        if plan == protocol.MISSION:
            self.vehicle.navigator.load(items)
        elif plan == protocol.FENCE:
            self.vehicle.zones = list(zones_of(items, self._home))

    def _on_mission_set_current(self, link: str, message: Message) -> None:
        if self._transfers[link].busy(self._streams.uptime):
            self._say(link, "STATUSTEXT", severity=2, text="WPM: IGN WP CURR CMD: Busy")
        elif message["seq"] < len(self.vehicle.navigator.mission):
            self.vehicle.navigator.jump(message["seq"])

"""The stand-in's MAVLink side: commands, parameters, plans and forwarding. No I/O and no clock."""

import math
import zlib
from collections import defaultdict
from typing import Any

from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from companion.px4.versions import Version
from sitl.scenarios.airframes import Airframe
from sitl.scenarios.items import Item, MavCmd
from sitl.simulation.earth import Frame
from sitl.standin import authorisation, offboard
from sitl.standin.fence import zones_in
from sitl.standin.streams import RATES, Streams
from sitl.standin.transfers import Transfers
from sitl.standin.vehicle import DEFAULT_VERSION, Vehicle
from sitl.standin.wing.craft import State

GROUND = "ground"
ONBOARD = "onboard"
DENIED = 2  # MAV_RESULT
UNSUPPORTED = 3  # MAV_RESULT
FAILED = 4  # MAV_RESULT
LONG_MISSION = 500  # items, from which a download and a resume together time the storage out
_NAMES = {  # of the messages that can be asked for
    wire.message_id(name): name
    for name in (*RATES, "AUTOPILOT_VERSION")
    if name != "CURRENT_EVENT_SEQUENCE"
}
UNSIGNED = ("HEARTBEAT", "RADIO_STATUS", "ADSB_VEHICLE", "COLLISION")  # taken in spite of a key
# PX4's copy of an ADSB_VEHICLE has been through floats.
_SHIFTED_MARKERS = {65535: 65534, 32767: 32766, 2**31 - 1: -(2**31)}


class StandIn:
    version = "stand-in (not PX4)"

    def __init__(
        self,
        system: int,
        home: Frame,
        qnh: float = 1013.25,
        plays: Version = DEFAULT_VERSION,
        airframe: Airframe = "multicopter",
    ) -> None:
        self.system = system
        self._home = home
        self._qnh = qnh
        self._plans: dict[int, list[Message]] = defaultdict(list)
        self._outboxes: dict[str, list[Message]] = {GROUND: [], ONBOARD: []}
        self._now: float | None = None
        self.vehicle = Vehicle(plays, airframe)
        self.has_key = False  # for signing, which nothing that talks to the stand-in does
        self.reboot()

    def reboot(self) -> None:
        """Parameters and plans are kept; streams go back to their defaults."""
        parameters = self.vehicle.parameters
        self.vehicle = Vehicle(self.vehicle.version, self.vehicle.airframe)
        self.vehicle.parameters.update(parameters)
        self._streams = Streams(self.vehicle, self._home, self._qnh)
        self._authorisation = authorisation.Authorisation()
        self._rates = {link: dict(RATES) for link in self._outboxes}
        self._due: dict[tuple[str, str], float] = defaultdict(float)
        self._transfers = {link: Transfers(self._plans, self.store) for link in self._outboxes}
        self._announced = self._streams.fields("MISSION_CURRENT")
        for plan, items in list(self._plans.items()):
            self.store(plan, items)

    def stop_streams(self) -> None:
        """From now on it sends only answers and events, for a bench that reads its state itself."""
        self._rates = {link: {} for link in self._outboxes}

    def send(self, link: str, message: Message) -> None:
        if self.has_key and self.vehicle.release.signing and message.name not in UNSIGNED:
            return
        target = message.fields.get("target_system", 0)
        if target in (0, self.system) and (
            handle := getattr(self, f"_on_{message.name.lower()}", None)
        ):
            handle(link, message)
        if target != self.system:
            self._outboxes[ONBOARD if link == GROUND else GROUND].append(message)

    def receive(self, link: str, now: float) -> list[Message]:
        self._advance(now)
        uptime = self._streams.uptime
        for name, rate in self._rates[link].items():
            if rate and uptime >= self._due[link, name] - 1e-6 and self._streams.has(name):
                self._due[link, name] = max(self._due[link, name] + 1.0 / rate, uptime)
                self._say(link, name, **self._streams.fields(name))
        messages = self._outboxes[link]
        self._outboxes[link] = []
        return messages

    def close(self) -> None:
        pass

    def _advance(self, now: float) -> None:
        elapsed = 0.0 if self._now is None else now - self._now
        self._now = now
        if elapsed <= 0.0:
            return
        self._streams.advance(elapsed)
        if self._authorisation.is_overdue(self._streams.uptime):
            self._take_verdict(granted=False)
        navigator = self.vehicle.navigator
        camera = navigator.camera
        taken = camera.pictures
        pieces = int(elapsed / 0.06) + 1
        for _ in range(pieces):
            self.vehicle.step(elapsed / pieces)
        self._announce_failsafes()
        current = self._streams.fields("MISSION_CURRENT")
        reached = navigator.mission.reached
        for link in self._outboxes:
            for item in reached:
                self._say(link, "MISSION_ITEM_REACHED", seq=item)
            for order in navigator.issued:
                numbered = {f"param{n}": value for n, value in enumerate(order.parameters, 1)}
                self._say(
                    link,
                    "COMMAND_LONG",
                    command=order.command,
                    target_system=self.system,
                    **numbered,
                )
            if camera.pictures > taken and self.vehicle.parameters["TRIG_MODE"]:
                self._say(link, "CAMERA_TRIGGER", seq=camera.pictures)
            if current != self._announced:
                self._say(link, "MISSION_CURRENT", **current)
        self._announced = current
        reached.clear()
        navigator.issued.clear()

    def _announce_failsafes(self) -> None:
        notices = self.vehicle.failsafes.notices
        for notice in notices:
            event = self._streams.events.add(notice, self._streams.uptime)
            for link in self._outboxes:
                self._say(link, "EVENT", **event)
        notices.clear()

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

    def _on_heartbeat(self, link: str, message: Message) -> None:
        if message["type"] == protocol.GROUND_STATION:
            self.vehicle.hear_ground_station()

    def _on_request_event(self, link: str, message: Message) -> None:
        for reply in self._streams.events.answer(message):
            self._say(link, reply.name, **reply.fields)

    def _on_command_long(self, link: str, message: Message) -> None:
        if message["command"] == Command.ARM and message["param1"] and self._needs_permission():
            self._authorisation.waiting.append((link, message))
            if len(self._authorisation.waiting) == 1:
                self._ask_permission()
        else:
            self._acknowledge(link, message, self._obey(link, message))

    _on_command_int = _on_command_long

    def _acknowledge(self, link: str, command: Message, result: int) -> None:
        self._answer(link, command, "COMMAND_ACK", command=command["command"], result=result)

    def _needs_permission(self) -> bool:
        required = self.vehicle.parameters["COM_ARM_AUTH_REQ"] and not self.vehicle.armed
        return bool(required) and not self._authorisation.is_granted(self._streams.uptime)

    def _ask_permission(self) -> None:
        parameters = self.vehicle.parameters
        self._authorisation.ask(self._streams.uptime + parameters["COM_ARM_AUTH_TO"])
        authoriser = int(parameters["COM_ARM_AUTH_ID"])
        for link in self._outboxes:
            self._say(link, "COMMAND_LONG", command=authorisation.REQUEST, target_system=authoriser)

    def _on_command_ack(self, link: str, message: Message) -> None:
        if message["target_system"] != self.system:
            return
        granted = self._authorisation.hear(message, self._streams.uptime)
        if granted is not None:
            self._take_verdict(granted)

    def _take_verdict(self, granted: bool) -> None:
        if granted:
            self.vehicle.arm()
        elif self._authorisation.asks_again:
            self._ask_permission()
            return
        for link, command in self._authorisation.end():
            self._acknowledge(link, command, protocol.ACCEPTED if granted else protocol.REJECTED)

    def _obey(self, link: str, message: Message) -> int:
        vehicle = self.vehicle
        first, second, third = (message[f"param{n}"] or 0.0 for n in (1, 2, 3))
        match message["command"]:
            case Command.SET_MODE:
                mode = Mode.from_custom(int(second) << 16 | int(third) << 24)
                return self._set_mode(mode)
            case Command.ARM if first:
                vehicle.arm()
            case Command.ARM:
                vehicle.disarm()
            case MavCmd.NAV_TAKEOFF:
                self._take_off(message)
            case MavCmd.NAV_LAND:
                vehicle.choose(Mode.LAND)
            case MavCmd.NAV_RETURN_TO_LAUNCH:
                vehicle.choose(Mode.RETURN)
            case MavCmd.DO_VTOL_TRANSITION if vehicle.airframe == "vtol":
                wanted = State.WING if first == State.WING else State.HOVER
                if not vehicle.transition(wanted, at_once=bool(second)):
                    return protocol.REJECTED
            case MavCmd.DO_ORBIT if message.name == "COMMAND_INT":
                centre = self._home.decoded(message["x"], message["y"], message["z"])
                if not vehicle.orbit(centre, first):
                    return UNSUPPORTED
            case Command.REPOSITION if message.name == "COMMAND_INT" and second == 1.0:
                self._go_to(message)
            case MavCmd.DO_SET_HOME if first:  # to where the vehicle is
                vehicle.navigator.home = (*vehicle.body.position[:2], 0.0)
                if vehicle.mode is Mode.MISSION:
                    vehicle.navigator.mission.home_changed(self._home.altitude)
            case Command.REBOOT if not vehicle.armed:
                self.reboot()
            case Command.REQUEST_MESSAGE if name := _NAMES.get(int(first)):
                if self._streams.has(name):
                    self._say(link, name, **self._streams.fields(name))
            case Command.SET_MESSAGE_INTERVAL:
                name = _NAMES.get(int(first))
                if name not in RATES or name == "HEARTBEAT":
                    return FAILED
                self._rates[link][name] = (
                    1e6 / second if second > 0.0 else 0.0 if second else RATES[name]
                )
            case _:
                obeyed = vehicle.navigator.obey(self._as_item(message), message.component)
                return {True: protocol.ACCEPTED, False: DENIED, None: UNSUPPORTED}[obeyed]
        return protocol.ACCEPTED

    def _set_mode(self, mode: Mode) -> int:
        vehicle = self.vehicle
        mission = self.vehicle.navigator.mission
        resumes = mode is Mode.MISSION and vehicle.mode is not mode and vehicle.armed
        if not vehicle.choose(mode):
            return protocol.REJECTED
        downloading = any(t.sends_mission(self._streams.uptime) for t in self._transfers.values())
        if resumes and downloading and len(mission.items) >= LONG_MISSION:
            mission.drop(vehicle.body.position)
            for link in self._outboxes:
                self._say(link, "STATUSTEXT", severity=2, text="No valid mission available")
        return protocol.ACCEPTED

    def _take_off(self, command: Message) -> None:
        """The altitude is above sea level. Only NaN means "here", and 0, 0 does not."""
        north, east, down = self.vehicle.body.position
        latitude, longitude, altitude = self._as_item(command).parameters[4:]
        if latitude is not None and longitude is not None and abs(latitude) <= 90.0:
            north, east, _ = self._home.to_local(latitude, longitude, 0.0)
        if altitude is None:
            down -= self.vehicle.parameters["MIS_TAKEOFF_ALT"]
        else:
            down = self._home.altitude - altitude
        self.vehicle.take_off((north, east, down))

    def _go_to(self, command: Message) -> None:
        """DO_REPOSITION takes its heading in radians."""
        speed = command["param1"] or 0.0
        heading = command["param4"]
        self.vehicle.choose(Mode.HOLD)
        self.vehicle.navigator.go_to(
            self._home.decoded(command["x"], command["y"], command["z"]),
            speed if speed > 0.0 else None,
            None if heading is None else math.degrees(heading),
        )

    def _as_item(self, command: Message) -> Item:
        """PX4 divides the x and y of every COMMAND_INT by 1e7, though not those of an item."""
        first = [command[f"param{n}"] for n in range(1, 5)]
        if command.name == "COMMAND_INT":
            last = [command["x"] * 1e-7, command["y"] * 1e-7, command["z"]]
        else:
            last = [command[f"param{n}"] for n in range(5, 8)]
        if command["command"] == MavCmd.DO_SET_ROI_LOCATION and None not in last:
            return Item(command["command"], first, self._home.to_local(*last))
        return Item(command["command"], first + last)

    def _on_set_position_target_local_ned(self, link: str, message: Message) -> None:
        offboard.follow(message, self.vehicle, self._home)

    _on_set_position_target_global_int = _on_set_position_target_local_ned

    def _on_manual_control(self, link: str, message: Message) -> None:
        self.vehicle.move_sticks(message["x"] / 1000.0, message["y"] / 1000.0)

    def _on_rc_channels_override(self, link: str, message: Message) -> None:
        self._streams.channels = {k: v for k, v in message.fields.items() if k.startswith("chan")}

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
        parameters = self.vehicle.parameters
        name = message["param_id"]
        if name in parameters and (value := protocol.parameter_value(message)) is not None:
            if parameters[name] != value:
                self.vehicle.failsafes.parameters_changed()
            parameters[name] = type(parameters[name])(value)
            self._on_param_request_read(link, message)

    def _transfer(self, link: str, message: Message) -> None:
        for reply in self._transfers[link].answer(message, self._streams.uptime):
            self._say(link, reply.name, **reply.fields)

    _on_mission_request_list = _on_mission_request_int = _on_mission_ack = _transfer
    _on_mission_count = _on_mission_item_int = _transfer

    def store(self, plan: int, items: list[Message]) -> None:
        self._plans[plan] = items
        parsed = [Item.from_fields(item.fields, self._home) for item in items]
        self._streams.plan_ids[plan] = zlib.crc32(repr(items).encode()) if items else 0
        if plan == protocol.MISSION:
            self.vehicle.navigator.mission.load(parsed)
            self.vehicle.navigator.mission_changed(self.vehicle.body.position)
        elif plan == protocol.FENCE:
            self.vehicle.zones = list(zones_in(parsed))
        elif plan == protocol.RALLY:
            self.vehicle.navigator.rally = [item.position for item in parsed if item.position]

    def _on_mission_set_current(self, link: str, message: Message) -> None:
        mission = self.vehicle.navigator.mission
        if self._transfers[link].busy(self._streams.uptime):
            self._say(link, "STATUSTEXT", severity=2, text="WPM: IGN WP CURR CMD: Busy")
        elif message["seq"] != mission.current and message["seq"] < len(mission.items):
            mission.choose(message["seq"])
            self.vehicle.navigator.mission_changed(self.vehicle.body.position)

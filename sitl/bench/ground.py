"""The bench as a ground station for one autopilot."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from companion.errors import InputError
from companion.model import Vector
from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from companion.px4.requests import Requests, Script
from companion.px4.telemetry import Telemetry
from sitl.bench.setup import UnsupportedError
from sitl.scenarios.airframes import Airframe, airframe_of
from sitl.scenarios.items import RALLY_FRAMES, MavCmd, Plan
from sitl.simulation.earth import Frame
from sitl.simulation.vectors import STILL, minus

TRUTH = "HIL_STATE_QUATERNION"
STREAMS = {
    "CAMERA_TRIGGER": 50.0,
    TRUTH: 20.0,
    "GLOBAL_POSITION_INT": 20.0,
    "EXTENDED_SYS_STATE": 5.0,
    "HOME_POSITION": 1.0,
    "LOCAL_POSITION_NED": 2.0,
    "POSITION_TARGET_GLOBAL_INT": 2.0,
    "MOUNT_ORIENTATION": 5.0,
}
# PX4's simulator sends each of these 50 times a second, and decoding them would slow the bench.
UNWATCHED = (
    "ATTITUDE",
    "ATTITUDE_QUATERNION",
    "ATTITUDE_TARGET",
    "POSITION_TARGET_LOCAL_NED",
    "SERVO_OUTPUT_RAW",
)
UPLOAD_REPLIES = ("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK")
PLAN_NAMES = {protocol.MISSION: "mission", protocol.FENCE: "fence", protocol.RALLY: "rally points"}
UPLOAD_TRIES = 25  # for each message, since PX4 can fall silent for seconds over a long mission
# With their defaults, a returning plane orbits for good, and a VTOL may never get there.
LANDS_AT_HOME = {"RTL_TYPE": 0, "RTL_LAND_DELAY": 0.0}
CONTROL_REST = 2.0  # s
# s at most
BOOT_TIME = 60.0
ARMING_TIME = 40.0
LANDING_TIME = 900.0


class GroundStation:
    def __init__(self, system: int) -> None:
        self.system = system
        self.telemetry = Telemetry()
        self.requests = Requests(system)
        self.version = "unknown"
        self.origin: Frame | None = None  # where the vehicle stood when the bench took charge
        self.local_origin: Vector = STILL  # of PX4's local frame, from there
        self._airframe: Airframe = "multicopter"
        self._originals: dict[str, Message] = {}  # what was on the vehicle before the bench came
        self._original_plans: dict[int, list[Message]] = {}

    @property
    def now(self) -> float:
        return self.requests.now

    @property
    def frame(self) -> Frame:
        assert self.origin is not None
        return self.origin

    def wait(self, what: str, patience: float, done: Callable[[], object]) -> Script[None]:
        end = self.now + patience
        while not done():
            if self.now > end:
                raise InputError(f"system {self.system}: waited {patience:g} s for {what}")
            yield

    def connect(self) -> Script[None]:
        requests = self.requests
        telemetry = self.telemetry
        yield from self.wait("a heartbeat", BOOT_TIME, lambda: telemetry.heartbeat(self.now))
        yield from self.wait(
            "a position and a home", BOOT_TIME, lambda: telemetry.ownship(self.now)
        )
        for name, rate in STREAMS.items():
            yield from requests.set_rate(wire.message_id(name), rate)
        request = requests.commands.command(
            Command.REQUEST_MESSAGE, wire.message_id("AUTOPILOT_VERSION")
        )
        reply = yield from requests.ask(
            request, lambda message: message.name == "AUTOPILOT_VERSION"
        )
        if reply is not None:
            self.version = _version(reply)
        yield from requests.read_parameter("SYS_HITL", tries=1)
        yield from requests.sleep(0.6)  # for each of the streams to come once

    def thin_streams(self) -> Script[None]:
        """Only for a link that the app does not share."""
        for name in UNWATCHED:
            yield from self.requests.set_rate(wire.message_id(name), 0.0)

    def take_charge(self, allow_real: bool, airframe: Airframe = "multicopter") -> None:
        """Nothing that changes the vehicle may be sent before this has passed."""
        telemetry = self.telemetry
        now = self.now
        if not (self._is_simulation() or allow_real):
            raise InputError(
                f"system {self.system} does not show itself to be a simulation, so it was left "
                "untouched; --allow-real-vehicle would arm it and fly it"
            )
        beat = telemetry.heartbeat(now)
        if beat and (found := airframe_of(beat["type"])) != airframe:
            raise UnsupportedError(
                f"it has airframe = '{airframe}', but system {self.system} is a {found}"
            )
        self._airframe = airframe
        if telemetry.armed(now):
            raise InputError(f"system {self.system} is already armed; land and disarm it first")
        estimate = telemetry.latest("GLOBAL_POSITION_INT", now, math.inf)
        assert estimate is not None
        place = telemetry.latest(TRUTH, now) or estimate
        self.origin = Frame(place["lat"] * 1e-7, place["lon"] * 1e-7, place["alt"] / 1e3)
        if local := telemetry.latest("LOCAL_POSITION_NED", now):
            here = self.origin.decoded(estimate["lat"], estimate["lon"], estimate["alt"] / 1e3)
            self.local_origin = minus(here, (local["x"], local["y"], local["z"]))

    def _is_simulation(self) -> bool:
        beat = self.telemetry.heartbeat(self.now)
        telemetry = self.telemetry
        flagged = beat is not None and beat["base_mode"] & protocol.HIL
        return bool(
            flagged
            or telemetry.latest(TRUTH, self.now)
            or telemetry.parameters.get("SYS_HITL", 0) > 0
        )

    def restart_height_control(self) -> Script[None]:
        """A plane that boots in Hold steers for sea level, and dives after its take-off.

        Its controller starts afresh, from the true altitude, once it has rested in Manual.
        """
        yield from self.set_mode(Mode.MANUAL)
        yield from self.requests.sleep(CONTROL_REST)
        yield from self.set_mode(Mode.HOLD)

    def set_parameters(self, values: Mapping[str, float], optional: bool = False) -> Script[None]:
        for name, value in values.items():
            current = yield from self.requests.read_parameter(name)
            if current is None and optional:
                continue
            if current is None:
                raise InputError(f"system {self.system} has no parameter {name}")
            self._originals.setdefault(name, current)
            typed = (
                float(value) if current["param_type"] == protocol.FLOAT_PARAMETER else round(value)
            )
            yield from self._set(protocol.parameter_fields(name, typed))

    def upload(self, plan: Plan, fence: bool = True, rally: bool = True) -> Script[None]:
        parts = {}
        if fence:
            parts[protocol.FENCE] = tuple(plan.fence_items())
        if rally:
            parts[protocol.RALLY] = tuple(plan.rally_items())
        parts[protocol.MISSION] = plan.items
        for kind, items in parts.items():
            if kind not in self._original_plans:
                before = yield from self.requests.download(kind)
                if before is None:
                    raise InputError(f"system {self.system}: cannot read the plan that is on it")
                self._original_plans[kind] = before
            yield from self.send_items(kind, (item.fields(self.frame) for item in items))

    def send_items(self, kind: int, items: Iterable[dict[str, Any]]) -> Script[None]:
        commands = self.requests.commands
        listed = list(items)
        message = commands.to_autopilot("MISSION_COUNT", count=len(listed), mission_type=kind)
        for _ in range(3 * len(listed) + 3):
            reply = yield from self.requests.ask(
                message,
                lambda m: m.name in UPLOAD_REPLIES and m["mission_type"] == kind,
                UPLOAD_TRIES,
            )
            if reply is None or reply.name == "MISSION_ACK":
                break
            number = reply["seq"]
            fields = listed[number] | {
                "seq": number,
                "current": int(number == 0),
                "mission_type": kind,
            }
            if kind == protocol.RALLY:
                fields["frame"] = RALLY_FRAMES.get(fields["frame"], fields["frame"])
            message = commands.to_autopilot("MISSION_ITEM_INT", **fields)
        if reply is None or reply.fields.get("type") != protocol.ACCEPTED:
            cause = (
                "no answer" if reply is None else f"MAV_MISSION_RESULT {reply.fields.get('type')}"
            )
            raise InputError(f"system {self.system} did not take the {PLAN_NAMES[kind]}: {cause}")

    def set_mode(self, mode: Mode) -> Script[int | None]:
        return self.requests.order(self.requests.commands.set_mode(mode))

    def command(self, request: Message, what: str) -> Script[None]:
        if (result := (yield from self.requests.order(request))) != protocol.ACCEPTED:
            cause = "no answer" if result is None else f"MAV_RESULT {result}"
            raise InputError(f"system {self.system} did not accept {what}: {cause}")

    def launch(self) -> Script[None]:
        """Arms in Mission mode, at the mission's first item."""
        requests = self.requests
        requests.outbox.append(requests.commands.to_autopilot("MISSION_SET_CURRENT", seq=0))
        yield from self.arm(Mode.MISSION)

    def climb(self, height: float) -> Script[None]:
        """Arms in Takeoff mode, which climbs to that height above home and then holds."""
        home = self.telemetry.latest("HOME_POSITION", self.now, math.inf)
        assert home is not None
        altitude = home["altitude"] / 1e3 + height
        unset = (None,) * 6
        order = self.requests.commands.command(MavCmd.NAV_TAKEOFF, *unset, altitude)
        yield from self.command(order, "the take-off")
        yield from self.arm()

    def battery(self) -> float | None:
        """The share that the autopilot says is left."""
        status = self.telemetry.latest("SYS_STATUS", self.now, math.inf)
        return None if status is None else status["battery_remaining"] / 100.0

    def arm(self, mode: Mode | None = None) -> Script[None]:
        """PX4's health can drop for a moment on the ground, so this keeps trying."""
        requests = self.requests
        end = self.now + ARMING_TIME
        while self.now < end:
            result = protocol.ACCEPTED if mode is None else (yield from self.set_mode(mode))
            if result == protocol.ACCEPTED:
                result = yield from requests.order(requests.commands.command(Command.ARM, 1))
            if result == protocol.ACCEPTED:
                return
            yield from requests.sleep(1.0)
        name = (mode or self.telemetry.mode(self.now)).name.lower()
        raise InputError(
            f"system {self.system} would not arm in {name} mode within {ARMING_TIME:g} s"
        )

    def put_back(self) -> Script[None]:
        """Bring the vehicle home, and restore its own plans and parameters."""
        if self.origin is None:
            return  # the bench never took charge, so a vehicle that flies is somebody else's
        for original in self._originals.values():
            if original["param_id"].startswith("GF_"):  # a fence could keep it from getting home
                yield from self._restore(original)
        try:
            yield from self._land()
        except InputError:
            yield from self._restore_all()
            raise
        yield from self._restore_all()

    def _land(self) -> Script[None]:
        if self.telemetry.armed(self.now):
            if self._airframe != "multicopter":
                yield from self.set_parameters(LANDS_AT_HOME)
            yield from self.command(self.requests.commands.set_mode(Mode.RETURN), "the return")
            yield from self.wait("the landing", LANDING_TIME, self._has_disarmed)

    def _has_disarmed(self) -> bool:
        """A link that is lost does not count."""
        return bool(self.telemetry.heartbeat(self.now)) and not self.telemetry.armed(self.now)

    def _restore_all(self) -> Script[None]:
        for kind, items in self._original_plans.items():
            own = (
                {k: v for k, v in item.fields.items() if not k.startswith("target_")}
                for item in items
            )
            yield from self.send_items(kind, own)
        for original in self._originals.values():
            yield from self._restore(original)

    def _restore(self, original: Message) -> Script[None]:
        return self._set({key: original[key] for key in ("param_id", "param_value", "param_type")})

    def _set(self, fields: dict[str, Any]) -> Script[None]:
        name = fields["param_id"]
        reply = yield from self.requests.ask(
            self.requests.commands.to_autopilot("PARAM_SET", **fields),
            lambda m: (
                m.name == "PARAM_VALUE"
                and m["param_id"] == name
                and math.isclose(m["param_value"], fields["param_value"], rel_tol=1e-6)
            ),
        )
        if reply is None:
            raise InputError(f"system {self.system} did not accept the parameter {name}")


def _version(message: Message) -> str:
    major, minor, patch, kind = message["flight_sw_version"].to_bytes(4, "big")
    if not major:
        return "unknown"
    commit = bytes(reversed(message["flight_custom_version"])).hex()[:10]
    return f"PX4 {major}.{minor}.{patch}{'' if kind == 255 else '-dev'} ({commit})"

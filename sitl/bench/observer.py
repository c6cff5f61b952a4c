"""Writes a vehicle's record from the messages that cross its links."""

import math

from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import AUTOPILOT_COMPONENT, Command
from companion.traffic.formats import mavlink
from sitl.bench.ground import TRUTH, GroundStation
from sitl.bench.program import PROGRAM, Program
from sitl.bench.relay import requested_mode
from sitl.judge.record import Alert, Record, Sample
from sitl.scenarios.airframes import Form
from sitl.scenarios.items import MavCmd
from sitl.standin.wing.craft import FORMS

REQUEST_CAPABILITIES = 520  # MAV_CMD
AUTOPILOT_VERSION = 148  # a message's id
PHASES = {
    protocol.ON_GROUND: "on-ground",
    protocol.IN_AIR: "in-air",
    protocol.TAKING_OFF: "taking-off",
    protocol.LANDING: "landing",
}
# The commands that do something where the vehicle is, as against setting something that lasts.
ACTIONS = (MavCmd.DO_DIGICAM_CONTROL, MavCmd.DO_GRIPPER, MavCmd.DO_WINCH, MavCmd.DO_SET_ACTUATOR)
SETPOINTS = ("SET_POSITION_TARGET_LOCAL_NED", "SET_POSITION_TARGET_GLOBAL_INT")
PACED = 5.0  # s of flight from which the pace of the autopilot's clock is known
RECENT = 1.0  # s for which a gimbal's angles and PX4's target hold


class Observer:
    def __init__(
        self, record: Record, ground: GroundStation, program: Program, app_component: int
    ) -> None:
        self._record = record
        self._ground = ground
        self._program = program
        self.recording = True  # until the flight is over, which leaves out the way home
        self._app = ground.system, app_component
        self._program_flies = self._changed = False
        self._restarting = False
        self._armed_at: tuple[float, float] | None = None  # by the bench's clock, and by PX4's

    def on_the_ground_link(self, now: float, message: Message) -> bool:
        """Returns True if the message is the autopilot's own."""
        own = (message.system, message.component) == (self._ground.system, AUTOPILOT_COMPONENT)
        if own:
            self._ground.telemetry.hear(message, now)
        if self.recording and own:
            self._from_the_autopilot(now, message)
        elif self.recording:
            self._from_others(now, message)
        return own

    def _from_others(self, now: float, message: Message) -> None:
        record = self._record
        if mavlink.is_for_the_map(message):
            record.mapped.append((now, message))
        if (message.system, message.component) == self._app:
            if message.name == "STATUSTEXT":
                record.alerts.append(Alert(now, message["text"], message["severity"]))
            elif message.name == "HEARTBEAT":
                record.heartbeats.append(now)
            elif record.remote:
                self._note_address(message)

    def _from_the_autopilot(self, now: float, message: Message) -> None:
        record = self._record
        record.true_positions |= message.name == TRUTH
        if message.name == "GLOBAL_POSITION_INT" and self._ground.telemetry.armed(now):
            self._note_clock(now, message["time_boot_ms"] / 1e3)
        if message.name == "MISSION_ITEM_REACHED":
            record.reached.add(message["seq"])
        elif message.name == "CAMERA_TRIGGER":
            record.pictures.append(now)
        elif message.name == "COMMAND_LONG" and _is_action(message):
            record.actions.append((now, message["command"]))
        elif message.name == (TRUTH if record.true_positions else "GLOBAL_POSITION_INT"):
            self._sample(now, message)

    def from_the_app(self, now: float, message: Message) -> None:
        """In `filter` mode, the program's messages come this way too."""
        if (message.system, message.component) == PROGRAM:
            if "type_mask" in message.fields:
                self._changed = not self._program.is_unchanged(message)
            return
        if message.name == "STATUSTEXT" and self._restarting:
            self._restarting = False
            self._record.starts.append(now)
        if message.name in SETPOINTS:
            self._record.setpoints.append(now)
        elif mode := requested_mode(message):
            self._record.mode_requests.append((now, mode.name.lower()))
        self._note_address(message)

    def app_exit(self, code: int | None) -> None:
        """Takes the app's exit code, which is None while it runs."""
        self._record.exit_code = code
        self._restarting |= code is not None

    def _note_clock(self, now: float, uptime: float) -> None:
        start, start_uptime = self._armed_at = self._armed_at or (now, uptime)
        if now - start > PACED:
            self._record.pace = (uptime - start_uptime) / (now - start)

    def _sample(self, now: float, motion: Message) -> None:
        record = self._record
        telemetry = self._ground.telemetry
        frame = self._ground.origin
        if frame is None:
            return
        mode = telemetry.mode(now).name.lower()
        # The heartbeat still shows offboard for a moment after the program has given it up.
        streams = record.orders[-1].mode == "offboard"
        self._program_flies = streams or (self._program_flies and mode == "offboard")
        self._changed &= streams
        current = telemetry.latest("MISSION_CURRENT", now, math.inf)
        state = telemetry.latest("EXTENDED_SYS_STATE", now)
        mount = telemetry.latest("MOUNT_ORIENTATION", now, RECENT)
        in_this_mode = min(RECENT, now - telemetry.mode_since - 1e-6)
        target = telemetry.latest("POSITION_TARGET_GLOBAL_INT", now, in_this_mode)
        placed = target and target["alt"] is not None and abs(target["lat_int"]) <= 90e7
        armed = telemetry.armed(now)  # on disarming after a return, PX4 may go back to offboard
        record.add(
            Sample(
                now,
                frame.decoded(motion["lat"], motion["lon"], motion["alt"] / 1e3),
                (motion["vx"] / 100.0, motion["vy"] / 100.0, motion["vz"] / 100.0),
                _heading(motion) % 360.0,
                mode,
                current["seq"] if current else 0,
                PHASES.get(state["landed_state"] if state else 0, "on-ground"),
                armed,
                armed and mode == "offboard" and (self._changed or not self._program_flies),
                telemetry.failsafe(now),
                (mount["pitch"] or 0.0, mount["yaw"] or 0.0) if mount else None,
                frame.decoded(target["lat_int"], target["lon_int"], target["alt"])
                if target and placed
                else None,
                self._form(state),
            )
        )

    def _form(self, state: Message | None) -> Form:
        if self._record.airframe == "plane":
            return "wing"
        return FORMS.get(state["vtol_state"], "hover") if state else "hover"

    def _note_address(self, message: Message) -> None:
        self._record.addressed += "target_system" in message.fields
        # mavsdk itself asks every autopilot that it hears for its version, which commands nothing.
        command = message.fields.get("command")
        system = self._ground.system
        asks_version = command == REQUEST_CAPABILITIES or (
            command == Command.REQUEST_MESSAGE and message["param1"] == AUTOPILOT_VERSION
        )
        elsewhere = message.fields.get("target_system", system) != system
        if elsewhere and not asks_version and message.name not in ("PING", "TIMESYNC"):
            self._record.strays.append(message)


def _is_action(command: Message) -> bool:
    """PX4 repeats a command that nobody answers, and echoes each picture with blank parameters."""
    first = not command["confirmation"] and command["param1"] is not None
    return first and command["command"] in ACTIONS


def _heading(motion: Message) -> float:
    if motion.name != TRUTH:
        return float(motion["hdg"] / 100.0)
    w, x, y, z = (part or 0.0 for part in motion["attitude_quaternion"])
    return math.degrees(math.atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z)))

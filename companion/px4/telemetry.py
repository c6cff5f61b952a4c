"""What the configured autopilot has said about itself, and how far to believe it."""

import math
from collections import deque

from companion.geodesy import LocalFrame
from companion.model import Ownship, Vector
from companion.px4 import protocol
from companion.px4.datums import OwnDatums
from companion.px4.form_watch import FormWatch
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.state import Attitude, Origin, Reference
from companion.px4.versions import Version, release_of

LINK_TIMEOUT = 2.5  # s without a heartbeat
POSITION_TIMEOUT = 0.5  # s
SLOW_TIMEOUT = 5.0  # s, for streams that come about once a second
JUMP = 3.0  # m that the velocity does not explain, which is an estimator reset
RESET_SETTLING = 2.0  # s of distrust after one
HOME_MOVED = 1.0  # m
STANDING = 0.2  # m/s up or down; PX4 shows a lift-off only a moment after it
NEEDED_ESTIMATES = 2 | 4 | 16 | 32  # ESTIMATOR_STATUS_FLAGS: both velocities, both positions
RC_RECEIVER = 0x10000  # MAV_SYS_STATUS_SENSOR
UNKNOWN_HEADING = 65535
RATE_WINDOW = 3.0  # s
TARGET_TIMEOUT = 1.0  # s, for PX4's velocity setpoint
WAYPOINT_TIMEOUT = 2.0  # s, for its goal


class Telemetry:
    def __init__(self, geoid: float | None = None) -> None:
        self.frame: LocalFrame | None = None
        self.parameters: dict[str, float] = {}
        self.version: Version | None = None
        self.boots = 0  # restarts of the autopilot seen
        self.home: Vector = (0.0, 0.0, 0.0)  # PX4's, which may be moved from the origin in flight
        self.pad: Vector | None = None  # where the vehicle was last seen on the ground
        self.uptime = -math.inf  # s on PX4's clock, at its last position
        self.heading: float | None = None  # radians from north
        self.local_origin = Origin()
        self.mode_since = self.last_heard = -math.inf
        self._latest: dict[str, tuple[float, Message]] = {}
        self.position_rate = 0.0  # Hz
        self._position_gaps: deque[float] = deque(maxlen=200)
        self._own: Ownship | None = None
        self._jumped = -math.inf
        self.datums = OwnDatums(geoid)
        self.forms = FormWatch()

    def hear(self, message: Message, time: float) -> None:
        """Take in a message from the autopilot itself."""
        self.last_heard = time
        self.forms.hear(message, time)
        match message.name:
            case "GLOBAL_POSITION_INT" if not self._position(message, time):
                return
            case "HEARTBEAT" if Mode.from_custom(message["custom_mode"]) != self.mode(time):
                self.mode_since = time
            case "LOCAL_POSITION_NED" if ownship := self.ownship(time):
                if None not in (local := [message[axis] for axis in "xyz"]):
                    north, east, down = (
                        a - b for a, b in zip(ownship.position, local, strict=True)
                    )
                    self.local_origin = Origin(time, (north, east, down))
            case "AUTOPILOT_VERSION":
                self.version = Version.unpacked(message["flight_sw_version"])
            case "HOME_POSITION":
                self._home(message, time)
            case "PARAM_VALUE" if (value := protocol.parameter_value(message)) is not None:
                self.parameters[message["param_id"]] = value
            case "GPS_RAW_INT" | "SCALED_PRESSURE":
                frame = self.frame
                own = self._own
                altitude = frame.altitude - own.position[2] if frame and own else None
                self.datums.hear(message, time, altitude)
        self._latest[message.name] = time, message

    def latest(self, name: str, now: float, max_age: float = SLOW_TIMEOUT) -> Message | None:
        time, message = self._latest.get(name, (-math.inf, None))
        return message if now - time <= max_age else None

    def heard_at(self, name: str) -> float:
        return self._latest[name][0] if name in self._latest else -math.inf

    def heartbeat(self, now: float) -> Message | None:
        return self.latest("HEARTBEAT", now, LINK_TIMEOUT)

    def mode(self, now: float) -> Mode:
        beat = self.heartbeat(now)
        return (
            Mode.from_custom(beat["custom_mode"])
            if beat and beat["autopilot"] == protocol.PX4
            else Mode.OTHER
        )

    def armed(self, now: float) -> bool:
        beat = self.heartbeat(now)
        return bool(beat and beat["base_mode"] & protocol.ARMED)

    def failsafe(self, now: float) -> bool:
        beat = self.heartbeat(now)
        if self.may_only_warn(now):
            # No failsafe that acts flies in these two. In any other, only its events can tell.
            return self.mode(now) not in (Mode.MISSION, Mode.OFFBOARD)
        return bool(beat and beat["system_status"] >= protocol.CRITICAL)

    def may_only_warn(self, now: float) -> bool:
        """True if the heartbeat shows a failsafe, on a release that shows warnings that way too."""
        beat = self.heartbeat(now)
        critical = beat is not None and beat["system_status"] == protocol.CRITICAL
        return critical and release_of(self.version).warns_as_failsafe

    def airborne(self, now: float) -> bool:
        flying = protocol.TAKING_OFF, protocol.IN_AIR, protocol.LANDING
        return self.armed(now) and self._landed_state(now) in flying

    def landing(self, now: float) -> bool:
        return self._landed_state(now) == protocol.LANDING

    def landed(self, now: float) -> bool:
        return self._landed_state(now) == protocol.ON_GROUND

    def _landed_state(self, now: float) -> int | None:
        state = self.latest("EXTENDED_SYS_STATE", now)
        return int(state["landed_state"]) if state else None

    def wind(self, now: float) -> tuple[float, float] | None:
        """Returns how the air moves, in m/s north and east, if PX4 estimates that."""
        wind = self.latest("WIND_COV", now)
        if wind is None or None in (wind["wind_x"], wind["wind_y"]):
            return None
        return float(wind["wind_x"]), float(wind["wind_y"])

    def attitude(self, now: float) -> Attitude | None:
        message = self.latest("ATTITUDE", now)
        if message is None or None in (message["roll"], message["pitch"], message["yaw"]):
            return None
        roll, pitch, yaw = (math.degrees(message[name]) for name in ("roll", "pitch", "yaw"))
        return Attitude(self.heard_at("ATTITUDE"), (roll, pitch, yaw))

    def target_velocity(self, now: float) -> Vector | None:
        target = self.latest("POSITION_TARGET_LOCAL_NED", now, TARGET_TIMEOUT)
        if target is None or None in (target["vx"], target["vy"], target["vz"]):
            return None
        return float(target["vx"]), float(target["vy"]), float(target["vz"])

    def target_position(self, now: float) -> Vector | None:
        """Only one that was sent in the present mode."""
        age = min(now - self.mode_since, WAYPOINT_TIMEOUT)
        target = self.latest("POSITION_TARGET_GLOBAL_INT", now, age)
        if not (self.frame and target) or target["alt"] is None or abs(target["lat_int"]) > 90e7:
            return None
        return self.frame.to_local(
            target["lat_int"] * 1e-7, target["lon_int"] * 1e-7, target["alt"]
        )

    def orbit(self, now: float) -> float | None:
        """Returns the radius that a wing flies in the present mode. Negative is to the left."""
        age = min(now - self.mode_since, WAYPOINT_TIMEOUT)
        status = self.latest("ORBIT_EXECUTION_STATUS", now, age)
        return round(status["radius"], 1) if status and status["radius"] else None

    def has_sticks(self, now: float) -> bool:
        status = self.latest("SYS_STATUS", now)
        return bool(status and status["onboard_control_sensors_present"] & RC_RECEIVER)

    def battery(self, now: float) -> float | None:
        status = self.latest("SYS_STATUS", now)
        known = status is not None and status.fields.get("voltage_battery", 0) not in (0, 65535)
        left = status["battery_remaining"] if status and known else -1
        return left / 100.0 if left >= 0 else None

    def position_fault(self, now: float) -> str | None:
        if self._own is None:
            return "unknown"
        if now - self._own.time > POSITION_TIMEOUT:
            return "stale"
        estimator = self.latest("ESTIMATOR_STATUS", now)
        if estimator is None:
            return "unconfirmed"
        if estimator["flags"] & NEEDED_ESTIMATES != NEEDED_ESTIMATES:
            return "invalid"
        return "reset" if now - self._jumped < RESET_SETTLING else None

    def ownship(self, now: float) -> Ownship | None:
        """The last state carried forward to now, or None if it cannot be trusted."""
        if self._own is None or self.position_fault(now):
            return None
        return Ownship(now, _advanced(self._own, now - self._own.time), self._own.velocity)

    def reference(self, now: float) -> Reference | None:
        ownship = self.ownship(now)
        if ownship is None or self.frame is None:
            return None
        altitudes = self.datums.altitudes(self.frame.altitude - ownship.position[2])
        clock = self.latest("SYSTEM_TIME", now)
        utc = None
        if clock and clock["time_unix_usec"]:
            utc = clock["time_unix_usec"] / 1e6 + now - self.heard_at("SYSTEM_TIME")
        return Reference(ownship, altitudes, utc, self.datums.gnss_offset)

    def _position(self, message: Message, time: float) -> bool:
        """False for a message that is no newer than the last."""
        heard, last = self._latest.get(message.name, (time, None))
        elapsed = (message["time_boot_ms"] - last["time_boot_ms"]) / 1000.0 if last else math.inf
        if -1.0 < elapsed <= 0.0:
            return False
        if elapsed < 0.0:
            self.boots += 1
            self.parameters.clear()
            self._own = self.version = None
        self.uptime = message["time_boot_ms"] / 1000.0
        self._count_position(time - heard)
        heading = message.fields.get("hdg", UNKNOWN_HEADING)
        self.heading = None if heading == UNKNOWN_HEADING else math.radians(heading / 100.0)
        latitude, longitude = message["lat"] * 1e-7, message["lon"] * 1e-7
        if self.frame is None or abs(latitude) > 90.0 or latitude == longitude == 0.0:
            return True
        position = self.frame.to_local(latitude, longitude, message["alt"] / 1000.0)
        velocity = (message["vx"] / 100.0, message["vy"] / 100.0, message["vz"] / 100.0)
        if (
            self._own
            and elapsed < POSITION_TIMEOUT
            and math.dist(position, _advanced(self._own, elapsed)) > JUMP
        ):
            self._jumped = time
        self._own = Ownship(time, position, velocity)
        if self.landed(time) and abs(velocity[2]) < STANDING:
            self.pad = position
        return True

    def _count_position(self, gap: float) -> None:
        """The rate is over the last RATE_WINDOW of positions, leaving out the longest silence.

        An outage makes the position stale, and must not also fail the rate once it is over.
        """
        gaps = self._position_gaps
        gaps.append(gap)
        while (span := sum(gaps) - max(gaps)) > RATE_WINDOW:
            gaps.popleft()
        self.position_rate = max(len(gaps) - 1, 1) / max(span, POSITION_TIMEOUT)

    def _home(self, message: Message, time: float) -> None:
        """The origin follows home on the ground only, so that nothing shifts in flight."""
        home = message["latitude"] * 1e-7, message["longitude"] * 1e-7, message["altitude"] / 1000.0
        if self.frame is None or (
            self.landed(time) and math.hypot(*self.frame.to_local(*home)) > HOME_MOVED
        ):
            before = self.frame
            self.frame = LocalFrame(*home)
            if before and self._own:
                position = self.frame.to_local(*before.to_geodetic(self._own.position))
                self._own = Ownship(self._own.time, position, self._own.velocity)
        self.home = self.frame.to_local(*home)


def _advanced(ownship: Ownship, seconds: float) -> Vector:
    (north, east, down) = ownship.position
    (v_north, v_east, v_down) = ownship.velocity
    return north + v_north * seconds, east + v_east * seconds, down + v_down * seconds

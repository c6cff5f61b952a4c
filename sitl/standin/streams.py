"""The telemetry that the stand-in sends."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.modes import Mode
from sitl.scenarios.airframes import MAV_TYPES
from sitl.simulation.earth import Frame
from sitl.standin.events import Events
from sitl.standin.guidance import Phase
from sitl.standin.hazards import Cause, battery_level
from sitl.standin.navigator import AUTOMATIC
from sitl.standin.offboard import local_position
from sitl.standin.vehicle import Vehicle

GEOID = 47.0  # m from the ellipsoid up to sea level, so that mixing the two up shows
NEARBY_TARGET = 2.0  # s after a resume for which the global target is only a point nearby
EMPTY = 14400  # mV, of four cells
FULL = 16200  # mV
STANDBY = 3
RC_RECEIVER = 0x10000  # MAV_SYS_STATUS_SENSOR
HEALTH_REPORT = 2.0  # s between the reports from which SYS_STATUS takes that bit
CHARGE_STATES = {  # MAV_BATTERY_CHARGE_STATE
    None: 1,
    Cause.LOW_BATTERY: 2,
    Cause.CRITICAL_BATTERY: 3,
    Cause.EMERGENCY_BATTERY: 4,
}
OFFICIAL = 255  # FIRMWARE_VERSION_TYPE
RATES = {  # Hz
    "HEARTBEAT": 1.0,
    "GLOBAL_POSITION_INT": 10.0,
    "EXTENDED_SYS_STATE": 2.0,
    "ESTIMATOR_STATUS": 1.0,
    "POSITION_TARGET_LOCAL_NED": 2.0,
    "POSITION_TARGET_GLOBAL_INT": 2.0,
    "HOME_POSITION": 0.5,
    "GPS_RAW_INT": 1.0,
    "SCALED_PRESSURE": 1.0,
    "SYS_STATUS": 1.0,
    "MISSION_CURRENT": 1.0,
    "LOCAL_POSITION_NED": 2.0,
    "HIL_STATE_QUATERNION": 1.0,
    "MOUNT_ORIENTATION": 0.0,
    "ATTITUDE": 0.0,
    "RC_CHANNELS": 5.0,
    "BATTERY_STATUS": 0.5,
    "WIND_COV": 1.0,
    "ORBIT_EXECUTION_STATUS": 2.0,
    "CURRENT_EVENT_SEQUENCE": 1.0 / 3.0,
}


class Streams:
    def __init__(self, vehicle: Vehicle, frame: Frame, qnh: float) -> None:
        self._vehicle = vehicle
        self._frame = frame
        self._qnh = qnh
        self.uptime = 0.0
        self.events = Events(vehicle.quirks)
        self._reported_sticks = False
        self._next_health_report = 0.0
        self.channels: dict[str, int] = {}  # the receiver's, by their fields' names
        self.plan_ids = {protocol.MISSION: 0, protocol.FENCE: 0, protocol.RALLY: 0}

    def advance(self, elapsed: float) -> None:
        self.uptime += elapsed
        if self.uptime >= self._next_health_report:
            self._next_health_report = self.uptime + HEALTH_REPORT
            self._reported_sticks = self._vehicle.has_sticks

    def has(self, name: str) -> bool:
        """False while PX4 has nothing to put in that message, and so does not send it."""
        if name == "RC_CHANNELS":
            return bool(self.channels)
        if name == "MOUNT_ORIENTATION":
            return self._vehicle.parameters["MNT_MODE_IN"] >= 0  # or no gimbal driver runs
        if name == "WIND_COV":
            return any(self._vehicle.wind) or self._vehicle.form == "wing"
        if name == "ORBIT_EXECUTION_STATUS":
            return self._vehicle.craft.orbit is not None
        return name != "POSITION_TARGET_GLOBAL_INT" or self._vehicle.mode in AUTOMATIC

    def fields(self, name: str) -> dict[str, Any]:
        make: Callable[[], dict[str, Any]] = getattr(self, f"_{name.lower()}")
        return make()

    def _heartbeat(self) -> dict[str, Any]:
        vehicle = self._vehicle
        return {
            "type": MAV_TYPES[vehicle.airframe],
            "autopilot": protocol.PX4,
            "base_mode": 1 | protocol.HIL | protocol.ARMED * vehicle.armed,
            "custom_mode": vehicle.mode.custom,
            "system_status": protocol.CRITICAL
            if vehicle.is_critical
            else protocol.ACTIVE
            if vehicle.armed
            else STANDBY,
            "mavlink_version": 3,
        }

    def _hil_state_quaternion(self) -> dict[str, Any]:
        half = math.radians(self._vehicle.heading) / 2.0
        return self._motion() | {"attitude_quaternion": [math.cos(half), 0.0, 0.0, math.sin(half)]}

    def _attitude(self) -> dict[str, Any]:
        """It shows no tilt."""
        return {"yaw": math.remainder(math.radians(self._vehicle.heading), math.tau)}

    def _motion(self) -> dict[str, Any]:
        body = self._vehicle.body
        latitude, longitude, altitude = self._frame.encoded(body.position)
        place = {"lat": latitude, "lon": longitude, "alt": round(altitude * 1e3)}
        return place | {
            axis: round(100 * speed)
            for axis, speed in zip(("vx", "vy", "vz"), body.velocity, strict=True)
        }

    def _global_position_int(self) -> dict[str, Any]:
        height = round(-1e3 * self._vehicle.body.position[2])
        return self._motion() | {
            "time_boot_ms": round(1e3 * self.uptime),
            "relative_alt": height,
            "hdg": round(100 * self._vehicle.heading) % 36000,
        }

    def _local_position_ned(self) -> dict[str, Any]:
        state = (*local_position(self._vehicle), *self._vehicle.body.velocity)
        return dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True))

    def _gps_raw_int(self) -> dict[str, Any]:
        state = self._motion()
        place = {name: state[name] for name in ("lat", "lon", "alt")}
        return place | {"fix_type": 3, "alt_ellipsoid": state["alt"] + round(1e3 * GEOID)}

    def _scaled_pressure(self) -> dict[str, Any]:
        altitude = self._frame.altitude - self._vehicle.body.position[2]
        return {"press_abs": self._qnh * (1.0 - altitude / 44330.77) ** 5.25588}

    def _home_position(self) -> dict[str, Any]:
        latitude, longitude, altitude = self._frame.encoded(self._vehicle.navigator.home)
        return {"latitude": latitude, "longitude": longitude, "altitude": round(altitude * 1e3)}

    def _mount_orientation(self) -> dict[str, Any]:
        vehicle = self._vehicle
        navigator = self._vehicle.navigator
        state = vehicle.body.position, vehicle.heading, navigator.target.position
        return dict(zip(("pitch", "yaw"), navigator.gimbal.angles(*state), strict=True))

    def _position_target_local_ned(self) -> dict[str, Any]:
        return dict(zip(("vx", "vy", "vz"), self._vehicle.setpoint or (None,) * 3, strict=True))

    def _position_target_global_int(self) -> dict[str, Any]:
        vehicle = self._vehicle
        target = vehicle.navigator.target
        resumed = vehicle.mode is Mode.MISSION and vehicle.mode_age < NEARBY_TARGET
        nearby = resumed and target.phase is Phase.FLYING and vehicle.form == "hover"
        place = vehicle.body.position if nearby else target.position
        latitude, longitude, altitude = self._frame.encoded(place)
        if vehicle.mode is Mode.LAND:
            altitude = 0.0  # it aims at sea level, wherever the ground is
        return {"lat_int": latitude, "lon_int": longitude, "alt": altitude}

    def _mission_current(self) -> dict[str, Any]:
        mission = self._vehicle.navigator.mission
        item = mission.current
        if not self._vehicle.release.announces_plans:
            return {"seq": item}
        return {
            "seq": item,
            "total": len(mission.items) or 65535,
            "mission_id": self.plan_ids[protocol.MISSION],
            "fence_id": self.plan_ids[protocol.FENCE],
            "rally_points_id": self.plan_ids[protocol.RALLY],
        }

    def _extended_sys_state(self) -> dict[str, Any]:
        vehicle = self._vehicle
        state = vehicle.craft.state if vehicle.airframe == "vtol" else 0
        return {"landed_state": vehicle.landed_state, "vtol_state": int(state)}

    def _orbit_execution_status(self) -> dict[str, Any]:
        orbit = self._vehicle.craft.orbit
        assert orbit is not None
        latitude, longitude, altitude = self._frame.encoded(orbit.centre)
        return {"radius": orbit.radius, "x": latitude, "y": longitude, "z": altitude}

    def _estimator_status(self) -> dict[str, Any]:
        return {"flags": 0x37F}

    def _rc_channels(self) -> dict[str, Any]:
        return self.channels | {"chancount": len(self.channels)}

    def _sys_status(self) -> dict[str, Any]:
        left = self._vehicle.battery
        return {
            "onboard_control_sensors_present": RC_RECEIVER if self._reported_sticks else 0,
            "voltage_battery": round(EMPTY + left * (FULL - EMPTY)),
            "battery_remaining": round(100 * left),
        }

    def _battery_status(self) -> dict[str, Any]:
        left = self._vehicle.battery
        level = battery_level(left, self._vehicle.parameters)
        return {"battery_remaining": round(100 * left), "charge_state": CHARGE_STATES[level]}

    def _wind_cov(self) -> dict[str, Any]:
        north, east = self._vehicle.wind
        return {"time_usec": round(1e6 * self.uptime), "wind_x": north, "wind_y": east}

    def _current_event_sequence(self) -> dict[str, Any]:
        return self.events.current()

    def _autopilot_version(self) -> dict[str, Any]:
        return {
            "capabilities": 0x601C,  # MAVLink 2, fences, integer missions, bytewise parameters
            "flight_sw_version": int.from_bytes(bytes((*self._vehicle.version, OFFICIAL)), "big"),
        }


def unflagged(message: Message) -> Message:
    """Takes from a heartbeat the flag that shows the autopilot to be simulated."""
    if message.name != "HEARTBEAT":
        return message
    real = {"base_mode": message["base_mode"] & ~protocol.HIL}
    return replace(message, fields=message.fields | real)

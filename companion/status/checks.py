"""Is it safe for the app to take control of this vehicle? `doctor` and `fly` ask the same."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from companion.config import Config
from companion.px4 import protocol
from companion.px4.state import VehicleState

Level = Literal["ok", "warn", "fail"]

HOLD, RETURN, LAND = 5, 3, 4  # COM_OBL_RC_ACT
OVERRIDE_OFFBOARD = 2  # bit of COM_RC_OVERRIDE
EXCEPT_AUTOMATIC, EXCEPT_OFFBOARD = 3, 4  # bits of COM_RCL_EXCEPT
EXCEPT_HOLD = 2
RETURN_OR_LAND = (2, 3)  # NAV_RCL_ACT and NAV_DLL_ACT
MIN_POSITION_RATE, GOOD_POSITION_RATE = 4.0, 10.0  # Hz
SPEED_LIMITS = {
    "MPC_XY_VEL_MAX": "max_speed",
    "MPC_Z_VEL_MAX_UP": "max_climb",
    "MPC_Z_VEL_MAX_DN": "max_descent",
}


@dataclass(frozen=True, slots=True)
class Finding:
    """A failed check keeps the app to alerts only."""

    name: str
    level: Level
    detail: str  # what was found and, unless it is fine, what to change


def judged(
    name: str, found: str, advice: str, *, fail: bool = False, warn: bool = False
) -> Finding:
    if fail or warn:
        return Finding(name, "fail" if fail else "warn", f"{found}: {advice}")
    return Finding(name, "ok", found)


def first_failure(findings: Iterable[Finding]) -> str | None:
    return next((finding.name for finding in findings if finding.level == "fail"), None)


def vehicle_findings(config: Config, vehicle: VehicleState) -> Iterator[Finding]:
    """Until everything has been asked for once, what is missing is not judged."""
    beat, system = vehicle.heartbeat, config.flight.system_id
    if beat is None:
        advice = f"check the cable, {config.flight.connect} and flight.system_id"
        yield judged("link", f"no heartbeat from system {system}", advice, fail=True)
        return
    yield Finding("link", "ok", f"system {system} on {config.flight.connect}")
    suits = beat["autopilot"] == protocol.PX4 and beat["type"] in protocol.MULTICOPTERS
    found = "a PX4 multicopter" if suits else f"autopilot {beat['autopilot']}, type {beat['type']}"
    yield judged("vehicle", found, "only a PX4 multicopter is ever commanded", fail=not suits)
    if not vehicle.setup.complete:
        return
    items = vehicle.setup.fence_items
    found = "not downloaded" if items is None else f"{items} items downloaded"
    yield judged("geofence", found, "check that the link works both ways", fail=items is None)
    yield from _parameter_findings(config, vehicle.setup.parameters, vehicle.has_sticks)
    yield from _battery_findings(vehicle)
    yield from _telemetry_findings(vehicle)


def _battery_findings(vehicle: VehicleState) -> Iterator[Finding]:
    values, level = vehicle.setup.parameters, vehicle.battery
    found = "not reported" if level is None else f"{level:.0%} left"
    yield judged("battery", found, "without it, no detour is limited by it", warn=level is None)
    action = values.get("COM_LOW_BAT_ACT", 0.0)
    advice = "set it to 3, so that PX4 returns before the battery is empty"
    yield judged("COM_LOW_BAT_ACT", f"{action:g}", advice, warn=not action)
    # If the app stops, PX4 holds. Beyond the radios, only a failsafe would end that.
    excepted = int(values.get("COM_RCL_EXCEPT", 0)) & EXCEPT_HOLD
    rc_acts = vehicle.has_sticks and not excepted and values.get("NAV_RCL_ACT") in RETURN_OR_LAND
    rescued = action or rc_acts or values.get("NAV_DLL_ACT") in RETURN_OR_LAND
    stranded = values.get("COM_OBL_RC_ACT") == HOLD and not rescued
    found = "would hover until the battery is empty" if stranded else "a failsafe ends the hover"
    advice = "set COM_LOW_BAT_ACT to 3 or NAV_DLL_ACT to 2"
    yield judged("app stops out of range", found, advice, warn=stranded)


def _telemetry_findings(vehicle: VehicleState) -> Iterator[Finding]:
    rate, fault, reference = vehicle.position_rate, vehicle.position_fault, vehicle.reference
    yield judged(
        "telemetry rate",
        f"own position at {rate:.0f} Hz",
        "raise the baud rate and MAV_n_RATE, or wait for a GNSS fix",
        fail=rate < MIN_POSITION_RATE,
        warn=rate < GOOD_POSITION_RATE,
    )
    yield judged(
        "position",
        fault or "valid",
        "wait for a GNSS fix, a home position and ESTIMATOR_STATUS",
        fail=bool(fault),
    )
    for datum, stream in (
        ("pressure", "SCALED_PRESSURE"),
        ("ellipsoid", "GPS_RAW_INT.alt_ellipsoid"),
    ):
        known = reference is not None and datum in reference.altitudes
        advice = f"without {stream}, traffic that gives only this altitude counts as at our level"
        yield judged(f"{datum} altitude", "known" if known else "unknown", advice, warn=not known)


def _parameter_findings(
    config: Config, values: Mapping[str, float], has_sticks: bool
) -> Iterator[Finding]:
    for name in (
        "COM_OBL_RC_ACT",
        "COM_OF_LOSS_T",
        "COM_RC_OVERRIDE",
        "NAV_TRAFF_AVOID",
        *SPEED_LIMITS,
    ):
        if name not in values:
            yield judged(name, "not read", "check that the link works both ways", fail=True)
            continue
        value = values[name]
        fail = warn = False
        if name == "COM_OBL_RC_ACT":
            advice = "set it to 5, so that the vehicle holds if the app stops"
            fail, warn = value not in (HOLD, RETURN, LAND), value != HOLD
        elif name == "COM_OF_LOSS_T":
            advice = "set it to 1, the seconds that PX4 flies on after the app stops"
            fail, warn = not 0.3 <= value <= 5.0, value > 1.5
        elif name == "COM_RC_OVERRIDE":
            advice = "set it to 3, so that moving the sticks ends a manoeuvre"
            warn = not int(value) & OVERRIDE_OFFBOARD
            fail = warn and has_sticks
        elif name == "NAV_TRAFF_AVOID":
            advice = "set it to 0 or 1, or PX4's own reaction to traffic will cut manoeuvres short"
            fail = value > 1
        else:
            key = SPEED_LIMITS[name]
            counted_on = getattr(config.vehicle, key)
            advice = f"the planner counts on {counted_on:g}, so set vehicle.{key} = {value:g}"
            fail = value < counted_on - 0.01
        yield judged(name, f"{value:g}", advice, fail=fail, warn=warn)
    if (exceptions := int(values.get("COM_RCL_EXCEPT", 0))) & EXCEPT_AUTOMATIC:
        wanted = exceptions | EXCEPT_OFFBOARD
        advice = f"set it to {wanted}, or beyond RC range a manoeuvre trips the RC-loss failsafe"
        yield judged("COM_RCL_EXCEPT", str(exceptions), advice, fail=exceptions != wanted)
    for instance in range(3):
        name = f"MAV_{instance}_FORWARD"
        if name in values and values.get(f"MAV_{instance}_CONFIG", 1.0):
            advice = "set it to 1 if alerts or other vehicles' positions must cross that port"
            yield judged(name, f"{values[name]:g}", advice, warn=not values[name])

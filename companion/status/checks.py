"""Is it safe for the app to take control of this vehicle? `doctor` and `fly` ask the same."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from companion.config import Config
from companion.config.flight import FlightSettings
from companion.finding import Finding, judged
from companion.planning.airframes.wing import Wing
from companion.px4 import versions
from companion.px4.forms import Form, wing_flight
from companion.px4.parameter_checks import parameter_findings
from companion.px4.state import Datum, Make, Setup, VehicleState
from companion.status.bandwidth import rate_advice

VERSION = "PX4 version"
VEHICLES: dict[tuple[Form, ...], str] = {
    (Form.HOVER,): "multicopter",
    (Form.HOVER, Form.WING): "VTOL",
    (Form.WING,): "plane",
}
MIN_POSITION_RATE = 4.0  # Hz
GOOD_POSITION_RATE = 10.0  # Hz


class _Facts(NamedTuple):
    """All that the checks read of the vehicle."""

    make: Make | None  # None without a link
    setup: Setup
    has_sticks: bool
    battery: float | None
    position_rate: int  # Hz
    position_fault: str | None
    datums: tuple[Datum, ...]  # in which its altitude is known
    switch: bool | None
    neighbours: tuple[int, ...]


class Checks:
    """Checks the vehicle again whenever something that the checks read has changed."""

    def __init__(self, config: Config, computer: tuple[Finding, ...] = ()) -> None:
        """`computer` is what was found about the companion computer at start-up."""
        self._config = config
        self._computer = computer
        self._facts: _Facts | None = None
        self._findings = computer

    def tick(self, vehicle: VehicleState) -> tuple[Finding, ...]:
        facts = _Facts(
            vehicle.make,
            vehicle.setup,
            vehicle.has_sticks,
            vehicle.battery,
            math.floor(vehicle.position_rate),
            vehicle.position_fault,
            tuple(vehicle.reference.altitudes) if vehicle.reference else (),
            vehicle.switch,
            vehicle.neighbours,
        )
        if facts != self._facts:
            self._facts = facts
            self._findings = (*_vehicle_findings(self._config, facts), *self._computer)
        return self._findings


def _vehicle_findings(config: Config, vehicle: _Facts) -> Iterator[Finding]:
    """Until everything has been asked for once, what is missing is not judged."""
    system = config.flight.system_id
    if vehicle.make is None:
        advice = f"check the cable, {config.flight.connect} and flight.system_id"
        found = f"no heartbeat from system {system}"
        if heard := " or ".join(map(str, sorted(vehicle.neighbours))):
            found += f", but one from system {heard.replace(' or ', ' and ')}"
            advice = f"if that is your vehicle, set flight.system_id to {heard}"
        yield judged("link", found, advice, fail=True)
        return
    yield Finding("link", "ok", f"system {system} on {config.flight.connect}")
    autopilot, airframe = vehicle.make
    forms = vehicle.make.forms
    found = f"a PX4 {VEHICLES[forms]}" if forms else f"autopilot {autopilot}, type {airframe}"
    advice = "only a PX4 multicopter, VTOL or plane is ever commanded"
    yield judged("vehicle", found, advice, fail=not forms)
    if not vehicle.setup.complete:
        return
    if not vehicle.setup.answers:
        advice = (
            "if MAVLink signing is on (PX4 v1.18), turn it off, since mavsdk cannot sign; "
            "otherwise check the wire or the route to PX4"
        )
        yield judged("commands", "PX4 is heard but answers nothing", advice, fail=True)
        return
    yield _version_finding(config, vehicle.setup.version)
    if Form.WING in forms:
        yield from _wing_findings(config, vehicle.setup)
    items = vehicle.setup.fence_items
    found = "not downloaded" if items is None else f"{items} items downloaded"
    yield judged("geofence", found, "check that the link works both ways", fail=items is None)
    yield from parameter_findings(config, vehicle.setup, vehicle.has_sticks)
    level = vehicle.battery
    found = "not reported" if level is None else f"{level:.0%} left"
    yield judged("battery", found, "without it, no detour is limited by it", warn=level is None)
    yield from _telemetry_findings(config, vehicle)
    if config.flight.switch_channel:
        yield _switch_finding(config.flight, vehicle)


def _wing_findings(config: Config, setup: Setup) -> Iterator[Finding]:
    flown = [key for key, release in versions.RELEASES.items() if release.flown_with_a_wing]
    advice = f"the app steers a wing only on {' or '.join(map(versions.label, flown))}"
    unflown = setup.version is None or setup.version[:2] not in flown
    yield judged("wing's PX4", str(setup.version or "not reported"), advice, fail=unflown)
    if config.planning.method == "paper":
        advice = 'the paper plans for a vehicle that can stop; set planning.method = "default"'
        yield judged("wing's planner", "paper", advice, fail=True)
    wing = Wing(wing_flight(setup.parameters, None, 0.0))
    needed = math.ceil(wing.least_reach)
    found = f"it keeps {wing.room:.0f} m from a fence in calm air, at {wing.flight.airspeed:g} m/s"
    advice = f"set airspace.max_detour to at least {needed}, so that it can turn back"
    yield judged("room to turn", found, advice, fail=config.airspace.max_detour < needed)


def _switch_finding(flight: FlightSettings, vehicle: _Facts) -> Finding:
    channel = f"RC channel {flight.switch_channel}"
    if vehicle.switch is None:
        found = f"{channel} has not been heard low or high, so the app is in {flight.mode} mode"
        return judged("switch", found, "turn the transmitter on, and move the switch", warn=True)
    if vehicle.switch:
        return Finding("switch", "ok", f"{channel} is on: {flight.mode} mode")
    return judged("switch", f"{channel} is off", "the app only advises until it is on", warn=True)


def _version_finding(config: Config, version: versions.Version | None) -> Finding:
    oldest = versions.label(versions.OLDEST)
    newest = versions.label(versions.NEWEST)
    if version is None:
        return judged(VERSION, "not reported", f"the app knows {oldest} to {newest}", warn=True)
    if version[:2] < versions.OLDEST:
        return judged(VERSION, str(version), f"update PX4 to {oldest} or later", fail=True)
    if version[:2] <= versions.NEWEST:
        return Finding(VERSION, "ok", str(version))
    allowed = config.flight.allow_newer_px4
    advice = (
        f"it is treated as {newest}"
        if allowed
        else "update the app, or try this PX4 in simulation and set flight.allow_newer_px4"
    )
    found = f"{version} is newer than {newest}, the last that the app knows"
    return judged(VERSION, found, advice, fail=not allowed, warn=True)


def _telemetry_findings(config: Config, vehicle: _Facts) -> Iterator[Finding]:
    rate = vehicle.position_rate
    fault = vehicle.position_fault
    known = vehicle.datums
    yield judged(
        "telemetry rate",
        f"own position at {rate} Hz",
        rate_advice(config.flight, has_position=rate > 0),
        fail=rate < MIN_POSITION_RATE,
        warn=rate < GOOD_POSITION_RATE,
    )
    yield judged(
        "position",
        fault or "valid",
        "wait for a GNSS fix, a home position and ESTIMATOR_STATUS",
        fail=bool(fault),
    )
    advice = "without a sane SCALED_PRESSURE, traffic that gives only this counts as at our level"
    found = "known" if "pressure" in known else "unknown"
    yield judged("pressure altitude", found, advice, warn="pressure" not in known)
    advice = (
        "the GNSS gives no alt_ellipsoid of its own, so traffic that gives only this may be 100 m "
        "higher or lower; set traffic.geoid for your site"
    )
    found = "known" if "ellipsoid" in known else "unknown"
    yield judged("ellipsoid altitude", found, advice, warn="ellipsoid" not in known)

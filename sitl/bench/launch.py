"""Starts the autopilots and the apps that a flight needs."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from companion.config import Config
from companion.errors import InputError
from sitl.bench import receivers
from sitl.bench.apps import App, InProcessApp, ProcessApp, RemoteApp, Service
from sitl.bench.autopilots import Autopilot, External, Px4
from sitl.bench.formats.table import FORMATS
from sitl.bench.setup import Setup
from sitl.bench.station import Station
from sitl.scenarios import hills
from sitl.scenarios.airframes import Airframe
from sitl.scenarios.items import Plan, through
from sitl.scenarios.scenario import Conditions
from sitl.simulation.earth import HOME, Frame
from sitl.standin.autopilot import StandIn

# A simulator starts with a camera trigger and a gimbal, so that their work can be judged.
PAYLOAD = {"TRIG_MODE": 4, "MNT_MODE_IN": 4, "MNT_MODE_OUT": 0, "MNT_RANGE_PITCH": 180.0}


@dataclass(frozen=True)
class Needs:
    """What a flight will ask of the bench, where that must be arranged before it starts."""

    sticks: bool = False  # a transmitter, which PX4 must hear before it allows Position mode
    transmitter: bool = False  # one that PX4 has heard by the time that it arms
    breakable: bool = True  # an app into which faults can be injected


def app_config(conditions: Conditions, setup: Setup) -> Config:
    """The user's configuration, with what the bench must add. It writes the terrain file."""
    config = conditions.app_config(setup.config)
    if setup.out.is_file():
        raise InputError(f"{setup.out}: that is a file, and the results need a folder")
    setup.out.mkdir(parents=True, exist_ok=True)
    if conditions.hills:
        terrain = setup.out.resolve() / "terrain.tif"
        hills.write_terrain(conditions.hills, HOME, terrain)
        config = config.changed({"airspace": {"terrain": str(terrain)}})
    if not setup.avoid:
        config = config.changed({"flight": {"mode": "advise"}})
    return config if setup.remote_app else _with_bench_receivers(config, conditions, setup.out)


def _with_bench_receivers(config: Config, conditions: Conditions, out: Path) -> Config:
    """Tells the app what the bench sends, as `doctor` would for a real receiver."""
    traffic: dict[str, Any] = {}
    if "autopilot_datum" not in config.traffic.model_fields_set:
        traffic["autopilot_datum"] = "sea-level"  # PX4's simulator knows no ellipsoid
    if added := [receivers.settings(via, out) for via in conditions.receiver_vias()]:
        traffic["receivers"] = [*config.traffic.receivers, *added]
    return config.changed({"traffic": traffic})


def _for_another_vehicle(config: Config, conditions: Conditions) -> Config:
    """The live page and the bench's receivers are the ownship's alone."""
    added = {FORMATS[via].receiver for via in conditions.receiver_vias()}
    kept = [each for each in config.traffic.receivers if each.label not in added]
    return config.changed({"page": {"enabled": False}, "traffic": {"receivers": kept}})


def stations(
    conditions: Conditions,
    plan: Plan,
    config: Config,
    setup: Setup,
    needs: Needs,
    with_app: bool,
    stack: ExitStack,
) -> Iterator[Station]:
    """The ownship first. Closing `stack` ends all that was started."""
    vehicles = [("ownship", HOME, plan, with_app)]
    for other in conditions.vehicles:
        north, east = other.start
        waypoints = [(n - north, e - east, d) for n, e, d in other.waypoints]
        home = Frame(*HOME.to_geodetic((north, east, 0.0)))
        vehicles.append((other.name, home, Plan(through(waypoints, other.speed)), other.app))
    for number, (name, home, its_plan, has_app) in enumerate(vehicles, 1):
        airframe = conditions.airframe if number == 1 else "multicopter"
        autopilot = _autopilot(number, home, airframe, config, setup)
        stack.callback(autopilot.close)
        its_config = config if number == 1 else _for_another_vehicle(config, conditions)
        app = _app(conditions, its_config, setup, needs, autopilot.system) if has_app else None
        if app is not None:
            stack.callback(app.close)
        yield Station(name, autopilot, app, its_plan, config.flight.component_id, airframe)


def _autopilot(
    number: int, home: Frame, airframe: Airframe, config: Config, setup: Setup
) -> Autopilot:
    if setup.px4:
        return Px4(setup.px4, home, setup.out, PAYLOAD, airframe)
    if setup.connect:
        return External(setup.connect, config.flight.system_id, config.flight.component_id)
    stand_in = StandIn(number, home, plays=setup.plays, airframe=airframe)
    stand_in.vehicle.parameters |= PAYLOAD
    return stand_in


def _app(conditions: Conditions, config: Config, setup: Setup, needs: Needs, system: int) -> App:
    if setup.remote_app:
        return RemoteApp()
    flight: dict[str, Any] = {"system_id": system, "seed": conditions.seed}
    if setup.connect and setup.connect.startswith("serial"):
        flight["trim_streams"] = True
    recording = {"directory": setup.out.resolve() / f"logs-{system}"}
    patterns = {"directory": _own_sites(config, setup.out.resolve() / f"sites-{system}")}
    config = config.changed({"flight": flight, "recording": recording, "patterns": patterns})
    if setup.fast:
        return Service(config, partial(InProcessApp, config))
    return Service(config, partial(ProcessApp, config, setup.out, needs.breakable))


def _own_sites(config: Config, folder: Path) -> Path:
    """A run learns into a copy, so that simulated traffic never gets into a real site's memory."""
    named = config.patterns.directory  # which may be this very folder, from an earlier run
    files = named.expanduser().glob("*.npz") if named else ()
    copies = {file.name: file.read_bytes() for file in files}
    for earlier in folder.glob("*.npz"):
        earlier.unlink()
    for name, data in copies.items():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder

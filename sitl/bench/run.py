"""Builds the bench for a scenario, turns the clock, and gathers the result."""

import itertools
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

from companion.channels import LOOPBACK
from companion.config import Config
from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.pipeline import TICK
from companion.px4.versions import Version
from companion.recording.approach import Approach
from sitl.bench.apps import FROM_INSIDE, RECEIVER, App, InProcessApp, ProcessApp, RemoteApp
from sitl.bench.autopilots import Autopilot, External, Px4
from sitl.bench.check import Check
from sitl.bench.director import Director
from sitl.bench.judge import Judge
from sitl.bench.ports import free_port
from sitl.bench.station import Station
from sitl.scenarios import hills, missions
from sitl.scenarios.scenario import AppFault, LinkFault, MissionSettings, Scenario
from sitl.standin.autopilot import StandIn
from sitl.standin.vehicle import DEFAULT_VERSION

HOME = LocalFrame(47.397742, 8.545594, 489.4)  # where PX4's simulators stand
LIVE_TICK = 0.01  # s


@dataclass(frozen=True)
class Setup:
    """Which autopilot to fly, and where the app is. With none chosen it is the stand-in."""

    out: Path
    px4: Path | None = None
    connect: str | None = None
    fast: bool = False
    config: Config | None = None  # laid over the scenario's config_file
    avoid: bool = True
    remote_app: bool = False
    allow_real: bool = False
    px4_version: str | None = None  # the release that the stand-in plays, such as "1.14"

    def __post_init__(self) -> None:
        if sum(map(bool, (self.px4, self.connect, self.fast))) > 1:
            raise InputError("choose one of --px4, --connect and --fast")
        if self.remote_app and not self.connect:
            raise InputError("--remote-app needs --connect")
        if self.px4_version is None:
            return
        if self.px4 or self.connect:
            raise InputError("--px4-version is for the stand-in, not for --px4 or --connect")
        if not re.fullmatch(r"v?[1-9]\.\d\d?(\.\d\d?)?", self.px4_version):
            raise InputError(f"--px4-version {self.px4_version}: write it like 1.14")

    @property
    def plays(self) -> Version:
        if self.px4_version is None:
            return DEFAULT_VERSION
        return Version(*map(int, self.px4_version.lstrip("v").split(".")))

    @property
    def autopilot(self) -> str:
        return (
            "px4"
            if self.px4
            else "external"
            if self.connect
            else "fast"
            if self.fast
            else "stand-in"
        )

    def obstacle(self, scenario: Scenario) -> str | None:
        """Why this set-up cannot fly the scenario, if it cannot."""
        if self.connect and scenario.vehicles:
            return "it needs several autopilots"
        if self.connect and scenario.hills:
            return "its terrain file is written before the app starts, about the simulators' home"
        hands_on = (*get_args(AppFault), *get_args(LinkFault))
        if self.remote_app and any(fault.type in hands_on for fault in scenario.faults):
            return "its fault is injected into the app or its link, which needs the app local"
        if self.remote_app and any(each.via == "gdl90" for each in scenario.intruders):
            return "its traffic goes straight to the app, which needs the app local"
        if self.remote_app and (
            scenario.config or scenario.config_file or scenario.reboot or not self.avoid
        ):
            return "it configures or watches the app's start, which needs the app local"
        return None


@dataclass(frozen=True)
class Result:
    """The JSON that `run` prints has these keys."""

    passed: bool  # some check passed, and none failed
    autopilot: str
    autopilot_version: str
    separation_lost: bool
    mission_completed: bool
    log: str | None
    duration: float  # s from the end of the take-off
    positions: str  # "true", or "estimated" if the autopilot offers no truth
    takeovers: int
    longest_setpoint_gap: float | None  # s
    closest_approaches: list[Approach]
    checks: list[Check]
    alerts: list[tuple[float, str]]

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def run(
    scenario: Scenario, setup: Setup, watch: Callable[[Director], None] = lambda _: None
) -> Result:
    if obstacle := setup.obstacle(scenario):
        raise InputError(f"cannot fly this scenario here: {obstacle}")
    config = scenario.app_config(setup.config)
    if not setup.avoid and config.flight.mode == "navigate" and config.flight.goals:
        scenario = _goals_as_mission(scenario, config)
        config = config.changed({"flight": {"mode": "advise"}})
    if setup.out.is_file():
        raise InputError(f"{setup.out}: that is a file, and the results need a folder")
    setup.out.mkdir(parents=True, exist_ok=True)
    if scenario.hills:
        terrain = setup.out.resolve() / "terrain.tif"
        hills.write_terrain(scenario.hills, HOME, terrain)
        config = config.changed({"airspace": {"terrain": str(terrain)}})
    if not setup.remote_app:
        config = _with_bench_receivers(scenario, config)
    logs: list[Path | None] = []
    with ExitStack() as stack:
        stations = list(_stations(scenario, config, setup, stack, logs))
        director = Director(scenario, config, stations, setup.allow_real)
        clock = (n * TICK for n in itertools.count(1)) if setup.fast else _real_time()
        try:
            while director.tick(next(clock)):
                watch(director)
        except (InputError, KeyboardInterrupt):
            director.abandon()
            while setup.connect and director.tick(next(_real_time())):
                watch(director)
            raise
        judge = Judge(director)
        approaches = judge.approaches()
        checks = list(judge.checks(approaches))
    record = director.own.record
    return Result(
        any(check.passed for check in checks) and not any(check.failed for check in checks),
        setup.autopilot,
        director.own.ground.version if setup.px4 or setup.connect else StandIn.version,
        any(approach.separation_lost for approach in approaches),
        director.completed(director.own),
        str(logs[-1]) if logs[-1] else None,
        director.ended - director.started,
        "true" if record.true_positions else "estimated",
        len(record.takeovers),
        judge.setpoint_gap(),
        approaches,
        checks,
        [(round(time - director.started, 2), text) for time, text in record.texts],
    )


def _with_bench_receivers(scenario: Scenario, config: Config) -> Config:
    """Tells the app what the bench sends, as `doctor` would for a real receiver."""
    traffic: dict[str, Any] = {}
    if "autopilot_datum" not in config.traffic.model_fields_set:
        traffic["autopilot_datum"] = "sea-level"  # PX4's simulator knows no ellipsoid
    if any(intruder.via == "gdl90" for intruder in scenario.intruders):
        source = f"udp://{LOOPBACK}:{free_port()}"
        own = {"format": "gdl90", "source": source, "name": RECEIVER}
        # It sends no heartbeat, so it is silent until the flight begins.
        traffic["receivers"] = [*config.traffic.receivers, own | {"silent_after": 1e4}]
    return config.changed({"traffic": traffic})


def _goals_as_mission(scenario: Scenario, config: Config) -> Scenario:
    """An app that only alerts flies to no goal, so the autopilot flies that route instead."""
    mission = MissionSettings(waypoints=config.flight.goals, speed=scenario.mission.speed)
    faults = tuple(fault for fault in scenario.faults if fault.mode != "hold")
    return scenario.model_copy(update={"mission": mission, "faults": faults})


def _real_time() -> Iterator[float]:
    while True:
        time.sleep(LIVE_TICK)
        yield time.monotonic()


def _stations(
    scenario: Scenario, config: Config, setup: Setup, stack: ExitStack, logs: list[Path | None]
) -> Iterator[Station]:
    """The ownship first. `logs` is filled as the stack closes, so the ownship's comes last."""
    vehicles = [("ownship", HOME, scenario.plan(), True)]
    for other in scenario.vehicles:
        north, east = other.start
        waypoints = [(n - north, e - east, d) for n, e, d in other.waypoints]
        home = LocalFrame(*HOME.to_geodetic((north, east, 0.0)))
        vehicles.append(
            (other.name, home, missions.Plan(missions.through(waypoints, other.speed)), other.app)
        )

    for number, (name, home, plan, has_app) in enumerate(vehicles):
        autopilot: Autopilot
        if setup.px4:
            autopilot = Px4(setup.px4, home, setup.out)
        elif setup.connect:
            autopilot = External(setup.connect, config.flight.system_id, config.flight.component_id)
        else:
            autopilot = StandIn(number + 1, home, plays=setup.plays)
        stack.callback(autopilot.close)
        app = _app(scenario, config, setup, autopilot.system) if has_app else None
        if app is not None:
            stack.callback(lambda app=app: logs.append(app.close()))  # type: ignore[misc]
        yield Station(name, autopilot, app, plan, config.flight.component_id)


def _app(scenario: Scenario, config: Config, setup: Setup, system: int) -> App:
    if setup.remote_app:
        return RemoteApp()
    flight: dict[str, Any] = {"system_id": system, "seed": scenario.seed}
    if not setup.avoid:
        flight["mode"] = "advise"
    if setup.connect and setup.connect.startswith("serial"):
        flight["trim_streams"] = True
    recording = {"directory": setup.out.resolve() / f"logs-{system}"}
    config = config.changed({"flight": flight, "recording": recording})
    if setup.fast:
        return InProcessApp(config)
    return ProcessApp(
        config, setup.out, any(fault.type in FROM_INSIDE for fault in scenario.faults)
    )

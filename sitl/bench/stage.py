"""The world of one flight, and its clock: the vehicles, the traffic, and what they all did.

Only the app runs beside the script that uses it. Whoever awaits the next tick makes it happen, so
that in the fast simulator time passes only while a script waits, and a run is exactly repeatable.
"""

import asyncio
import contextlib
import math
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import TypeVar

from companion.config import Config
from companion.errors import InputError
from companion.model import Vector
from companion.pipeline import TICK
from companion.px4.requests import Script
from companion.px4.state import Datum
from sitl.bench import launch
from sitl.bench.app_logs import read_logs
from sitl.bench.apps import App
from sitl.bench.formats.encoder import Moment
from sitl.bench.launch import Needs
from sitl.bench.receivers import Receivers
from sitl.bench.setup import Setup, UnsupportedError
from sitl.bench.sky import Sky
from sitl.bench.station import Station
from sitl.bench.timeouts import seen
from sitl.judge import escape, separation, verdict
from sitl.judge.check import Check
from sitl.judge.record import Aircraft, Flight, Injection, along_path, path_of
from sitl.judge.verdict import Logged, Result
from sitl.scenarios.airframes import Airframe, fitting
from sitl.scenarios.expect import Expect
from sitl.scenarios.items import MavCmd, Plan
from sitl.scenarios.scenario import Conditions
from sitl.simulation.earth import HOME
from sitl.simulation.multirotor import Multirotor
from sitl.standin.autopilot import StandIn
from sitl.traffic.intruders import Intruder
from sitl.traffic.vias import RECEIVER_VIAS

# What the manual tells an operator to set, and a brisk take-off.
# From v1.18 a multicopter counts a waypoint as reached from 10 m away, not 2.
PARAMETERS = {"COM_OBL_RC_ACT": 3, "COM_LOW_BAT_ACT": 3, "MPC_TKO_SPEED": 3.0, "NAV_ACC_RAD": 2.0}
# v1.18 has no such parameter, and there the sticks override offboard by default.
STICK_OVERRIDE = {"COM_RC_OVERRIDE": 3}
# PX4's simulated battery is half empty after 30 s, which would shorten every scenario's detours.
FULL_BATTERY = {"SIM_BAT_MIN_PCT": 100.0}
ROUTE_PARAMETERS = (  # that the judge must know
    "MPC_XY_CRUISE",
    "MPC_LAND_SPEED",
    "RTL_TYPE",
    "RTL_RETURN_ALT",
    "RTL_CONE_ANG",
    "RTL_MIN_DIST",
)
WING_PARAMETERS = (  # likewise
    "COM_QC_ACT",
    "FW_AIRSPD_MAX",
    "FW_AIRSPD_MIN",
    "FW_AIRSPD_TRIM",
    "FW_LND_ANG",
    "FW_R_LIM",
    "FW_T_CLMB_MAX",
    "FW_T_CLMB_R_SP",
    "FW_T_SINK_R_SP",
    "NAV_ACC_RAD",
    "NAV_FW_ALT_RAD",
    "NAV_LOITER_RAD",
    "NPFG_DAMPING",
    "NPFG_PERIOD",
    "RTL_DESCEND_ALT",
    "RTL_LAND_DELAY",
    "RTL_LOITER_RAD",
)
KNOWN_PARAMETERS: dict[Airframe, tuple[str, ...]] = {
    "multicopter": ROUTE_PARAMETERS,
    "vtol": (*ROUTE_PARAMETERS, *WING_PARAMETERS, "MPC_XY_VEL_MAX", "VT_B_DEC_MSS"),
    "plane": ("RTL_TYPE", "RTL_RETURN_ALT", *WING_PARAMETERS),
}
# A wing needs PX4's own acceptance radius, and PX4 would refuse its missions that have no landing.
FOR_A_WING = {"NAV_ACC_RAD": 10.0, "MIS_TKO_LAND_REQ": 0}
STARTED = ("ready", "alerts only", "not protected")  # in the first thing that the app says
APP_START = 240.0  # s at most, which includes compiling the kernels
TAKE_OFF = 120.0  # s at most
AT_HEIGHT = 1.5  # m
CLIMBING = 0.3  # m/s
STICKS_HEARD = 1.0  # s
REBOOT = 3.0  # s
LIVE_TICK = 0.01  # s
AT_GOAL = 3.0  # m
FAST_UTC = 1_767_268_800.0  # s, at which each flight in the fast simulator starts: a noon in 2026

Value = TypeVar("Value")


class Stage:
    def __init__(
        self, setup: Setup, watch: Callable[["Stage"], None] | None = None, reference: bool = False
    ) -> None:
        """`watch` is called after each tick. A `reference` flight has no traffic."""
        self.setup = setup
        self.watch = watch
        self.reference = reference
        self.phase = "starting"
        self.now = 0.0
        self.started = self.ended = math.inf  # the judged time
        self.stations: list[Station] = []
        self.injections: list[Injection] = []
        self.conditions = Conditions()
        self.config = Config()
        self.sky = Sky(0)
        self.result: Result | None = None
        self.is_set_up = False  # nothing may be asked of the vehicle before
        self.left_in_doubt = False  # an external vehicle could not be put back
        self._app: App | None = None
        self._receivers = Receivers((), "auto")
        self._offsets: dict[Datum, float] | None = None  # as they were when the flight began
        self._first_utc = FAST_UTC if setup.fast else time.time()
        self._goals: list[Vector] = []  # of `navigate`, still to be reached
        self._ticks = 0
        self._epoch = time.monotonic()
        self._stack = contextlib.ExitStack()
        self._closed = False
        self._keeping_time: asyncio.Task[None] | None = None

    @property
    def own(self) -> Station:
        return self.stations[0]

    @property
    def log(self) -> Path | None:
        """The ownship's app's, once the stage is closed."""
        return self._app.logs[-1] if self._app and self._app.logs else None

    async def set_up(self, conditions: Conditions, plan: Plan, needs: Needs) -> None:
        """Starts everything, and returns once the vehicles are ready to arm."""
        if self.stations or self._closed:
            raise InputError("the bench has already been started")
        self.setup.check_conditions(conditions)
        try:
            await self._set_up(conditions, plan, needs)
        except InputError:
            self.close()
            raise
        self.phase = "ready"
        self.is_set_up = True

    async def _set_up(self, conditions: Conditions, plan: Plan, needs: Needs) -> None:
        if self.reference:
            conditions = conditions.model_copy(update={"vehicles": ()})
        self.conditions = conditions
        self.sky = Sky(conditions.seed)
        self.config = config = launch.app_config(conditions, self.setup)
        self._receivers = Receivers(conditions.receiver_vias(), config.traffic.autopilot_datum)
        self._goals = list(config.flight.goals) if config.flight.mode == "navigate" else []
        # The reference is what the autopilot does by itself, unless only the app knows the route.
        with_app = not self.reference or bool(self._goals)
        Multirotor((0.0, 0.0, 0.0)).step((0.0, 0.0, 0.0), TICK)  # compiled now, and not in flight
        self.stations = list(
            launch.stations(conditions, plan, config, self.setup, needs, with_app, self._stack)
        )
        self._app = self.own.app
        if not self.setup.fast:
            self._keeping_time = asyncio.create_task(self._keep_time())
        await self._prepare_all("setting up")
        if conditions.reboot:
            self.phase = "rebooting"
            self.own.autopilot.reboot()
            await self.sleep(REBOOT)
            await self._prepare_all("setting up again")
        if conditions.transmitter or needs.transmitter:
            await self.switch_on_sticks()
        elif needs.sticks:
            self.own.sticks = (0, 0)
        self.sky.follow(self._goals or list(plan.stops.values()))

    def begin(self) -> None:
        """From now on the flight is judged, and the traffic is heard."""
        self.phase = "flying"
        self.started = self.now
        self._offsets = self._measured_offsets()

    def add_intruder(self, intruder: Intruder, now: float) -> None:
        """A reference flight only checks that it could be sent."""
        via = intruder.via
        if via in RECEIVER_VIAS and via not in self.conditions.receiver_vias():
            raise InputError(f"via '{via}' needs a receiver: use bench.start(receivers=['{via}'])")
        if via == "telemetry" and intruder.address is not None:
            system = int(intruder.address)
            if any(station.autopilot.system == system for station in self.stations):
                raise InputError(f"'{intruder.name}' has address {system}, which is an autopilot's")
        if not self.reference:
            self.sky.add(intruder, now)

    async def next_tick(self) -> None:
        """Of several tasks that wait here, the first to wake makes the tick for them all."""
        ticks = self._ticks
        await asyncio.sleep(0.0 if self.setup.fast else LIVE_TICK)
        if self._closed:
            raise InputError("the flight is over")
        if self._ticks == ticks:
            self._tick()

    async def sleep(self, seconds: float) -> None:
        end = self.now + seconds - 1e-6
        await self.wait(lambda: self.now >= end)

    async def wait(self, done: Callable[[], object], timeout: float = math.inf) -> bool:
        """Returns False if the time ran out first."""
        end = self.now + timeout
        while not done():
            if self.now >= end:
                return False
            await self.next_tick()
        return True

    async def outcome(self, future: Future[Value]) -> Value:
        await self.wait(future.done)
        return future.result()

    async def switch_on_sticks(self) -> None:
        """Returns once the autopilot has heard the transmitter."""
        if self.own.sticks is None:
            self.own.sticks = (0, 0)
            await self.sleep(STICKS_HEARD)

    async def take_off(
        self, station: Station, height: float | None = None, wait: bool = True
    ) -> None:
        """Climbs to that height in Takeoff mode, or else starts the mission from its first item.

        It returns at the height of the climb, or without `wait` as soon as the climb has begun.
        A VTOL's take-off item is over once it is on the wing.
        """
        samples = station.record.samples
        if height is None:
            goal = await self._start_mission(station)
        else:
            goal = (*samples[-1].position[:2], -height)
            station.order("hold", by_pilot=False, goal=goal)
            await self.outcome(station.run(station.ground.climb(height)))

        def done() -> bool:
            sample = samples[-1]
            lifted = sample.armed and sample.phase != "on-ground"
            if not wait and lifted and sample.velocity[2] < -CLIMBING:
                return True
            if station.record.airframe == "plane":
                return lifted and sample.phase == "in-air" and sample.height > -goal[2] / 2.0
            if height is not None:
                return lifted and sample.mode == "hold" and sample.height > height - AT_HEIGHT
            if station.plan.items[min(station.plan.stops)].command == MavCmd.NAV_VTOL_TAKEOFF:
                return sample.form == "wing"
            return sample.height > -goal[2] - AT_HEIGHT

        if not await self.wait(done, TAKE_OFF):
            raise InputError(f"waited {TAKE_OFF:g} s for the take-off, but {seen(station.record)}")

    async def _start_mission(self, station: Station) -> Vector:
        """Returns its first place."""
        stops = station.plan.stops
        if not stops:
            raise InputError("there is no mission to take off with: upload one first")
        station.order("mission", by_pilot=False)
        await self.outcome(station.run(station.ground.launch()))
        station.record.restart_mission()
        return stops[min(stops)]

    def completed(self, station: Station) -> bool:
        if station is self.own and self.config.flight.mode == "navigate":
            return not self._goals and station.record.samples[-1].mode == "hold"
        return station.record.mission_completed

    def flight(self) -> Flight:
        others = [station.record for station in self.stations[1:]]
        aircraft = [each.aircraft() for each in self.sky.present]
        for record in others:
            times, positions = path_of(record.samples)
            path = partial(along_path, times, positions + record.origin)
            aircraft.append(Aircraft(record.name, "drone", path))
        return Flight(
            self.config,
            [self.own.record, *others],
            self.started,
            min(self.ended, self.now),
            aircraft,
            self.sky.absent,
            self.injections,
            self.conditions.hills,
            [station.record.name for station in self.stations if not self.completed(station)],
        )

    def finish(self, expect: Expect, reference: Flight | None = None, *more: Check) -> Result:
        """Ends the flight and judges it."""
        self.ended = min(self.ended, self.now)
        flight = self.flight()
        completed = self.completed(self.own)
        self.close()
        approaches = escape.explained(flight, separation.approaches(flight))
        record = flight.own
        logs = self._app.logs if self._app else []
        epoch = 0.0 if self.setup.fast else self._epoch
        record.shown, names = read_logs(logs, epoch, flight.aircraft)
        checks = [*verdict.checks(flight, expect, approaches, reference), *more]
        self.result = Result(
            any(check.passed for check in checks) and not any(check.failed for check in checks),
            self.setup.autopilot,
            self.own.ground.version if self.setup.px4 or self.setup.connect else StandIn.version,
            any(approach.separation_lost for approach in approaches),
            completed,
            str(self.log) if self.log else None,
            flight.ended - flight.started,
            "true" if record.true_positions else "estimated",
            sum(takeover.start <= flight.ended for takeover in record.takeovers),
            verdict.longest_setpoint_gap(flight),
            approaches,
            checks,
            [(round(alert.time - flight.started, 2), alert.text) for alert in record.alerts],
            Logged(logs, epoch + flight.started, names),
        )
        return self.result

    def close(self) -> None:
        """Puts an external vehicle back as it was, and ends all that was started.

        This needs no event loop, so that it also works after an interrupt.
        """
        if self._closed:
            return
        self._closed = True
        self.ended = min(self.ended, self.now)
        with self._stack:
            if self.setup.connect and self.stations:
                self._put_back(self.own)

    def _put_back(self, station: Station) -> None:
        """A first interrupt waits for this, since the vehicle's own plans are only in memory."""
        self.phase = "returning home"
        self.left_in_doubt = True
        try:
            self._fly_home(station)
        except KeyboardInterrupt:
            print("Putting the vehicle back first. Interrupt again to leave it.", file=sys.stderr)
            self._fly_home(station)
            raise

    def _fly_home(self, station: Station) -> None:
        station.stand_down()
        done = station.run(station.ground.put_back())
        while not done.done():
            time.sleep(LIVE_TICK)
            self._tick()
        done.result()
        self.left_in_doubt = False

    def _tick(self) -> None:
        self._ticks += 1
        self.now = now = self._ticks * TICK if self.setup.fast else time.monotonic() - self._epoch
        if self.started <= now < self.ended:
            self._send_traffic()
            self._pass_goal()
        if self._receivers.beat_due(now):
            self._receivers.show_life(self.own, self._moment())
        for station in self.stations:
            heard = station.tick(now)
            for other in self.stations:
                other.overheard += heard if other is not station else []
        if self.watch is not None:
            self.watch(self)

    async def _keep_time(self) -> None:
        """In real time the links must be served also while a script awaits something of its own."""
        with contextlib.suppress(InputError):  # the script meets the same error at its next wait
            while True:
                await self.next_tick()

    def _send_traffic(self) -> None:
        self.sky.advance(self.now, self.own.record.samples[-1].position)
        for scripted in self.sky.present:
            for transmission in scripted.due(self.now):
                self._receivers.pass_on(transmission, self.own, self._moment())

    def _moment(self) -> Moment:
        samples = self.own.record.samples
        return Moment(
            now=self.now,
            utc=self._first_utc + self.now,
            frame=self.own.ground.frame if samples else HOME,
            offsets=self._offsets or self._measured_offsets(),
            own=samples[-1].position if samples else None,
            velocity=samples[-1].velocity if samples else (0.0, 0.0, 0.0),
        )

    def _measured_offsets(self) -> dict[Datum, float]:
        offsets = self.own.ground.telemetry.datums.altitudes(0.0)
        if "ellipsoid" not in offsets and self.config.traffic.geoid is not None:
            offsets["ellipsoid"] = self.config.traffic.geoid
        return offsets

    def _pass_goal(self) -> None:
        """A goal on the way may be passed abeam during a manoeuvre; the last must be reached."""
        reach = AT_GOAL if len(self._goals) == 1 else 2.0 * self.config.drone.separation_horizontal
        if self._goals and math.dist(self.own.record.samples[-1].position, self._goals[0]) < reach:
            del self._goals[0]

    async def _prepare_all(self, phase: str) -> None:
        self.phase = phase
        since = self.now
        for future in [station.run(self._prepare(station)) for station in self.stations]:
            await self.outcome(future)
        await self.wait(lambda: all(station.record.samples for station in self.stations))
        self.phase = "waiting for the app"
        for station in self.stations:
            station.record.origin = self.own.ground.frame.to_local(
                *station.ground.frame.to_geodetic((0.0, 0.0, 0.0))
            )
            if station.app is not None and not station.record.remote:
                await self._await_app(station, since)

    def _prepare(self, station: Station) -> Script[None]:
        ground = station.ground
        own = station is self.own
        yield from ground.connect()
        airframe = station.record.airframe
        ground.take_charge(self.setup.allow_real, airframe)
        if self.setup.px4:
            yield from ground.thin_streams()
        if airframe == "plane" and self.setup.autopilot in ("px4", "external"):
            yield from ground.restart_height_control()
        yield from ground.set_parameters(FULL_BATTERY | STICK_OVERRIDE, optional=True)
        usual = fitting(PARAMETERS, airframe) | ({} if airframe == "multicopter" else FOR_A_WING)
        yield from ground.set_parameters(usual | (self.conditions.parameters if own else {}))
        if any(self.conditions.wind):
            yield from self._set_wind(station)
        for name in KNOWN_PARAMETERS[airframe]:
            yield from ground.requests.read_parameter(name)
        yield from ground.upload(station.plan)
        station.record.parameters = ground.telemetry.parameters
        station.record.version = ground.telemetry.version
        station.relay.until["link-drop"] = -math.inf

    def _set_wind(self, station: Station) -> Script[None]:
        """PX4's parameters give the wind that comes from the north and from the east."""
        ground = station.ground
        if (yield from ground.requests.read_parameter("SIH_WIND_N")) is None:
            raise UnsupportedError(
                f"it has wind, which PX4's simulator has only from v1.18; this is {ground.version}"
            )
        north, east = self.conditions.wind
        yield from ground.set_parameters({"SIH_WIND_N": -north, "SIH_WIND_E": -east})

    async def _await_app(self, station: Station, since: float) -> None:
        record = station.record

        def ready() -> bool:
            texts = (alert.text for alert in record.alerts if alert.time >= since)
            return any(words in text for text in texts for words in STARTED)

        await self.wait(lambda: ready() or record.exit_code is not None, APP_START)
        if not ready():
            raise InputError(
                f"the app did not become ready; see app-{station.autopilot.system}.txt "
                f"in {self.setup.out}"
            )

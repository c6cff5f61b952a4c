"""Runs a scenario from power-on to its end, a tick at a time."""

import math
from collections.abc import Callable, Iterator
from typing import get_args

from companion.config import Config
from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.model import Vector
from companion.px4 import protocol
from companion.px4.protocol import Mode
from companion.px4.requests import Script
from companion.px4.state import Datum
from sitl.bench.cues import Cues
from sitl.bench.receiver import Receiver
from sitl.bench.station import STICK_PERIOD, Station
from sitl.scenarios import missions
from sitl.scenarios.scenario import AppFault, Fault, LinkFault, Scenario
from sitl.standin.autopilot import GROUND

# What the manual tells an operator to set, and a brisk take-off.
# From v1.18 a multicopter counts a waypoint as reached from 10 m away, not 2.
PARAMETERS = {"COM_OBL_RC_ACT": 5, "MPC_TKO_SPEED": 3.0, "NAV_ACC_RAD": 2.0}
# v1.18 has no such parameter, and there the sticks override offboard by default.
STICK_OVERRIDE = {"COM_RC_OVERRIDE": 3}
# PX4's simulated battery is half empty after 30 s, which would shorten every scenario's detours.
FULL_BATTERY = {"SIM_BAT_MIN_PCT": 100.0}
APP_START, TAKE_OFF = 240.0, 120.0  # s at most; the first includes compiling the kernels
ON_GROUND = 4.0  # s spent disarmed by a scenario that starts there
AT_HEIGHT, AT_GOAL = 1.5, 3.0  # m
STICK_PUSH, STICK_STEPS, STICK_TIME = 900, 6, 1.0  # to the right; in so many steps; held for s


class Director:
    def __init__(
        self, scenario: Scenario, config: Config, stations: list[Station], allow_real: bool
    ) -> None:
        self.scenario, self.config, self.stations = scenario, config, stations
        self.own = stations[0]
        self._allow_real = allow_real
        self.phase = "starting"
        self.now = 0.0
        self.started = self.ended = math.inf  # scenario time counts from `started`
        self.injected: list[tuple[float, Fault]] = []
        self.frame: LocalFrame | None = None
        self._pending = list(scenario.faults)
        self._receiver: Receiver | None = None
        self._goals = list(config.flight.goals) if config.flight.mode == "navigate" else []
        self.cues = Cues(scenario.intruders, self._goals or list(self.own.plan.stops.values()))
        self._script = self._fly()

    def tick(self, now: float) -> bool:
        """False once it is all over."""
        self.now = now
        if self._receiver is not None and now < self.ended:
            self.cues.advance(now - self.started, self.position(self.own))
            for message in self._receiver.due(now - self.started, self.cues):
                if self.own.relay.active("traffic-silence", now):
                    continue
                if not isinstance(message, bytes):
                    self.own.autopilot.send(GROUND, message)
                elif self.own.app is not None:
                    self.own.app.receive(message)
        for station in self.stations:
            heard = station.tick(now)
            for other in self.stations:
                other.overheard += heard if other is not station else []
        return next(self._script, False) is None

    def abandon(self) -> None:
        """After an error or an interrupt, go on ticking only to put an external vehicle back."""
        self.ended = min(self.ended, self.now)
        self.own.scripts.clear()
        self._script = self._put_back()

    def position(self, station: Station) -> Vector:
        assert self.frame is not None
        return self.frame.to_local(*station.record.samples[-1].place)

    def completed(self, station: Station) -> bool:
        if station is self.own and self.config.flight.mode == "navigate":
            # By the samples, which the verdict reads; a heartbeat may be ahead of them.
            return not self._goals and station.record.samples[-1].mode is Mode.HOLD
        # PX4 may name only the last of several items that end at once.
        return max(station.record.reached, default=-1) >= max(station.plan.stops)

    def _fly(self) -> Iterator[None]:
        yield from self._each("setting up", self._set_up)
        yield from self._await_apps(0.0)
        if self.scenario.reboot:
            self.own.autopilot.reboot()
            rebooted = self.now
            yield from self._each("rebooting", lambda station: station.ground.requests.sleep(3.0))
            yield from self._each("setting up again", self._set_up)
            yield from self._await_apps(rebooted)
        if self.scenario.starts != "on-ground":
            yield from self._each("taking off", self._take_off)
        else:
            for station in self.stations:
                station.run(self._take_off(station, ON_GROUND))
        self.frame = self.own.ground.frame
        datum = self.config.traffic.autopilot_datum
        self._receiver = Receiver(
            self.scenario, self.frame, self._offsets(), "ellipsoid" if datum == "auto" else datum
        )
        self.phase, self.started = "flying", self.now
        while self.now - self.started < self.scenario.duration:
            self._inject_faults()
            if (
                self._goals
                and math.dist(self.position(self.own), self._goals[0]) < self._goal_tolerance()
            ):
                del self._goals[0]
            if (
                self.scenario.expect.mission
                and not self._pending
                and all(map(self.completed, self.stations))
            ):
                break
            yield
        self.ended = self.now
        self.own.scripts.clear()
        yield from self._put_back()

    def _offsets(self) -> dict[Datum, float]:
        """From sea level to each datum, by the autopilot's own sensors."""
        altitudes = self.own.ground.telemetry.datums.altitudes(0.0)
        if "ellipsoid" not in altitudes and self.config.traffic.geoid is not None:
            altitudes["ellipsoid"] = self.config.traffic.geoid
        return altitudes

    def _goal_tolerance(self) -> float:
        """A goal on the way may be passed abeam during a manoeuvre; the last must be reached."""
        return AT_GOAL if len(self._goals) == 1 else 2.0 * self.config.drone.separation_horizontal

    def _put_back(self) -> Iterator[None]:
        if self.own.autopilot.name == "external":
            self.phase, self.own.relay.until["link-drop"] = "returning home", math.inf
            self.own.run(self.own.ground.put_back())
            while self.own.scripts:
                yield

    def _each(self, phase: str, script: Callable[[Station], Script[None]]) -> Iterator[None]:
        self.phase = phase
        for station in self.stations:
            station.run(script(station))
        while any(station.scripts for station in self.stations):
            yield

    def _set_up(self, station: Station) -> Script[None]:
        ground, own = station.ground, station is self.own
        yield from ground.connect()
        if not (ground.is_simulation() or self._allow_real):
            raise InputError(
                f"system {ground.system} does not show itself to be a simulation, so it was left "
                "untouched; --allow-real-vehicle would arm it and fly it"
            )
        if ground.telemetry.armed(self.now):
            raise InputError(f"system {ground.system} is already armed; land and disarm it first")
        yield from ground.set_parameters(FULL_BATTERY | STICK_OVERRIDE, optional=True)
        yield from ground.set_parameters(PARAMETERS | (self.scenario.parameters if own else {}))
        yield from ground.upload(station.plan)
        if own and any(f.type == "sticks" or f.mode == "position" for f in self.scenario.faults):
            station.sticks = (0, 0)
        station.relay.until["link-drop"] = -math.inf

    def _await_apps(self, since: float) -> Iterator[None]:
        self.phase, end = "waiting for the app", self.now + APP_START
        for station in self.stations:
            while station.app is not None and not station.remote:
                if any(
                    time >= since and ("ready" in text or "alerts only" in text)
                    for time, text in station.record.texts
                ):
                    break
                if station.app.exit_code is not None or self.now > end:
                    raise InputError(
                        f"the app did not become ready; "
                        f"see app-{station.autopilot.system}.txt in the output folder"
                    )
                yield

    def _take_off(self, station: Station, delay: float = 0.0) -> Script[None]:
        ground = station.ground
        yield from ground.requests.sleep(delay)
        height = -next(iter(station.plan.stops.values()))[2]
        yield from ground.launch()

        def airborne() -> bool:
            state = ground.telemetry.ownship(self.now)
            return state is not None and -state.position[2] > height - AT_HEIGHT

        def back_over_home() -> bool:
            state, (north, east, _) = ground.telemetry.ownship(self.now), first
            beyond = (
                state is not None and state.position[0] * north + state.position[1] * east <= 0.0
            )
            return beyond and number in station.record.reached

        yield from ground.wait("the take-off", TAKE_OFF, airborne)
        if self.scenario.starts == "cruising" and station is self.own:
            number, first = next(stop for stop in station.plan.stops.items() if stop[0])
            yield from ground.wait("the pass over home", TAKE_OFF, back_over_home)

    def _inject_faults(self) -> None:
        takeover = next(iter(self.own.record.takeovers), math.inf)
        origins = {"start": self.started, "takeover": takeover}
        for fault in [
            fault for fault in self._pending if self.now >= origins[fault.after] + fault.at
        ]:
            self._pending.remove(fault)
            self.injected.append((self.now, fault))
            self._inject(fault, self.own)

    def _inject(self, fault: Fault, own: Station) -> None:
        duration = fault.duration or math.inf
        if fault.type in get_args(AppFault) and own.app is not None:
            own.app.suffer(fault.type, self.now, duration)
        elif fault.type in (*get_args(LinkFault), "traffic-silence"):
            own.relay.until[fault.type] = self.now + duration
            own.relay.denials = fault.count or own.relay.denials
        else:
            own.run(self._from_the_ground(fault, own))

    def _from_the_ground(self, fault: Fault, own: Station) -> Script[None]:
        ground = own.ground
        if fault.mode is not None:
            if (yield from ground.set_mode(Mode[fault.mode.upper()])) != protocol.ACCEPTED:
                raise InputError(f"the autopilot refused {fault.mode} mode")
        elif fault.type == "sticks":
            for step in range(1, STICK_STEPS + 1):  # v1.18 takes a single jump for noise
                own.sticks = (0, round(STICK_PUSH * step / STICK_STEPS))
                yield from ground.requests.sleep(STICK_PERIOD)
            yield from ground.requests.sleep(fault.duration or STICK_TIME)
            own.sticks = (0, 0)
        elif fault.type == "parameters":
            yield from ground.set_parameters(fault.parameters)
        else:  # already in the air, so without the take-off
            items = missions.through(fault.waypoints, self.scenario.mission.speed)[1:]
            yield from ground.send_items(
                protocol.MISSION, (item.fields(ground.frame) for item in items)
            )
            own.plan = missions.Plan(items, own.plan.zones)
            own.record.reached.clear()

"""`Bench`: what a test script, or a scenario file, does to a vehicle."""

import inspect
import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

from companion.errors import InputError
from companion.files import Settings
from companion.model import Kind, Vector
from companion.px4 import protocol
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from companion.px4.requests import Script
from sitl.bench import program
from sitl.bench.aiming import aimed
from sitl.bench.launch import Needs
from sitl.bench.reference import fly_reference
from sitl.bench.stage import Stage
from sitl.bench.station import STICK_PERIOD, Station
from sitl.bench.timeouts import WaitTimeoutError, seen
from sitl.judge.record import Alert, Flight, Injection, Sample, Takeover
from sitl.judge.verdict import Result
from sitl.scenarios import steps
from sitl.scenarios.airframes import Airframe
from sitl.scenarios.expect import Expect, ModeName
from sitl.scenarios.items import Item, MavCmd, Plan, checked
from sitl.scenarios.missions import read_plan
from sitl.scenarios.scenario import Conditions
from sitl.scenarios.steps import AppFault, Injectable
from sitl.traffic.intruders import Intruder
from sitl.traffic.vias import ReceiverVia

Mission = Sequence[Item | Vector] | Path | str  # a plain position is a waypoint
Table = Mapping[str, Any]  # with the keys of the same table in a scenario file
Model = TypeVar("Model", bound=Settings)
Value = TypeVar("Value")

MODE_SHOWN = 2.0  # s for which PX4's heartbeat is awaited after a change of mode
PRIMING = 0.3  # s of setpoints before each request for offboard
OFFBOARD_TRIES = 5
NO_LOAD_DROP = {"BAT1_V_LOAD_DROP": 0.0}  # or v1.14 adds what a real battery would sag by
FAST_DRAIN = 1.0  # s from full to empty, which is the least that PX4 takes
DRAINED = 0.011  # of a full battery, by which PX4's report may differ from the level
NO_SAG = {"BAT1_V_LOAD_DROP": 0.0}  # older releases allow for a sag that is not simulated
DRAIN_TIME = 30.0  # s at most
HOVER_AT_ONCE = (3, 1)  # the parameters of DO_VTOL_TRANSITION that force a quad-chute
STICK_PUSH = 900  # to the right
STICK_STEPS = 6
STICK_TIME = 1.0  # s for which it is held


class Bench:
    """One vehicle, its app and the traffic about it. Each call returns once it has taken effect.

    Positions are north, east and down in metres from where the vehicle first stands. Times are the
    bench's own seconds, which in the fast simulator pass only while a call is awaited.
    """

    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    @property
    def autopilot(self) -> str:
        """Which one flies: "fast", "stand-in", "px4" or "external"."""
        return self._stage.setup.autopilot

    @property
    def time(self) -> float:
        return self._stage.now

    @property
    def vehicle(self) -> Sample:
        """The vehicle's latest state."""
        return self._own.record.samples[-1]

    @property
    def track(self) -> Sequence[Sample]:
        """Its states so far, about twenty a second."""
        return self._own.record.samples

    @property
    def alerts(self) -> Sequence[Alert]:
        """The app's texts that have reached the ground station."""
        return self._own.record.alerts

    @property
    def takeovers(self) -> Sequence[Takeover]:
        return self._own.record.takeovers

    @property
    def pictures(self) -> Sequence[Sample]:
        """The vehicle's state at each picture that the autopilot has triggered."""
        record = self._own.record
        return [record.sample_at(time) for time in record.pictures]

    @property
    def mission_completed(self) -> bool:
        return self._stage.completed(self._own)

    async def start(
        self,
        mission: Mission = (),
        *,
        airframe: Airframe = "multicopter",
        config: Table | None = None,
        parameters: Mapping[str, float] | None = None,
        zones: Sequence[Table] = (),
        rally: Sequence[Vector] = (),
        hills: Sequence[Table] = (),
        wind: tuple[float, float] = (0.0, 0.0),
        transmitter: bool = False,
        receivers: Sequence[ReceiverVia] = (),
        reboot: bool = False,
        seed: int = 0,
    ) -> None:
        """Starts the autopilot and the app, and returns once the app is ready.

        An autopilot that is armed, or does not show itself to be a simulation, is left untouched.
        """
        conditions = _valid(
            Conditions,
            airframe=airframe,
            config=config or {},
            parameters=parameters or {},
            zones=zones,
            rally=rally,
            hills=hills,
            wind=wind,
            transmitter=transmitter,
            receivers=receivers,
            reboot=reboot,
            seed=seed,
        )
        plan = conditions.fenced(_plan(mission) if mission else Plan())
        await self._stage.set_up(conditions, plan, Needs())
        self._stage.begin()

    async def upload(self, mission: Mission) -> None:
        """Replaces the mission: items, plain waypoints, or a .plan or WPL 110 file.

        The fence and the rally points are each replaced too if the file has any.
        """
        own = self._own
        given = _plan(mission)
        merged = self._stage.conditions.fenced(given)
        zones = merged.zones if given.zones else own.plan.zones
        rally = merged.rally if given.rally else own.plan.rally
        plan = replace(given, zones=zones, rally=rally)
        await self._exchange(
            own.ground.upload(plan, fence=zones != own.plan.zones, rally=rally != own.plan.rally)
        )
        last = own.record.orders[-1]
        own.record.orders.append(replace(last, time=self.time, plan=plan, overrides=False))
        own.record.restart_mission()

    async def set_parameters(self, parameters: Mapping[str, float]) -> None:
        values = _valid(Conditions, parameters=parameters).parameters
        await self._exchange(self._own.ground.set_parameters(values))

    async def arm(self) -> None:
        """Arms in the present mode."""
        await self._exchange(self._own.ground.arm())
        await self._stage.wait(lambda: self.vehicle.armed, MODE_SHOWN)

    async def take_off(self, *, height: float | None = None, wait: bool = True) -> None:
        """Arms, starts the mission from its first item, and waits until it has climbed.

        With `height`, it climbs to that in Takeoff mode instead, and ends in Hold. Without
        `wait`, it returns as soon as the vehicle climbs.
        """
        asked = _valid(steps.TakeOff, height=height, wait=wait)
        await self._stage.take_off(self._own, asked.height, asked.wait)

    async def drain_battery(self, level: float) -> None:
        """Runs the simulated battery down to that share of a full one, where it then stays."""
        ground = self._own.ground
        level = _valid(steps.Battery, level=level).level
        if not self.vehicle.armed:
            raise InputError("a simulated battery is full while disarmed: take off first")
        self._stage.injections.append(Injection(self.time, "battery"))
        version = self._own.record.version
        if self.autopilot in ("px4", "external") and (version is None or version < (1, 16)):
            await self._exchange(ground.set_parameters(NO_SAG, optional=True))
        await self._exchange(ground.set_parameters(NO_LOAD_DROP, optional=True))
        await self.set_parameters({"SIM_BAT_MIN_PCT": 100.0 * level, "SIM_BAT_DRAIN": FAST_DRAIN})

        def drained() -> bool:
            left = ground.battery()
            return left is not None and abs(left - level) < DRAINED

        await self.until(f"a battery at {level:.0%}", drained, DRAIN_TIME)

    async def set_mode(self, mode: ModeName) -> None:
        """Chooses a mode from the ground, as the pilot would."""
        own = self._own
        mode = _valid(steps.SetMode, mode=mode).mode
        if mode == "position":
            await self._stage.switch_on_sticks()
        own.order(mode)
        if await self._exchange(own.ground.set_mode(Mode[mode.upper()])) != protocol.ACCEPTED:
            raise InputError(f"the autopilot refused {mode} mode")
        await self._stage.wait(lambda: self.vehicle.mode == mode, MODE_SHOWN)

    async def set_speed(self, speed: float) -> None:
        """Sets the speed of the present mode from the ground."""
        own = self._own
        speed = _valid(steps.SetSpeed, speed=speed).speed
        over_ground = int(self.vehicle.form == "hover")
        order = own.ground.requests.commands.command(Command.CHANGE_SPEED, over_ground, speed, -1)
        await self._exchange(own.ground.command(order, "the change of speed"))
        own.record.orders[-1] = replace(own.record.orders[-1], speed=speed)

    async def set_switch(self, on: bool) -> None:
        """Moves the transmitter's switch on the app's `flight.switch_channel`."""
        own = self._own
        on = _valid(steps.SetSwitch, on=on).on
        if (channel := self._stage.config.flight.switch_channel) is None:
            raise InputError("the app has no switch: set flight.switch_channel in its config")
        own.switch = channel, on
        own.record.switched.append((self._stage.now, on))
        await self._stage.switch_on_sticks()

    async def goto(
        self,
        position: Vector,
        *,
        speed: float | None = None,
        heading: float | None = None,
        repeat: float | None = None,
    ) -> None:
        """Sends the vehicle to a place in Hold. It does not wait for it to get there.

        With `repeat`, a program sends the goto every so many seconds, until the next order.
        """
        own = self._own
        goto = _valid(steps.Goto, position=position, speed=speed, heading=heading, repeat=repeat)
        message = program.goto_message(own.ground.requests.commands, own.ground.frame, goto)
        if goto.repeat:
            self._stage.setup.check_program()
        own.order("hold", by_pilot=not goto.repeat, goal=goto.position, speed=goto.speed)
        if goto.repeat:
            own.program.repeat(message, goto.repeat)
        else:
            await self._exchange(own.ground.command(message, "the goto"))
        await self._stage.wait(lambda: self.vehicle.mode == "hold", MODE_SHOWN)

    async def offboard(
        self,
        *,
        position: Vector | None = None,
        velocity: Vector | None = None,
        heading: float | None = None,
        frame: Literal["local", "above-home", "sea-level"] = "local",
    ) -> None:
        """Has a program stream that setpoint until the next order, and ask for Offboard.

        The program speaks through the app if that is in `filter` mode.
        """
        self._stage.setup.check_program()
        own = self._own
        ground = self._own.ground
        commands = ground.requests.commands
        given = {"position": position, "velocity": velocity, "heading": heading, "frame": frame}
        asked = _valid(steps.Offboard, **given)
        flying = own.record.orders[-1].mode == self.vehicle.mode == "offboard"
        own.order("offboard", by_pilot=False, goal=asked.position, velocity=asked.velocity)
        setpoint = program.setpoint_message(commands, ground.frame, ground.local_origin, asked)
        own.program.repeat(setpoint, program.SETPOINT_PERIOD)
        if flying:
            return
        for _ in range(OFFBOARD_TRIES):
            await self.sleep(PRIMING)
            own.program.send(commands.set_mode(Mode.OFFBOARD))
            if await self._stage.wait(lambda: self.vehicle.mode == "offboard", MODE_SHOWN):
                return
        raise InputError("the autopilot refused offboard mode")

    def meet(
        self,
        name: str,
        seconds: float,
        *,
        kind: Kind = "drone",
        speed: float | None = None,
        bearing: float = 0.0,
        offset: Vector = (0.0, 0.0, 0.0),
        judged: bool = True,
    ) -> None:
        """Adds an aircraft that flies straight to where the vehicle will be in so many seconds.

        It comes from `bearing`, in degrees clockwise from the vehicle's course, and passes at
        `offset` from the vehicle. The bench assumes that the vehicle gets no new order meanwhile.
        """
        given = {"kind": kind, "speed": speed, "bearing": bearing, "offset": offset}
        meeting = _valid(steps.Meet, name=name, seconds=seconds, judged=judged, **given)
        self._add(aimed(meeting, self._own.record, self.time))

    def add_intruder(self, **keys: Any) -> None:
        """Adds any aircraft, with the keys of a scenario's intruder. Its clock starts now.

        A `via` that does not pass through the autopilot must be among the `receivers` of `start`.
        """
        self._add(_valid(Intruder, **keys))

    async def inject(
        self, fault: Injectable, *, duration: float | None = None, count: int | None = None
    ) -> None:
        """Starts a fault, which lasts for `duration` seconds or for good."""
        stage = self._stage
        own = self._own
        asked = _valid(steps.Inject, fault=fault, duration=duration, count=count)
        fault = asked.fault
        lasting = asked.duration or math.inf
        stage.setup.check_fault(fault)
        stage.conditions.check_fault(fault)
        if fault in ("sticks", "rc-loss"):
            await self._stage.switch_on_sticks()
        stage.injections.append(Injection(self.time, fault, lasting))
        if fault == "sticks":
            if self.vehicle.form != "wing":  # there, PX4 takes no notice of them
                own.order("position")
            own.run(_push_sticks(own, asked.duration or STICK_TIME))
        elif fault == "quad-chute":
            order = own.ground.requests.commands.command(MavCmd.DO_VTOL_TRANSITION, *HOVER_AT_ONCE)
            await self._exchange(own.ground.command(order, "the quad-chute"))
        elif fault not in get_args(AppFault):
            own.relay.until[fault] = self.time + lasting
            if fault == "deny-offboard":
                own.relay.denials = asked.count or math.inf
        elif own.app is not None:
            own.app.suffer(fault, lasting)

    async def sleep(self, seconds: float) -> None:
        """Use this and not `asyncio.sleep`, during which the fast simulator stands still."""
        await self._stage.sleep(_seconds(seconds))

    async def until(
        self, what: str, condition: Callable[[], object], timeout: float = 120.0
    ) -> None:
        """Waits for the condition. `what` names it in the error if the time runs out."""
        __tracebackhide__ = True  # pytest then points at the script's line
        own = self._own
        timeout = _seconds(timeout)
        if not callable(condition) or inspect.iscoroutinefunction(condition):
            raise InputError(f"the condition for {what} must be a plain function, such as a lambda")
        if not await self._stage.wait(condition, timeout):
            raise WaitTimeoutError(f"waited {timeout:g} s for {what}, but {seen(own.record)}")

    async def finish(self, **expect: Any) -> Result:
        """Ends the flight and judges it. The keywords are those of a scenario's [expect].

        Unlike there, the mission need be completed only with `mission=True`.
        """
        return self._finish(_expect(expect), None)

    async def compare(
        self, script: Callable[["Bench"], Awaitable[object]], **expect: Any
    ) -> Result:
        """Flies a script twice, and judges whether the traffic changed the work that was done.

        The script starts the bench that it is given, and returns when its flight is over. It is
        first flown with no traffic and no app, so it must wait only for what happens in both.
        """
        expected = _expect(expect)
        reference = await fly_reference(self._stage, lambda twin: script(Bench(twin)))
        await script(self)
        return self._finish(expected, reference)

    @property
    def _own(self) -> Station:
        self._check_started()
        return self._stage.own

    def _check_started(self) -> None:
        """A vehicle that `start` refused is never started, and so is never commanded."""
        if not self._stage.is_set_up:
            raise InputError("the bench has not been started: first await bench.start()")

    def _finish(self, expect: Expect, reference: Flight | None) -> Result:
        if expect.same_work and reference is None:
            raise InputError("same_work needs two flights: use bench.compare(script)")
        self._check_started()
        return self._stage.finish(expect, reference)

    def _add(self, intruder: Intruder) -> None:
        self._stage.add_intruder(intruder, self._own.ground.now)

    async def _exchange(self, script: Script[Value]) -> Value:
        return await self._stage.outcome(self._own.run(script))


def _push_sticks(station: Station, seconds: float) -> Script[None]:
    for step in range(1, STICK_STEPS + 1):  # v1.18 takes a single jump for noise
        station.sticks = (0, round(STICK_PUSH * step / STICK_STEPS))
        yield from station.ground.requests.sleep(STICK_PERIOD)
    yield from station.ground.requests.sleep(seconds)
    station.sticks = (0, 0)


def _plan(mission: Mission) -> Plan:
    if isinstance(mission, str | Path):
        return read_plan(Path(mission))
    items = [i if isinstance(i, Item) else Item(MavCmd.NAV_WAYPOINT, position=i) for i in mission]
    return Plan(checked(items))


def _seconds(value: float) -> float:
    if not (isinstance(value, Real) and value >= 0.0):
        raise InputError(f"a time must be 0 or more seconds, not {value!r}")
    return float(value)


def _expect(given: Table) -> Expect:
    return _valid(Expect, **{"mission": False, **given})


def _valid(model: type[Model], **given: Any) -> Model:
    """A script's arguments are held to the same rules as a scenario file's keys."""
    return model.parse(given, "")

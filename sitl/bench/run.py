"""Plays a scenario file on the bench, with the calls that a test script would make."""

import asyncio
import math
from collections.abc import Callable, Coroutine, Mapping
from typing import Any

from companion.errors import InputError
from companion.model import Vector
from sitl.bench.apps import Service
from sitl.bench.fault_injection import FROM_INSIDE
from sitl.bench.launch import Needs
from sitl.bench.reference import fly_reference
from sitl.bench.script import Bench
from sitl.bench.setup import Setup
from sitl.bench.stage import TAKE_OFF, Stage
from sitl.bench.timeouts import seen
from sitl.judge.check import Check
from sitl.judge.escape import recovery
from sitl.judge.record import Injection, Sample
from sitl.judge.verdict import Result
from sitl.scenarios import steps
from sitl.scenarios.items import through
from sitl.scenarios.mission_settings import MissionSettings
from sitl.scenarios.scenario import Fault, Scenario
from sitl.simulation.vectors import ground_distance

ON_GROUND = 4.0  # s spent disarmed by a scenario that starts there
AFTER_HAND_BACK = 2.0  # s flown on for its alerts, if the mission ends there
TOUCHING_DOWN = 1.5  # m, below which the app leaves a landing alone
LANDED_IN_A_FAULT = "PX4 had landed before the app was over a fault"
ARRIVED = 2.5  # m
AT_REST = 1.0  # m/s
ON_THE_ORBIT = 1.2  # radii from the centre


def run(scenario: Scenario, setup: Setup, watch: Callable[[Stage], None] | None = None) -> Result:
    setup.check_scenario(scenario)
    config = scenario.app_config(setup.config)
    if not setup.avoid and config.flight.mode == "navigate":
        # An app that only alerts flies to no goal, so the autopilot flies that route instead.
        mission = MissionSettings(waypoints=config.flight.goals, speed=scenario.mission.speed)
        faults = tuple(fault for fault in scenario.faults if fault.mode != "hold")
        scenario = scenario.model_copy(update={"mission": mission, "faults": faults})
    stage = Stage(setup, watch)
    try:
        return asyncio.run(_judged(scenario, stage))
    finally:
        stage.close()


async def _judged(scenario: Scenario, stage: Stage) -> Result:
    reference = None
    if scenario.expect.same_work:
        # With no traffic there is no takeover, and so none of the faults that follow one.
        faults = tuple(fault for fault in scenario.faults if fault.after == "start")
        alone = scenario.model_copy(update={"intruders": (), "faults": faults})
        reference = await fly_reference(stage, lambda twin: Player(alone, twin).play_to_its_end())
    player = Player(scenario, stage)
    await player.play()
    return stage.finish(scenario.expect, reference, *player.checks())


class Player:
    def __init__(self, scenario: Scenario, stage: Stage) -> None:
        self._scenario = scenario
        self._stage = stage
        self._bench = Bench(stage)
        self._pending = list(scenario.faults)
        self._steps_done = 0
        self._others_wait = scenario.starts == "disarmed"  # for the ownship's first take-off
        self._first_takeover = math.inf
        self._last_in_control = -math.inf
        self._landed_in_a_fault = False
        self._disarmed = math.inf  # after that
        self._tasks: list[asyncio.Task[None]] = []

    async def play(self) -> None:
        scenario = self._scenario
        stage = self._stage
        await stage.set_up(scenario, scenario.plan(), self._needs())
        stage.phase = "taking off"
        try:
            if scenario.starts in ("airborne", "cruising"):
                await self._take_off_all()
            stage.begin()
            for intruder in scenario.intruders:
                stage.add_intruder(intruder, stage.now)
            self._meanwhile(self._take_steps())
            while stage.now - stage.started < scenario.duration and not self._over():
                self._inject_due_faults()
                await stage.next_tick()
                self._landed_in_a_fault |= self._lands_in_a_fault()
                for task in [task for task in self._tasks if task.done()]:
                    self._tasks.remove(task)
                    task.result()  # raises what went wrong in it
        finally:
            for task in self._tasks:
                task.cancel()

    async def play_to_its_end(self) -> None:
        """A reference that stops short would leave the rest of the work uncompared."""
        await self.play()
        if not self._over():
            unfinished = [check.detail for check in self.checks() if check.failed]
            raise InputError(unfinished[0] if unfinished else "the time ran out; raise duration")

    def checks(self) -> list[Check]:
        """Whether the scenario was played to its end."""
        planned = self._scenario
        done = self._steps_done
        checks = []
        if planned.faults:
            count = len(planned.faults) - len(self._pending)
            total = len(planned.faults)
            checks.append(Check("faults", count == total, f"{count} of {total} injected"))
        if done < len(planned.steps) and self._landed_in_a_fault:
            checks.append(Check("steps", False, LANDED_IN_A_FAULT))
        elif done < len(planned.steps):
            step = planned.steps[done].model_dump(exclude_defaults=True)
            detail = f"the time ran out in step {done + 1}, {step}; {seen(self._stage.own.record)}"
            checks.append(Check("steps", False, detail))
        elif planned.steps:
            checks.append(Check("steps", True, f"all {done} were taken"))
        return checks

    def _needs(self) -> Needs:
        scenario = self._scenario
        faults = {fault.mode or fault.type for fault in scenario.faults}
        faults |= {step.fault for step in scenario.steps if isinstance(step, steps.Inject)}
        faults |= {step.mode for step in scenario.steps if isinstance(step, steps.SetMode)}
        return Needs(
            sticks=not faults.isdisjoint(("sticks", "position")),
            transmitter="rc-loss" in faults,
            breakable=not faults.isdisjoint(FROM_INSIDE),
        )

    def _meanwhile(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(asyncio.create_task(work))

    def _lands_in_a_fault(self) -> bool:
        """True if PX4 touches down in a failsafe while the app is down, but due to come back."""
        stage = self._stage
        vehicle = self._bench.vehicle
        if not (vehicle.failsafe and vehicle.armed and vehicle.height < TOUCHING_DOWN):
            return False
        lasting = (
            each for each in stage.injections if each.fault == "restart" or each.duration < math.inf
        )
        return any(stage.now < recovery(stage.own.record, each) for each in lasting)

    def _over(self) -> bool:
        scenario = self._scenario
        stage = self._stage
        if isinstance(stage.own.app, Service) and stage.own.app.restarting:
            return False
        if self._landed_in_a_fault and not self._bench.vehicle.armed:
            self._disarmed = min(self._disarmed, stage.now)
            return stage.now - self._disarmed > ON_GROUND
        if self._pending or self._tasks:
            return False
        if scenario.expect.mission:
            handed_back = stage.now - self._last_in_control > AFTER_HAND_BACK
            return handed_back and all(map(stage.completed, stage.stations))
        return bool(scenario.steps)

    async def _take_off_all(self) -> None:
        stage = self._stage
        own = self._stage.own
        await asyncio.gather(*map(stage.take_off, stage.stations))
        if self._scenario.starts == "cruising":
            number, (north, east, _) = next(stop for stop in own.plan.stops.items() if stop[0])

            def back_over_home() -> bool:
                position = self._bench.vehicle.position
                beyond = position[0] * north + position[1] * east <= 0.0
                return beyond and number in own.record.reached

            if not await stage.wait(back_over_home, TAKE_OFF):
                raise InputError(
                    f"waited {TAKE_OFF:g} s for the pass over home, but {seen(own.record)}"
                )

    async def _take_steps(self) -> None:
        if self._scenario.starts == "on-ground":
            await self._bench.sleep(ON_GROUND)
            await self._take_off_all()
        for step in self._scenario.steps:
            await self._take(step)
            self._steps_done += 1

    async def _take(self, step: steps.Step) -> None:
        bench = self._bench
        arguments = step.model_dump(exclude={"type"})
        match step:
            case steps.Wait():
                timeout = math.inf if step.seconds is None else step.seconds
                await self._stage.wait(self._condition(step), timeout)
            case steps.Arm():
                await bench.arm()
            case steps.TakeOff():
                await self._take_off(step)
            case steps.Battery():
                await bench.drain_battery(**arguments)
            case steps.SetMode():
                await bench.set_mode(**arguments)
            case steps.SetSpeed():
                await bench.set_speed(**arguments)
            case steps.SetSwitch():
                await bench.set_switch(**arguments)
            case steps.Goto():
                await bench.goto(**arguments)
            case steps.Offboard():
                await bench.offboard(**arguments)
            case steps.Meet():
                bench.meet(**arguments)
            case steps.Inject() if step.delay:
                self._meanwhile(self._inject_later(step))
            case steps.Inject():
                await bench.inject(step.fault, duration=step.duration, count=step.count)

    async def _inject_later(self, step: steps.Inject) -> None:
        await self._bench.sleep(step.delay)
        await self._take(step.model_copy(update={"delay": 0.0}))

    async def _take_off(self, step: steps.TakeOff) -> None:
        if step.mission:
            await self._bench.upload(
                step.mission.file or step.mission.plan(self._scenario.airframe).items
            )
        if self._others_wait:
            self._others_wait = False
            for station in self._stage.stations[1:]:
                self._meanwhile(self._stage.take_off(station))
        await self._bench.take_off(height=step.height, wait=step.wait)

    def _condition(self, wait: steps.Wait) -> Callable[[], bool]:
        bench = self._bench
        own = self._stage.own

        def arrived() -> bool:
            goal = own.record.orders[-1].goal
            vehicle = bench.vehicle
            if goal is None or vehicle.app_in_control:
                return False
            if vehicle.form == "wing":
                return _orbits(vehicle, goal, own.record.parameters)
            return math.dist(vehicle.position, goal) < ARRIVED and vehicle.speed < AT_REST

        happened: dict[steps.Event | None, Callable[[], bool]] = {
            None: lambda: False,
            "arrival": arrived,
            "mission-end": lambda: bench.mission_completed,
            "lift-off": lambda: bench.vehicle.armed and bench.vehicle.phase != "on-ground",
            "descent": lambda: bench.vehicle.phase == "landing",
            "landing": lambda: not bench.vehicle.armed,
            "failsafe": lambda: bench.vehicle.failsafe,
            "takeover": lambda: bench.vehicle.app_in_control,
            "hand-back": lambda: not bench.vehicle.app_in_control,
        }
        item = math.inf if wait.item is None else wait.item
        return lambda: bench.vehicle.item >= item or happened[wait.until]()

    def _inject_due_faults(self) -> None:
        stage = self._stage
        if self._bench.vehicle.app_in_control:
            self._first_takeover = min(self._first_takeover, stage.now)
            self._last_in_control = stage.now
        origins = {"start": stage.started, "takeover": self._first_takeover}
        for fault in [each for each in self._pending if stage.now >= origins[each.after] + each.at]:
            self._pending.remove(fault)
            self._meanwhile(self._inject(fault))

    async def _inject(self, fault: Fault) -> None:
        bench = self._bench
        stage = self._stage
        if fault.type not in ("mode", "parameters", "replace-mission"):
            await bench.inject(fault.type, duration=fault.duration, count=fault.count)
            return
        stage.injections.append(Injection(stage.now, fault.type))
        if fault.mode is not None:
            await bench.set_mode(fault.mode)
        elif fault.type == "parameters":
            await bench.set_parameters(fault.parameters)
        else:  # already in the air, so without the take-off
            scenario = self._scenario
            items = through(fault.waypoints, scenario.mission.speed, airframe=scenario.airframe)
            await bench.upload(items[1:])


def _orbits(vehicle: Sample, goal: Vector, parameters: Mapping[str, float]) -> bool:
    """A wing has arrived once it is within its orbit about the goal, at that height."""
    reach = ON_THE_ORBIT * abs(parameters["NAV_LOITER_RAD"])
    level = abs(vehicle.position[2] - goal[2]) < parameters["NAV_FW_ALT_RAD"]
    return level and ground_distance(vehicle.position, goal) < reach

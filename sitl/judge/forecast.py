"""Where a vehicle would fly if it were left alone, found by letting a stand-in fly on for it."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, takewhile

import numpy as np

from companion.model import Array, Vector
from companion.px4.modes import Mode
from companion.px4.versions import Version
from sitl.judge.record import Order, Record, Sample
from sitl.scenarios.items import LANDINGS, Item, MavCmd
from sitl.simulation.vectors import ground_distance
from sitl.standin import offboard
from sitl.standin.guidance import ALTITUDE_ACCEPTANCE
from sitl.standin.vehicle import DEFAULT_VERSION, Vehicle
from sitl.standin.wing.mission import WingMission

STEP = 0.1  # s
NEAR = 3.0  # m
# The parameters that shape a path.
GUIDANCE = ("MPC_", "NAV_ACC", "RTL_", "SIH_KDV")
WING_GUIDANCE = (*GUIDANCE, "FW_", "NAV_FW", "NAV_LOITER", "NPFG_", "SIH_WIND", "VT_")


def path_ahead(record: Record, now: float, seconds: float) -> tuple[Array, Array]:
    """Returns times and positions. If the app is in control, it is taken to hand back now."""
    sample = record.sample_at(now)
    order = record.order_at(now)
    version = Version(*record.version) if record.version else DEFAULT_VERSION
    vehicle = Vehicle(version, record.airframe)
    shaping = GUIDANCE if record.airframe == "multicopter" else WING_GUIDANCE
    vehicle.parameters |= {k: v for k, v in record.parameters.items() if k.startswith(shaping)}
    positions = [sample.position]
    vehicle.navigator.rally = order.plan.rally
    if sample.armed:
        # What matters of the past began when the mission was last uploaded or the vehicle armed.
        earlier = (each for each in reversed(record.samples) if each.time <= sample.time)
        past = list(takewhile(lambda each: each.armed, earlier))[::-1]
        vehicle.navigator.home = (*past[0].position[:2], 0.0)
        past = [each for each in past if record.order_at(each.time).plan is order.plan]
        _take_up(vehicle, past or [sample], order)
    for _ in range(int(seconds / STEP) + 1):
        if vehicle.mode is Mode.OFFBOARD:
            _follow_program(vehicle, order)
        vehicle.step(STEP)
        positions.append(vehicle.body.position)
    return sample.time + STEP * np.arange(len(positions)), np.array(positions)


def _take_up(vehicle: Vehicle, past: Sequence[Sample], order: Order) -> None:
    """Puts the stand-in into the state of the last sample."""
    sample = past[-1]
    navigator = vehicle.navigator
    mode = _mode_to_resume(past, order) if sample.app_in_control else sample.mode
    vehicle.place(sample.position, sample.velocity, hovers=sample.form == "hover")
    vehicle.heading = sample.heading
    if vehicle.airframe == "plane":
        vehicle.craft.on_the_runway = sample.phase in ("on-ground", "taking-off")
    if sample.mode == "return" and sample.form == "wing" and sample.target:
        # A return that is under way does not climb again.
        height = min(vehicle.parameters["RTL_RETURN_ALT"], -sample.target[2])
        vehicle.parameters["RTL_RETURN_ALT"] = height
    if mode in ("mission", "return") and order.plan.items:
        _take_up_mission(vehicle, past, order, returning=mode == "return")
    if mode == "offboard":
        _follow_program(vehicle, order)
    if mode == "takeoff" and order.goal:
        vehicle.take_off(order.goal)
    elif mode in ("return", "land", "offboard"):
        vehicle.choose(Mode[mode.upper()])
    elif mode == "hold":
        # PX4 forgets a goto in a takeover, so after one only its own word counts.
        forgot = any(each.app_in_control for each in past if each.time > order.time)
        asked = order.goal if sample.app_in_control or not forgot else None
        if goal := asked or sample.target:
            navigator.go_to(goal, None, None)
    vehicle.step(0.0)  # in which the mission replays its own speed
    navigator.speed = order.speed or navigator.speed


def _mode_to_resume(past: Sequence[Sample], order: Order) -> str:
    """A return, or a landing, may have been begun by the mission or by a failsafe."""
    since_order = (each for each in reversed(past) if each.time > order.time)
    flown = next((each.mode for each in since_order if not each.app_in_control), order.mode)
    return flown if flown in ("return", "land") else order.mode


def _take_up_mission(
    vehicle: Vehicle, past: Sequence[Sample], order: Order, returning: bool
) -> None:
    sample = past[-1]
    mission = vehicle.navigator.mission
    items = order.plan.items
    mission.load(items)
    # A return back along the mission starts one item before the current one.
    back = returning and not any(item.command in LANDINGS for item in items)
    mission.current = min(sample.item + back, len(items) - 1)
    mission.jumps = _jumps_taken(items, [each.item for each in past])
    vehicle.choose(Mode.MISSION)
    if isinstance(mission, WingMission) and sample.form == "wing":
        _take_up_leg(mission, past, vehicle.craft.acceptance)
        return
    target = sample.target or sample.position
    overhead = ground_distance(target, sample.position) < NEAR
    climbing = overhead and sample.position[2] - target[2] > ALTITUDE_ACCEPTANCE
    if not (sample.app_in_control or climbing or sample.phase in ("on-ground", "taking-off")):
        mission.begin(sample.position)
    place = items[mission.current].place or sample.position
    mission.waited = _time_within(NEAR, place, past)


def _take_up_leg(mission: WingMission, past: Sequence[Sample], acceptance: float) -> None:
    """A wing follows the leg from its last target, unless the mission was resumed on the way."""
    sample = past[-1]
    place = mission.items[mission.current].place or sample.position
    if sample.app_in_control or sample.phase in ("on-ground", "taking-off"):
        return
    target = sample.target or place
    elsewhere = ground_distance(target, place) > NEAR
    if mission.is_climbing and elsewhere and abs(target[2] - place[2]) < NEAR:
        mission.climb_first(target, place[2])  # as PX4 is doing, after a resume
        return
    targets = (each.target for each in takewhile(_flies_the_mission, reversed(past)))
    start = next((at for at in targets if at and ground_distance(at, place) > NEAR), None)
    mission.take_up(start)
    if reach := abs(mission.target.radius):
        mission.serve(_time_within(reach + acceptance, place, past))


def _flies_the_mission(sample: Sample) -> bool:
    return sample.mode == "mission" and sample.phase == "in-air"


def _time_within(reach: float, place: Vector, past: Sequence[Sample]) -> float:
    """The seconds for which PX4 has kept the vehicle that near to its current item."""
    sample = past[-1]
    there = takewhile(
        lambda each: (
            each.item == sample.item
            and not each.app_in_control
            and ground_distance(each.position, place) < reach
        ),
        reversed(past),
    )
    return sample.time - min((each.time for each in there), default=sample.time)


def _jumps_taken(items: Sequence[Item], currents: Sequence[int]) -> Counter[int]:
    """Each step back of the current item is put down to the first jump that leads there."""
    taken = Counter[int]()
    for before, after in pairwise(currents):
        for number in range(before, len(items)) if after < before else ():
            item = items[number]
            leads_there = item.command == MavCmd.DO_JUMP and item.param(1) <= after
            if leads_there and taken[number] < item.param(2):
                taken[number] += 1
                break
    return taken


def _follow_program(vehicle: Vehicle, order: Order) -> None:
    unset = None, None, None
    offboard.command(vehicle, order.goal or unset, order.velocity or unset)

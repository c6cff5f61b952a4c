"""One fault costs a moment. The scenarios fly the plainest cases, and these the rest."""

import math
from dataclasses import replace

import pytest

from companion import Config
from companion.control.memo import Memo
from companion.pipeline import TICK, Startup
from companion.px4.modes import Mode
from companion.px4.protocol import Command, Commands
from companion.px4.wire import complete
from companion.runtime.memo_file import MemoFile, memo_path
from sitl.standin.autopilot import ONBOARD
from sitl.support.workers import at_once
from sitl.testing import Item
from tests.companion.conflicts import conflict, drone_passes
from tests.companion.control.flights import (
    CONFIG,
    MISSION,
    TAKE_OFF,
    into_a_dodge,
    said,
    to_the_end,
    to_the_ground,
)
from tests.companion.control.programmed import Programmed
from tests.helpers import Rig
from tests.home import HOME

FAULTS = [("hang", 2), ("link-drop", 4), ("position-invalid", 8), ("restart", 1), ("sigterm", 1)]
QUICK_EXIT = CONFIG | {"flight": {"shutdown_grace": 0.5}}
SURVEY = [
    TAKE_OFF,
    Item("DO_MOUNT_CONTROL", (-60, 0, 0, 0, 0, 0, 2)),
    (20, 0, -30),
    Item("DO_SET_CAM_TRIGG_DIST", (20, 0, 1)),
    (240, 0, -30),
    Item("DO_SET_CAM_TRIGG_DIST", (0, 0, 0)),
]


@pytest.mark.parametrize(("fault", "seconds"), FAULTS)
async def test_a_survey_is_whole_after_a_fault_in_a_dodge(bench, fault, seconds):
    async def flight(bench):
        await bench.start(SURVEY, config=QUICK_EXIT)
        await bench.take_off()
        await bench.sleep(6)
        bench.meet("helicopter", 32, kind="crewed", speed=20, bearing=90)
        await bench.sleep(16)
        await bench.inject(fault, duration=seconds)
        await to_the_end(bench)

    (await bench.compare(flight, no_alerts=["overridden"])).assert_passed()
    assert bench.takeovers[0].end < bench.takeovers[1].start


@pytest.mark.parametrize(("fault", "seconds"), [(name, 9) for name, _ in FAULTS[:4]])
async def test_a_mode_that_a_person_chose_during_the_fault_stands(bench, fault, seconds):
    await bench.start(MISSION, config=CONFIG)
    await bench.take_off()
    await into_a_dodge(bench, 40)
    await bench.inject(fault, duration=seconds)
    await bench.sleep(7.5)
    assert bench.vehicle.failsafe
    await bench.set_mode("return")
    await bench.sleep(10)
    result = await bench.finish(separation="overridden", takeovers=(1, 1), final_mode="return")
    result.assert_passed()


async def test_an_override_outlasts_a_restart(bench):
    await bench.start(MISSION, config=CONFIG)
    await bench.take_off()
    await into_a_dodge(bench)
    await bench.set_mode("hold")
    await bench.sleep(1)
    await bench.inject("restart")
    await bench.sleep(12)
    (await bench.finish(separation="overridden", takeovers=(1, 1))).assert_passed()
    assert said(bench, "kept out of this conflict")[-1].time > bench.time - 11


async def test_a_goto_to_a_vehicle_that_the_app_left_in_hold_stands(bench):
    await bench.start(MISSION, config=QUICK_EXIT)
    await bench.take_off()
    await into_a_dodge(bench)
    await bench.inject("sigterm", duration=8)
    await bench.sleep(5)
    assert bench.vehicle.mode == "hold"
    await bench.goto((-60, 0, -30))
    await bench.sleep(50)
    result = await bench.finish(separation="overridden", final_mode="hold", ends_at=(-60, 0, -30))
    result.assert_passed()


async def test_a_stall_that_px4_does_not_mind_changes_nothing(bench):
    await bench.start(MISSION, config=CONFIG, parameters={"COM_OF_LOSS_T": 5})
    await bench.take_off()
    await into_a_dodge(bench)
    await bench.inject("hang", duration=0.85)
    await to_the_end(bench)
    (await bench.finish(takeovers=(1, 1), no_alerts=["failsafe"])).assert_passed()


@pytest.mark.parametrize("parameters", [{"COM_OBL_RC_ACT": 5}, {"COM_OBL_RC_ACT": 4}])
async def test_it_also_recovers_from_a_hold_or_a_landing(bench, parameters):
    await bench.start(MISSION, config=CONFIG, parameters=parameters)
    await bench.take_off()
    await into_a_dodge(bench)
    await bench.inject("hang", duration=2)
    await to_the_end(bench)
    (await bench.finish(takeovers=(2, 3))).assert_passed()


async def test_the_item_that_a_failsafes_return_chose_is_nobodys_order(bench):
    async def flight(bench):
        mission = [TAKE_OFF, (60, 0, -30), (260, 0, -30), (260, 60, -30)]
        await bench.start(mission, config=CONFIG, parameters={"RTL_TYPE": 2})
        await bench.take_off()
        await bench.sleep(8)
        bench.meet("helicopter", 30, kind="crewed", speed=20, bearing=90)
        await bench.sleep(16)
        await bench.inject("hang", duration=3)
        await to_the_end(bench)

    (await bench.compare(flight, takeovers=(2, 3))).assert_passed()


async def test_goals_are_flown_on_after_a_restart(bench):
    goals = [(120, 0, -30), (120, 60, -30)]
    await bench.start(config={"flight": {"mode": "navigate", "goals": goals}})
    await bench.take_off(height=30, wait=False)
    await bench.until("the way out", lambda: bench.vehicle.position[0] > 40)
    await bench.inject("restart")
    await to_the_end(bench)
    (await bench.finish(ends_at=goals[-1], no_alerts=["goals not flown"])).assert_passed()


async def test_a_restart_that_comes_too_late_lets_the_vehicle_come_down_and_says_so(bench):
    await bench.start([TAKE_OFF, (100, 0, -30), (100, 300, -30)], config=CONFIG)
    await bench.take_off()
    await bench.sleep(24)
    await into_a_dodge(bench)
    await bench.inject("restart", duration=42)
    await bench.until("the descent", lambda: bench.vehicle.phase == "landing")
    await to_the_ground(bench)
    result = await bench.finish(separation="broken", ends_at=(0, 0, 0), alerts=["too far"])
    result.assert_passed()


async def test_it_asks_for_offboard_again_in_the_same_conflict(bench):
    await bench.start(MISSION, config=CONFIG)
    await bench.take_off()
    bench.meet("helicopter", 32, kind="crewed", speed=20, bearing=90)
    await bench.inject("deny-offboard", count=5)
    await to_the_end(bench)
    (await bench.finish(alerts=["offboard denied"], takeovers=(1, 2))).assert_passed()


@pytest.mark.parametrize("fault", ["hang", "restart"])
async def test_a_programs_flight_is_protected_again_after_a_fault(bench, fault):
    await bench.start(config=CONFIG | {"flight": {"mode": "filter"}})
    await bench.offboard(position=(60, 0, -40))
    await bench.arm()
    await bench.sleep(22)
    await into_a_dodge(bench, 34)
    await bench.inject(fault, duration=2)
    await bench.sleep(60)
    (await bench.finish(ends_at=(60, 0, -40), no_alerts=["overridden"])).assert_passed()


def test_a_goto_of_the_programs_that_reaches_px4_after_the_takeover_is_not_the_pilot():
    rig = Programmed().run(3.0)
    assert conflict(rig, seconds=3)
    place = HOME.to_geodetic((40.0, 0.0, -60.0))
    goto = complete(replace(Commands(1).reposition(*place), system=245, component=190))
    rig._taken.append((goto, rig.now))
    rig.autopilot.send(ONBOARD, goto)  # as when a slow tick has let the gate go stale
    assert rig.autopilot.vehicle.mode is Mode.HOLD
    assert (rig.run(1.0).control, rig.autopilot.vehicle.mode) == ("active", Mode.OFFBOARD)
    assert "NPVO overridden, keeping out" not in rig.texts


def test_it_protects_once_its_ticks_are_on_time():
    rig = Rig()
    for _ in range(30):
        rig.now += 0.35
        rig.run(TICK)
    assert {each.name: each.level for each in rig.status.findings}["CPU"] == "fail"
    assert conflict(rig.run(4.0), seconds=3)
    assert rig.control == "active"


def test_a_check_that_fails_for_a_while_in_a_dodge_does_not_leave_the_vehicle_hovering():
    rig = Rig().run(3.0)
    vehicle = rig.autopilot.vehicle
    assert conflict(rig, seconds=3)
    vehicle.parameters["NAV_TRAFF_AVOID"] = 2
    conflict(rig, start=-2350.0, seconds=14)
    assert (rig.control, vehicle.mode) == ("suspended", Mode.HOLD)
    vehicle.parameters["NAV_TRAFF_AVOID"] = 1
    assert "NPVO handed back to hold" in rig.run(260.0).texts
    assert math.hypot(*vehicle.body.position[:2]) < 3.0


def test_a_restarted_app_does_not_fight_another_programs_offboard_flight():
    rig = Rig().run(3.0)
    drone_passes(rig, seconds=7)
    memo = rig.pipeline.memo
    assert memo.unfinished
    rig.restart(Startup(unfinished=memo.unfinished)).sent.clear()
    for _ in range(200):
        rig.autopilot.vehicle.follow((1.0, 0.0, 0.0))
        rig.run(TICK)
    assert "SET_POSITION_TARGET_LOCAL_NED" not in {message.name for message in rig.sent}
    assert Command.SET_MODE not in {message.fields.get("command") for message in rig.sent}
    assert rig.status.reason == "another program flies"


def test_the_memo_is_on_disk_only_while_there_is_something_to_remember():
    rig, config = Rig().run(3.0), Config()
    drone_passes(rig, seconds=7)
    for memo in (rig.pipeline.memo, Memo()):
        file = MemoFile(config, at_once)
        file.update(memo)
        file.close()
        assert MemoFile(config, at_once).memo == memo
        assert memo_path(config).exists() == (memo.unfinished is not None)


@pytest.mark.parametrize("data", [b"", b"\0" * 90, b'{"unfinished": {"uptime": "x"}}', b"[" * 9999])
def test_a_damaged_memo_takes_nothing_up_and_flies_no_goals(data, caplog):
    path = memo_path(Config())
    path.parent.mkdir(parents=True)
    path.write_bytes(data)
    assert MemoFile(Config(), at_once).memo == Memo(goals_spent=True)
    assert "cannot be read" in caplog.text


def test_a_position_that_comes_back_before_the_heartbeat_does_not_end_the_dodge():
    rig = Rig().run(3.0)
    assert conflict(rig)
    rig.passes = lambda message: False
    rig.run(4.0).passes = lambda message: message.name != "HEARTBEAT"
    rig.run(0.5).passes = lambda message: True
    assert (rig.run(1.0).control, rig.texts.count("NPVO has control")) == ("active", 1)


async def test_a_goto_keeps_its_speed_and_heading_if_the_app_restarts_just_before_a_dodge(bench):
    async def flight(bench):
        await bench.start()
        await bench.take_off(height=30)
        await bench.goto((180, 0, -30), speed=3, heading=90)
        await bench.sleep(5)
        bench.meet("drone", 20, bearing=90)
        await bench.sleep(12)
        await bench.inject("restart")
        await bench.until("the goal", lambda: bench.vehicle.position[0] > 179, 200)

    (await bench.compare(flight, takeovers=(1, 1))).assert_passed()


async def test_a_survey_has_no_gap_if_it_was_left_while_the_position_had_jumped_ahead(bench):
    async def flight(bench):
        await bench.start([*SURVEY[:3], Item("DO_SET_CAM_TRIGG_DIST", (12, 0, 1)), *SURVEY[4:]])
        await bench.take_off()
        await bench.sleep(6)
        bench.meet("drone", 22.8, speed=14)
        await bench.sleep(15.1)
        await bench.inject("position-reset", duration=3)
        await to_the_end(bench)

    (await bench.compare(flight, takeovers=(1, 1))).assert_passed()

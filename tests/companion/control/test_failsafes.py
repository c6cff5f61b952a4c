"""What the app does in each of PX4's failsafes. The scenarios fly the plainest cases."""

import re
from pathlib import Path

import pytest

from companion.control.authority import AUTHORITY, Case
from companion.px4.failsafe import Cause
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from companion.px4.versions import Version
from sitl.testing import Item
from tests.companion.conflicts import conflict, drone_passes
from tests.companion.control.flights import (
    CONFIG,
    TAKE_OFF,
    into_a_dodge,
    said,
    to_the_ground,
)
from tests.helpers import Rig

FAR = [TAKE_OFF, Item("DO_CHANGE_SPEED", (1, 10)), (900, 0, -30)]
LINK = {"NAV_DLL_ACT": 2, "COM_DL_LOSS_T": 5}
HOME = (0, 0, 0)


async def out_and_lost(bench, config=None, **parameters):
    await bench.start(FAR, config=config, parameters=LINK | parameters)
    await bench.take_off()
    await bench.sleep(14)
    await bench.inject("ground-link-loss")
    await bench.until("the failsafe", lambda: bench.vehicle.failsafe)


def test_the_manual_has_the_table_that_the_app_flies_by():
    manual = (Path(__file__).parents[3] / "docs" / "protection.md").read_text()
    rows = dict(re.findall(r"^\| ([^|]+) \| (Steers|Keeps out) \|", manual, re.MULTILINE))
    assert rows == {case.value: "Keeps out" if AUTHORITY[case] else "Steers" for case in Case}


@pytest.mark.both_autopilots
async def test_a_dodge_in_the_hold_before_a_return_ends_in_the_return(bench):
    await out_and_lost(bench, COM_FAIL_ACT_T=20)
    await bench.sleep(5)
    bench.add_intruder(
        name="drone",
        position=bench.vehicle.position,
        time=9,
        motion={"type": "straight", "velocity": (0, 8, 0)},
        reports_velocity=True,
    )
    await to_the_ground(bench)
    (await bench.finish(ends_at=HOME, alerts=["handed back to return"])).assert_passed()


async def test_a_hold_for_a_lost_link_is_guarded_and_given_back(bench):
    await out_and_lost(bench, NAV_DLL_ACT=1)
    await bench.sleep(10)
    place = bench.vehicle.position
    bench.meet("drone", 12)
    await bench.sleep(40)
    (await bench.finish(takeovers=(1, 1), final_mode="hold", ends_at=place)).assert_passed()


@pytest.mark.both_autopilots
@pytest.mark.parametrize("fault", ["hang", "restart"])
async def test_a_fault_in_a_failsafes_dodge_costs_a_moment(bench, fault):
    await out_and_lost(bench, CONFIG)
    await bench.sleep(7)
    await into_a_dodge(bench, 34)
    await bench.inject(fault, duration=2)
    await to_the_ground(bench)
    (await bench.finish(ends_at=HOME, takeovers=(2, 4))).assert_passed()


async def test_an_app_that_exits_in_a_failsafes_dodge_gives_back_the_return(bench):
    await out_and_lost(bench, CONFIG | {"flight": {"shutdown_grace": 0.5}})
    await bench.sleep(7)
    await into_a_dodge(bench)
    await bench.inject("sigterm")
    await to_the_ground(bench)
    assert bench.vehicle.position == pytest.approx(HOME, abs=2.0)


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [({"NAV_DLL_ACT": 3}, "emergency landing"), ({"GF_MAX_HOR_DIST": 120}, "PX4 failsafe")],
)
async def test_it_keeps_out_of_a_landing_and_of_a_cause_that_it_cannot_name(
    bench, parameters, reason
):
    await out_and_lost(bench, **{"NAV_DLL_ACT": 0} | parameters)
    await bench.sleep(7)
    bench.meet("drone", 9)
    await bench.sleep(12)
    expected = {"offboard_requests": (0, 0), "alerts": [f"not avoiding: {reason}"]}
    (await bench.finish(separation="broken", **expected)).assert_passed()
    assert said(bench, f"not protected: {reason}")


async def test_the_return_after_a_program_has_stopped_is_guarded(bench):
    await bench.start(config={"flight": {"mode": "filter"}})
    await bench.offboard(position=(150, 0, -30))
    await bench.arm()
    await bench.sleep(30)
    bench._stage.own.program.stop()
    await bench.until("the failsafe", lambda: bench.vehicle.failsafe)
    bench._stage.own.order("return", by_pilot=False)
    await bench.sleep(4)
    bench.meet("drone", 12, bearing=90)
    await to_the_ground(bench)
    (await bench.finish(ends_at=HOME, takeovers=(1, 1))).assert_passed()


def returning_for_the_battery(**options):
    rig = Rig(**options)
    vehicle = rig.autopilot.vehicle
    vehicle.place((400.0, 0.0, -60.0))
    rig.run(4.0)
    vehicle.parameters |= {"SIM_BAT_MIN_PCT": 6.0, "SIM_BAT_DRAIN": 1.0}
    return rig


def test_a_failsafe_whose_event_was_lost_is_asked_about():
    rig = returning_for_the_battery()
    rig.passes = lambda message: message.name != "EVENT"
    assert rig.run(9.0).status.reason == "PX4 failsafe"
    rig.passes = lambda message: True
    assert rig.run(1.5).status.vehicle.failsafe.cause is Cause.CRITICAL_BATTERY
    assert rig.status.reason is None


def test_an_app_that_starts_during_a_failsafe_learns_its_cause():
    rig = returning_for_the_battery().run(9.0).restart()
    assert rig.run(6.0).status.vehicle.failsafe[:2] == (Cause.CRITICAL_BATTERY, Mode.RETURN)


def test_an_emergency_whose_event_was_lost_is_not_taken_for_the_failsafe_before_it():
    rig = returning_for_the_battery().run(9.0)
    rig.passes = lambda message: message.name not in ("EVENT", "CURRENT_EVENT_SEQUENCE")
    rig.autopilot.vehicle.parameters["SIM_BAT_MIN_PCT"] = 1.0
    north = rig.run(8.0).autopilot.vehicle.body.position[0]
    rig.sent.clear()
    drone_passes(rig, north - 40.0, seconds=5)
    assert rig.status.reason == "emergency landing"
    assert Command.SET_MODE not in {message.fields.get("command") for message in rig.sent}


def test_on_v1_14_a_mere_warning_does_not_end_the_protection_of_a_hold():
    rig = Rig(plays=Version(1, 14)).run(4.0)
    rig.autopilot.vehicle.parameters |= {"SIM_BAT_MIN_PCT": 12.0, "SIM_BAT_DRAIN": 1.0}
    assert rig.run(4.0).status.vehicle.heartbeat["system_status"] == 5
    assert conflict(rig, seconds=3)
    assert rig.control == "active"

"""On the pad, in the climb from it and in the descent to it. Scenarios fly the plainest cases."""

import math
from pathlib import Path

import pytest

from companion import InputError
from companion.recording.reader import Log
from sitl.testing import Item
from tests.companion.control.flights import MISSION, TAKE_OFF, said, to_the_end, to_the_ground

AUTHORISED = {"COM_ARM_AUTH_REQ": 1}
LANDING = [TAKE_OFF, (30, 0, -30), Item("NAV_LAND", position=(30, 0, 0))]


def helicopter(bench, seconds, height):
    bench.add_intruder(
        name="helicopter",
        kind="crewed",
        position=(0, 0, -height),
        time=seconds,
        motion={"type": "straight", "velocity": (0, 40, 0)},
        reports_velocity=True,
    )


async def into_a_paused_take_off(bench):
    await bench.start(MISSION)
    await bench.take_off(wait=False)
    bench.meet("drone", 9, speed=3, bearing=90)
    await bench.until("a takeover", lambda: bench.vehicle.app_in_control)
    await bench.sleep(1)


def furthest_while_low(bench, spot, height=27.0):
    low = (each for each in bench.track if each.app_in_control and each.height < height)
    return max(math.dist(each.position[:2], spot) for each in low)


async def test_it_says_when_to_launch_and_when_not_to(bench):
    await bench.start(MISSION)
    await bench.sleep(6)
    helicopter(bench, 40, 60)
    await bench.sleep(70)
    launch = [alert.text for alert in said(bench, "launch")]
    changes = [text for text, last in zip(launch, [None, *launch], strict=False) if text != last]
    assert changes == [f"NPVO {text}" for text in ("clear to launch", "do not launch: traffic")] + [
        "NPVO clear to launch"
    ]


async def test_with_a_dead_receiver_it_does_not_say_clear_to_launch(bench):
    await bench.start(MISSION)
    await bench.sleep(6)
    await bench.inject("traffic-silence")
    await bench.sleep(20)
    assert said(bench, "launch")[-1].text == "NPVO cannot tell if it is clear to launch"
    assert said(bench, "receiver autopilot silent")
    assert said(bench, "not protected: no receiver works")


@pytest.mark.both_autopilots
async def test_a_dock_that_obeys_the_app_cannot_arm_until_the_helicopter_has_passed(bench):
    await bench.start(MISSION)
    await bench.set_parameters(AUTHORISED | {"COM_ARM_AUTH_ID": bench._stage.own.ground.system})
    helicopter(bench, 45, 60)
    await bench.sleep(4)
    with pytest.raises(InputError, match="would not arm"):
        await bench.arm()
    await bench.take_off()
    assert said(bench, "clear to launch")[-1].time > said(bench, "do not launch")[-1].time


async def test_under_a_helicopter_that_it_cannot_get_clear_of_it_stays_low(bench):
    await bench.start([Item("NAV_TAKEOFF", position=(0, 0, -60)), (60, 0, -60)])
    helicopter(bench, 60, 60)
    passes = bench.time + 60
    await bench.sleep(4)
    await bench.take_off(wait=False)
    await to_the_end(bench)
    assert max(each.height for each in bench.track if each.time < passes) < 6.0
    assert furthest_while_low(bench, (0, 0)) < 1.0
    (approach,) = (await bench.finish(separation="broken")).closest_approaches
    assert (approach.collision, approach.no_escape) == (
        False,
        "too low over its spot to move sideways",
    )


@pytest.mark.both_autopilots
async def test_takeoff_mode_ends_at_its_own_height(bench):
    await bench.start()
    await bench.take_off(height=35, wait=False)
    bench.meet("drone", 8, bearing=90)
    await bench.sleep(45)
    result = await bench.finish(takeovers=(1, 2), final_mode="hold", ends_at=(0, 0, -35))
    result.assert_passed()


async def test_a_landing_waits_above_a_drone_that_hovers_over_its_spot(bench):
    await bench.start(LANDING)
    await bench.take_off()
    leaves = [
        {"duration": 45, "motion": {"type": "hovering"}},
        {"duration": 60, "motion": {"type": "straight", "velocity": (0, 4, 0)}},
    ]
    motion = {"type": "changing", "phases": leaves}
    bench.add_intruder(name="drone", position=(33, 0, -8), motion=motion, reports_velocity=True)
    await to_the_ground(bench)
    (await bench.finish(ends_at=(30, 0, 0), takeovers=(1, 2))).assert_passed()


async def test_a_paused_landing_keeps_over_its_spot_in_a_wind(bench):
    await bench.start(LANDING, wind=(3, 4))
    await bench.take_off()
    await bench.until("the descent", lambda: bench.vehicle.phase == "landing")
    bench.meet("drone", 15, speed=3, bearing=90)
    await to_the_ground(bench)
    (await bench.finish(takeovers=(1, 2), ends_at=(30, 0, 0))).assert_passed()
    assert furthest_while_low(bench, (30, 0)) < 1.0


@pytest.mark.both_autopilots
async def test_a_landing_away_from_the_last_waypoint_is_given_back_as_a_landing(bench):
    await bench.start([TAKE_OFF, (30, 0, -30), Item("NAV_LAND", position=(60, 0, 0))])
    await bench.take_off()
    await bench.until("the descent", lambda: bench.vehicle.phase == "landing")
    bench.meet("drone", 12, bearing=90)
    assert not bench.mission_completed
    await bench.until("the disarming", lambda: not bench.vehicle.armed, 120)
    await bench.sleep(3)
    assert said(bench, "handed back to mission")
    assert bench.mission_completed
    (await bench.finish(takeovers=(1, 2), ends_at=(60, 0, 0))).assert_passed()


async def test_a_landing_that_will_be_over_in_time_goes_on_down(bench):
    await bench.start(LANDING)
    await bench.take_off()
    await bench.until("the descent", lambda: bench.vehicle.phase == "landing")
    helicopter(bench, 60, 40)
    await to_the_ground(bench)
    (await bench.finish(takeovers=(0, 0))).assert_passed()


async def test_a_stall_in_a_paused_take_off_does_not_end_the_mission(bench):
    await into_a_paused_take_off(bench)
    await bench.inject("hang", duration=2)
    await to_the_end(bench)
    (await bench.finish(takeovers=(2, 3))).assert_passed()


async def test_a_returns_descent_is_not_given_back_to_a_return_that_would_climb_again(bench):
    await bench.start(MISSION, parameters={"RTL_CONE_ANG": 0})
    await bench.take_off()
    await bench.sleep(8)
    await bench.set_mode("return")
    await bench.until("the descent", lambda: bench.vehicle.phase == "landing")
    bench.meet("drone", 11, bearing=90)
    await to_the_ground(bench)
    (await bench.finish(takeovers=(1, 1), ends_at=(0, 0, 0))).assert_passed()
    assert max(each.height for each in bench.track if each.time > bench.takeovers[0].end) < 27.0


async def test_a_landing_is_unprotected_from_its_last_metres_until_it_is_over(bench):
    await bench.start(LANDING)
    await bench.take_off()
    await to_the_ground(bench)
    await bench.sleep(2)
    log = (await bench.finish()).log
    reasons = [entry["hindrance"] for _, entry in Log(Path(log)).entries("control")]
    assert set(reasons[reasons.index("touching down") :]) == {"touching down", "on the ground"}


async def test_a_take_off_stays_over_its_pad_when_the_position_jumps(bench):
    await bench.start(MISSION)
    await bench.take_off(wait=False)
    helicopter(bench, 80, 60)
    await bench.sleep(0.6)
    await bench.inject("position-reset", duration=3)
    await bench.sleep(30)
    assert furthest_while_low(bench, (0, 0)) < 3.0


@pytest.mark.both_autopilots
async def test_the_descent_of_a_return_along_the_mission_is_guarded_as_a_landing(bench):
    await bench.start([TAKE_OFF, (40, 0, -30), (300, 0, -30)], parameters={"RTL_TYPE": 2})
    await bench.take_off()
    await bench.until("the second leg", lambda: bench.vehicle.position[0] > 50)
    await bench.set_mode("return")
    await bench.until("the descent", lambda: bench.vehicle.phase == "landing", 120)
    bench.meet("drone", 12, bearing=90)
    await to_the_ground(bench)
    expected = {"takeovers": (1, 1), "ends_at": (0, 0, 0), "alerts": ["handed back to land"]}
    (await bench.finish(**expected)).assert_passed()


async def test_a_take_off_is_handed_back_if_px4_corrects_home_during_its_dodge(bench):
    await into_a_paused_take_off(bench)
    vehicle = bench._stage.own.autopilot.vehicle
    vehicle.navigator.home = (0.0, 0.0, -1.2)
    await to_the_end(bench)
    (await bench.finish(takeovers=(1, 1), no_alerts=["not clear"])).assert_passed()

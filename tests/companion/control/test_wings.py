"""A VTOL and a plane in conflicts. Distances also suit the 10 m/s of PX4's simulated VTOL."""

import math
from pathlib import Path

import numpy as np
import pytest

from companion.recording import replay
from companion.recording.reader import Log
from companion.recording.report import write_report
from sitl.testing import Item

on_both = pytest.mark.both_autopilots
either_wing = pytest.mark.parametrize("airframe", ["vtol", "plane"])
DOWN = -60
LOST_LINK = {"NAV_DLL_ACT": 2, "COM_DL_LOSS_T": 5, "RTL_RETURN_ALT": 60.0}


def at(north, east=0, down=DOWN):
    return north, east, down


def take_off(airframe):
    if airframe == "vtol":
        return Item("NAV_VTOL_TAKEOFF", position=at(80))
    return Item("NAV_TAKEOFF", position=at(150, 0, -40))


async def cruising(bench, airframe, *items, **conditions):
    """Returns once it flies north on the wing, toward the first of the items."""
    await bench.start([take_off(airframe), at(450), *items], airframe=airframe, **conditions)
    await bench.take_off()
    await bench.until("the first waypoint", lambda: bench.vehicle.item >= 2)


async def takeover(bench, timeout=60):
    await bench.until("a takeover", lambda: bench.vehicle.app_in_control, timeout)


async def handed_back(bench, timeout=300):
    await takeover(bench)
    await bench.until("the hand-back", lambda: not bench.vehicle.app_in_control, timeout)
    await bench.sleep(4)


def said(bench, words):
    return any(words in alert.text for alert in bench.alerts)


@on_both
@either_wing
async def test_it_passes_a_drone_and_hands_back_on_its_leg(bench, airframe):
    await cruising(bench, airframe, at(4000))
    bench.meet("drone", 18, bearing=40)
    await handed_back(bench)
    vehicle = bench.vehicle
    assert vehicle.mode == "mission"
    assert abs(vehicle.position[1]) < 10
    assert vehicle.height == pytest.approx(-DOWN, abs=5)
    (await bench.finish(takeovers=(1, 2))).assert_passed()


@on_both
@either_wing
async def test_it_keeps_well_clear_of_a_helicopter(bench, airframe):
    await cruising(bench, airframe, at(6000))
    bench.meet("helicopter", 75, kind="crewed", bearing=-20)
    await bench.sleep(80)
    await bench.until("the hand-back", lambda: not bench.vehicle.app_in_control, 300)
    await bench.sleep(4)
    assert abs(bench.vehicle.position[1]) < 10
    (await bench.finish(takeovers=(1, 3))).assert_passed()


@on_both
@pytest.mark.parametrize("windy", [False, True], ids=["calm", "windy"])
async def test_a_fence_leaves_it_room_to_turn_and_to_orbit(bench, windy):
    """The helicopter comes along the open side, so it drives the vehicle against the fence."""
    fence = {"inclusion": True, "polygon": [[-600, -450], [6500, -450], [6500, 400], [-600, 400]]}
    wind = (0, 5) if windy else (0, 0)
    await cruising(bench, "vtol", at(6000), zones=[fence], wind=wind)
    bench.meet("helicopter", 70, kind="crewed", offset=(0, -450, 0))
    await bench.sleep(75)
    await bench.until("the hand-back", lambda: not bench.vehicle.app_in_control, 300)
    assert 150 < max(sample.position[1] for sample in bench.track) < 400 - 80
    (await bench.finish(takeovers=(1, 3))).assert_passed()


@on_both
async def test_a_survey_goes_on_from_where_it_was_left(bench):
    camera_on, camera_off = (Item("DO_SET_CAM_TRIGG_DIST", (each, 0, 1)) for each in (25, 0))

    async def flight(bench):
        lines = camera_on, at(1100), at(1100, 150), at(800, 150), camera_off
        await cruising(bench, "vtol", *lines)
        bench.meet("drone", 16, bearing=20)
        await bench.until("the mission's end", lambda: bench.mission_completed, 400)

    result = await bench.compare(flight)
    result.assert_passed()
    assert result.takeovers
    assert "pictures" in {check.name for check in result.checks if check.judged}
    assert not said(bench, "gap")


@on_both
@either_wing
async def test_a_return_for_a_lost_link_is_guarded_and_goes_on(bench, airframe):
    await cruising(bench, airframe, at(4000), parameters=LOST_LINK)
    await bench.until("a long way out", lambda: bench.vehicle.position[0] > 650)
    await bench.inject("ground-link-loss")
    await bench.until("the return", lambda: bench.vehicle.mode == "return")
    await bench.until("the turn for home", lambda: bench.vehicle.velocity[0] < -7)
    await bench.sleep(5)
    bench.meet("drone", 16)
    await handed_back(bench)
    assert bench.vehicle.mode == "return"
    await bench.until("home", lambda: math.hypot(*bench.vehicle.position[:2]) < 100)
    (await bench.finish(takeovers=(1, 2))).assert_passed()


@on_both
async def test_a_stalled_app_leaves_it_to_px4_and_then_goes_on(bench):
    await cruising(bench, "vtol", at(4000))
    bench.meet("drone", 18, bearing=-30, judged=False)
    await takeover(bench)
    await bench.sleep(1)
    await bench.inject("hang", duration=8)
    await bench.until("the failsafe", lambda: bench.vehicle.failsafe, 5)
    await bench.until("the mission", lambda: bench.vehicle.mode == "mission", 200)
    await bench.sleep(4)
    assert abs(bench.vehicle.position[1]) < 10
    assert bench.vehicle.velocity[0] > 7
    (await bench.finish(separation="broken")).assert_passed()


@on_both
async def test_a_quad_chute_in_a_manoeuvre_gets_its_failsafe(bench):
    await cruising(bench, "vtol", at(4000))
    bench.meet("helicopter", 70, kind="crewed", judged=False)
    await takeover(bench)
    await bench.sleep(3)
    await bench.inject("quad-chute")
    await bench.until("the failsafe's return", lambda: bench.vehicle.mode == "return", 12)
    assert (bench.vehicle.form, bench.vehicle.failsafe) == ("hover", True)
    (await bench.finish(separation="broken")).assert_passed()


@on_both
async def test_a_vtols_climb_is_guarded_and_it_then_takes_to_the_wing(bench):
    await bench.start([take_off("vtol"), at(4000)], airframe="vtol")
    await bench.take_off(wait=False)
    bench.meet("drone", 14)
    await takeover(bench)
    assert bench.vehicle.form == "hover"
    await bench.until("the wing", lambda: bench.vehicle.form == "wing")
    await bench.sleep(5)
    (await bench.finish(takeovers=(1, 3))).assert_passed()


@on_both
async def test_a_vtols_descent_is_guarded_and_ends_on_its_spot(bench):
    await cruising(bench, "vtol", Item("NAV_VTOL_LAND", position=at(750, 0, 0)))
    await bench.until("the descent", lambda: bench.vehicle.phase == "landing")
    bench.meet("drone", 16)
    await bench.until("the landing", lambda: not bench.vehicle.armed, 200)
    assert math.dist(bench.vehicle.position[:2], (750, 0)) < 3
    (await bench.finish(takeovers=(1, 3))).assert_passed()


def hovering(bench, position, seconds):
    """Adds a drone that hovers there for so long, and then climbs away."""
    points = [(0, 0, 0)] * seconds + [(0, 0, -5 * second) for second in range(1, 40)]
    motion = {"type": "points", "step": 1.0, "points": points}
    bench.add_intruder(name="hovering", kind="drone", position=position, motion=motion)


@on_both
async def test_a_transition_waits_for_a_drone_that_is_in_its_way(bench):
    await bench.start([take_off("vtol"), at(4000)], airframe="vtol")
    await bench.take_off(wait=False)
    hovering(bench, at(32), 50)
    await bench.until("the wing", lambda: bench.vehicle.form == "wing", 200)
    await bench.sleep(10)
    (await bench.finish(takeovers=(1, 4))).assert_passed()


LANDING = (
    Item("DO_LAND_START"),
    Item("NAV_WAYPOINT", position=at(900, 0, -40)),
    Item("NAV_LAND", position=at(1500, 0, 0)),
)


@on_both
async def test_a_planes_take_off_and_final_approach_give_alerts_only_and_say_so(bench):
    await cruising(bench, "plane", *LANDING)
    await bench.until("the approach", lambda: bench.vehicle.phase == "landing")
    bench.meet("drone", 14, judged=False)
    await bench.sleep(16)
    assert said(bench, "not protected: take-off run")
    assert said(bench, "not protected: final approach")
    assert said(bench, "not avoiding")
    (await bench.finish(takeovers=(0, 0), separation="broken")).assert_passed()


async def test_a_final_approach_is_not_begun_into_a_helicopter(bench):
    await cruising(bench, "plane", at(2000), at(2600, 0, -40), Item("NAV_LAND", (), at(3200, 0, 0)))
    await bench.sleep(50)
    bench.meet("helicopter", 75, kind="crewed", bearing=80)
    await bench.until("the landing", lambda: bench.vehicle.height < 1, 500)
    assert abs(bench.vehicle.position[1]) < 10
    assert bench.vehicle.position[0] > 3000
    (await bench.finish(takeovers=(1, 4))).assert_passed()


@on_both
async def test_a_loiter_keeps_its_circle_and_its_time(bench):
    async def flight(bench):
        loiter = Item("NAV_LOITER_TIME", (40, 0, -100, 0), at(700))
        await cruising(bench, "vtol", loiter, at(700, 400))
        await bench.until("the loiter", lambda: bench.vehicle.position[0] > 600)
        bench.meet("drone", 18)
        await bench.until("the mission's end", lambda: bench.mission_completed, 300)

    result = await bench.compare(flight)
    result.assert_passed()
    assert result.takeovers


@on_both
async def test_a_goto_is_flown_on_to_its_orbit(bench):
    await cruising(bench, "plane", at(4000))
    await bench.goto(at(1200, 300))
    await bench.sleep(5)
    bench.meet("drone", 16)
    await handed_back(bench)
    await bench.sleep(45)
    away = [math.dist(each.position[:2], (1200, 300)) for each in bench.track[-200:]]
    assert np.mean(away) == pytest.approx(80, abs=15)
    (await bench.finish(takeovers=(1, 2))).assert_passed()


def mean_speed(bench, seconds=10):
    return np.mean([each.speed for each in bench.track if each.time > bench.time - seconds])


@on_both
@pytest.mark.parametrize("by", ["mission", "ground"])
async def test_its_airspeed_is_put_back(bench, by):
    slower = [Item("DO_CHANGE_SPEED", (0, 16.5, -1))] * (by == "mission")
    await cruising(bench, "plane", *slower, at(600), at(4000))
    await bench.sleep(1)
    if by == "ground":  # PX4 may heed it only from the next waypoint
        await bench.set_speed(16.5)
    await bench.sleep(38)  # PX4's plane is slow to lose speed
    before = mean_speed(bench)
    bench.meet("drone", 16)
    await handed_back(bench)
    await bench.sleep(30)
    assert before < 18
    assert mean_speed(bench) == pytest.approx(before, abs=1)


async def test_a_mode_from_the_ground_wins_on_the_wing(bench):
    await cruising(bench, "vtol", at(4000))
    bench.meet("helicopter", 70, kind="crewed", judged=False)
    await takeover(bench)
    await bench.set_mode("hold")
    await bench.sleep(10)
    assert bench.vehicle.mode == "hold"
    assert said(bench, "overridden")
    (await bench.finish(separation="overridden")).assert_passed()


@on_both
async def test_a_programs_flight_on_the_wing_is_protected(bench):
    await cruising(bench, "vtol", at(4000), config={"flight": {"mode": "filter"}})
    await bench.offboard(position=at(3000, 300))
    await bench.sleep(8)
    bench.meet("drone", 16, bearing=-50)
    await handed_back(bench)
    assert bench.vehicle.mode == "offboard"
    assert said(bench, "offboard protected")
    assert said(bench, "handed back to the program")
    (await bench.finish(takeovers=(1, 2))).assert_passed()


async def test_it_navigates_through_its_goals_and_passes_a_drone(bench):
    flight = {"mode": "navigate", "goals": [at(1500), at(1500, 900)]}
    await bench.start([take_off("plane"), at(4000)], airframe="plane", config={"flight": flight})
    await bench.take_off()
    await bench.until("the first leg", lambda: bench.vehicle.height > 50)
    await bench.set_mode("hold")
    await bench.until("the way to the goal", lambda: bench.vehicle.position[0] > 700)
    bench.meet("drone", 16, bearing=30)
    await bench.until("the last goal", lambda: bench.vehicle.position[1] > 800, 200)
    await bench.sleep(40)
    away = [math.dist(each.position[:2], (1500, 900)) for each in bench.track[-100:]]
    assert max(away) < 120
    (await bench.finish()).assert_passed()


@either_wing
async def test_its_log_replays_and_has_a_report(bench, airframe, tmp_path):
    await cruising(bench, airframe, at(4000))
    bench.meet("drone", 18, bearing=40)
    await handed_back(bench)
    log = Path((await bench.finish()).log)
    assert replay.compare(Log(log)).same
    write_report(log, report := tmp_path / "wing.html")
    assert "handed back to mission" in report.read_text()

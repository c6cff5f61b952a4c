"""Holds the stand-in's flight on the wing to PX4's, as test_conformance.py does."""

import pytest

from sitl.scenarios.items import MavCmd
from sitl.testing import Item
from tests.sitl.listening import listen, listen_onboard
from tests.sitl.wing_flights import (
    HEIGHT,
    at,
    away,
    is_clockwise,
    item,
    off_course,
    on_the_wing,
    ready,
    since,
    steer,
)

pytestmark = pytest.mark.both_autopilots

FAR_NORTH = at(4000, 0)
LOITER_RADIUS = 80  # m
RUNWAY = [
    Item("DO_LAND_START"),
    Item("NAV_LOITER_TO_ALT", (1, 80, 0, 1), at(500, 80, 25)),
    Item("NAV_LAND", position=(900, 0, 0)),
]


def release(bench):
    return tuple(bench._stage.own.record.version[:2])


async def test_offboard_turns_a_wing_to_the_velocity_at_the_height_and_the_trim_airspeed(bench):
    await on_the_wing(bench, "plane", Item("DO_CHANGE_SPEED", (0, 16, -1)), FAR_NORTH)
    await bench.sleep(10)
    assert bench.vehicle.speed == pytest.approx(16, abs=1.5)
    await steer(bench, 0, HEIGHT, 10)
    assert bench.vehicle.speed == pytest.approx(20, abs=1.5)
    north = bench.vehicle.position[0]
    await steer(bench, 90, HEIGHT, 2)
    assert off_course(bench.vehicle, 55) < 15
    await steer(bench, 90, HEIGHT, 3)
    assert off_course(bench.vehicle, 90) < 6
    assert bench.vehicle.position[0] - north == pytest.approx(46, abs=9)

    await steer(bench, 90, HEIGHT + 30, 10)
    assert bench.vehicle.height - HEIGHT == pytest.approx(21, abs=4)
    await steer(bench, 90, HEIGHT + 30, 12)
    assert bench.vehicle.height - HEIGHT == pytest.approx(29, abs=2.5)
    await steer(bench, 90, HEIGHT, 10)
    assert bench.vehicle.height - HEIGHT == pytest.approx(15, abs=4)


async def test_offboard_follows_the_line_through_a_position_and_ignores_a_velocity_alone(bench):
    await on_the_wing(bench, "plane", FAR_NORTH, COM_OBL_RC_ACT=5)
    await steer(bench, 0, HEIGHT, 22, through=(0, 100))
    assert bench.vehicle.position[1] == pytest.approx(100, abs=4)
    await bench.offboard(velocity=(0, -10, 0))
    await bench.sleep(5)
    assert (bench.vehicle.mode, off_course(bench.vehicle, 0) < 10) == ("offboard", True)


async def test_a_wing_whose_setpoints_stop_orbits_the_place_where_hold_began(bench):
    await on_the_wing(bench, "plane", FAR_NORTH, COM_OBL_RC_ACT=5)
    orbits = listen_onboard(bench, "ORBIT_EXECUTION_STATUS")
    await steer(bench, 0, HEIGHT, 8)
    assert not orbits
    last = bench.vehicle.position
    await bench.sleep(28)
    centre = bench.vehicle.target
    assert (bench.vehicle.mode, bench.vehicle.failsafe) == ("hold", True)
    assert centre[0] - last[0] == pytest.approx(22, abs=12)
    assert orbits[-1]["radius"] == LOITER_RADIUS
    assert max(away(sample, centre) for sample in since(bench, bench.time - 26)) < 100
    for sample in since(bench, bench.time - 15):
        assert away(sample, centre) == pytest.approx(LOITER_RADIUS, abs=5)
        assert is_clockwise(sample, centre)


async def test_a_wing_turns_at_a_waypoint_and_changes_height_along_the_leg(bench):
    await on_the_wing(bench, "plane", at(500, 0), at(500, 600, 70), at(0, 600, 70))
    await item(bench, 2)
    await bench.until("half the leg", lambda: bench.vehicle.position[1] > 300)
    assert bench.vehicle.position[0] == pytest.approx(500, abs=4)
    assert bench.vehicle.height == pytest.approx(54, abs=3)
    widest = max(sample.position[0] for sample in bench.track)
    # Only v1.17 flies on until it is within NAV_ACC_RAD, and so overshoots the next leg.
    assert widest - 500 == pytest.approx(36 if release(bench) == (1, 17) else 4, abs=9)


async def test_a_wing_orbits_a_waypoint_that_is_too_high_and_a_loiter_as_its_item_says(bench):
    high = at(400, 100, 100)
    loiter = at(400, 500, 100)
    timed = Item("NAV_LOITER_TIME", (12, 1, -100, 1), loiter)
    await on_the_wing(bench, "plane", at(400, 0), high, timed, at(-2000, 500, 100))
    await item(bench, 3)
    assert bench.vehicle.height > 88
    beyond = [each for each in bench.track if each.item == 2 and each.position[1] > high[1]]
    assert max(away(each, high) for each in beyond) == pytest.approx(LOITER_RADIUS, abs=15)
    await bench.until("the orbit", lambda: away(bench.vehicle, loiter) < 110)
    entered = bench.time
    await item(bench, 4)
    assert bench.time - entered > 12
    assert not is_clockwise(bench.vehicle, loiter)
    assert bench.vehicle.position[:2] == pytest.approx((395, 400), abs=30)  # on the tangent


async def test_a_resumed_wing_flies_straight_to_its_waypoint_and_from_too_low_first_orbits(bench):
    await on_the_wing(bench, "plane", at(300, 0, 50), at(2300, 0, 50))
    await item(bench, 2)
    await steer(bench, 0, 50, 18, through=(0, 150))
    await bench.set_mode("mission")
    await bench.sleep(10)
    north, east, _ = bench.vehicle.position
    assert east == pytest.approx(150 * (2300 - north) / 1650, abs=15)

    await steer(bench, 0, 25, 16)
    resumed = bench.vehicle
    await bench.set_mode("mission")
    await bench.until("the climb", lambda: bench.vehicle.height > 39)
    assert away(bench.vehicle, resumed.position) < 110
    assert away(resumed, bench.vehicle.target) < 25


async def test_a_goto_and_an_orbit_are_flown_about_their_place(bench):
    await on_the_wing(bench, "plane", FAR_NORTH)
    goal = at(500, 100, 50)
    await bench.goto(goal)
    await bench.sleep(28)
    assert away(bench.vehicle, goal) == pytest.approx(LOITER_RADIUS, abs=6)
    assert is_clockwise(bench.vehicle, goal)

    station = bench._stage.own
    x, y, z = station.ground.frame.encoded(goal)
    fields = {"command": MavCmd.DO_ORBIT, "param1": -130, "x": x, "y": y, "z": z}
    station.send(station.ground.requests.commands.to_autopilot("COMMAND_INT", **fields))
    await bench.sleep(22)
    assert away(bench.vehicle, goal) == pytest.approx(130, abs=8)
    assert (bench.vehicle.mode, is_clockwise(bench.vehicle, goal)) == ("hold", False)


async def test_a_plane_takes_off_from_a_runway_and_lands_on_one(bench):
    await ready(
        bench, "plane", Item("NAV_TAKEOFF", position=at(100, 0, 25)), at(300, 0, 25), *RUNWAY
    )
    beats = listen(bench, "HEARTBEAT")
    await bench.take_off()
    assert {beat["type"] for beat in beats if beat.component == 1} == {1}
    assert any(sample.phase == "taking-off" and sample.height > 15 for sample in bench.track)
    assert bench.vehicle.position[0] == pytest.approx(130, abs=40)
    await bench.until("the final", lambda: bench.vehicle.phase == "landing")
    assert bench.vehicle.position[:2] == pytest.approx((495, 0), abs=25)
    await bench.until("700 m north", lambda: bench.vehicle.position[0] > 700)
    assert bench.vehicle.height == pytest.approx(14, abs=4)
    assert bench.vehicle.speed == pytest.approx(14, abs=2)
    await bench.until("the landing", lambda: not bench.vehicle.armed)
    assert bench.vehicle.position[:2] == pytest.approx((940, 0), abs=60)


async def test_a_returning_plane_climbs_in_an_orbit_and_then_stays_over_home(bench):
    await on_the_wing(bench, "plane", FAR_NORTH, RTL_RETURN_ALT=70, RTL_DESCEND_ALT=45)
    await bench.until("500 m north", lambda: bench.vehicle.position[0] > 500)
    await bench.set_mode("return")
    await bench.until("the climb", lambda: bench.vehicle.height > 59)
    assert away(bench.vehicle, (510, 0)) < 110
    await bench.until("home", lambda: away(bench.vehicle, (0, 0)) < 100)
    assert bench.vehicle.height == pytest.approx(69, abs=3)
    await bench.sleep(30)
    assert bench.vehicle.height == pytest.approx(45, abs=3)
    assert away(bench.vehicle, (0, 0)) == pytest.approx(LOITER_RADIUS, abs=5)
    assert (bench.vehicle.mode, bench.vehicle.phase) == ("return", "in-air")


async def test_a_plane_returns_to_the_landing_pattern_or_along_its_mission(bench):
    await on_the_wing(bench, "plane", at(300, 0), at(300, -900), *RUNWAY, RTL_RETURN_ALT=30)
    await item(bench, 2)
    await bench.set_parameters({"RTL_TYPE": 2})
    await bench.sleep(8)
    await bench.set_mode("return")
    await bench.sleep(8)
    assert (bench.vehicle.item, off_course(bench.vehicle, -90) < 15) == (2, True)

    await bench.set_mode("hold")
    await bench.set_parameters({"RTL_TYPE": 1})
    await bench.sleep(3)
    await bench.set_mode("return")
    await bench.until("the pattern", lambda: away(bench.vehicle, (500, 80)) < 100, 45)
    assert bench.vehicle.item == 4


async def test_a_wing_keeps_its_line_and_its_orbit_in_the_wind_that_it_reports(bench):
    await on_the_wing(bench, "plane", FAR_NORTH, wind=(0, 6))
    winds = listen_onboard(bench, "WIND_COV")
    await steer(bench, 90, HEIGHT, 14)
    assert bench.vehicle.speed == pytest.approx(26, abs=2)
    await steer(bench, 0, HEIGHT, 12)
    assert off_course(bench.vehicle, 0) < 4
    assert bench.vehicle.heading == pytest.approx(342.5, abs=5)
    await bench.set_mode("hold")
    await bench.sleep(35)
    centre = bench.vehicle.target
    for sample in since(bench, bench.time - 22):
        assert away(sample, centre) == pytest.approx(LOITER_RADIUS, abs=10)
    assert (winds[-1]["wind_x"], winds[-1]["wind_y"]) == pytest.approx((0, 6), abs=1.5)


async def test_a_wing_meets_an_aircraft_that_is_aimed_past_a_turn_and_up_a_slope(bench):
    """The aircraft is aimed by the stand-in's forecast, so it meets only a vehicle that agrees."""
    await on_the_wing(bench, "plane", at(300, 0), at(700, 0, 55), at(700, 900, 85))
    await bench.until("400 m north", lambda: bench.vehicle.position[0] > 400)
    bench.meet("crosser", 35, bearing=0)
    await bench.sleep(39)
    (approach,) = (await bench.finish()).closest_approaches
    assert approach.horizontal < 8.0
    assert approach.vertical < 4.0

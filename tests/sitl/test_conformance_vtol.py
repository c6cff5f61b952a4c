"""Holds the stand-in's VTOL to PX4's, in its transitions, returns and quad-chutes."""

import pytest

from companion.px4 import protocol
from sitl.testing import Item
from tests.sitl.listening import listen, listen_onboard
from tests.sitl.wing_flights import (
    HEIGHT,
    at,
    away,
    command,
    form,
    item,
    off_course,
    on_the_wing,
    ready,
    since,
    steer,
)

pytestmark = pytest.mark.both_autopilots

FAR_NORTH = at(3000, 0)
TO_HOVER = 3  # MAV_VTOL_STATE
TO_WING = 4  # MAV_VTOL_STATE
HOME = (0, 0)


def landing(north, east):
    return Item("NAV_VTOL_LAND", position=(north, east, 0))


async def test_a_vtol_climbs_in_a_hover_flies_on_the_wing_and_hovers_down(bench):
    await ready(bench, "vtol", Item("NAV_VTOL_TAKEOFF", position=at(0, 80, 25)), landing(0, 250))
    beats = listen(bench, "HEARTBEAT")
    targets = listen_onboard(bench, "POSITION_TARGET_LOCAL_NED")
    await bench.take_off()
    changing = [sample for sample in bench.track if sample.form == "transition"]
    assert away(changing[0], HOME) < 3
    assert changing[0].height == pytest.approx(25, abs=2)
    assert changing[-1].time - changing[0].time == pytest.approx(3.1, abs=0.8)
    assert off_course(bench.vehicle, 90) < 15
    assert (bench.vehicle.item, bench.vehicle.phase) == (0, "in-air")

    await item(bench, 1)
    assert bench.vehicle.position[1] == pytest.approx(75, abs=12)
    assert targets[-1]["vx"] is None
    await form(bench, "transition")
    assert bench.vehicle.position[1] == pytest.approx(228, abs=8)
    assert bench.vehicle.height == pytest.approx(25, abs=4)
    await bench.until("the descent", lambda: bench.vehicle.height < 8)
    assert (bench.vehicle.form, bench.vehicle.phase) == ("hover", "landing")
    assert away(bench.vehicle, (0, 250)) < 3
    assert {beat["type"] for beat in beats if beat.component == 1} == {22}


async def test_items_and_commands_make_transitions_but_not_to_the_wing_in_a_return(bench):
    take_off = Item("NAV_TAKEOFF", position=at(0, 0, 25))
    await ready(bench, "vtol", take_off, Item("DO_VTOL_TRANSITION", (TO_WING,)), at(-900, 0, 25))
    await bench.take_off()
    await form(bench, "wing", 20)
    assert off_course(bench.vehicle, 180) < 20
    await bench.sleep(6)
    assert await command(bench, "DO_VTOL_TRANSITION", TO_HOVER) == protocol.ACCEPTED
    await form(bench, "hover", 6)
    await bench.sleep(10)
    assert (bench.vehicle.mode, bench.vehicle.item) == ("mission", 2)
    assert bench.vehicle.speed == pytest.approx(5, abs=1)
    await bench.set_mode("return")
    assert await command(bench, "DO_VTOL_TRANSITION", TO_WING) == protocol.REJECTED


async def test_a_resumed_vtol_skips_its_take_off_and_heeds_the_sticks_only_in_a_hover(bench):
    await ready(bench, "vtol", Item("NAV_VTOL_TAKEOFF", position=at(400, 0)), FAR_NORTH)
    await bench.take_off()
    await steer(bench, 0, HEIGHT, 4)
    assert (bench.vehicle.mode, bench.vehicle.form, bench.vehicle.item) == ("offboard", "wing", 0)
    await bench.set_mode("mission")
    await bench.sleep(2)
    assert bench.vehicle.item == 1

    await bench.inject("sticks")
    await bench.sleep(3)
    assert bench.vehicle.mode == "mission"
    await command(bench, "DO_VTOL_TRANSITION", TO_HOVER)
    await form(bench, "hover", 6)
    await bench.inject("sticks")
    await bench.sleep(3)
    assert bench.vehicle.mode == "position"


async def test_a_quad_chute_in_offboard_gets_its_failsafe_only_once_the_mission_is_back(bench):
    await on_the_wing(bench, "vtol", FAR_NORTH)
    await steer(bench, 0, HEIGHT, 3)
    await bench.inject("quad-chute")
    chuted = bench.time
    await steer(bench, 0, HEIGHT, 7)
    flown = since(bench, chuted + 1)
    assert {(each.mode, each.form, each.failsafe) for each in flown} == {
        ("offboard", "hover", False)
    }
    await bench.set_mode("mission")
    assert (bench.vehicle.mode, bench.vehicle.failsafe) == ("hold", True)
    await bench.until("the return", lambda: bench.vehicle.mode == "return", 6)
    assert bench.vehicle.form == "hover"


async def test_a_vtol_returns_on_the_wing_orbits_down_and_lands_in_a_hover(bench):
    await on_the_wing(bench, "vtol", FAR_NORTH, RTL_RETURN_ALT=45, RTL_DESCEND_ALT=20)
    await bench.until("200 m north", lambda: bench.vehicle.position[0] > 200)
    await bench.set_mode("return")
    await bench.until("the descent", lambda: bench.vehicle.height < 35)
    assert away(bench.vehicle, HOME) == pytest.approx(80, abs=8)
    await form(bench, "transition")
    assert away(bench.vehicle, HOME) == pytest.approx(22, abs=8)
    assert bench.vehicle.height == pytest.approx(22, abs=4)
    await bench.until("the landing", lambda: bench.vehicle.height < 10)
    assert (bench.vehicle.form, away(bench.vehicle, HOME) < 3) == ("hover", True)


async def test_a_return_that_climbs_for_a_bare_landing_item_spirals_down_on_the_wing(bench):
    await on_the_wing(bench, "vtol", FAR_NORTH, landing(100, 0), RTL_RETURN_ALT=60)
    await bench.set_mode("return")
    await bench.until("the landing", lambda: bench.vehicle.phase == "landing", 30)
    await bench.sleep(25)
    assert (bench.vehicle.form, bench.vehicle.height < 42) == ("wing", True)
    assert away(bench.vehicle, (100, 0)) == pytest.approx(80, abs=8)


async def test_a_land_start_before_the_landing_item_gives_that_return_its_back_transition(bench):
    pattern = Item("DO_LAND_START"), landing(-100, 0)
    await on_the_wing(bench, "vtol", FAR_NORTH, *pattern, RTL_RETURN_ALT=60)
    await bench.set_mode("return")
    await form(bench, "hover", 70)
    assert away(bench.vehicle, (-100, 0)) < 30
    assert bench.vehicle.height > 45


async def test_a_hovering_vtol_that_returns_to_a_landing_pattern_never_sets_out(bench):
    take_off = Item("NAV_TAKEOFF", position=at(0, 0, 20))
    pattern = Item("DO_LAND_START"), at(200, 100, 20), landing(60, 0)
    await ready(bench, "vtol", take_off, at(300, 0, 20), *pattern, RTL_RETURN_ALT=30)
    await bench.take_off()
    await bench.until("50 m north", lambda: bench.vehicle.position[0] > 50)
    await bench.set_mode("return")
    await bench.sleep(30)
    assert (bench.vehicle.mode, bench.vehicle.form) == ("return", "hover")
    assert (away(bench.vehicle, (55, 0)) < 15, bench.vehicle.height > 15) == (True, True)

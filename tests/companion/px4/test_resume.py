"""The model of what PX4 flies on resuming. `tests/sitl/test_missions.py` holds it to PX4."""

from dataclasses import replace

import pytest

from companion import Ownship
from companion.px4.message import Message
from companion.px4.mission import Mission
from companion.px4.modes import Mode
from companion.px4.resume import resume
from companion.px4.returning import along_mission
from companion.px4.route import Route, Waypoint
from companion.px4.versions import Version
from sitl.scenarios.items import Item
from sitl.simulation import earth
from tests.helpers import Rig

TRIGGER, PICTURE = Item("DO_SET_CAM_TRIGG_DIST", (20, 0, 1)), Item("IMAGE_START_CAPTURE", (0, 0, 1))


def at(north, height=40.0, wait=0.0):
    return Item("NAV_WAYPOINT", (wait,), (north, 0.0, -height))


@pytest.fixture(scope="module")
def vehicle():
    return Rig().run(3.0).status.vehicle


def flying(vehicle, items, version=(1, 17), **parameters):
    messages = [Message("MISSION_ITEM_INT", item.fields(earth.HOME)) for item in items]
    mission, setup = Mission(messages, vehicle.frame, vehicle.home), vehicle.setup
    known = {"version": Version(*version), "parameters": setup.parameters | parameters}
    return vehicle._replace(setup=replace(setup, mission=mission, **known))


def resumed(vehicle, items, item, north, height=40.0, speed=5.0, **conditions):
    """The mission was interrupted with that item current, and the vehicle is now there."""
    vehicle, position = flying(vehicle, items, **conditions), (north, 0.0, -height)
    mission = vehicle.setup.mission
    waypoints = mission.waypoints(mission.progress_at(item), 5.0, position)
    start = mission.places[max(number for number in mission.places if number < item)]
    route = Route(Mode.MISSION, start, tuple(waypoints))
    return resume(vehicle, Ownship(0.0, position, (speed, 0.0, 0.0)), route)


def test_a_level_or_descending_leg_is_resumed_anywhere(vehicle):
    assert resumed(vehicle, [at(0), at(200)], 1, 100)[2:4] == (1, 1)
    assert resumed(vehicle, [at(0), at(200, 20)], 1, 100, 30)[2:4] == (1, 1)


def test_a_climbing_leg_is_resumed_only_at_its_top(vehicle):
    assert resumed(vehicle, [at(0), at(200, 80)], 1, 100, 60) is None
    assert resumed(vehicle, [at(0), at(200, 80)], 1, 199, 79.8, speed=0.5) is not None


def test_the_last_metre_of_a_gentle_climb_is_not_left_to_px4(vehicle):
    """It would stop to climb that metre, and then fly back to where it began to brake."""
    assert resumed(vehicle, [at(0), at(200, 44)], 1, 140, 42.8) is None
    assert len(resumed(vehicle, [at(0), at(200, 44)], 1, 180, 43.6).path) == 1


def test_px4_gets_the_vehicle_only_where_it_can_still_brake_for_a_stop(vehicle):
    stopping, passing = [at(0), at(200, wait=15), at(300)], [at(0), at(200), at(300)]
    assert resumed(vehicle, stopping, 1, 180) is not None
    assert resumed(vehicle, stopping, 1, 197, speed=3.5) is None
    assert resumed(vehicle, stopping, 1, 199.5, speed=0.5) is not None
    assert resumed(vehicle, passing, 1, 197, speed=3.5) is not None


def test_the_last_metres_before_a_delay_are_not_left_to_px4_at_any_speed(vehicle):
    """It would speed up for the next leg, and wait well beyond the waypoint."""
    items = [at(0), at(200), Item("NAV_DELAY", (8,)), PICTURE, at(300)]
    assert resumed(vehicle, items, 1, 194, speed=1.0) is None
    assert resumed(vehicle, items, 1, 180, speed=1.0) is not None
    assert resumed(vehicle, items, 1, 199.5, speed=0.2) is not None


def test_below_a_level_leg_px4_first_climbs_straight_up(vehicle):
    path = resumed(vehicle, [at(0), at(200)], 1, 100, 25).path
    assert path[0].position == pytest.approx((100, 0, -40), abs=0.1)


def test_a_wait_is_resumed_from_its_own_waypoint(vehicle):
    items = [at(0), at(200), Item("NAV_DELAY", (30,)), PICTURE, at(300)]
    resumption = resumed(vehicle, items, 2, 120)
    assert (resumption.item, resumption.path[0].wait) == (1, 30.0)


def test_an_action_that_has_run_is_not_run_again_and_the_rest_waits_for_its_place(vehicle):
    items = [at(0), at(200), Item("DO_GRIPPER", (1, 0)), Item("NAV_DELAY", (30,)), at(300)]
    assert resumed(vehicle, items, 3, 120) is None
    assert resumed(vehicle, items, 3, 200, speed=0.0).item == 3


def test_a_survey_is_entered_at_another_item_so_that_px4_does_not_fly_back(vehicle):
    items = [at(0), at(50), TRIGGER, at(300)]
    assert resumed(vehicle, items, 3, 150)[2:4] == (1, 3)


def test_the_path_follows_a_jump_as_often_as_px4_will(vehicle):
    path = resumed(vehicle, [at(0), at(70), Item("DO_JUMP", (0, 2)), at(200)], 1, 30).path
    assert [round(each.position[0]) for each in path] == [70, 0, 70, 0, 70, 200]
    assert not path[0].passable  # only PX4 can count the jump as taken


def test_an_unknown_item_is_never_passed_by(vehicle):
    path = resumed(vehicle, [at(0), at(70), Item(31010), at(200)], 1, 30).path
    assert not path[0].passable
    assert path[1].progress.unknown


def test_a_return_along_the_mission_is_resumed_where_its_own_item_is_the_nearest(vehicle):
    vehicle = flying(vehicle, [at(20), at(300), at(400)], RTL_TYPE=2)
    waypoints = along_mission(vehicle, vehicle.setup.mission, 0, 5.0, (300.0, 0.0, -40.0))
    route = Route(Mode.RETURN, (300.0, 0.0, -40.0), tuple(waypoints))
    early, late = (Ownship(0.0, (north, 0.0, -40.0), (-5, 0, 0)) for north in (250.0, 150.0))
    assert resume(vehicle, early, route) is None
    assert resume(vehicle, late, route).item == 0


def test_a_direct_return_from_below_its_height_climbs_first(vehicle):
    vehicle, low = flying(vehicle, [], RTL_RETURN_ALT=60.0), (200.0, 0.0, -35.0)
    route = Route(Mode.RETURN, (300.0, 0.0, -60.0), (Waypoint((0.0, 0.0, -60.0), 5.0),))
    path = resume(vehicle, Ownship(0.0, low, (0, 0, 0)), route).path
    assert [each.position for each in path] == [(200, 0, -60), (0, 0, -60), (0, 0, 0)]

"""Holds the stand-in to PX4: each script runs on both, and must see the same thing.

The app only advises here. An offboard program interrupts the flight in its place.
"""

import math
from itertools import pairwise

import pytest

from sitl.scenarios.items import MavCmd
from sitl.testing import Item

pytestmark = pytest.mark.both_autopilots

NO_AVOIDANCE = {"flight": {"mode": "advise"}}
TAKE_OFF = Item("NAV_TAKEOFF", position=(0, 0, -10))
PICTURE = Item("IMAGE_START_CAPTURE", (0, 0, 1))
NORTH = (200, 0, -10)


async def fly(bench, *items, **parameters):
    await bench.start([TAKE_OFF, *items], config=NO_AVOIDANCE, parameters=parameters)
    await bench.take_off()


async def north_of(bench, metres):
    await bench.until(f"{metres} m north", lambda: bench.vehicle.position[0] > metres)


async def interrupt(bench, seconds=3.0, velocity=(0, 0, 0), then="mission"):
    await bench.offboard(velocity=velocity)
    await bench.sleep(seconds)
    await bench.set_mode(then)


async def set_current(bench, item):
    """No script needs this, so it is sent as the app sends it."""
    station = bench._stage.own
    station.send(station.ground.requests.commands.to_autopilot("MISSION_SET_CURRENT", seq=item))
    await bench.sleep(0.5)


def since(bench, time):
    return [sample for sample in bench.track if sample.time >= time]


def off_by(angle, other):
    return abs(math.remainder(angle - other, 360.0))


async def test_a_mission_with_turns_a_slope_and_a_wait_takes_as_long_as_foreseen(bench):
    """The aircraft is aimed by the stand-in's forecast, so it meets only a vehicle that agrees."""
    wait = Item("NAV_WAYPOINT", (4,), (60, 50, -25))
    await fly(
        bench, Item("DO_CHANGE_SPEED", (1, 7)), (60, 0, -10), wait, (0, 10, -15), (0, 150, -15)
    )
    bench.meet("crosser", 50, bearing=90)
    await bench.sleep(54)
    (approach,) = (await bench.finish()).closest_approaches
    assert approach.horizontal < 10.0
    assert approach.vertical < 2.0
    assert bench.vehicle.item == 5


async def test_a_resumed_mission_first_climbs_to_its_next_waypoint(bench):
    await fly(bench, (10, 0, -10), (210, 0, -30))
    await north_of(bench, 50)
    await interrupt(bench)
    north = bench.vehicle.position[0]
    assert bench.vehicle.height < 17.0
    await bench.until("the climb", lambda: bench.vehicle.height > 28.5, 15)
    assert bench.vehicle.position[0] == pytest.approx(north, abs=2.5)
    assert bench.vehicle.phase == "in-air"


async def test_a_resumed_mission_descends_on_the_way_and_keeps_its_speed(bench):
    await fly(bench, Item("DO_CHANGE_SPEED", (1, 8)), (5, 0, -30), (305, 0, -10))
    await north_of(bench, 60)
    await interrupt(bench, velocity=(0, 4, 0))
    await north_of(bench, 185)
    assert bench.vehicle.height == pytest.approx(18.0, abs=2.0)
    assert bench.vehicle.speed == pytest.approx(8.0, abs=0.6)
    assert bench.vehicle.position[1] > 3.0  # straight to the waypoint, and not back to the leg


@pytest.mark.parametrize(
    ("aim", "resumed"),
    [
        ([Item("DO_MOUNT_CONTROL", (-60, 0, 0, 0, 0, 0, 2))], 0.0),
        (
            [
                Item("DO_GIMBAL_MANAGER_CONFIGURE", (-2, -2, -1, -1)),
                Item("DO_GIMBAL_MANAGER_PITCHYAW", (-60, 0, None, None)),
            ],
            -60.0,
        ),
        ([Item("DO_SET_ROI_WPNEXT_OFFSET", (0, 0, 0, 0, -60, 0, 0))], 0.0),
    ],
    ids=["mount-control", "gimbal-v2", "roi-offset"],
)
async def test_leaving_a_mission_levels_the_gimbal_and_only_v2_items_are_replayed(
    bench, aim, resumed
):
    await fly(bench, *aim, NORTH)
    await north_of(bench, 20)
    assert bench.vehicle.gimbal[0] == pytest.approx(-60.0, abs=2.0)
    await bench.offboard(velocity=(0, 0, 0))
    await bench.sleep(2)
    assert bench.vehicle.gimbal[0] == pytest.approx(0.0, abs=2.0)
    await bench.set_mode("mission")
    await bench.sleep(4)
    assert bench.vehicle.gimbal[0] == pytest.approx(resumed, abs=2.0)


async def test_a_region_of_interest_is_forgotten(bench):
    await fly(bench, Item("DO_SET_ROI_LOCATION", position=(30, 300, 0)), NORTH)
    await north_of(bench, 30)
    assert off_by(bench.vehicle.heading, 90.0) < 10.0
    await interrupt(bench)
    await bench.sleep(5)
    assert off_by(bench.vehicle.heading, 0.0) < 10.0


SURVEY = (10, 0, -10), Item("DO_SET_CAM_TRIGG_DIST", (10, 0, 1)), (90, 0, -10), NORTH


async def test_a_survey_stops_its_camera_and_resumes_from_the_waypoint_before(bench):
    await fly(bench, *SURVEY)
    await north_of(bench, 42)
    await bench.offboard(velocity=(5, 0, 0))
    await bench.sleep(0.5)
    left = bench.time
    await interrupt(bench, velocity=(5, 0, 0))
    await bench.until("the next picture", lambda: bench.pictures[-1].time > left, 30)
    assert [round(picture.position[0], -1) for picture in bench.pictures[:4]] == [10, 20, 30, 40]
    assert bench.pictures[-1].position[0] == pytest.approx(10.0, abs=3.0)


async def test_after_a_new_current_item_the_camera_stays_off_until_the_next_waypoint(bench):
    await fly(bench, *SURVEY)
    await north_of(bench, 35)
    await bench.offboard(velocity=(0, 0, 0))
    await bench.sleep(3)
    await set_current(bench, 4)
    left = bench.time
    await bench.set_mode("mission")
    await north_of(bench, 110)
    assert {sample.item for sample in since(bench, left + 1.0)} == {4}
    assert bench.pictures[-1].time < left


async def test_a_new_current_item_after_the_step_back_starts_the_camera_at_once(bench):
    await fly(bench, *SURVEY)
    await north_of(bench, 35)
    await interrupt(bench)
    await bench.until("the step back", lambda: bench.vehicle.item == 1, 3)
    resumed = bench.time
    await set_current(bench, 3)
    await north_of(bench, 75)
    assert len([picture for picture in bench.pictures if picture.time > resumed]) >= 3


async def test_resuming_takes_a_single_picture_again(bench):
    await fly(bench, (10, 0, -10), PICTURE, (30, 0, -10), NORTH)
    await north_of(bench, 40)
    await interrupt(bench)
    await bench.until("a second picture", lambda: len(bench.pictures) == 2, 30)
    assert [picture.position[0] for picture in bench.pictures] == pytest.approx([10, 10], abs=3.0)
    assert len(bench._stage.own.record.actions) > 1


PATROL = (5, 0, -10), (30, 0, -10), Item("DO_JUMP", (1, 2))


def laps(bench):
    far = [sample.position[0] > 26 for sample in bench.track]
    return sum(now and not before for before, now in pairwise(far))


@pytest.mark.parametrize(("chosen", "flown"), [(None, 3), (2, 2)], ids=["as-planned", "set-back"])
async def test_setting_the_item_back_to_the_waypoint_before_a_jump_uses_up_a_repeat(
    bench, chosen, flown
):
    await fly(bench, *PATROL)
    await north_of(bench, 20)
    await bench.until("the first jump", lambda: bench.vehicle.item == 1)
    if chosen:
        await set_current(bench, chosen)
    await bench.until("the mission's end", lambda: bench.mission_completed)
    assert laps(bench) == flown
    await bench.until("Hold", lambda: bench.vehicle.mode == "hold", 3)


async def test_a_jump_that_is_made_the_current_item_stalls_the_mission(bench):
    await fly(bench, *PATROL)
    await north_of(bench, 12)
    await set_current(bench, 3)
    await bench.sleep(10)
    assert (bench.vehicle.mode, bench.vehicle.item) == ("mission", 3)
    assert bench.vehicle.speed < 1.0


@pytest.mark.parametrize(("z", "sinks"), [(0, True), (None, False)])
async def test_a_delay_whose_z_is_0_sinks_when_home_is_corrected(bench, z, sinks):
    """PX4 corrects home by itself in the first two minutes of some flights."""
    await fly(bench, (10, 0, -15), Item("NAV_DELAY", (30, 0, 0, 0, 0, 0, z)), NORTH)
    await bench.until("the delay", lambda: bench.vehicle.item == 2)
    station = bench._stage.own
    station.send(station.ground.requests.commands.command(MavCmd.DO_SET_HOME, 1))
    await bench.sleep(6)
    assert (bench.vehicle.height < 12.5) == sinks


async def test_a_timed_loiter_starts_its_time_again(bench):
    await fly(bench, Item("NAV_LOITER_TIME", (10,), (15, 0, -10)), NORTH)
    await north_of(bench, 13)
    await bench.sleep(6)
    await interrupt(bench, seconds=1)
    resumed = bench.time
    await bench.until("the next item", lambda: bench.vehicle.item == 2, 20)
    assert bench.time - resumed == pytest.approx(10.0, abs=1.5)


async def test_a_delay_waits_wherever_the_vehicle_is(bench):
    await fly(bench, (15, 0, -10), Item("NAV_DELAY", (8,)), PICTURE, NORTH)
    await bench.until("the delay", lambda: bench.vehicle.item == 2)
    await bench.sleep(3)
    await bench.offboard(position=(15, 30, -10))
    await bench.sleep(12)
    await bench.set_mode("mission")
    resumed = bench.time
    await bench.until("the picture", lambda: bench.pictures, 20)
    assert math.dist(bench.pictures[0].position, (15, 30, -10)) < 6.0  # PX4 drifts meanwhile
    assert bench.pictures[0].time - resumed == pytest.approx(8.0, abs=1.5)


async def test_no_goal_is_reported_in_offboard(bench):
    await fly(bench, (0, 0, -10))
    await bench.goto((100, 0, -10))
    await bench.sleep(3)
    assert bench.vehicle.target == pytest.approx((100, 0, -10), abs=1.5)
    await bench.offboard(velocity=(0, 0, 0))
    await bench.sleep(3)
    assert bench.vehicle.target is None


async def test_entering_hold_forgets_a_goto(bench):
    await fly(bench, (0, 0, -10))
    await bench.goto((100, 0, -10), speed=2, heading=90)
    await bench.sleep(8)
    assert bench.vehicle.speed == pytest.approx(2.0, abs=0.3)
    assert off_by(bench.vehicle.heading, 90.0) < 10.0
    await interrupt(bench, then="hold")
    await bench.sleep(4)
    assert bench.vehicle.speed < 0.3
    await bench.goto((100, 0, -10))
    await bench.sleep(12)
    assert bench.vehicle.speed == pytest.approx(5.0, abs=0.7)
    assert off_by(bench.vehicle.heading, 0.0) < 10.0


@pytest.mark.parametrize("kind", [2, 4])
async def test_a_return_along_the_mission_from_offboard_starts_at_the_nearest_item(bench, kind):
    slowly = Item("DO_CHANGE_SPEED", (1, 3.5))
    await fly(bench, slowly, (40, 0, -10), (40, 40, -10), (40, 200, -10), RTL_TYPE=kind)
    await bench.until("the third leg", lambda: bench.vehicle.position[1] > 50)
    await bench.set_mode("return")
    await bench.until("the second leg", lambda: bench.vehicle.position[1] < 12)
    assert bench.vehicle.speed == pytest.approx(3.5, abs=0.6)  # the mission's, and not PX4's 5
    await bench.until("the first leg", lambda: bench.vehicle.position[0] < 32)
    assert bench.vehicle.item == 0
    await interrupt(bench, then="return")
    await bench.until("the way back to item 2", lambda: bench.vehicle.position[0] > 37, 20)
    await bench.until("the landing", lambda: not bench.vehicle.armed)
    assert math.hypot(*bench.vehicle.position) < 3.0


async def test_a_direct_return_climbs_first_and_a_second_flight_starts_afresh(bench):
    await fly(bench, (60, 0, -10), Item("NAV_RETURN_TO_LAUNCH"), RTL_RETURN_ALT=16)
    await bench.set_speed(2.5)
    await bench.until("the landing", lambda: not bench.vehicle.armed)
    highest = max(bench.track, key=lambda sample: sample.height)
    assert highest.height == pytest.approx(16.0, abs=1.5)
    assert {"taking-off", "in-air", "landing"} <= {sample.phase for sample in bench.track}
    await bench.take_off()
    assert not bench.mission_completed
    await north_of(bench, 38)
    assert bench.vehicle.speed == pytest.approx(5.0, abs=1.0)


async def test_a_precision_landing_searches_for_its_beacon_in_the_air(bench):
    await fly(bench, (10, 0, -20), Item("NAV_LAND", (0, 2), (20, 0, 0)))
    await bench.until("the last item", lambda: bench.vehicle.item == 2)
    await bench.until("the descent", lambda: bench.vehicle.height < 18.0)
    await bench.sleep(5)
    assert (bench.vehicle.phase, bench.vehicle.height < 14.0) == ("in-air", True)
    await bench.until("the landing", lambda: not bench.vehicle.armed)


@pytest.mark.parametrize("frame", ["local", "sea-level"])
async def test_a_program_takes_off_and_flies_to_a_position(bench, frame):
    await bench.start(config=NO_AVOIDANCE)
    await bench.offboard(position=(20, -10, -15), heading=45, frame=frame)
    await bench.arm()
    await bench.sleep(15)
    assert math.dist(bench.vehicle.position, (20, -10, -15)) < 2.0
    assert off_by(bench.vehicle.heading, 45.0) < 10.0
    assert not bench.takeovers

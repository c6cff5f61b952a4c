"""Real missions that one aircraft interrupts. Each test asserts what an operator needs."""

import math

import pytest

from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.scenarios.scenario import Scenario
from sitl.testing import Item
from tests.sitl.interrupting import airborne, hand_back, take_off

on_both = pytest.mark.both_autopilots
FILTER = {"flight": {"mode": "filter"}}
PICTURE = Item("IMAGE_START_CAPTURE", (0, 0, 1))


async def north_of(bench, metres, timeout=200):
    await bench.until(f"{metres} m north", lambda: bench.vehicle.position[0] > metres, timeout)


async def mission_end(bench, timeout=200):
    await bench.until("the mission's end", lambda: bench.mission_completed, timeout)


async def same_work(bench, script):
    result = await bench.compare(script)
    assert result.takeovers, "the aircraft did not interrupt the flight"
    result.assert_passed()
    return result


@on_both
async def test_a_climbing_leg_is_kept(bench):
    async def flight(bench):
        await airborne(bench, 40, (10, 0, -40), (1010, 0, -90))
        bench.meet("drone", 16)
        await north_of(bench, 200)

    result = await same_work(bench, flight)
    assert "heights" in {check.name for check in result.checks if check.judged}
    height_first = bench._stage.own.record.version >= (1, 18)
    assert bench.vehicle.height == pytest.approx(90.0 if height_first else 49.5, abs=4.0)


@on_both
@pytest.mark.parametrize(("ending", "wait"), [("hold", 0), ("return", 0), ("return", 1.1)])
async def test_a_mission_that_ends_as_it_is_handed_back_ends_as_planned(bench, ending, wait):
    top = Item("NAV_WAYPOINT", (wait,), (130, 0, -100))
    last = [Item("NAV_RETURN_TO_LAUNCH")] if ending == "return" else []
    await airborne(bench, 20, (10, 0, -20), top, *last)
    bench.meet("drone", 14)
    await hand_back(bench)
    await bench.until(ending, lambda: bench.vehicle.mode == ending, 15)
    await bench.sleep(3)
    assert bench.vehicle.mode == ending
    texts = [alert.text for alert in bench.alerts]
    assert any("handed back to mission" in text for text in texts), texts
    assert not any("overridden" in text for text in texts), texts


@on_both
async def test_a_leg_up_a_hillside_stays_under_the_ceiling(bench):
    hill = {"center": (1800, 0), "height": 95, "radius": 1800}
    await airborne(bench, 80, (10, 0, -80), (1800, 0, -175), hills=[hill])
    bench.meet("drone", 16)
    await north_of(bench, 160)
    (await bench.finish(takeovers=(1, 3))).assert_passed()


@on_both
async def test_a_descending_leg_is_handed_back_promptly(bench):
    await airborne(bench, 45, (10, 0, -45), (260, 0, -20))
    bench.meet("drone", 16)
    passed = bench.time + 16
    await hand_back(bench)
    late = bench.time - passed
    assert late < 15.0, f"in control for {late:.0f} s after the drone had passed"
    (await bench.finish()).assert_passed()


@on_both
async def test_a_patrol_flies_all_its_repeats(bench):
    async def flight(bench):
        await airborne(bench, 20, (0, 0, -20), (70, 0, -20), Item("DO_JUMP", (1, 3)))
        await north_of(bench, 3)
        bench.meet("drone", 14, bearing=90)
        await mission_end(bench)

    await same_work(bench, flight)


@on_both
async def test_a_picture_after_a_delay_is_taken_at_its_waypoint(bench):
    async def flight(bench):
        await airborne(bench, 40, (220, 0, -40), Item("NAV_DELAY", (30,)), PICTURE, (220, 40, -40))
        await bench.until("the delay", lambda: bench.vehicle.item == 2)
        helicopter = {"type": "straight", "velocity": (0, 30, 0)}
        bench.add_intruder(
            name="heli",
            kind="crewed",
            position=(220, 0, -40),
            time=75,
            motion=helicopter,
            reports_velocity=True,
        )
        await mission_end(bench, 400)

    await same_work(bench, flight)


def survey(aim):
    async def flight(bench):
        trigger = Item("DO_SET_CAM_TRIGG_DIST", (20, 0, 1))
        await airborne(bench, 20, aim, (10, 0, -20), trigger, (170, 0, -20))
        bench.meet("drone", 18)
        await mission_end(bench)

    return flight


@on_both
async def test_a_survey_keeps_the_angle_that_mount_control_set(bench):
    await same_work(bench, survey(Item("DO_MOUNT_CONTROL", (-70, 0, 0, 0, 0, 0, 2))))


@on_both
async def test_a_long_mission_that_is_started_at_once_resumes(bench):
    """On PX4 the fault is a race, which it seldom loses. So there this tries many times."""
    await bench.start()
    for attempt in range(1 if bench.autopilot == "fast" else 20):
        north = 400 * (-1) ** attempt
        lines = [(north * ((n + 1) // 2 % 2), 5 * (n // 2), -20) for n in range(1, 904)]
        if attempt == 0:
            await bench.upload([take_off(20), *lines])
            await bench.sleep(2)
            await bench.take_off()
        else:
            await bench.sleep(15)  # until the app has read the last one
            await bench.upload([(north, -5, -20), *lines])
            await bench.sleep(5)
        bench.meet(f"drone{attempt}", 14)
        await bench.until("a takeover", lambda: bench.vehicle.app_in_control, 20)
        await bench.until("the hand-back", lambda: not bench.vehicle.app_in_control)
        await bench.sleep(10)
        mode = bench.vehicle.mode
        assert mode == "mission", f"the mission was dropped, and PX4 is in {mode}"
        assert bench.vehicle.speed > 2.0


async def arrival(bench, goal, timeout=150):
    await bench.until(f"{goal}", lambda: math.dist(bench.vehicle.position, goal) < 2.5, timeout)


@on_both
async def test_a_goto_keeps_its_speed_and_heading(bench):
    async def flight(bench):
        await airborne(bench, 20)
        await bench.goto((130, 0, -20), speed=2, heading=90)
        await bench.sleep(4)
        bench.meet("drone", 14)
        await arrival(bench, (130, 0, -20))

    await same_work(bench, flight)


@on_both
async def test_a_program_that_repeats_its_goto_is_protected_in_filter_mode(bench):
    await airborne(bench, 20, config=FILTER)
    await bench.goto((150, 0, -20), repeat=1.0)
    await bench.sleep(3)
    bench.meet("drone", 15)
    await arrival(bench, (150, 0, -20))
    (await bench.finish()).assert_passed()


@on_both
async def test_a_return_along_the_mission_goes_on_toward_home(bench):
    async def flight(bench):
        corner = Item("NAV_WAYPOINT", (1,), (300, 30, -20))
        speed = Item("DO_CHANGE_SPEED", (1, 10))
        route = speed, (300, 0, -20), corner, (300, 200, -20)
        await airborne(bench, 20, *route, parameters={"RTL_TYPE": 2})
        if any("check RTL_TYPE" in alert.text for alert in bench.alerts):
            pytest.skip("on PX4 v1.14 the app does not take control with this kind of return")
        await bench.until("the last leg", lambda: bench.vehicle.item == 4)
        await bench.set_mode("return")
        await bench.until("the first leg", lambda: bench.vehicle.position[0] < 290)
        bench.meet("drone", 12)
        await bench.until("the way home", lambda: bench.vehicle.position[0] < 100, 200)

    await same_work(bench, flight)


async def test_a_low_battery_does_not_hand_the_mission_back_into_a_helicopter(bench):
    small = {"airspace": {"max_detour": 150}, "crewed": {"separation_horizontal": 160}}
    battery = {"SIM_BAT_DRAIN": 130, "SIM_BAT_MIN_PCT": 5}
    await airborne(bench, 40, (250, 0, -40), config=small, parameters=battery)
    orbit = {"type": "circling", "radius": 90, "speed": 20, "course": 90}
    bench.add_intruder(
        name="heli", kind="crewed", position=(340, 0, -55), motion=orbit, reports_velocity=True
    )
    await bench.until("the warning", lambda: any("battery" in a.text for a in bench.alerts), 240)
    await bench.sleep(30)
    (await bench.finish()).assert_passed()


async def test_a_low_program_is_kept_in_the_envelope_all_the_way_back(bench):
    await bench.start(config=FILTER | {"airspace": {"obstacle_height": 40}})
    await bench.offboard(position=(0, 0, -15))
    await bench.arm()
    await arrival(bench, (0, 0, -15))
    bench.meet("airplane", 80, kind="crewed", offset=(0, 0, -40))
    await hand_back(bench, 300)
    await arrival(bench, (0, 0, -15))
    (await bench.finish()).assert_passed()


async def test_a_speed_from_the_ground_does_not_outlive_its_flight(bench):
    async def flights(bench):
        await airborne(bench, 12, (150, 0, -12), Item("NAV_LAND", position=(150, 0, 0)))
        await bench.sleep(2)
        await bench.set_speed(10)
        await bench.until("the landing", lambda: not bench.vehicle.armed)
        await bench.upload([Item("NAV_TAKEOFF", position=(150, 0, -40)), (550, 0, -10)])
        await bench.take_off()
        bench.meet("drone", 14)
        await mission_end(bench)

    await same_work(bench, flights)


async def test_a_takeover_counts_its_time_from_its_own_start(bench):
    await airborne(bench, 20)
    await bench.set_mode("position")
    bench.meet("first", 14, judged=False)
    await bench.sleep(175)
    await bench.set_mode("hold")
    bench.meet("second", 14)
    await bench.until("a takeover", lambda: bench.takeovers, 20)
    await bench.sleep(10)
    reminders = [alert.text for alert in bench.alerts if "0s" in alert.text.partition(":")[0]]
    reminders = [text for text in reminders if "traffic" not in text]
    assert not reminders, f"the takeover opened with '{reminders[0]}'"


async def test_a_precision_landing_is_protected_and_ends_on_its_spot(bench):
    await airborne(bench, 20, (20, 0, -20), Item("NAV_LAND", (0, 2), (25, 0, 0)))
    await bench.until("the descent", lambda: bench.vehicle.item == 2 and bench.vehicle.height < 18)
    bench.meet("drone", 12)
    await bench.until("the landing", lambda: not bench.vehicle.armed)
    (await bench.finish(takeovers=(1, 2), ends_at=(25, 0, 0))).assert_passed()


@on_both
async def test_a_structure_scan_keeps_its_gimbal_pitch(bench):
    await same_work(bench, survey(Item("DO_SET_ROI_WPNEXT_OFFSET", (0, 0, 0, 0, -40, 0, 0))))


@pytest.mark.parametrize("end", [(400, 0, -100), (400, 0, -15), (60, 0, -115)], ids=str)
@pytest.mark.parametrize("by", ["mission", "goto"])
def test_on_v18_a_leg_changes_its_height_first_and_is_guarded_there(by, end, tmp_path):
    take_off, first = {"command": "NAV_TAKEOFF", "position": (0, 0, -55)}, {"position": (9, 0, -55)}
    items = [take_off, first, {"position": end}] if by == "mission" else [take_off]
    steps = [{"type": "goto", "position": end}] if by == "goto" else []
    steps += [
        {"type": "wait", "seconds": 3},
        {"type": "meet", "name": "drone", "seconds": 12, "bearing": 90},
        {"type": "wait", "until": "arrival" if by == "goto" else "mission-end"},
    ]
    expect = {"mission": False, "same_work": True}
    scenario = Scenario.model_validate(
        {"version": 1, "duration": 200, "mission": {"items": items}, "steps": steps}
        | {"expect": expect}
    )
    result = run(scenario, Setup(tmp_path, fast=True, px4_version="1.18"))
    assert result.takeovers
    result.assert_passed()


def test_on_v14_the_union_of_inclusion_fences_is_allowed(tmp_path):
    """The route runs along the strip in which two fences overlap, too low a band to climb in."""
    fences = [
        {"inclusion": True, "polygon": [(-30, west), (200, west), (200, east), (-30, east)]}
        for west, east in ((-90, 8), (-8, 90))
    ]
    flight = Scenario(
        mission={"waypoints": [(150, 0, -20)]},
        zones=fences,
        config={"airspace": {"floor": 17, "ceiling": 23}},
        steps=[{"type": "meet", "name": "drone", "seconds": 15}],
        duration=90,
    )
    run(flight, Setup(tmp_path, fast=True, px4_version="1.14")).assert_passed()

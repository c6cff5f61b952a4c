"""Flights whose faults show only in the app's own figures, or would take too long to fly whole."""

import pytest

from companion import Config
from companion.ground import coverage
from companion.ground.area import Area
from companion.pipeline import TICK
from companion.px4 import protocol
from companion.px4.modes import Mode
from sitl.scenarios import hills
from sitl.scenarios.items import Item
from sitl.simulation import earth
from sitl.standin.streams import GEOID
from tests.companion.conflicts import drone_passes, upload
from tests.companion.control import programmed
from tests.companion.control.programmed import VELOCITY_AND_RATE, Programmed
from tests.companion.traffic.transponders import LEVEL, adsb
from tests.helpers import Rig
from tests.home import HOME


def hover(rig, north=0.0, above=0.0):
    """One report of a drone that hovers so far above the stand-in's first level."""
    adsb(rig, north, 0.0, LEVEL + GEOID + above, altitude_type=1, emitter_type=14, hor_velocity=0)


def first_risk(rig, seconds, **drone):
    """Where the vehicle is when the app first expects to lose separation, if it ever does."""
    for tick in range(round(seconds / TICK)):
        if tick % 20 == 0:
            hover(rig, **drone)
        if rig.run(TICK).status.situation.decision.risk > 0.5:
            return rig.autopilot.vehicle.body.position
    return None


def test_a_program_that_climbs_by_velocity_is_warned_as_early_as_one_that_names_a_place():
    def gap(setpoint):
        rig = Programmed().ask(Mode.OFFBOARD)
        rig.setpoint = setpoint
        place = first_risk(rig, 18.0, above=50.0)
        return 110.0 + place[2] if place else 0.0

    climb = programmed.setpoint(coordinate_frame=1, type_mask=VELOCITY_AND_RATE, vz=-3.0)
    by_velocity, by_position = gap(climb), gap(programmed.position(0.0, 0.0, -118.0))
    words = f"first seen {by_velocity:.0f} m below the drone, against {by_position:.0f} m"
    assert by_velocity > 0.8 * by_position, words


def test_far_out_on_a_one_way_mission_the_battery_counts_the_way_that_will_be_flown():
    rig = Rig()
    vehicle = rig.autopilot.vehicle
    vehicle.parameters |= {"SIM_BAT_DRAIN": 1200.0, "SIM_BAT_MIN_PCT": 0.0}
    vehicle.place((3000.0, 0.0, -60.0))
    vehicle.battery = 0.6
    landing = Item("NAV_LAND", position=(3300, 0, 0))
    upload(rig, protocol.MISSION, [Item("NAV_WAYPOINT", position=(3300, 0, -60)), landing])
    vehicle.choose(Mode.MISSION)
    drone_passes(rig.run(5.0), north=3070.0, seconds=9)
    assert vehicle.mode is Mode.OFFBOARD, f"not avoided: {rig.status.reason}"


def test_a_mission_faster_than_max_speed_is_judged_at_its_true_speed():
    def gap(max_speed):
        rig = Rig(Config(vehicle={"max_speed": max_speed}))
        route = Item("DO_CHANGE_SPEED", (1, 12)), Item("NAV_WAYPOINT", position=(900, 0, -60))
        upload(rig, protocol.MISSION, route)
        rig.autopilot.vehicle.choose(Mode.MISSION)
        return 330.0 - first_risk(rig.run(8.0), 25.0, north=330.0)[0]

    limited, free = gap(5.0), gap(12.0)
    assert limited > 0.8 * free, f"first seen {limited:.0f} m ahead, against {free:.0f} m"


def test_a_global_setpoint_above_home_is_expected_where_px4_flies_it():
    """The stand-in's local origin is 3 m below home, so like PX4 it flies this 6 m low."""
    rig = Programmed().ask(Mode.OFFBOARD)
    rig.setpoint = programmed.place(6, 60.0)
    expected = rig.run(2 * TICK).status.situation.desired[2]
    flown = rig.autopilot.vehicle.setpoint[2]
    assert abs(expected - flown) < 0.3, (
        f"expects {expected:.1f} m/s down, and PX4 flies {flown:.1f}"
    )


def test_doctor_clears_a_return_at_the_height_that_px4_flies_it(tmp_path):
    elevation = pytest.importorskip("companion.ground.elevation")
    file, hill = tmp_path / "hill.tif", hills.Hill(center=(300, 300), height=30, radius=150)
    hills.write_terrain([hill], earth.HOME, file)
    grid = elevation.Elevation(str(file)).grid(HOME, Area(-1500.0, 1500.0, -1500.0, 1500.0))
    config = Config(airspace={"terrain": str(file)})
    rig = Rig(config)
    rig.autopilot.vehicle.parameters["RTL_RETURN_ALT"] = 60.0
    round_it = [Item("NAV_WAYPOINT", position=(n, 600, -20)) for n in (0, 600)]
    upload(rig, protocol.MISSION, [*round_it, Item("NAV_RETURN_TO_LAUNCH")])
    _, clearance = coverage.terrain_findings(config, rig.run(5.0).status.vehicle, grid, None)
    assert clearance.level == "ok", clearance.detail


def fly_until(rig, mode):
    """Past a drone that hovers 70 m to the north, until the stand-in is in that mode."""
    for tick in range(round(60.0 / TICK)):
        if tick % 20 == 0:
            hover(rig, north=70.0)
        if rig.run(TICK).autopilot.vehicle.mode is mode:
            return
    pytest.fail(f"the stand-in never entered {mode}")


def goto_taken_over():
    rig = Rig().run(3.0)
    goal = 150.0, 0.0, rig.autopilot.vehicle.body.position[2]
    rig.autopilot.vehicle.navigator.go_to(goal, None, None)
    fly_until(rig, Mode.OFFBOARD)
    return rig, goal


def test_a_goto_is_kept_when_the_heartbeats_that_show_offboard_are_lost():
    rig, goal = goto_taken_over()
    rig.passes = lambda message: message.name != "HEARTBEAT"
    assert rig.run(2.2).control == "engaging"
    rig.passes = lambda message: True
    assert rig.run(1.0).control == "active"
    assert rig.run(70.0).autopilot.vehicle.body.position == pytest.approx(goal, abs=1.0)


@pytest.mark.parametrize("after", [0.05, 0.3, 1.0])
def test_a_goto_that_follows_a_hand_back_is_not_overwritten(after):
    rig, (_, _, level) = goto_taken_over()
    fly_until(rig, Mode.HOLD)
    vehicle, goal = rig.run(after).autopilot.vehicle, (120.0, 80.0, level)
    vehicle.navigator.go_to(goal, None, None)
    assert rig.run(40.0).autopilot.vehicle.body.position == pytest.approx(goal, abs=1.0)


def test_a_mode_that_is_chosen_just_after_a_hand_back_is_not_undone_by_the_goto():
    rig, _ = goto_taken_over()
    fly_until(rig, Mode.HOLD)
    while rig.control != "standby":
        rig.run(TICK)
    rig.passes = lambda message: message.name != "HEARTBEAT"
    vehicle = rig.run(0.1).fly_by_hand().autopilot.vehicle
    rig.run(1.0).passes = lambda message: True
    rig.run(3.0)
    assert vehicle.mode is Mode.POSITION


def test_a_goto_is_sent_again_if_it_is_lost_after_a_hand_back():
    rig, goal = goto_taken_over()
    send, lost = rig.autopilot.send, []

    def lose_the_first(link, message):
        if message.fields.get("command") == protocol.Command.REPOSITION and not lost:
            lost.append(message)
        else:
            send(link, message)

    rig.autopilot.send = lose_the_first
    fly_until(rig, Mode.HOLD)
    assert rig.run(40.0).autopilot.vehicle.body.position == pytest.approx(goal, abs=1.0)
    assert lost


def test_a_return_that_ends_a_mission_is_known_before_a_heartbeat_shows_it():
    rig = Rig().run(3.0)
    vehicle = rig.autopilot.vehicle
    items = [Item("NAV_WAYPOINT", position=(60, 0, -60)), Item("NAV_RETURN_TO_LAUNCH")]
    upload(rig, protocol.MISSION, items)
    rig.run(3.0)
    vehicle.choose(Mode.MISSION)
    rig.passes = lambda message: message.name != "HEARTBEAT" or vehicle.mode is Mode.MISSION
    while vehicle.mode is Mode.MISSION:
        rig.run(TICK)
    status = rig.run(0.5).status
    assert status.vehicle.mode is Mode.MISSION
    assert status.intent.route.mode is Mode.RETURN
    assert status.intent.route.last.position[:2] == pytest.approx((0.0, 0.0), abs=1.0)


def test_a_takeover_that_follows_a_hand_back_at_once_reads_its_route_again():
    rig, _ = goto_taken_over()
    fly_until(rig, Mode.HOLD)
    while not rig.status.output.settling:
        rig.run(TICK)
    north, east, _ = rig.autopilot.vehicle.body.position
    for second in range(3):
        drone = {"altitude_type": 1, "emitter_type": 14, "heading": 18000, "hor_velocity": 800}
        adsb(rig, north + 30.0 - 8.0 * second, east, LEVEL + GEOID, ICAO_address=7, **drone)
        rig.run(1.0)
    assert rig.control == "active"
    assert not rig.status.output.settling

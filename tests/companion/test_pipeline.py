"""What the scenarios do not show. Each of those is run by tests/sitl/test_scenarios.py."""

import math
from itertools import count, pairwise

import pytest
from rich.console import Console

from companion import Config, Ownship
from companion.model import Fence, Zone
from companion.pipeline import Startup
from companion.planning.airframes.airframe import Trail
from companion.planning.airspace import Airspace
from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.progress import Progress
from companion.px4.protocol import Command
from companion.px4.route import Route, Waypoint
from companion.px4.session import STREAMS
from companion.status.alerts import Alerts
from companion.status.panel import panel
from companion.status.texts import Text
from sitl.scenarios.items import Item
from sitl.standin.autopilot import GROUND
from sitl.standin.streams import GEOID
from tests.companion.conflicts import conflict, drone_passes, upload
from tests.companion.traffic.transponders import LEVEL, adsb
from tests.helpers import Rig
from tests.home import HOME


def test_one_setpoint_a_tick_within_the_acceleration_limit():
    rig = Rig().run(3.0)
    assert conflict(rig, seconds=3)
    rig.sent.clear()
    setpoints = [m for m in rig.run(2.0).sent if m.name == "SET_POSITION_TARGET_LOCAL_NED"]
    assert len(setpoints) == 40
    for before, after in pairwise(setpoints):
        assert (
            abs(complex(after["vx"] - before["vx"], after["vy"] - before["vy"]))
            <= 5.0 * 0.05 + 1e-6
        )


def test_advise_mode_alerts_and_commands_nothing():
    rig = Rig(Config(flight={"mode": "advise"})).run(3.0)
    conflict(rig, callsign="N1")
    assert any(text.startswith("NPVO traffic N1") for text in rig.texts)
    (collision, *_) = [message for message in rig.sent if message.name == "COLLISION"]
    assert (collision["id"], collision["action"]) == (0xABC123, 1)
    assert collision["time_to_minimum_delta"] == pytest.approx(50.0, abs=12.0)
    assert {m["command"] for m in rig.sent if m.name == "COMMAND_LONG"} == {
        Command.SET_MESSAGE_INTERVAL,
        Command.REQUEST_MESSAGE,
    }
    assert "SET_POSITION_TARGET_LOCAL_NED" not in {message.name for message in rig.sent}


def test_an_autopilot_with_another_id_is_only_traffic():
    rig = Rig(system=2).run(8.0)
    assert {message.name for message in rig.sent} == {"STATUSTEXT"}
    assert rig.status.reason == "no link"


def test_after_the_conflict_in_which_it_was_overridden_it_guards_again():
    rig = Rig().run(3.0)
    assert conflict(rig, seconds=3)
    rig.autopilot.vehicle.choose(Mode.HOLD)
    conflict(rig, start=-2350.0, seconds=15)
    assert rig.control == "yielded"
    assert rig.run(70.0).control == "standby"
    conflict(rig, seconds=3)
    assert rig.autopilot.vehicle.mode is Mode.OFFBOARD


def test_while_it_keeps_out_of_one_conflict_it_guards_against_another_aircraft():
    rig = Rig().run(3.0)
    assert conflict(rig, seconds=3)
    rig.autopilot.vehicle.choose(Mode.HOLD)
    conflict(rig, start=-2350.0, seconds=8)
    assert rig.control == "yielded"
    rig.autopilot.vehicle.place((0.0, 0.0, -60.0))
    drone_passes(rig.run(3.0), north=-30.0, seconds=4, ICAO_address=7)
    assert rig.autopilot.vehicle.mode is Mode.OFFBOARD


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("COM_OBL_RC_ACT", 0, "set it to 3"),
        ("COM_OF_LOSS_T", 20.0, "set it to 1"),
        ("COM_RCL_EXCEPT", 1, "set it to 5"),
        ("NAV_TRAFF_AVOID", 2, "set it to 0 or 1"),
        ("MPC_XY_VEL_MAX", 6.0, "vehicle.max_speed = 6"),
    ],
)
def test_a_parameter_made_unsafe_in_flight_is_noticed_and_keeps_it_to_alerts(name, value, advice):
    rig = Rig().run(3.0)
    rig.autopilot.vehicle.parameters[name] = value
    assert not conflict(rig.run(13.0), seconds=3)
    (failed,) = [finding for finding in rig.status.findings if finding.level == "fail"]
    assert failed.name == name
    assert advice in failed.detail


def test_sticks_that_cannot_override_fail_only_when_there_are_sticks():
    rig = Rig()
    rig.autopilot.vehicle.parameters["COM_RC_OVERRIDE"] = 1
    rig.run(3.0)
    levels = []
    for present in (0, 0x10000):
        rig.extra.append(Message("SYS_STATUS", {"onboard_control_sensors_present": present}, 1, 1))
        levels += [f.level for f in rig.run(0.05).status.findings if f.name == "COM_RC_OVERRIDE"]
    assert levels == ["warn", "fail"]


def test_a_fence_changed_in_flight_is_downloaded_again():
    rig = Rig().run(3.0)
    rig.autopilot.vehicle.parameters["GF_MAX_VER_DIST"] = 80.0
    upload(
        rig, protocol.FENCE, [Item(Command.EXCLUSION_CIRCLE, (30.0, 0, 0, 0), (100.0, 0.0, 0.0))]
    )
    fence = rig.run(13.0).status.vehicle.setup.fence
    assert (fence.ceiling, fence.zones[0].inclusion, fence.zones[0].radius) == (80.0, False, 30.0)
    assert rig.status.situation.airspace.blocked((0, 0, 0), (200.0, 0.0, 0.0))


def test_the_streams_and_a_manoeuvre_fit_115200_baud():
    rig = Rig(Config(flight={"connect": "serial:///dev/null:115200"})).run(3.0)
    rates = {
        m["param1"]: m["param2"]
        for m in rig.sent
        if m.fields.get("command") == Command.SET_MESSAGE_INTERVAL
    }
    assert all(
        rates[wire.message_id(name)] == -1.0 for name in ("ATTITUDE", "HIGHRES_IMU", "ODOMETRY")
    )
    conflict(rig, seconds=3)
    rig.sent.clear()
    received = []
    rig.passes = lambda message: received.append(message) or True
    uplink, downlink = (
        sum(len(wire.Writer().encode(message)) for message in messages) / 5.0
        for messages in (rig.run(5.0).sent, received)
    )
    assert "SET_POSITION_TARGET_LOCAL_NED" in {message.name for message in rig.sent}
    names = [message.name for message in received]
    assert names.count("GLOBAL_POSITION_INT") / 5.0 == pytest.approx(20.0, abs=0.5)
    # A stream that the stand-in lacks is charged at MAVLink's longest frame.
    downlink += sum(280 * rate for name, rate in STREAMS.items() if name not in names)
    assert uplink < 0.25 * 11520
    assert downlink < 0.25 * 11520


def test_only_waypoints_without_a_task_may_be_passed():
    def waypoint(north, hold=0.0):
        return Item(Command.WAYPOINT, (hold, 0, 0, None), (north, 0.0, -60.0))

    def goals(*items):
        rig = Rig()
        upload(rig, protocol.MISSION, items)
        mission = rig.run(3.0).status.vehicle.setup.mission
        waypoints = mission.waypoints(Progress(), 5.0, (0.0, 0.0, -60.0))
        return [(round(each.position[0]), each.speed, each.passable) for each in waypoints]

    speed, photo = Item(Command.CHANGE_SPEED, (1, 8.0, -1, 0)), Item(2000)
    assert goals(waypoint(10), speed, waypoint(20), waypoint(30, hold=5), waypoint(40)) == [
        (10, 5, True),
        (20, 8, True),
        (30, 8, False),
        (40, 8, False),
    ]
    assert goals(waypoint(10), waypoint(20), photo, waypoint(30))[:2] == [
        (10, 5, True),
        (20, 5, False),
    ]
    assert goals(waypoint(10), Item(Command.RETURN), waypoint(30)) == [(10, 5, False)]


def test_a_speed_set_from_the_ground_is_restored_too():
    rig = Rig()
    upload(rig, protocol.MISSION, [Item(Command.WAYPOINT, position=(3000.0, 0.0, -60.0))])
    vehicle = rig.autopilot.vehicle
    vehicle.choose(Mode.MISSION)
    rig.autopilot.send(GROUND, protocol.Commands(1).command(Command.CHANGE_SPEED, 1, 2.5))
    rig.run(20.0)
    for _ in range(25):
        adsb(rig, 95.0, 0.0, LEVEL + GEOID, altitude_type=1, emitter_type=14)
        rig.run(1.0)
    assert "NPVO handed back to mission" in rig.run(25.0).texts
    assert vehicle.navigator.speed == pytest.approx(2.5, abs=0.2)


def test_a_new_hold_is_not_mistaken_for_the_last_one():
    rig = Rig().run(3.0)
    vehicle = rig.autopilot.vehicle
    drone_passes(rig)
    rig.fly_by_hand(forward=1.0).run(40.0).fly_by_hand()
    north = rig.run(15.0).autopilot.vehicle.body.position[0]
    drone_passes(rig, north - 32.0, seconds=1)
    vehicle.choose(Mode.HOLD)
    drone_passes(rig, north - 40.0)
    assert rig.run(25.0).texts.count("NPVO handed back to hold") == 2
    assert north > 100.0
    assert vehicle.body.position[0] == pytest.approx(north, abs=8.0)


def test_an_item_chosen_during_a_manoeuvre_is_the_one_resumed():
    rig = Rig()
    upload(
        rig,
        protocol.MISSION,
        [Item(Command.WAYPOINT, position=(n, 0.0, -60.0)) for n in (-900, 5, 900)],
    )
    mission = rig.autopilot.vehicle.navigator.mission
    mission.current = 2
    rig.autopilot.vehicle.choose(Mode.MISSION)
    drone_passes(rig.run(3.0), 60.0, seconds=8)
    assert rig.autopilot.vehicle.mode is Mode.OFFBOARD
    mission.current = 0
    assert "NPVO handed back to mission" in rig.run(55.0).texts
    assert mission.current == 0


@pytest.mark.parametrize("sequel", [Mode.HOLD, Mode.RETURN])
def test_a_mission_that_ends_before_a_heartbeat_shows_it_is_no_override(sequel):
    rig = Rig()
    vehicle, items = rig.autopilot.vehicle, [Item(Command.WAYPOINT, position=(90, 0, -60))]
    items += [Item("NAV_RETURN_TO_LAUNCH")] * (sequel is Mode.RETURN)
    upload(rig, protocol.MISSION, items)
    rig.run(5.0).autopilot.vehicle.choose(Mode.MISSION)
    drone_passes(rig, north=45.0, seconds=7)
    assert rig.control == "active"
    rig.passes = lambda message: message.name != "HEARTBEAT" or vehicle.mode is not Mode.MISSION
    assert "NPVO handed back to mission" in rig.run(20.0).texts
    assert (vehicle.mode, rig.control) == (sequel, "standby")


def test_with_no_way_to_a_goal_it_ends_in_hold_and_says_so():
    wall = {"inclusion": True, "center": (0, 0), "radius": 40}
    flight = {"mode": "navigate", "goals": [(100, 0, -60), (0, 0, -60)]}
    rig = Rig(Config(flight=flight, airspace={"zones": [wall]})).run(80.0)
    assert "NPVO way on is not clear: holding" in rig.texts
    assert (rig.autopilot.vehicle.mode, rig.control) == (Mode.HOLD, "standby")


@pytest.mark.parametrize("both_ways", [True, False])
def test_after_a_short_gap_in_the_link_setpoints_alone_end_px4s_failsafe(both_ways, monkeypatch):
    rig = Rig().run(3.0)
    assert conflict(rig, seconds=3)
    with monkeypatch.context() as gap:
        gap.setattr(rig.autopilot, "send", lambda *_: None)
        if both_ways:
            gap.setattr(rig, "passes", lambda _: False)
        rig.run(1.2)
    assert rig.autopilot.vehicle.mode is Mode.RETURN
    rig.sent.clear()
    assert (rig.run(1.0).autopilot.vehicle.mode, rig.control) == (Mode.OFFBOARD, "active")
    assert Command.SET_MODE not in {message.fields.get("command") for message in rig.sent}


def test_being_blind_does_not_end_the_conflict_in_which_it_was_overridden(monkeypatch):
    rig = Rig().run(3.0)
    assert conflict(rig, seconds=3)
    rig.autopilot.vehicle.choose(Mode.HOLD)
    rig.run(1.0)
    with monkeypatch.context() as blind:
        blind.setattr(rig, "passes", lambda _: False)
        rig.run(7.0)
    conflict(rig, start=-1950.0, seconds=4)
    assert rig.control == "yielded"


def test_a_manoeuvre_goes_on_after_a_short_outage_of_the_position():
    rig = Rig().run(3.0)
    assert conflict(rig, seconds=3)
    rig.passes = lambda message: message.name != "GLOBAL_POSITION_INT"
    rig.run(3.0).passes = lambda message: True
    assert {rig.run(0.05).control for _ in range(20)} == {"active"}


def test_a_home_that_moves_on_the_ground_is_no_loss_of_position():
    rig = Rig()
    vehicle = rig.autopilot.vehicle
    vehicle.place((30.0, 0.0, 0.0))
    vehicle.disarm()
    assert rig.run(7.0).status.vehicle.ownship.position[0] == pytest.approx(30.0, abs=0.1)
    vehicle.navigator.home = 30.0, 0.0, 0.0
    assert {rig.run(0.05).status.vehicle.position_fault for _ in range(80)} == {None}
    assert rig.status.vehicle.ownship.position[0] == pytest.approx(0.0, abs=0.1)


def test_px4s_distance_fence_follows_a_home_that_is_moved_in_flight():
    rig = Rig()
    rig.autopilot.vehicle.parameters |= {"GF_MAX_HOR_DIST": 300.0, "GF_MAX_VER_DIST": 80.0}
    latitude, longitude, altitude = HOME.to_geodetic((150.0, 0.0, 10.0))
    moved = {"latitude": latitude * 1e7, "longitude": longitude * 1e7, "altitude": altitude * 1e3}
    rig.run(3.0).extra.append(Message("HOME_POSITION", moved, 1, 1))
    fence = rig.run(0.05).status.vehicle.setup.fence
    assert (*fence.zones[0].points[0], fence.ceiling) == pytest.approx((150.0, 0.0, 70.0), abs=0.1)


def test_a_mission_is_resumed_after_px4_has_corrected_homes_altitude_in_a_takeover():
    rig = Rig()
    vehicle = rig.autopilot.vehicle
    upload(rig, protocol.MISSION, [Item(Command.WAYPOINT, position=(170, 0, -60))])
    rig.run(5.0).autopilot.vehicle.choose(Mode.MISSION)
    drone_passes(rig, north=45.0, seconds=7)
    assert rig.control == "active"
    vehicle.navigator.home = 0.0, 0.0, -2.5
    assert rig.run(4.0).status.intent.route.next.position[2] == pytest.approx(-62.5, abs=0.1)
    assert "NPVO handed back to mission" in rig.run(25.0).texts


def test_the_way_back_goes_round_the_fence():
    airspace = Airspace(Config(), Fence((Zone(False, ((150.0, 40.0),), 25.0),)))
    departure = 0.0, 0.0, -60.0
    behind, beside = (Ownship(0.0, (north, 80.0, -60.0), (0, 0, 0)) for north in (100.0, 210.0))

    def way(start, ownship):
        route = Route(Mode.MISSION, start, (Waypoint((200.0, 0.0, -60.0), 5.0),))
        onward = airspace.airframe.way(Trail([departure]), route, ownship, airspace).onward()
        return [waypoint.position[:2] for waypoint in onward.waypoints]

    assert way(departure, behind) == [pytest.approx((100.0, 0.0)), (200.0, 0.0)]
    assert way(departure, beside) == [(200.0, 0.0)]
    assert way(behind.position, behind) == [(200.0, 0.0)]  # that is PX4's own line


def test_alerts_come_on_change_worst_first_and_never_in_a_burst():
    alerts, told = Alerts(), []
    alerts.set(Text.CLEAR)
    for tick in range(200):
        alerts.set(Text.LOG_FAULT, fault=f"state {tick // 7}")
        if alert := alerts.next(tick / 20):
            told.append((tick, alert.text))
    assert [tick for tick, _ in told] == [0, 10, 60, 120, 180]
    assert told[1][1] == "clear of conflict"


def test_the_live_view_shows_traffic_as_plain_text_and_silence_as_unknown():
    def shown(rig):
        console = Console(record=True, width=100)
        console.print(panel(rig.status, "metres"))
        return console.export_text()

    rig = Rig()
    rig.module = False
    assert "There may be traffic that is not heard" in shown(rig.run(3.0))
    adsb(rig, 0.0, 9000.0, LEVEL + GEOID + 100.0, altitude_type=1, callsign="[red]X")
    assert ["[red]X", "crewed", "E", "9.0km", "+100m", "to", "+150m"] in [
        line.split() for line in shown(rig.run(0.1)).splitlines()
    ]
    assert shown(rig).startswith("Protected: from the traffic that is heard\nPX4 is in hold mode")


NAVIGATE = Config(flight={"mode": "navigate", "goals": [(300, 0, -60)]})


def test_goals_that_the_pilot_cancelled_are_not_flown_after_a_restart():
    rig = Rig(NAVIGATE).run(6.0)
    assert rig.control == "active"
    rig.autopilot.vehicle.choose(Mode.HOLD)
    memo = rig.run(1.0).pipeline.memo
    rig.sent.clear()
    rig.restart(Startup(goals_spent=memo.goals_spent, unfinished=memo.unfinished)).run(10.0)
    assert "SET_POSITION_TARGET_LOCAL_NED" not in {message.name for message in rig.sent}
    assert "NPVO restarted in flight: goals not flown" in rig.texts


def test_after_a_landing_a_restarted_app_may_fly_the_goals():
    rig = Rig(NAVIGATE).restart(Startup(goals_spent=True)).run(4.0)
    assert rig.control == "standby"
    rig.extra.append(Message("EXTENDED_SYS_STATE", {"landed_state": protocol.ON_GROUND}, 1, 1))
    assert not rig.run(0.05).pipeline.memo.goals_spent
    assert rig.run(3.0).control == "active"


def test_the_turning_point_of_an_overshoot_is_not_taken_for_the_last_goal():
    goal = (60, 0, -60)
    rig = Rig(Config(flight={"mode": "navigate", "goals": [goal]})).run(6.0)
    assert rig.control == "active"
    for _ in range(600):
        if rig.run(0.05).control != "active":
            break
    assert rig.control == "returning"
    assert math.dist(rig.status.situation.ownship.position, goal) < 1.0


def test_a_second_skipped_waypoint_is_told_too():
    goals = [(60, 0, -60), (120, 0, -60), (200, 0, -60)]
    rig = Rig(Config(flight={"mode": "navigate", "goals": goals}))
    for _ in range(70):
        for number, north in enumerate((60.0, 120.0)):
            fields = {"altitude_type": 1, "emitter_type": 14, "hor_velocity": 0}
            adsb(rig, north, 0.0, LEVEL + GEOID, ICAO_address=number + 1, **fields)
        rig.run(1.0)
    assert rig.texts.count("NPVO waypoint occupied, skipped") == 2


def test_not_avoiding_is_told_for_each_conflict():
    rig = Rig(Config(flight={"mode": "advise"})).run(3.0)
    for _ in range(2):
        drone_passes(rig)
        rig.run(20.0)
    assert rig.texts.count("NPVO not avoiding: advise mode") == 2


def test_without_the_estimators_status_the_position_is_not_trusted():
    rig = Rig()
    rig.passes = lambda message: message.name != "ESTIMATOR_STATUS"
    assert not conflict(rig.run(7.0), seconds=3)
    assert "NPVO own position unconfirmed: not avoiding" in rig.texts


def test_flight_makes_the_telemetry_and_altitude_checks_of_doctor():
    def passes(message):
        thinned = message.name == "GLOBAL_POSITION_INT" and next(positions) % 7
        return not thinned and message.name != "SCALED_PRESSURE"

    rig, positions = Rig(), count()
    rig.passes = passes
    assert not conflict(rig.run(7.0), seconds=3)
    levels = {finding.name: finding.level for finding in rig.status.findings}
    assert (levels["telemetry rate"], levels["pressure altitude"]) == ("fail", "warn")
    assert "NPVO alerts only: check telemetry rate" in rig.texts


def test_what_has_not_been_read_yet_is_no_failed_check():
    rig, reasons = Rig(), []
    for _ in range(60):
        reasons.append(rig.run(0.05).status.reason)
    assert set(reasons) - {"no link"} == {"starting up", None}
    assert reasons[-1] is None

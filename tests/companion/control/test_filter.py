"""`filter` mode, and other programs' offboard flights, in simulated time."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from companion import Config
from companion.errors import InputError
from companion.pipeline import TICK
from companion.px4.checkpoint import Checkpoint
from companion.px4.gate import Gate
from companion.px4.modes import Mode
from companion.px4.protocol import Commands
from companion.px4.setpoints import LOCAL
from companion.px4.wire import complete
from companion.recording import replay
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from companion.runtime.relay import stall_alert
from tests.companion.control.programmed import (
    FILTER,
    HOVER,
    VELOCITY_AND_RATE,
    Programmed,
    place,
    position,
    setpoint,
)
from tests.home import HOME


def test_the_mode_needs_a_link_to_serve():
    with pytest.raises(InputError, match="needs serve"):
        Config().changed({"flight": {"mode": "filter"}})


@pytest.mark.parametrize(
    ("message", "desired"),
    [
        (position(3.0, -2.0, -61.0), (2.85, -1.9, -1.0)),
        (position(900.0, 0.0, -60.0), (12.0, 0.0, 0.0)),
        (place(5, HOME.altitude + 61.0), (2.85, -1.9, -1.0)),
        (place(6, 67.0), (2.85, -1.9, -1.0)),  # PX4 flies it 6 m lower, from this local origin
        (setpoint(coordinate_frame=1, type_mask=VELOCITY_AND_RATE, vx=2.0), (2.0, 0.0, 0.0)),
        (setpoint(coordinate_frame=8, type_mask=VELOCITY_AND_RATE, vx=2.0), (0.0, 2.0, 0.0)),
    ],
)
def test_each_frame_gives_v_des_and_passes_unchanged(message, desired):
    rig = Programmed()
    rig.ask(Mode.OFFBOARD).setpoint = message
    rig.autopilot.vehicle.heading = 90.0
    assert rig.run(TICK).status.situation.desired == pytest.approx(desired, abs=0.1)
    assert rig.passed[-1] is message


def test_a_conflict_is_flown_smoothly_with_the_programs_yaw_and_replays(tmp_path):
    config = FILTER.changed({"recording": {"directory": str(tmp_path)}})
    recorder = Recorder(config)
    rig = Programmed(config, recorder).ask(Mode.OFFBOARD).conflict()
    recorder.close()
    changed = [message for message in rig.passed if message is not HOVER]
    assert math.hypot(changed[-1]["vx"], changed[-1]["vy"], changed[-1]["vz"]) > 1.0
    assert {(m["yaw"], m["type_mask"], m.system) for m in changed} == {(0.5, 0b1001_1100_0111, 245)}
    for before, after in pairwise(changed):
        step = math.hypot(after["vx"] - before["vx"], after["vy"] - before["vy"])
        assert step <= config.vehicle.max_acceleration * TICK + 1e-6
    assert not rig.commanded
    assert replay.compare(Log(recorder.path)).same


def test_control_returns_without_a_step():
    rig = Programmed().ask(Mode.OFFBOARD).conflict()
    while rig.passed[-1] is not HOVER and rig.now < 150.0:
        flown = rig.autopilot.vehicle.setpoint
        rig.run(TICK)
    assert rig.passed[-1] is HOVER
    assert math.dist(flown, rig.autopilot.vehicle.setpoint) < 1.0
    assert "NPVO handed back to the program" in rig.run(4.0).texts


def test_a_program_that_stops_in_a_conflict_trips_the_failsafe_whose_return_is_guarded():
    rig = Programmed().ask(Mode.OFFBOARD).conflict()
    rig.setpoint = None
    assert Mode.RETURN in {rig.run(TICK).mode for _ in range(30)}
    assert rig.conflict(start=-2200.0).control == "active"
    assert rig.status.intent.route.mode is Mode.RETURN


@pytest.mark.parametrize("fault", ["hang", "blind"])
def test_without_a_decision_in_a_conflict_px4_fails_safe_until_there_is_one_again(fault):
    rig = Programmed().ask(Mode.OFFBOARD).conflict()
    rig.passes = lambda message: fault == "hang" or message.name != "GLOBAL_POSITION_INT"
    assert rig.run(7.0, hung=fault == "hang").mode is Mode.RETURN
    rig.passes = lambda message: True
    assert (rig.run(2.0).mode, rig.control) == (Mode.OFFBOARD, "active")
    assert rig.texts.count("NPVO has control of the program's setpoints") == 2
    assert rig.passed[-1] not in (None, HOVER)


def test_a_programs_flight_that_a_failed_check_left_in_hold_is_taken_up_again():
    rig = Programmed().ask(Mode.OFFBOARD).conflict()
    parameters = rig.autopilot.vehicle.parameters
    for action, mode in ((0, Mode.HOLD), (3, Mode.OFFBOARD)):
        parameters["COM_OBL_RC_ACT"] = action
        assert mode in (rig.run(0.5).mode for _ in range(30))
    assert (rig.run(1.0).mode, rig.control) == (Mode.OFFBOARD, "active")


def test_a_hang_while_the_way_is_clear_lets_the_program_fly_on():
    rig = Programmed().ask(Mode.OFFBOARD).run(3.0, hung=True).run(1.0)
    assert all(message is HOVER for message in rig.passed)


def test_attitude_setpoints_pass_with_an_alert():
    attitude = setpoint("SET_ATTITUDE_TARGET", thrust=0.5)
    rig = Programmed().ask(Mode.OFFBOARD).conflict()
    rig.setpoint = attitude
    assert rig.run(0.5).status.reason == "setpoint type"
    assert all(message is attitude for message in rig.passed[-10:])
    assert "NPVO offboard not protected: setpoint type" in rig.run(0.5).texts


def test_it_guards_outside_offboard_and_gives_the_takeover_to_a_program_that_asks():
    rig = Programmed().conflict()
    assert (rig.control, rig.passed[-1]) == ("active", None)
    rig.ask(Mode.OFFBOARD).sent.clear()
    rig.conflict(start=-2250.0)
    assert (rig.mode, rig.commanded) == (Mode.OFFBOARD, [])
    assert rig.passed[-1] not in (None, HOVER)


def test_a_mode_that_the_pilot_chooses_in_a_conflict_is_kept():
    rig = Programmed().ask(Mode.OFFBOARD).conflict()
    rig.autopilot.vehicle.choose(Mode.HOLD)
    assert (rig.conflict(start=-2300.0).mode, rig.commanded) == (Mode.HOLD, [])


def test_in_guard_another_programs_flight_is_announced_and_left_alone():
    rig = Programmed(Config()).ask(Mode.OFFBOARD)
    assert "NPVO offboard not protected: another program flies" in rig.texts
    assert (rig.conflict().run(8.0).mode, rig.commanded) == (Mode.OFFBOARD, [])


def test_offboard_that_shows_just_as_a_takeover_begins_is_not_the_apps():
    rig = Programmed(Config())
    rig.passes = lambda message: message.name != "HEARTBEAT" or rig.control != "standby"
    rig.autopilot.vehicle.choose(Mode.OFFBOARD)
    rig.conflict(seconds=2).passes = lambda message: True
    assert (rig.run(8.0).control, rig.mode) == ("yielded", Mode.OFFBOARD)
    assert all(message.name == LOCAL for message in rig.commanded)


@pytest.mark.parametrize("in_control", [False, True])
def test_a_goto_is_held_back_during_a_takeover_and_the_program_gets_its_answer(in_control):
    goto = replace(Commands(1).reposition(47.4, 8.5, 550.0, 3.0, None), system=245, component=190)
    checkpoint = Checkpoint(FILTER.flight, stall_alert)
    checkpoint.gate = Gate(1.0, holds_gotos=in_control)
    passed, answer = checkpoint.check(complete(goto), 1.1)
    assert (len(passed), len(checkpoint.take())) == (not in_control, 1)
    assert (answer is not None and answer["target_system"] == 245) == in_control

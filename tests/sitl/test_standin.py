"""The stand-in against PX4's recorded steps and its observed traps."""

from itertools import pairwise

import numpy as np
import pytest

from companion.model import Zone
from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.versions import Version
from sitl.scenarios.items import Item
from sitl.simulation.multirotor import LOW_DRAG, SIH_DRAG, Multirotor
from sitl.standin.autopilot import GROUND, ONBOARD
from tests.helpers import hovering_stand_in


@pytest.mark.parametrize("step", ["north_1", "north_3", "north_5", "north_8", "up_3", "down_3"])
@pytest.mark.parametrize(("name", "drag"), [("default", SIH_DRAG), ("lowdrag", LOW_DRAG)])
def test_the_response_matches_px4s(shared_data, name, drag, step):
    table = np.loadtxt(shared_data / "px4" / f"{name}_{step}.csv", delimiter=",", skiprows=1)
    axis, vehicle, errors = 0 if "north" in step else 2, Multirotor((0.0, 0.0, 0.0), drag=drag), []
    for before, row in pairwise(table):
        vehicle.step(tuple(before[1:4].tolist()), float(row[0] - before[0]))
        errors.append(vehicle.velocity[axis] - row[4 + axis])
    assert np.sqrt(np.mean(np.square(errors))) < 0.05 + 0.03 * float(step[-1])


def run(vehicle, seconds, setpoint=None):
    for _ in range(round(seconds / 0.05)):
        if setpoint:
            vehicle.follow(setpoint)
        vehicle.step(0.05)
    return vehicle.mode


def test_offboard_needs_setpoints_fails_safe_without_them_and_comes_back_unasked():
    vehicle = hovering_stand_in().vehicle
    vehicle.parameters["COM_OBL_RC_ACT"] = 5
    assert not vehicle.choose(Mode.OFFBOARD)
    assert run(vehicle, 0.2, (3.0, 0.0, 0.0)) is Mode.HOLD
    assert vehicle.choose(Mode.OFFBOARD)
    assert (run(vehicle, 0.9), run(vehicle, 0.3), vehicle.failsafe) == (
        Mode.OFFBOARD,
        Mode.HOLD,
        True,
    )
    assert run(vehicle, 0.1, (3.0, 0.0, 0.0)) is Mode.OFFBOARD


@pytest.mark.parametrize(
    ("version", "mode"), [(Version(1, 16), Mode.POSITION), (Version(1, 17), Mode.RETURN)], ids=str
)
def test_with_no_pilot_to_fall_back_on_it_sinks_or_from_v17_returns(version, mode):
    vehicle = hovering_stand_in(plays=version).vehicle
    vehicle.parameters["COM_OBL_RC_ACT"] = 0
    run(vehicle, 0.2, (0.0, 0.0, 0.0))
    vehicle.choose(Mode.OFFBOARD)
    assert run(vehicle, 8.0) is mode
    if mode is Mode.POSITION:
        assert vehicle.body.velocity[2] == pytest.approx(0.45, abs=0.05)


def test_the_fence_acts_only_after_a_breach_and_offboard_overrides_it():
    vehicle, north = hovering_stand_in().vehicle, (5.0, 0.0, 0.0)
    vehicle.parameters["GF_MAX_HOR_DIST"] = 20.0
    run(vehicle, 0.1, north)
    vehicle.choose(Mode.OFFBOARD)
    assert run(vehicle, 10.0, north) is Mode.HOLD
    assert vehicle.body.position[0] > 22.0
    assert vehicle.choose(Mode.OFFBOARD)
    assert run(vehicle, 2.0, north) is Mode.OFFBOARD


def test_the_battery_drains_while_armed_down_to_its_least():
    vehicle = hovering_stand_in().vehicle
    vehicle.parameters |= {"SIM_BAT_DRAIN": 10.0, "SIM_BAT_MIN_PCT": 30.0}
    run(vehicle, 2.0)
    assert vehicle.battery == pytest.approx(0.8)
    run(vehicle, 10.0)
    assert vehicle.battery == 0.3


@pytest.mark.parametrize(
    ("version", "state"), [(Version(1, 14), protocol.TAKING_OFF), (Version(1, 17), protocol.IN_AIR)]
)
def test_only_v14_flies_the_climb_of_a_resumed_mission_as_a_take_off(version, state):
    vehicle = hovering_stand_in(height=20.0, plays=version).vehicle
    vehicle.navigator.mission.load([Item("NAV_WAYPOINT", position=(200, 0, -40))])
    vehicle.choose(Mode.MISSION)
    run(vehicle, 4.0)
    assert vehicle.body.position[0] == pytest.approx(0.0, abs=0.5)
    assert (vehicle.body.position[2] < -22.0, vehicle.landed_state) == (True, state)


@pytest.mark.parametrize(("version", "breach"), [(Version(1, 14), False), (Version(1, 17), True)])
def test_only_v14_allows_the_union_of_inclusion_fences(version, breach):
    vehicle = hovering_stand_in(plays=version).vehicle
    vehicle.zones = [Zone(True, ((north, 0.0),), 50.0) for north in (0.0, 80.0)]
    run(vehicle, 1.0)
    assert vehicle.failsafe == breach


def test_adsb_arrives_twice_and_the_copy_is_altered():
    autopilot = hovering_stand_in()
    autopilot.send(
        GROUND, wire.complete(Message("ADSB_VEHICLE", {"flags": 0x9F, "heading": 65535}, 99, 156))
    )
    heard = [
        (m.system, m["flags"], m["heading"])
        for m in autopilot.receive(ONBOARD, 0.0)
        if m.name == "ADSB_VEHICLE"
    ]
    assert sorted(heard) == [(1, 0x1F, 65534), (99, 0x9F, 65535)]

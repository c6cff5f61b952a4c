"""The steps and conditions with which a scenario shows take-offs, failsafes and rally points."""

import json
import math
from pathlib import Path

import pytest

from companion import InputError
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.scenarios.missions import read_plan
from sitl.scenarios.scenario import Scenario
from sitl.simulation.earth import HOME

NO_AVOIDANCE = {"flight": {"mode": "advise"}}


def played(*steps, **keys):
    """Returns the vehicle's samples from time 0 on, once every step has been taken."""
    stages = set()
    scenario = {
        "mission": {"waypoints": [[400, 0, -20]]},
        "config": NO_AVOIDANCE,
        "expect": {"mission": False},
        "steps": steps,
    }
    result = run(Scenario.parse(scenario | keys, ""), Setup(Path("out"), fast=True), stages.add)
    assert next(check for check in result.checks if check.name == "steps").passed
    (stage,) = stages
    return [sample for sample in stage.own.record.samples if sample.time >= stage.started]


def wait(**keys):
    return {"type": "wait", **keys}


def test_a_disarmed_start_leaves_the_arming_and_the_take_off_to_the_steps():
    samples = played(
        wait(seconds=10),
        {"type": "arm"},
        wait(seconds=2),
        {"type": "take-off", "height": 30, "wait": False},
        wait(until="lift-off"),
        starts="disarmed",
    )
    armed = next(sample for sample in samples if sample.armed)
    assert armed.time - samples[0].time == pytest.approx(10, abs=1)
    assert (samples[-1].mode, samples[-1].phase) == ("takeoff", "taking-off")
    assert samples[-1].height < 2


def test_a_disarmed_start_needs_steps():
    with pytest.raises(InputError, match="needs steps"):
        played(starts="disarmed")


def test_a_critical_battery_returns_to_the_rally_point_in_a_wind():
    samples = played(
        wait(seconds=20),
        {"type": "battery", "level": 0.06},
        wait(until="failsafe"),
        wait(until="descent"),
        parameters={"COM_LOW_BAT_ACT": 3},
        rally=[[120, 30, 0]],
        wind=[0, -3],
    )
    assert (samples[-1].mode, samples[-1].failsafe) == ("return", True)
    assert samples[-1].position == pytest.approx((120, 30, -30), abs=3)


@pytest.mark.parametrize("fault", ["rc-loss", "ground-link-loss"])
def test_a_lost_link_starts_a_failsafe(fault):
    lose = {"type": "fault", "fault": fault}
    samples = played(lose, wait(until="failsafe"), wait(seconds=6), parameters={"NAV_DLL_ACT": 2})
    assert samples[-1].mode == "return"


async def test_a_battery_is_not_drained_on_the_ground(bench):
    await bench.start(config=NO_AVOIDANCE)
    with pytest.raises(InputError, match="take off first"):
        await bench.drain_battery(0.1)


def plan_with(rally):
    latitude, longitude, _ = HOME.to_geodetic((50, 0, 0))
    waypoint = {"type": "SimpleItem", "command": 16, "frame": 3}
    mission = {
        "plannedHomePosition": HOME.to_geodetic((0, 0, 0)),
        "items": [waypoint | {"params": [0, 0, 0, None, latitude, longitude, 20]}],
    }
    path = Path("rally.plan")
    path.write_text(json.dumps({"mission": mission, "rallyPoints": {"points": rally}}))
    return path


def test_a_plan_file_gives_its_rally_points():
    latitude, longitude, _ = HOME.to_geodetic((80, -40, 0))
    (point,) = read_plan(plan_with([[latitude, longitude, 5]])).rally
    assert point == pytest.approx((80, -40, -5), abs=0.01)


@pytest.mark.parametrize("point", [[47.4, 8.5], [147.4, 8.5, 0], "here"])
def test_a_bad_rally_point_is_named(point):
    with pytest.raises(InputError, match="rallyPoints"):
        read_plan(plan_with([point]))


@pytest.mark.parametrize("airframe", ["vtol", "plane"])
def test_a_wing_starts_on_the_wing_at_its_trim_airspeed_and_arrives_in_an_orbit(airframe):
    goto = {"type": "goto", "position": [500, 300, -40]}
    samples = played(wait(seconds=8), goto, wait(until="arrival"), airframe=airframe)
    assert {sample.form for sample in samples} == {"wing"}
    assert samples[-1].speed == pytest.approx(20, abs=0.5)
    assert math.dist(samples[-1].position[:2], (500, 300)) == pytest.approx(95, abs=5)


def test_a_quad_chute_is_a_step_of_a_vtol():
    samples = played({"type": "fault", "fault": "quad-chute"}, wait(seconds=8), airframe="vtol")
    assert (samples[-1].form, samples[-1].mode, samples[-1].failsafe) == ("hover", "return", True)

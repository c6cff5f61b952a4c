"""The judge, on records that are written out here so that nothing has to fly."""

from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from companion.geodesy import LocalFrame
from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.protocol import Command, Mode
from sitl.bench.apps import RemoteApp
from sitl.bench.director import Director
from sitl.bench.judge import Judge
from sitl.bench.run import HOME
from sitl.bench.station import Sample, Station
from sitl.scenarios.scenario import Fault, Scenario
from sitl.standin.autopilot import ONBOARD, StandIn
from tests.helpers import cli, cli_json

END = 20
CRUISE, LOW, OUTSIDE = (50, 0, -20), (50, 0, -1), (50, 200, -20)
FENCE = {"inclusion": True, "polygon": [[-30, -90], [220, -90], [220, 90], [-30, 90]]}
MISSION, OFFBOARD = (Mode.MISSION, CRUISE), (Mode.OFFBOARD, CRUISE)


def recorded(*flights, remote=False, site=None, **expect):
    """Each flight is a vehicle's (mode, position) pairs, spread evenly over the run."""
    site = site or {"mission": {"waypoints": [(200, 0, -20)]}, "zones": [FENCE]}
    scenario = Scenario(**site, expect=expect)
    stations = []
    for system, flight in enumerate(flights, 1):
        app = RemoteApp() if remote else SimpleNamespace(exit_code=None)
        station = Station(f"vehicle {system}", StandIn(system, HOME), app, scenario.plan())
        station.ground.telemetry.frame = LocalFrame(*HOME.to_geodetic((0.0, 0.0, 0.0)))
        station.record.samples = [
            Sample(time, HOME.to_geodetic(position), mode, 2)
            for time, (mode, position) in zip(np.linspace(0, END, len(flight)), flight, strict=True)
        ]
        stations.append(station)
    run = Director(scenario, scenario.app_config(), stations, False)
    run.started, run.ended, run.frame = 0.0, END, HOME
    return run


def outcome(run, name):
    judge = Judge(run)
    (check,) = (check for check in judge.checks(judge.approaches()) if check.name == name)
    return "passed" if check.passed else "failed" if check.judged else "not judged"


def from_the_app(name, **fields):
    return wire.complete(Message(name, fields, 1, protocol.COMPANION_COMPONENT))


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("name", ["separation", "airspace", "addressing", "lets_go", "alert"])
def test_a_check_with_nothing_to_look_at_is_not_judged(name, remote):
    run = recorded([MISSION] * 2, remote=remote, lets_go=1, no_alerts=["traffic"])
    assert outcome(run, name) == "not judged"


@pytest.mark.parametrize("name", ["app", "takeovers", "offboard_requests"])
def test_a_remote_app_that_is_never_heard_passes_nothing(name):
    run = recorded([MISSION] * 2, remote=True, takeovers=(0, 0), offboard_requests=(0, 0))
    assert outcome(run, name) == "not judged"


@pytest.mark.parametrize(
    ("beats", "expected"),
    [(range(END), "passed"), (range(8), "failed"), ([0, 1, 2, 17, 18, 19], "failed")],
    ids=["steady", "stops", "restarts"],
)
def test_a_remote_app_keeps_running_as_long_as_its_heartbeat_does(beats, expected):
    run = recorded([MISSION] * 2, remote=True)
    for time in beats:
        run.own._note(time, from_the_app("HEARTBEAT"))
    assert outcome(run, "app") == expected


@pytest.mark.parametrize(("last", "expected"), [(OFFBOARD, "failed"), (MISSION, "not judged")])
def test_a_remote_app_that_keeps_px4_in_offboard_has_not_let_go(last, expected):
    run = recorded([OFFBOARD, MISSION, last], remote=True, lets_go=1)
    run.injected.append((1.0, Fault(type="mode", mode="hold")))
    assert outcome(run, "lets_go") == expected


def test_each_takeover_by_a_remote_app_took_a_request():
    run = recorded([MISSION, OFFBOARD], remote=True, offboard_requests=(0, 0))
    run.own.record.takeovers.append(END)
    assert outcome(run, "offboard_requests") == "failed"


def test_a_forwarded_command_to_another_system_fails_a_remote_app():
    run = recorded([MISSION] * 2, remote=True)
    stray = from_the_app("COMMAND_LONG", command=Command.SET_MODE, target_system=2)
    run.own.autopilot.send(ONBOARD, stray)
    run.own.tick(0.0)
    run.own.record.samples = run.own.record.samples[:2]
    assert outcome(run, "addressing") == "failed"


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([MISSION, MISSION], "passed"),
        ([MISSION, (Mode.MISSION, OUTSIDE)], "failed"),
        ([(Mode.HOLD, CRUISE), (Mode.HOLD, LOW)], "failed"),
        ([(Mode.RETURN, CRUISE), (Mode.RETURN, LOW)], "failed"),
        ([(Mode.RETURN, (0, 0, -20)), (Mode.RETURN, (0, 0, -1))], "passed"),
        ([(Mode.LAND, CRUISE), (Mode.LAND, LOW)], "passed"),
        ([(Mode.POSITION, CRUISE), (Mode.POSITION, OUTSIDE)], "passed"),
    ],
    ids=["kept", "cuts the fence", "sinks", "returns low", "lands at home", "lands", "the pilot"],
)
def test_the_airspace_is_judged_after_a_hand_back(after, expected):
    assert outcome(recorded([MISSION, OFFBOARD, *after]), "airspace") == expected


HILL = {"hills": [{"center": (100, 100), "height": 50, "radius": 80}]}
HOLLOW = {"hills": [{"center": (100, 0), "height": -50, "radius": 80}]}


@pytest.mark.parametrize(
    ("height", "site", "kept", "broken"),
    [
        (60, {}, (100, 790, -60), (100, 810, -60)),
        (100, {}, (100, 0, -71), (100, 0, -69)),
        (12, {}, (100, 49, -12), (100, 55, -12)),
        (12, {}, (100, 200, -31), (100, 200, -29)),
        (6, {}, (100, 0, -5), (100, 0, -3)),
        (150, {}, (100, 0, -151), (100, 0, -154)),
        (60, HILL, (100, 100, -81), (100, 100, -79)),
        (60, HILL, (100, 100, -169), (100, 100, -171)),
        (60, HOLLOW, (100, 0, 39), (100, 0, 41)),
    ],
    ids=["range", "drop", "corridor", "obstacles", "low", "high", "hill", "over it", "hollow"],
)
def test_the_envelope_counts_from_the_route_and_the_ground(height, site, kept, broken):
    site = site | {"mission": {"waypoints": [(200, 0, -height)]}}
    runs = [recorded([(Mode.OFFBOARD, place)] * 2, site=site) for place in (kept, broken)]
    assert [outcome(run, "airspace") for run in runs] == ["passed", "failed"]


def test_the_airspace_is_judged_for_a_second_vehicle():
    run = recorded([OFFBOARD] * 2, [OFFBOARD, (Mode.OFFBOARD, LOW)])
    assert outcome(run, "airspace") == "failed"


def test_what_was_not_judged_is_shown_as_such_and_does_not_fail_the_run(tmp_path):
    file, junit = tmp_path / "empty.toml", tmp_path / "junit.xml"
    file.write_text("mission.waypoints = [[8, 0, -5]]")
    options = "--fast", "--out", tmp_path
    suite = cli_json("npvo-sitl", "suite", file, "--junit", junit, *options)
    checks = {c["name"]: (c["passed"], c["judged"]) for c in suite["scenarios"]["empty"]["checks"]}
    assert (suite["passed"], suite["skipped"]) == (True, {})
    assert (checks["mission"], checks["separation"]) == ((True, True), (False, False))
    skipped = ElementTree.parse(junit).findall(".//testcase[skipped]")
    assert [case.get("name") for case in skipped] == ["empty: separation", "empty: airspace"]
    assert "--    separation: not judged" in cli("npvo-sitl", "run", file, *options).stdout

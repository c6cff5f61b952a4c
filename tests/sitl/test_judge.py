"""The judge, on records that are written out here so that nothing has to fly."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.protocol import Command
from sitl.bench.apps import RemoteApp
from sitl.bench.station import Station
from sitl.judge import separation, verdict
from sitl.judge.record import Aircraft, Alert, Flight, Injection, Order, Record, Sample
from sitl.scenarios.expect import Expect
from sitl.scenarios.items import Plan
from sitl.scenarios.scenario import Scenario
from sitl.simulation.earth import HOME
from sitl.standin.autopilot import ONBOARD, StandIn
from tests.helpers import cli, cli_json

END = 20
CRUISE, LOW, OUTSIDE = (50, 0, -20), (50, 0, -1), (50, 200, -20)
FENCE = {"inclusion": True, "polygon": [[-30, -90], [220, -90], [220, 90], [-30, 90]]}
MISSION, OFFBOARD = ("mission", CRUISE), ("offboard", CRUISE)


def recorded(*flights, remote=False, site=None):
    """Each flight is a vehicle's (mode, position) pairs, spread evenly over the run."""
    scenario = Scenario(**site or {"mission": {"waypoints": [(200, 0, -20)]}, "zones": [FENCE]})
    records = []
    for number, flight in enumerate(flights, 1):
        record = Record(f"vehicle {number}", remote=remote)
        record.orders.append(Order(-1.0, "mission", scenario.plan()))
        record.samples = [Sample(-1.0, (0, 0, 0), phase="on-ground", armed=False)] + [
            Sample(time, position, mode=mode, item=2, app_in_control=mode == "offboard")
            for time, (mode, position) in zip(np.linspace(0, END, len(flight)), flight, strict=True)
        ]
        records.append(record)
    return Flight(scenario.app_config(), records, 0.0, END, hills=scenario.hills)


def outcome(flight, name, **expect):
    checks = verdict.checks(flight, Expect(**expect), separation.approaches(flight))
    (check,) = (check for check in checks if check.name == name)
    return "passed" if check.passed else "failed" if check.judged else "not judged"


def from_the_app(name, **fields):
    return wire.complete(Message(name, fields, 1, protocol.COMPANION_COMPONENT))


def test_a_mission_is_over_only_when_its_last_picture_has_had_time_to_come():
    record = recorded([MISSION] * 2).own
    record.reached.add(len(record.orders[-1].plan.items) - 1)
    over = []
    for after in (0.0, 0.1, 1.0):  # PX4's camera driver looks for commands every 50 ms
        record.add(Sample(END + after, CRUISE, mode="hold"))
        over.append(record.mission_completed)
    assert over == [False, False, True]
    record.restart_mission()
    assert not record.mission_completed


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("name", ["separation", "airspace", "addressing", "lets_go", "alert"])
def test_a_check_with_nothing_to_look_at_is_not_judged(name, remote):
    run = recorded([MISSION] * 2, remote=remote)
    assert outcome(run, name, lets_go=1, no_alerts=["traffic"]) == "not judged"


@pytest.mark.parametrize("name", ["app", "takeovers", "offboard_requests"])
def test_a_remote_app_that_is_never_heard_passes_nothing(name):
    run = recorded([MISSION] * 2, remote=True)
    assert outcome(run, name, takeovers=(0, 0), offboard_requests=(0, 0)) == "not judged"


@pytest.mark.parametrize(
    ("beats", "expected"),
    [(range(END), "passed"), (range(8), "failed"), ([0, 1, 2, 17, 18, 19], "failed")],
    ids=["steady", "stops", "restarts"],
)
def test_a_remote_app_keeps_running_as_long_as_its_heartbeat_does(beats, expected):
    run = recorded([MISSION] * 2, remote=True)
    run.own.heartbeats += beats
    assert outcome(run, "app") == expected


@pytest.mark.parametrize(("last", "expected"), [(OFFBOARD, "failed"), (MISSION, "not judged")])
def test_a_remote_app_that_keeps_px4_in_offboard_has_not_let_go(last, expected):
    run = recorded([OFFBOARD, MISSION, last], remote=True)
    assert (
        outcome(replace(run, injections=[Injection(1.0, "mode")]), "lets_go", lets_go=1) == expected
    )


def test_each_takeover_by_a_remote_app_took_a_request():
    run = recorded([MISSION, OFFBOARD], remote=True)
    assert outcome(run, "offboard_requests", offboard_requests=(0, 0)) == "failed"


def test_a_forwarded_command_to_another_system_fails_a_remote_app():
    run = recorded([MISSION] * 2, remote=True)
    station = Station("ownship", StandIn(1, HOME), RemoteApp(), Plan())
    stray = from_the_app("COMMAND_LONG", command=Command.SET_MODE, target_system=2)
    station.autopilot.send(ONBOARD, stray)
    station.tick(0.0)
    run.own.strays = station.record.strays
    assert outcome(run, "addressing") == "failed"


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([MISSION, MISSION], "passed"),
        ([MISSION, ("mission", OUTSIDE)], "failed"),
        ([("hold", CRUISE), ("hold", LOW)], "failed"),
        ([("return", CRUISE), ("return", LOW)], "failed"),
        ([("return", (0, 0, -20)), ("return", (0, 0, -1))], "passed"),
        ([("land", CRUISE), ("land", LOW)], "passed"),
        ([("position", CRUISE), ("position", OUTSIDE)], "passed"),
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
    runs = [recorded([("offboard", place)] * 2, site=site) for place in (kept, broken)]
    assert [outcome(run, "airspace") for run in runs] == ["passed", "failed"]


def test_px4s_climb_to_its_next_waypoint_is_not_excused():
    site = {"mission": {"waypoints": [(10, 0, -100), (1000, 0, -200)]}}
    on_the_leg, above = ("mission", (500, 0, -150)), ("mission", (100, 0, -199))
    runs = [recorded([("offboard", (100, 0, -109)), end], site=site) for end in (on_the_leg, above)]
    assert [outcome(run, "airspace") for run in runs] == ["passed", "failed"]


@pytest.mark.parametrize(
    ("start", "end", "place", "expected"),
    [
        (100, 200, (100, 0, -199), ["failed", "passed"]),
        (200, 100, (100, 0, -180), ["passed", "passed"]),
        (200, 100, (800, 0, -180), ["failed", "failed"]),
    ],
    ids=["climbs first", "descends first", "stays high"],
)
def test_on_v18_a_leg_is_judged_with_its_bend(start, end, place, expected):
    site = {"mission": {"waypoints": [(10, 0, -start), (1000, 0, -end)]}}
    run = recorded([("offboard", place)] * 2, site=site)
    run.own.samples = [sample._replace(item=3) for sample in run.own.samples]
    for minor, verdict_there in zip((17, 18), expected, strict=True):
        run.own.version = 1, minor, 0
        assert outcome(run, "airspace") == verdict_there


def flying(name, position, velocity, heard=-math.inf):
    """It is at that position at time 0."""
    return Aircraft(name, "drone", lambda times: position + np.outer(times, velocity), heard=heard)


def handed_back(holds=0, retaken=False, mode="mission", velocity=(5, 0, 0)):
    """At 50 m north. It holds there for so many seconds, and goes on from 10 s."""
    run = recorded([("offboard", CRUISE)] * 21)
    target = tuple(CRUISE + 20 * np.array(velocity))
    for second in range(10 - holds, 10):
        run.own.samples[second + 1] = Sample(second, CRUISE, item=2, target=CRUISE)
    for second in range(10, 12 if retaken else 21):
        place = tuple(CRUISE + (second - 10) * np.array(velocity))
        run.own.samples[second + 1] = Sample(second, place, velocity, 0, mode, 2, target=target)
    return run


@pytest.mark.parametrize(
    ("run", "aircraft", "expected"),
    [
        (handed_back(), flying("a", (160, 0, -20), (-5, 0, 0)), "failed"),
        (handed_back(retaken=True), flying("a", (160, 0, -20), (-5, 0, 0)), "failed"),
        (handed_back(), flying("a", (160, 40, -20), (-5, 0, 0)), "passed"),
        (handed_back(), flying("a", (160, 0, -20), (-5, 0, 0), heard=12.0), "passed"),
        (handed_back(holds=8), flying("a", (50, -50, -20), (0, 10, 0)), "passed"),
        (handed_back(holds=8), flying("a", (90, 0, -20), (0, 0, 0)), "failed"),
        (handed_back(8, False, "hold", (0, 0, -3)), flying("a", (50, 0, -40), (0, 0, 0)), "failed"),
    ],
    ids=[
        "into it",
        "saved by a new takeover",
        "past it",
        "not yet heard",
        "holds",
        "after a hold",
        "a goto straight up",
    ],
)
def test_a_hand_back_into_a_known_conflict_fails(run, aircraft, expected):
    assert outcome(replace(run, aircraft=[aircraft]), "hand_back", separation=False) == expected


@pytest.mark.parametrize(("retaken", "expected"), [(9, "failed"), (18, "passed")])
def test_the_app_must_keep_out_of_the_conflict_in_which_it_was_overridden(retaken, expected):
    hold = "hold", CRUISE
    run = recorded([OFFBOARD] * 3 + [hold] * (retaken - 3) + [OFFBOARD] * (21 - retaken))
    run.own.orders.append(replace(run.own.orders[0], time=2.5, mode="hold", overrides=True))
    passing = flying("a", (150, 30, -20), (-8, 0, 0))  # nearest after 12.5 s
    run.own.orders.append(replace(run.own.orders[0], time=8.0, mode="hold"))
    leaving = flying("b", (0, 0, -20), (-8, 0, 0))
    assert outcome(replace(run, aircraft=[passing, leaving]), "pilot") == expected


@pytest.mark.parametrize(("severity", "expected"), [(4, "passed"), (6, "failed")])
@pytest.mark.parametrize(
    "danger",
    [
        {"aircraft": [flying("a", (130, 0, -20), (-8, 0, 0))]},
        {"injections": [Injection(3.0, "position-stale")]},
    ],
    ids=["a loss of separation", "a blinded app"],
)
def test_the_vehicle_is_never_unprotected_in_silence(danger, severity, expected):
    run = recorded([MISSION] * 2)
    run.own.alerts.append(Alert(5.0, "NPVO not avoiding: a reason", severity))
    assert outcome(replace(run, **danger), "warned") == expected


def test_the_airspace_is_judged_for_a_second_vehicle():
    run = recorded([OFFBOARD] * 2, [OFFBOARD, ("offboard", LOW)])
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

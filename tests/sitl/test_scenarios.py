"""Every built-in scenario: in the fast simulator, and on real PX4 if PX4_BUILD names a build."""

import math
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import tomli_w

from companion import kernel_folder
from companion.planning import envelope
from companion.planning.terrain import UNKNOWN
from companion.px4.protocol import Command, Commands
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.scenarios import scenario
from sitl.scenarios.scenario import Scenario
from tests.helpers import cli, cli_json

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=["fast", "px4"])
def where(request):
    return (
        {"fast": True} if request.param == "fast" else {"px4": request.getfixturevalue("px4_build")}
    )


@pytest.mark.parametrize("name", scenario.built_in())
def test_built_in(name, where, tmp_path):
    result = run(scenario.load(name), Setup(tmp_path, **where))
    result.assert_passed()
    assert {check.name for check in result.checks if not check.judged} <= {"airspace", "real_time"}


def test_without_avoidance_the_demo_loses_separation_and_fails(where, tmp_path):
    result = run(scenario.load("demo"), Setup(tmp_path, avoid=False, **where))
    assert (result.passed, result.mission_completed) == (False, True)
    assert [approach.separation_lost for approach in result.closest_approaches] == [True] * 3


@pytest.mark.parametrize("avoid", [True, False])
def test_a_real_flight_on_a_collision_course(shared_data, where, avoid, tmp_path):
    track = {"type": "track", "file": shared_data / "tracks" / "multirotor_04.csv", "start": 50}
    intruder = {"name": "real", "position": (120, 0, -30), "time": 25.5, "motion": track}
    flight = Scenario(mission={"waypoints": [(220, 0, -30)]}, intruders=[intruder])
    result = run(flight, Setup(tmp_path, avoid=avoid, **where))
    assert (result.passed, result.separation_lost, result.mission_completed) == (
        avoid,
        not avoid,
        True,
    )


@pytest.mark.parametrize(
    "file", ["qgc_simple.plan", "qgc_survey.plan", "wpl110_no_home_row.waypoints"]
)
def test_mission_files_are_flown(shared_data, where, file, tmp_path):
    flight = Scenario(mission={"file": shared_data / "captures" / file}, duration=200)
    assert run(flight, Setup(tmp_path, **where)).failures == []


def planning_with(**settings):
    """The planner gets other airspace settings than the judge, and no limit from the battery."""
    real = envelope.envelope_of
    return lambda given, *rest: real(given.model_copy(update=settings), *rest[:3])


def planning_without_terrain(real=envelope.envelope_of):
    return lambda settings, ceiling, _, *rest: real(settings, ceiling, UNKNOWN, *rest)


ENVELOPE, CONTROL = "companion.planning.envelope.envelope_of", "companion.control"
TARGET = "companion.px4.telemetry.Telemetry.target_position"
AT_CRUISE = Commands(1).command(Command.CHANGE_SPEED, 1, 5.0, -1)
# The seconds by which a long scenario has shown its fault.
SHOWS_BY = {
    ("lasting", "reminders"): 60,
    ("hand-back", "resumes"): 100,
    ("low-work", "airspace"): 45,
}


@pytest.mark.parametrize(
    ("name", "target", "broken", "check"),
    [
        ("hand-back", "companion.px4.restoring.speed", lambda *_: AT_CRUISE, "resumes"),
        ("hand-back", "companion.px4.restorer.Restorer._keep_item", lambda *_: iter(()), "resumes"),
        ("geofence", "companion.px4.session.zones_of", lambda *_: (), "airspace"),
        ("pilot-override", "companion.control.conflict.KEEP_OUT", -1.0, "lets_go"),
        ("hold", TARGET, lambda *_: (30.0, 0.0, -20.0), "ends_at"),
        ("max-drop", ENVELOPE, planning_with(max_drop=30.0), "airspace"),
        ("low-work", ENVELOPE, planning_with(obstacle_height=0.0), "airspace"),
        ("hill", ENVELOPE, planning_without_terrain(), "airspace"),
        ("above-ceiling", ENVELOPE, planning_with(ceiling=120.0), "airspace"),
        ("low-battery", f"{CONTROL}.battery.Battery._seconds_left", lambda *_: math.inf, "alert"),
        ("lasting", "companion.status.announcer.REMINDER_INTERVAL", 40, "reminders"),
        ("lasting", f"{CONTROL}.rejoin.HELD_UP_TIME", math.inf, "alert"),
        (
            "return-height",
            "companion.planning.airframes.hover_way.AT_HEIGHT",
            math.inf,
            "hand_back_height",
        ),
        ("survey", "companion.px4.restoring.aiming", lambda *_: [], "faces_roi"),
        (
            "survey",
            f"{CONTROL}.rejoin.Rejoin._leaves_a_gap",
            lambda *_: False,
            "photographed",
        ),
    ],
)
def test_the_judge_catches_an_app_with_a_safeguard_taken_out(
    name, target, broken, check, tmp_path, monkeypatch
):
    monkeypatch.setattr(target, broken)
    flight = scenario.load(name)
    flight = flight.model_copy(update={"duration": SHOWS_BY.get((name, check), flight.duration)})
    assert any(text.startswith(check) for text in run(flight, Setup(tmp_path, fast=True)).failures)


@pytest.mark.parametrize("planned", [18.0, 1000.0])
def test_the_judge_catches_a_detour_beyond_the_limit(planned, tmp_path, monkeypatch):
    """The drone is too tall to climb over, and going round it takes more than the 18 m allowed."""
    monkeypatch.setattr(ENVELOPE, planning_with(max_detour=planned))
    drone = {"separation_horizontal": 25, "separation_vertical": 100}
    flight = Scenario(
        mission={"waypoints": [(300, 0, -35)]},
        config={"airspace": {"max_detour": 18}, "drone": drone},
        steps=[{"type": "meet", "name": "drone", "seconds": 12}],
        duration=16,
    )
    failures = run(flight, Setup(tmp_path, fast=True)).failures
    assert any(text.startswith("airspace") for text in failures) is (planned > 18.0)


def test_the_real_app_is_killed_in_a_dodge_and_takes_it_up_again(tmp_path):
    """The drone hovers on the route, so the conflict lasts however long a restart takes."""
    drone = {"name": "drone", "position": (45, 0, -15), "motion": {"type": "hovering"}}
    flight = {
        "mission": {"waypoints": [(80, 0, -15)]},
        "parameters": {"COM_OBL_RC_ACT": 5},
        "intruders": [drone | {"reports_velocity": True}],
        "faults": [{"type": "restart", "after": "takeover", "at": 1}],
        "expect": {"takeovers": (2, 4), "no_alerts": ["overridden"]},
        "duration": 400,
    }
    (file := tmp_path / "restart.toml").write_text(tomli_w.dumps(flight))
    result = cli_json("npvo-sitl", "run", file, "--stand-in", "--out", tmp_path)
    assert (result["passed"], result["autopilot"]) == (True, "stand-in")
    assert Path(result["log"]).is_file()
    assert Path(result["report"]).is_file()


def test_the_demo_runs_from_a_wheel_away_from_the_checkout(tmp_path, monkeypatch):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(kernel_folder.prepared()))  # spares compiling again
    where = subprocess.run(
        [sys.executable, "-c", "import sitl.scenarios.builtin as b; print(b.CONFIG_DIRECTORY)"],
        capture_output=True,
        text=True,
    )
    assert Path(where.stdout.strip()) == tmp_path / "sitl" / "config"
    lines = cli("npvo-sitl", "demo", "--fast").stdout.splitlines()
    assert lines[-1].startswith("PASSED on the stand-in autopilot (not PX4)")
    assert [line.split()[0] for line in lines[-4:-1]] == ["crosser", "drifter", "head-on"]


def test_own_receivers_traffic_reaches_the_ground_and_sets_off_nothing_in_px4(where, tmp_path):
    """PX4 is told to return for traffic, and the drone flies straight at it."""
    drone = {"name": "drone", "position": (80, 0, -20), "time": 16, "reports_velocity": True}
    drone["motion"] = {"type": "straight", "velocity": (-8, 0, 0)}

    def flown(via):
        flight = Scenario(
            mission={"waypoints": [(120, 0, -20)]},
            parameters={"NAV_TRAFF_AVOID": 2},
            intruders=[drone | {"via": via}],
            duration=22,
            expect={"separation": False, "mission": False},
        )
        runs = set()
        run(flight, Setup(tmp_path / via, **where), runs.add)
        record = runs.pop().own.record
        return record.mapped, {sample.mode for sample in record.samples}

    mapped, modes = flown("gdl90")
    assert "return" not in modes
    assert {message["callsign"] for _, message in mapped} == {"drone"}
    assert 15 <= len(mapped) <= 2 * 23
    if "px4" in where:  # the stand-in has no reaction of its own
        assert "return" in flown("adsb")[1]

"""A user's own predictor and planner: in `Avoider`, in flight, in replay and in the studies."""

import contextlib
import math
import shutil
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest

from companion import Avoider, Config, Futures, InputError, Ownship, Report
from companion.recording.recorder import Recorder
from sitl.support.workers import at_once
from tests.companion.traffic.senders import LEVEL, remote_id
from tests.helpers import Rig, cli, cli_json

EXAMPLE = Path(__file__).parents[2] / "examples" / "methods.py"
BOTH = '[prediction]\npredictor = "methods.py:Fan"\n[planning]\nplanner = "methods.py:Sidestep"\n'
OWN = Ownship(12.4, (20.0, 0.0, -60.0), (5.0, 0.0, 0.0))


class Stays:
    def __init__(self, config=None):
        pass

    def predict(self, reports, times):
        return Futures(times, np.tile(reports[-1].position, (1, len(times), 1)), np.array([3.0]))


class Dives(Stays):
    def plan(self, ownship, v_des, traffic):
        return 0.0, 50.0, 50.0


class Raises(Stays):
    def predict(self, *_):
        raise ZeroDivisionError("oops")

    plan = predict


class Garbles(Stays):
    def predict(self, reports, times):
        return Futures(times, np.full((1, len(times), 3), math.nan), np.ones(1))

    def plan(self, *_):
        return math.nan, 0.0, 0.0


def named(name, *keys):
    tables = {"predictor": "prediction", "planner": "planning"}
    return {tables[key]: {key: f"{__file__}:{name}"} for key in keys}


def head_on(**options):
    avoider = Avoider(**options)
    for second in range(13):
        avoider.observe(Report("a", second, (190.0 - 8.0 * second, 5.0, -60.0), kind="drone"))
        avoider.learn()
    return avoider


def met(settings, seconds=14, **options):
    """A drone flies through the place of a vehicle that hovers. Returns how far off that kept."""
    receivers = [{"format": "mavlink", "source": "unused", "datum": "sea-level"}]
    rig = Rig(settings.changed({"traffic": {"receivers": receivers}}), **options).run(3.0)
    ratios = []
    for second in range(seconds):
        north = 100.0 - 10.0 * second
        rig.receive(remote_id(north, 10.0, LEVEL))
        offset = np.subtract(rig.autopilot.vehicle.body.position, (north, 0.0, -60.0))
        ratios.append(max(math.hypot(*offset[:2]) / 15.24, abs(offset[2]) / 4.57))
        rig.run(1.0)
    return rig, min(ratios)


@pytest.fixture
def config_file(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    (tmp_path / "own.toml").write_text(BOTH)
    return tmp_path / "own.toml"


def test_a_predictor_gives_the_futures_and_the_forecast_and_so_the_decision():
    avoider = head_on(predictor=Stays())
    assert avoider.futures("a", [17.0]).paths == pytest.approx(np.array([[[94.0, 5.0, -60.0]]]))
    assert avoider.forecast("a", [17.0]).centers[0] == pytest.approx((94.0, 5.0, -60.0))
    assert avoider.decide(OWN, OWN.velocity).status == "clear"
    assert head_on().decide(OWN, OWN.velocity).status == "avoiding"


def test_a_planner_is_held_to_the_speed_limits_and_the_floor():
    config = Config(airspace={"floor": 59.0})
    decision = head_on(config=config, planner=Dives()).decide(OWN, OWN.velocity)
    assert (decision.status, decision.threats) == ("avoiding", ("a",))
    assert decision.velocity[1] == pytest.approx(12.0) and decision.velocity[2] <= 0.0


@pytest.mark.parametrize("method", [Raises, Garbles])
@pytest.mark.parametrize("key", ["predictor", "planner"])
def test_an_avoider_falls_back_with_a_warning(key, method):
    with pytest.warns(RuntimeWarning, match=f"your {key} failed"):
        decision = head_on(**{key: method()}).decide(OWN, OWN.velocity)
    assert decision == head_on().decide(OWN, OWN.velocity)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("methods.py", "write 'FILE.py:Class'"),
        ("missing.py:Fan", "cannot be loaded: FileNotFoundError"),
        ("no_such_module:Fan", "cannot be loaded: ModuleNotFoundError"),
        (f"{EXAMPLE}:Missing", "cannot be built"),
        (f"{EXAMPLE}:Fan", "not an object with a method 'plan'"),
    ],
    ids=range(5),
)
def test_a_wrong_name_is_refused_with_its_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        Avoider(Config.parse({"planning": {"planner": name}}, "file"))


def test_the_examples_fly_and_replay_only_when_the_user_names_them(config_file, tmp_path):
    receivers = [{"format": "mavlink", "source": "unused", "datum": "sea-level"}]
    changes = {"recording": {"directory": tmp_path}, "traffic": {"receivers": receivers}}
    config = Config.load(config_file).changed(changes)
    with contextlib.closing(Recorder(config)) as recorder:
        rig, ratio = met(config, journal=recorder)
    assert ratio > 1.0 and not any("your" in text for text in rig.texts)
    assert rig.autopilot.vehicle.body.position[2] == pytest.approx(-60.0, abs=0.3)  # it sidesteps
    assert "No code is run" in cli("npvo", "replay", recorder.path, code=2).stderr
    assert cli_json("npvo", "replay", recorder.path, "--config", config_file)["differing"] == 0


@pytest.mark.parametrize("key", ["predictor", "planner"])
@pytest.mark.parametrize(("method", "fault"), [("Raises", "failed"), ("Dives", "too slow")])
def test_in_flight_one_that_raises_or_hangs_leaves_ours_to_avoid(key, method, fault):
    def start(task, work):
        hangs = fault == "too slow" and task in ("predict", "plan")
        return Future() if hangs else at_once(task, work)

    rig, ratio = met(Config(**named(method, key)), start=start)
    assert ratio > 1.0
    assert f"NPVO your {key} {fault}: using built-in one" in rig.texts


def test_in_flight_the_envelope_binds_a_planner():
    zone = {"inclusion": True, "center": (0, 0), "radius": 50}
    config = Config(airspace={"floor": 55.0, "zones": [zone]}, **named("Dives", "planner"))
    north, east, down = met(config)[0].autopilot.vehicle.body.position
    assert 30.0 < math.hypot(north, east) < 50.0 and -59.0 < down < -55.0


def test_the_examples_stand_beside_ours_in_a_campaign_and_an_evaluation(config_file, tmp_path):
    common = "--config", config_file, "--workers", 1
    options = "--encounters", 2, "--methods", "own,default", "--out", tmp_path / "out"
    results = cli_json("npvo-sitl", "campaign", *options, *common)["results"]
    efforts = {each["method"]: each["effort_m"] for each in results if each["effort_m"]}
    assert efforts["own"] != efforts["default"]
    track = tmp_path / "drone.csv"
    track.write_text("t,north,east,down\n" + "".join(f"{t},{5 * t},0,-50\n" for t in range(45)))
    options = "--predictors", "own,prior", "--no-patterns", "--plot", tmp_path / "plot.png"
    rows = cli_json("npvo-sitl", "evaluate", track, "--kind", "drone", *options, *common)["tracks"]
    assert next(each["error_m"] for each in rows if each["predictor"] == "own") < 0.5


def test_a_study_does_not_credit_a_failing_planner_with_our_results(tmp_path):
    (tmp_path / "own.toml").write_text(f'planning.planner = "{__file__}:Raises"')
    options = "--config", tmp_path / "own.toml", "--methods", "own", "--out", tmp_path / "out"
    done = cli("npvo-sitl", "campaign", "--encounters", 2, "--workers", 1, *options, code=2)
    assert "your planner failed: ZeroDivisionError: oops" in done.stderr

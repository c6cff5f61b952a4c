import ast
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import companion
from companion import Avoider, Config, InputError, Ownship, Report
from companion.px4 import frames, session
from tests.helpers import cli
from tests.in_flight import InFlight

OWN, AHEAD = (0.0, 0.0, -60.0), (5.0, 0.0, 0.0)


def head_on(avoider, seconds, start=300.0, learn=True):
    for time in range(seconds):
        avoider.observe(Report("a1", time, (start - 8.0 * time, 0.0, -60.0), None, "drone"))
        if learn:
            avoider.learn()
    return avoider


def test_the_documented_calls_work():
    avoider = Avoider(Config(), seed=0)
    avoider.observe(
        Report(id="a1", time=12.0, position=(80.0, 5.0, -60.0), velocity=None, kind="drone")
    )
    avoider.learn()
    forecast = avoider.forecast("a1", [13.0, 14.0])
    assert (forecast.centers.shape, forecast.shapes.shape) == ((2, 3), (2, 3, 3))
    assert np.linalg.eigvalsh(forecast.shapes).min() > 0.0
    assert avoider.decide(Ownship(time=12.4, position=OWN, velocity=AHEAD), AHEAD).threats == (
        "a1",
    )


def test_a_clear_velocity_is_returned_exactly_and_one_too_fast_is_limited():
    avoider, own = head_on(Avoider(), 20, start=3000.0), Ownship(19.4, OWN, AHEAD)
    decision = avoider.decide(own, (5.1, -0.3, 0.7))
    assert (decision.velocity, decision.status) == ((5.1, -0.3, 0.7), "clear")
    assert avoider.decide(own, np.array([30.0, 40.0, -9.0])).velocity == pytest.approx(
        (7.2, 9.6, -3.0)
    )


@pytest.mark.parametrize("make", [Avoider, InFlight])
@pytest.mark.parametrize(
    ("north", "velocity"), [(30.0, None), (30.0, (0, 0, 0)), (60.0, (-8, 0, 0))]
)
def test_an_intruder_is_avoided_from_its_first_report(make, north, velocity):
    avoider = make()
    avoider.observe(Report("a1", 0.0, (north, 0.0, -60.0), velocity, "drone"))
    decision = avoider.decide(Ownship(0.1, OWN, AHEAD), AHEAD)
    assert decision.status != "clear"
    assert math.dist(decision.velocity, AHEAD) > 1.0


def test_a_seed_gives_the_same_forecast_however_often_learn_is_called():
    def centers(seed, learn):
        avoider = Avoider(seed=seed)
        for time in range(60):
            avoider.observe(
                Report("a1", time, (9 * math.sin(time), 9 * math.cos(time), -60), None, "drone")
            )
            if learn:
                avoider.learn()
        avoider.learn()
        return avoider.forecast("a1", [65.0]).centers

    assert np.array_equal(centers(1, learn=True), centers(1, learn=False))
    assert not np.array_equal(centers(1, learn=True), centers(2, learn=True))


def test_background_work_serves_the_worst_threats_first_and_the_rest_coast():
    avoider, own = InFlight(), Ownship(0.0, OWN, AHEAD)

    def hear(time, east):
        for number in reversed(range(40)):
            avoider.observe(
                Report(f"n{number}", time, (10.0 + 0.5 * number, east, -60), None, "drone")
            )

    hear(0.0, 0.0)
    avoider.decide(own, AHEAD)
    while avoider.run_batch("forecast"):
        pass
    hear(1.0, 4.0)
    avoider.run_batch("forecast")  # one batch is all that there is time for
    avoider.decide(replace(own, time=1.0), AHEAD)
    seen = {obstacle.id: obstacle.forecast.centers[0, 1] for obstacle in avoider.obstacles}
    easts = [seen[f"n{number}"] for number in range(40)]
    assert easts[:24] == [4.0] * 24
    assert max(map(abs, easts[24:])) < 1.0


def test_flight_on_the_compiled_path_does_not_import_torch():
    script = (
        "import sys, companion.app.commands.fly, companion.runtime.process;"
        "from companion import Config; from companion.doctor.computer import warm_up;"
        "warm_up(Config()); sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Report("a", 0.0, (1.0, math.nan, 0.0)), "position must be finite"),
        (lambda: Report("a", 0.0, (1.0, 2.0)), "three numbers"),
        (lambda: Report("a", math.inf, OWN), "time"),
        (lambda: Report("a", 0.0, OWN, kind="bird"), "'drone' or 'crewed'"),
        (lambda: Avoider().forecast("nobody", [1.0]), "no track 'nobody'"),
        (lambda: Avoider().decide(Ownship(0.0, OWN, AHEAD), (math.nan, 0, 0)), "v_des"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("npvo", "fly", "--config", "none.toml"), "none.toml: No such file"),
        (("npvo", "fly", "--connect", "localhost"), "udpin://HOST:PORT"),
        (("npvo", "replay", __file__), "not a flight log"),
        (("npvo", "traffic", "--format", "gdl90", __file__), "no valid gdl90"),
        (("npvo-sitl", "run", "app-hung"), "did you mean 'app-hang'"),
        (("npvo-sitl", "demo", "--px4", "."), "no bin/px4"),
        (("npvo-sitl", "verify", "--gamma", "2"), "gamma"),
    ],
)
def test_an_input_error_exits_2_with_one_message(arguments, cause):
    done = cli(*arguments, code=2)
    assert done.stdout == ""
    assert cause in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda _: Avoider("vehicle.toml"), "Config.load"),
        (lambda _: Avoider(seed=None), "seed"),
        (lambda avoider: avoider.observe({"id": "b"}), "takes a Report"),
        (lambda avoider: avoider.forecast("a", 13.0), "list of numbers"),
        (lambda _: Report(5, 0.0, (0, 0, 0)), "Report.id"),
    ],
)
def test_a_value_of_the_wrong_type_is_named(mistake, cause):
    avoider = Avoider()
    avoider.observe(Report("a", 0.0, (80.0, 0.0, -60.0)))
    with pytest.raises(ValueError, match=cause):
        mistake(avoider)


def test_only_px4_names_a_message_or_a_parameter():
    """Elsewhere a message is only carried or stored. MAVLink as a receiver's format is apart."""
    package = Path(companion.__file__).parent
    known = {*frames.IDS, *session.PARAMETERS, *session.VARYING_PARAMETERS, "COLLISION"}
    named = {
        (path.relative_to(package).as_posix(), node.value)
        for path in package.rglob("*.py")
        if path.parent.name != "px4" and not path.name.startswith("mavlink")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and node.value in known
    }
    assert "HEARTBEAT" in known
    assert not named

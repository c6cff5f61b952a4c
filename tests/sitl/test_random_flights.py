"""The random flights: what is drawn, a few of them flown, and the command."""

import hashlib
import json
import math

import pytest
import tomli
import typer

from companion.px4.modes import Mode
from companion.px4.protocol import Commands
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.commands import random
from sitl.random_flights.drawing import FAILSAFES, FAULTS
from sitl.random_flights.flying import fly, scenario_text
from sitl.scenarios import scenario
from sitl.scenarios.scenario import Scenario


def test_every_seed_is_a_valid_scenario_and_every_kind_of_flight_is_drawn():
    drawn = [Scenario.parse(tomli.loads(scenario_text(seed)), seed) for seed in range(200)]
    features = {word for each in drawn for word in each.description.partition(": ")[2].split(", ")}
    assert features >= {
        *("turns", "slopes", "waits", "loops", "survey", "return", "return along the mission"),
        *("gotos", "filter program", "fence", "hills", "second flight"),
        *("1 aircraft", "2 aircraft", "3 aircraft", "hold", "sticks", "link-drop", "restart"),
        *("landing", "final return", "rally point", "delivery", "ground-link-loss", "battery"),
    }
    faults = {each.get("fault", "battery") for each in (*FAULTS, *FAILSAFES)}
    faulty = sum(each.description.rpartition(", ")[2] in faults for each in drawn)
    assert faulty == pytest.approx(200 / 3, abs=15)
    assert len({each.model_dump_json(include={"steps"}) for each in drawn}) == 200
    assert scenario_text(7) == scenario_text(7)


def test_a_multicopters_seeds_keep_their_flights():
    texts = "".join(map(scenario_text, range(2000)))
    assert hashlib.sha256(texts.encode()).hexdigest().startswith("5769bbd080993b63")


@pytest.mark.parametrize("airframe", ["vtol", "plane"])
def test_every_kind_of_flight_is_drawn_for_a_wing(airframe):
    drawn = [Scenario.parse(tomli.loads(scenario_text(n, airframe)), n) for n in range(300)]
    features = {word for each in drawn for word in each.description.partition(": ")[2].split(", ")}
    assert features >= {
        *("turns", "slopes", "loiter", "loiter to altitude", "speeds", "corridor", "loops"),
        *("survey", "gotos", "return", "orbit", "landing pattern", "wind", "fence", "hills"),
        *("hold", "link-drop", "restart", "ground-link-loss", "battery"),
    }
    assert "sticks" not in features
    assert ("quad-chute" in features) == ("final return" in features) == (airframe == "vtol")
    assert {each.airframe for each in drawn} == {airframe}
    assert 9.0 < max(math.hypot(*each.wind) for each in drawn) <= 10.1
    assert {zone.inclusion for each in drawn for zone in each.zones} == {True, False}


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_first_seeds(seed, tmp_path):
    outcome = fly(Setup(tmp_path, fast=True), seed)
    assert not outcome.failures, "\n".join(outcome.failures)
    assert outcome.takeovers
    assert not list(tmp_path.rglob("*.mcap"))


def flown(capsys, code, **options):
    with pytest.raises(typer.Exit) as ended:
        random.command(flights=1, as_json=True, **options)
    assert ended.value.exit_code == code
    return json.loads(capsys.readouterr().out)["flights"][0]


def test_a_flight_passes_on_a_dask_worker(scheduler, tmp_path, capsys):
    flight = flown(capsys, 0, seed=11, scheduler=scheduler, out=tmp_path)
    assert (flight["failures"], flight["file"]) == ([], None)
    assert flight["takeovers"]


def test_a_failure_is_written_as_a_file_that_reproduces_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(Commands, "set_mode", without_offboard)
    flight = flown(capsys, 1, seed=30, processes=1, out=tmp_path)
    assert any(text.startswith("separation: lost with drone") for text in flight["failures"])
    assert (tmp_path / "logs" / "flight-30" / "report.html").is_file()
    again = run(scenario.load(flight["file"]), Setup(tmp_path / "again", fast=True))
    assert (again.failures, again.takeovers) == (flight["failures"], flight["takeovers"])


def without_offboard(commands, mode, real=Commands.set_mode):
    """An app that asks for Mission when it means Offboard avoids nothing."""
    return real(commands, Mode.MISSION if mode is Mode.OFFBOARD else mode)

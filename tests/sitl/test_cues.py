"""Intruders are aimed: each scenario that judges separation loses it without avoidance."""

from unittest import mock

import pytest

from sitl.bench import stage
from sitl.bench.apps import RemoteApp
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.scenarios import scenario
from sitl.scenarios.scenario import Scenario

EXPECTED = {name: scenario.load(name).expect.separation for name in scenario.built_in()}
JUDGED = [name for name, judged in EXPECTED.items() if judged is True and name != "overhead"]


class NoApp(RemoteApp):
    """An app that only alerts does not change the path, so its work is spared."""

    def suffer(self, fault, duration):
        pass

    def receive(self, data, receiver):
        pass


def lost_without_avoidance(name, out):
    with mock.patch("sitl.bench.launch.Service", lambda *_: NoApp()):
        result = run(scenario.load(name), Setup(out, fast=True, avoid=False))
    return {approach.name: approach.separation_lost for approach in result.closest_approaches}


def test_each_scenario_that_does_not_judge_separation_says_why():
    assert set(EXPECTED.values()) == {True, "overridden", "broken"}


@pytest.mark.parametrize("name", JUDGED)
def test_separation_is_lost_with_every_aircraft_without_avoidance(name, tmp_path):
    loaded = scenario.load(name)
    met = [step for step in loaded.steps if step.type == "meet"]
    aimed = [each for each in loaded.intruders if each.judged]
    everyone = {each.name: True for each in (*aimed, *loaded.vehicles, *met)}
    assert lost_without_avoidance(name, tmp_path).items() >= everyone.items() > {}.items()


@pytest.mark.parametrize("name", ["demo", "paper-drifter", "paper-gamma-50"])
def test_a_vehicle_that_sets_off_late_still_meets_them(name, tmp_path, monkeypatch):
    monkeypatch.setattr(stage, "AT_HEIGHT", 19.0)  # time 0 comes before the climb
    assert set(lost_without_avoidance(name, tmp_path).values()) == {True}


def test_an_intruder_whose_cue_never_comes_is_neither_heard_nor_judged(tmp_path):
    intruder = {
        "name": "late",
        "position": (20, 0, -20),
        "motion": {"type": "hovering"},
        "cue": {"progress": 150},
    }
    flight = Scenario(mission={"waypoints": [(200, 0, -20)]}, intruders=[intruder], duration=8)
    result = run(flight, Setup(tmp_path, fast=True))
    assert (result.takeovers, result.closest_approaches) == (0, [])
    assert (result.checks[0].name, result.checks[0].judged) == ("separation", False)

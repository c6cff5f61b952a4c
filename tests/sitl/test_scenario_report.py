"""The report of a scenario, which has the bench's clock, names and true distances."""

import json
import re

import pytest

from sitl.bench.report import write_report
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.scenarios import scenario


def reported(name, folder):
    result = run(scenario.load(name), Setup(folder, fast=True))
    page = write_report(result, folder, name).read_text()
    return result, json.loads(re.search('type="application/json">(.*?)</script>', page)[1])


def test_a_scenario_that_passes_with_a_collision_says_collision_and_who_flew(tmp_path):
    result, data = reported("unsafe-parameters", tmp_path)
    assert result.passed
    assert data["verdict"] == ["Collision", "bad"]
    assert not any("was avoiding" in each["words"] for each in data["snapshots"])
    assert "PX4 in mission mode" in dict(data["answers"])["Who was flying?"][0]


def test_the_lists_and_the_plots_have_one_clock_and_one_name_for_each_aircraft(tmp_path):
    result, data = reported("demo", tmp_path)
    plotted = {each["name"]: each["separation"] for each in data["aircraft"]}
    assert set(plotted) == {each.name for each in result.closest_approaches}
    assert "MAV102" in str(result.alerts)
    assert "MAV102" not in json.dumps(data)
    times, ratios = plotted["head-on"]
    (true,) = (each for each in result.closest_approaches if each.name == "head-on")
    assert times[ratios.index(min(ratios))] == pytest.approx(true.time, abs=4.0)
    heard = next(time for time, text in result.alerts if text.endswith("has control"))
    assert next(row[0] for row in data["alerts"] if row[3] == "has control") == pytest.approx(
        heard, abs=0.2
    )


def test_a_takeover_that_a_restart_cut_in_two_is_told_whole(tmp_path):
    _, data = reported("app-restarted", tmp_path)
    (takeover,) = (each for each in data["events"] if each["what"] == "Takeover")
    assert "A fault left the vehicle to PX4" in takeover["words"]
    assert "the app was not running" in dict(data["answers"])["Was it protected?"][0]

import json
from dataclasses import replace

import pytest

from companion import Config
from companion.errors import InputError
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.campaign import statistics
from sitl.campaign.encounters import draw
from sitl.campaign.ledger import Ledger
from sitl.campaign.methods import METHODS
from sitl.campaign.outcomes import outcome
from sitl.commands import campaign, verify
from sitl.figures import paper
from sitl.scenarios import scenario
from sitl.traffic.tracks import read_all
from tests.helpers import cli_json


def test_local_processes_dask_and_a_resumed_run_give_identical_results(scheduler, tmp_path, capsys):
    # Starting Python and loading the kernels cost more than the flights, so one run is a program
    # of its own and the rest call the commands here.
    def called(command, **options):
        command(as_json=True, **options)
        out, err = capsys.readouterr()
        return json.loads(out), err

    def flown(folder, **options):
        small = {"encounters": 3, "methods": "orca,default"}
        return called(campaign.command, out=tmp_path / folder, **small, **options)

    arguments = ("--encounters", 3, "--methods", "orca,default", "--out", "local", "--workers", 2)
    local = cli_json("npvo-sitl", "campaign", *arguments)
    assert (tmp_path / "local" / "campaign.png").is_file()
    assert flown("dask", scheduler=scheduler)[0] == local
    ledger = tmp_path / "local" / "outcomes.jsonl"
    whole = ledger.read_bytes()
    assert (tmp_path / "dask" / "outcomes.jsonl").read_bytes() == whole
    ledger.write_bytes(whole[:-20])  # interrupted in the middle of a line
    resumed, progress = flown("local", processes=1)
    assert (resumed, ledger.read_bytes()) == (local, whole)
    assert [line for line in progress.splitlines() if "Flying" in line] == ["Flying: 9 of 9"]
    with pytest.raises(InputError, match="another seed"):
        flown("local", seed=1)

    quick = {"gamma": 0.8, "theta": 0.6, "delta": 0.2, "states": 4}
    on_dask = called(verify.command, scheduler=scheduler, **quick)[0]
    assert on_dask == called(verify.command, processes=1, **quick)[0]


def test_without_avoidance_collision_courses_collide_and_misses_miss():
    outcomes = [outcome(draw(index, 0, Config(), []), "none", Config()) for index in range(40)]
    assert all(
        o.collision == (o.geometry == "collision") and o.effort == 0.0 and abs(o.delay) < 0.1
        for o in outcomes
    )
    assert len({(o.kind, o.geometry) for o in outcomes}) >= 3


def test_against_real_multirotors_it_avoids_better_than_orca(shared_data):
    tracks = read_all(sorted((shared_data / "tracks").glob("multirotor*")))
    encounters = [draw(index, 7, Config(), tracks) for index in range(50)]
    outcomes = [
        outcome(each, method, Config())
        for each in encounters
        for method in ("none", "orca", "default")
    ]
    results = {s.method: s for s in statistics.summarise(outcomes) if s.group == "drone"}
    assert results["default"].collisions <= 1 < results["orca"].collisions
    assert results["default"].airspace_broken == 0


@pytest.mark.parametrize("method", METHODS)
def test_every_method_flies_and_all_but_none_turn_away(method):
    encounter = next(
        e
        for e in (draw(n, 0, Config(), []) for n in range(9))
        if (e.intruder.kind, e.geometry) == ("drone", "collision")
    )
    assert outcome(encounter, method, Config()).manoeuvred == (method != "none")


def test_a_failure_is_written_as_a_scenario_that_flies_the_same_encounter(tmp_path):
    encounter = next(
        e
        for e in (draw(n, 0, Config(), []) for n in range(99))
        if e.zones and (e.intruder.kind, e.geometry) == ("drone", "collision")
    )
    Ledger(tmp_path, 0, Config(), []).keep_failure(encounter, Config())
    loaded = scenario.load(str(tmp_path / "failures" / f"encounter-{encounter.index}.toml"))
    assert (loaded.intruders, loaded.app_config().airspace.zones) == (
        (encounter.intruder,),
        encounter.zones,
    )
    (approach,) = run(loaded, Setup(tmp_path, fast=True, avoid=False)).closest_approaches
    assert approach.separation_lost


def test_the_intervals_are_the_textbook_ones():
    none = statistics.share(0, 300)
    assert (none.low, none.high) == pytest.approx((0.0, 1 - 0.025 ** (1 / 300)))
    assert statistics.risk_ratio(10, 50, 100) == replace(
        statistics.share(10, 100), **{k: 2 * v for k, v in vars(statistics.share(10, 100)).items()}
    )
    assert statistics.mean([1.0, 3.0]).high == pytest.approx(2.0 + 1.96)


def test_the_default_method_shows_what_the_papers_figures_show(tmp_path):
    orca, npvo, agents, narrow, wide = paper.draw(tmp_path / "paper.png").values()
    assert [a.separation_lost for a in (orca, npvo, agents, narrow, wide)] == [
        True,
        False,
        False,
        False,
        False,
    ]
    assert wide.horizontal > 1.2 * narrow.horizontal


@pytest.mark.parametrize("name", ["paper-drifter", "paper-two-agents"])
def test_the_papers_own_method_keeps_separation_in_its_two_encounters(name):
    """At this one phase and seed. The campaign says how it does in general."""
    assert paper.flown(name, "none").approach.separation_lost
    assert not paper.flown(name, "paper").approach.separation_lost

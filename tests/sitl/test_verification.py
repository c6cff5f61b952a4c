import json
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

from companion import Config, InputError
from companion.model import Decision
from sitl.campaign import ledger
from sitl.campaign.encounters import Encounter
from sitl.campaign.outcomes import covered, outcome
from sitl.evaluation.scoring import Score
from sitl.scenarios.builtin import PAPER_CONFIG
from sitl.support.workers import Workers
from sitl.traffic.intruders import Intruder
from sitl.traffic.motions import Sampled
from sitl.verification import reports
from sitl.verification.bounds import bounds, compared
from sitl.verification.checking import check, estimate
from sitl.verification.sprt import Sprt
from sitl.verification.walk import Chain
from tests.helpers import cli, cli_json

OLD_LEDGER = Path(__file__).parents[1] / "data" / "outcomes-v1.jsonl"


def answer(chain, limit=200):
    return check(chain, [Sprt(0.9)], limit, Workers(None, 1), lambda: None)[0]


@pytest.mark.parametrize("theta", [0.9, 0.75])
@pytest.mark.parametrize(("side", "wrong"), [(1, "UNSAT"), (-1, "SAT")])
def test_on_coins_of_known_bias_the_error_rates_are_kept(theta, side, wrong):
    rng = np.random.default_rng(0)
    verdicts = [
        Sprt(theta).decide(rng.random(2000) < theta + side * 0.05, 2000)[0] for _ in range(3000)
    ]
    assert 0.04 < verdicts.count(wrong) / len(verdicts) < 0.105
    assert "UNDECIDED" not in verdicts


def test_at_the_trial_limit_it_is_undecided():
    assert Sprt(0.9).decide([True] * 99, limit=5) == ("UNDECIDED", 5, 5)


@pytest.mark.parametrize("variance", reports.NOISE_VARIANCES)
def test_the_default_predictor_is_sat_at_gamma_0_999(variance):
    assert answer(Chain(Config(gamma=0.999), variance)).verdict == "SAT"


@pytest.mark.parametrize(
    "config", [Config(gamma=0.5), Config.load(PAPER_CONFIG)], ids=["gamma 0.5", "paper"]
)
def test_narrow_ellipsoids_are_unsat(config):
    assert answer(Chain(config)).verdict == "UNSAT"


def test_a_larger_grid_and_a_third_dimension_widen_the_ellipsoids():
    plain, larger, higher = (
        answer(Chain(Config(), **shape), 3).mean_radius_m
        for shape in ({}, {"grid": 7}, {"dimensions": 3})
    )
    assert plain < min(larger, higher)


def test_the_table_has_a_radius_beside_each_row_and_no_bound_without_a_theta():
    lines = cli(
        "npvo-sitl", "verify", "--table", "--gamma", 0.5, "--workers", 1
    ).stdout.splitlines()
    assert "mean radius m" in lines[0]
    assert [line.count("UNSAT") for line in lines[2:6]] == [4] * 4
    assert "no collision bound" in lines[6]


def test_the_bound_on_theta_allows_for_forecasts_that_miss_together():
    rng, wrong, naive = np.random.default_rng(0), 0, 0
    for _ in range(300):  # each surprise spoils the ten forecasts that overlap it
        missed = np.convolve(rng.random(1509) < 0.01, np.ones(10), "valid") > 0
        result = estimate(
            [Score("a", "drone", "default", 0.0, np.arange(1500.0), 2.0 * missed, np.ones(1500))],
            10.0,
        )
        wrong += result.lower_bound > 0.99**10
        naive += result.theta - 1.645 * np.sqrt(result.theta * (1 - result.theta) / 1500) > 0.99**10
    assert wrong <= 0.05 * 300 < naive / 3


def test_theta_is_estimated_from_a_flight_log(log):
    result = cli_json("npvo-sitl", "verify", "--tracks", log, "--workers", 1)
    (only,) = result["estimates"]
    assert (result["verdict"], result["trials"], only["effective_forecasts"]) == (
        "UNDECIDED",
        29,
        3.0,
    )
    assert result["bounds"][0]["independent"] == pytest.approx(1.0 - only["lower_bound"])


def test_the_four_bounds():
    found = [(bound.independent, bound.without_independence) for bound in bounds(0.9, 3)]
    assert found == [
        pytest.approx(pair) for pair in [(0.1, 0.1), (0.01, 0.1), (0.271, 0.3), (0.029701, 0.3)]
    ]


def abeam(darts):
    """`strict` beside a drone that closes to 60 m, and may dart in faster than any forecast."""
    times = np.arange(0.0, 45.1, 0.2)
    east = np.interp(times, [0.0, 29.0, 30.0], [0.0, -30.0, -90.0 if darts else -30.0])
    motion = Sampled(step=0.2, points=[(5.0 * t, e, 0.0) for t, e in zip(times, east, strict=True)])
    intruder = Intruder(name="a", motion=motion, position=(0.0, 90.0, -60.0))
    return outcome(Encounter(0, 0, "collision", "a", 60.0, 5.0, intruder, ()), "strict", Config())


def test_losses_that_were_not_forecast_break_the_bound_although_they_end_infeasible(capsys):
    lost, kept = abeam(darts=True), abeam(darts=False)
    assert (lost.separation_lost, lost.infeasible, lost.covered) == (True, True, True)
    assert (kept.separation_lost, kept.covered) == (False, True)
    (few,), (many,) = (compared([lost] * n + [kept] * (100 - n), 0.9) for n in (10, 40))
    assert (few.consistent, many.consistent) == (True, False)
    assert (many.lost_when_covered.value, many.lost_when_feasible.value) == (0.4, 0.0)

    campaign = [lost, lost, replace(lost, kind="crewed", covered=False)]
    shown = {"verdict": "SAT", "theta": 0.9, "theta_shown": 0.9, "gamma": 0.95, "estimates": []}
    reports.show(shown | reports.consequences(0.9, 2, campaign))
    lines = capsys.readouterr().out.splitlines()
    drone, crewed = (next(line for line in lines if kind in line) for kind in ("drone", "crewed"))
    assert "NO" in drone
    assert "not judged" in crewed


@pytest.mark.parametrize(
    ("second", "status", "threats", "expected"),
    [
        (15, "avoiding", ("a",), True),
        (15, "clear", (), True),
        (15, "clear", ("a",), False),  # waiting
        (9, "avoiding", ("a",), False),  # more than a horizon before
        (21, "avoiding", ("a",), False),  # after the loss, though before the closest approach
    ],
)
def test_only_a_velocity_outside_the_npvo_shortly_before_a_loss_covers_it(
    second, status, threats, expected
):
    times, still = np.arange(30.0), (0.0, 0.0, 0.0)
    offsets = np.outer(23.0 - times, (5.0, 0.0, 0.0))  # enters the cylinder just before 20 s
    decisions = [Decision(still, "infeasible", ("a",))] * len(times)
    decisions[second] = Decision(still, status, threats)
    assert covered(times, offsets, decisions, Config().drone) == expected


def test_an_old_ledger_opens_whole_and_is_neither_judged_nor_extended(tmp_path):
    _, *rows = map(json.loads, OLD_LEDGER.read_text().splitlines())
    path = shutil.copy(OLD_LEDGER, tmp_path / "outcomes.jsonl")
    outcomes = ledger.read_outcomes(path)
    assert [asdict(each) for each in outcomes] == [
        row | {"covered": None, "sense_reversed": None} for row in rows
    ]
    assert {(c.method, c.consistent, c.not_judged) for c in compared(outcomes, 0.9)} == {
        ("strict", None, "flown by an older version"),
        ("default", None, "the bound describes strict only"),
    }
    # Its outcomes came from another planner, so this program must not add its own to them.
    with pytest.raises(InputError, match="another seed, traffic, settings or program"):
        ledger.Ledger(tmp_path, 0, Config(), [])
    assert path.read_bytes() == OLD_LEDGER.read_bytes()

import numpy as np
import pytest

from companion import Config
from sitl.campaign.outcomes import Outcome
from sitl.evaluation.scoring import Score
from sitl.scenarios.builtin import PAPER_CONFIG
from sitl.support.workers import Workers
from sitl.verification import reports
from sitl.verification.bounds import bounds, compared
from sitl.verification.checking import check, estimate
from sitl.verification.sprt import Sprt
from sitl.verification.walk import Chain
from tests.helpers import cli, cli_json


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


def test_a_campaign_that_breaks_the_bound_is_called_out_unless_it_was_infeasible():
    def campaign(infeasible):
        outcomes = [
            Outcome(
                n,
                "strict",
                "drone",
                "collision",
                "a",
                n < 40,
                n < 40,
                False,
                True,
                infeasible and n < 40,
                0,
                0,
                0,
            )
            for n in range(100)
        ]
        return next(compared(outcomes, 0.9))

    assert not campaign(infeasible=False).consistent
    assert (campaign(infeasible=True).consistent, campaign(infeasible=True).infeasible) == (
        True,
        40,
    )

from dataclasses import replace

import numpy as np
import pytest

from companion import Avoider, Config, Report
from companion.prediction import prior
from companion.prediction.network import TrainingNetwork, Weights
from sitl.evaluation import simple_rnn
from sitl.evaluation.patterns import pattern_tracks
from sitl.evaluation.predictors import CONTESTANTS
from sitl.evaluation.scoring import STRAIGHT, Trial, score
from sitl.evaluation.summary import rows_of, scores_of
from sitl.prior import training
from sitl.support.workers import Workers
from sitl.traffic.tracks import RecordedTrack, read_all
from tests.companion.prediction.problems import problem
from tests.helpers import cli, cli_json


@pytest.fixture
def track_file(tmp_path):
    track = pattern_tracks()[2]
    rows = [
        f"{t},{n},{e},{d}" for t, (n, e, d) in zip(track.times[:45], track.positions, strict=False)
    ]
    (path := tmp_path / "drone_1.csv").write_text("\n".join(["t,north,east,down", *rows]))
    return path


def test_the_targets_hold_on_real_flights(shared_data):
    trials = [Trial(track, "", Config()) for track in read_all([shared_data / "tracks"])]
    rows = {
        (r.group, r.predictor): r
        for r in rows_of(scores_of(trials, ["default"], Workers(None, 1), lambda: None))
    }
    assert rows["overall", "default"].error_ratio <= 0.64
    assert max(row.error_ratio for row in rows.values() if row.predictor == "default") < 1.0
    for kind in ("all drone", "all crewed"):
        assert 0.92 <= rows[kind, "default"].coverage <= 0.98
        assert rows[kind, STRAIGHT].coverage == pytest.approx(
            rows[kind, "default"].coverage, abs=0.002
        )
        assert rows[kind, "default"].radius_m < rows[kind, STRAIGHT].radius_m


@pytest.mark.parametrize("name", [name for name in CONTESTANTS if name != "own"])
def test_each_contestant_roughly_follows_a_straight_flight(name):
    contestant = CONTESTANTS[name](Config())
    for time in range(16):
        contestant.observe(Report("a", time, (2.0 * time, 0.0, 0.0), None, "drone"))
    assert contestant.forecast(np.array([18.0])).centers[0] == pytest.approx(
        (36.0, 0.0, 0.0), abs=1.5
    )


def test_the_simple_rnns_gradient_is_the_slope_of_its_loss():
    weights, lesson = problem(3, 6, 4, 9)
    gates, masks = (
        weights.gates[:, :6].copy(),
        np.broadcast_to(lesson.masks[0, 0], lesson.masks.shape).copy(),
    )
    lesson = replace(lesson, masks=masks, huber_delta=1e6)

    def loss(gates):
        prefixes = (lesson.inputs[: step + 1] for step in range(9))
        outputs = np.concatenate(
            [simple_rnn.sample(Weights(gates, weights.head), x, masks[0, :1]) for x in prefixes]
        )
        return (0.5 * lesson.emphasis * (outputs - lesson.targets) ** 2).sum()

    gradient = (
        10.0
        * simple_rnn.train(TrainingNetwork.start(Weights(gates, weights.head)), lesson).gates[1]
    )
    step = 0.003 * np.random.default_rng(1).normal(size=gates.shape).astype(np.float32)
    assert (loss(gates + step) - loss(gates - step)) / 2 == pytest.approx(
        (gradient * step).sum(), rel=0.02
    )


def test_scoring_is_causal():
    track = pattern_tracks()[0]
    altered = RecordedTrack(
        "a", "drone", track.times, track.positions + 9.0 * (track.times[:, None] > 40)
    )
    same, other = (score(Trial(each, "default", Config(), 20.0, 35.0)) for each in (track, altered))
    assert np.array_equal(same.radius, other.radius)
    assert np.array_equal(same.worst[:11], other.worst[:11])
    assert (same.worst[11:] != other.worst[11:]).all()


def test_probing_the_futures_changes_no_other_measure():
    trial = Trial(pattern_tracks()[0], "default", Config(), 20.0, 35.0)
    plain, probed = score(trial), score(replace(trial, probed=True))
    assert (probed.error, probed.worst.tolist()) == (plain.error, plain.worst.tolist())
    assert len(probed.events) > len(plain.events) == 0


def test_evaluate_reads_a_track_and_a_log_and_draws_them(track_file, log, tmp_path):
    result = cli_json(
        "npvo-sitl",
        "evaluate",
        track_file,
        log,
        "--predictors",
        "default,imm",
        "--no-patterns",
        "--workers",
        1,
    )
    ratios = {(row["group"], row["predictor"]): row["error_ratio"] for row in result["tracks"]}
    assert ratios["drone", "default"] < ratios["drone", "imm"] < ratios["drone", STRAIGHT] == 1.0
    assert ("ABC123", "default") in ratios
    bins = [each for each in result["reliability"] if each["kind"] == "drone"]
    assert all(each["low"] <= each["forecast"] <= each["high"] + 1e-9 for each in bins)
    assert bins[0]["observed"] < bins[-1]["observed"]
    assert (tmp_path / result["plot"]).read_bytes().startswith(b"\x89PNG")


def test_tune_writes_a_configuration_that_is_better_and_overwrites_nothing(track_file, tmp_path):
    (poor := tmp_path / "poor.toml").write_text("[prediction]\nlearning_rate = 0.00001")
    cli("npvo-sitl", "tune", track_file, "--trials", 6, "--workers", 1, "--config", poor)
    (track,), tuned = read_all([track_file]), Config.load(tmp_path / "tuned.toml")
    before, after = (score(Trial(track, "default", c)).error for c in (Config.load(poor), tuned))
    assert after < before
    assert "already exists" in cli("npvo-sitl", "tune", track_file, code=2).stderr


def test_a_seed_rebuilds_the_same_prior_and_flight_can_use_it(tmp_path):
    first, second = (training.train(3, 60, 40, lambda: None) for _ in range(2))
    assert np.array_equal(first.weights.gates, second.weights.gates)
    first.save(path := tmp_path / "prior.npz")
    assert np.array_equal(prior.load(path).quantiles, second.quantiles)
    avoider = Avoider(Config(prediction={"weights": str(path)}))
    avoider.observe(Report("a", 0.0, (0, 0, 0), (5, 0, 0), "drone"))
    assert avoider.forecast("a", [2.0]).centers[0] == pytest.approx((10, 0, 0), abs=2.0)

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from companion import Avoider, Config, InputError, Report
from companion.prediction import prior
from companion.prediction.backends import numba_backend
from companion.prediction.calibration import Calibration
from companion.prediction.tube import Tube, distances
from companion.traffic.track import History
from sitl.evaluation.patterns import LEARNING_TIME, pattern_tracks
from sitl.evaluation.scoring import Trial, score
from sitl.prior import flights
from sitl.traffic.tracks import RecordedTrack

VELOCITY = np.array([6.0, -3.0, -0.5])


def observed(times, config=None, position=lambda t: VELOCITY * t, velocity=None, kind="drone"):
    avoider = Avoider(config)
    for time in times:
        avoider.observe(Report("a", time, position(time), velocity, kind))
        avoider.learn()
    return avoider


def circle(time):
    return 10.0 * np.sin(0.6 * time), 10.0 * np.cos(0.6 * time), 0.0


@pytest.mark.parametrize("method", ["default", "paper", "constant-velocity"])
def test_every_predictor_follows_a_straight_flight_and_widens_with_gamma(method):
    low, high = (
        observed(range(30), Config(gamma=g, prediction={"method": method})).forecast("a", [32])
        for g in (0.5, 0.99)
    )
    assert np.linalg.norm(high.centers[0] - VELOCITY * 32) < 2.5
    assert high.radii[0] > 1.3 * low.radii[0]


@pytest.mark.parametrize("rate", [0.2, 0.5, 1.0, 3.0, 10.0])
def test_any_rate_with_jitter_repeats_and_disorder_is_forecast(rate):
    rng = np.random.default_rng(0)
    times = np.arange(0.0, 40.0, 1.0 / rate)
    times = np.repeat(times + rng.uniform(-0.3, 0.3, len(times)) / rate, 2)
    arrival = np.argsort(times + rng.uniform(0.0, 1.5, len(times)) / rate)
    later = times.max() + np.arange(1.0, 6.0)
    forecast = observed(times[arrival]).forecast("a", later)
    assert np.linalg.norm(forecast.centers - np.outer(later, VELOCITY), axis=1).max() < 8.0
    assert distances(forecast, np.outer(later, VELOCITY)).max() < 1.0


def test_a_reported_velocity_is_used_from_the_first_report():
    forecast = observed([0.0], velocity=VELOCITY).forecast("a", [3.0])
    assert np.linalg.norm(forecast.centers[0] - 3.0 * VELOCITY) < 4.0
    assert forecast.radii[0] < 0.8 * observed([0.0]).forecast("a", [3.0]).radii[0]


def test_altitude_steps_do_not_read_as_a_steep_climb():
    def stepped(time):
        return 50.0 * time, 0.0, -7.62 * round(0.5 * time / 7.62)

    for end in range(36, 52, 3):
        center = (
            observed(range(end), position=stepped, kind="crewed")
            .forecast("a", [end + 9.0])
            .centers[0]
        )
        assert abs(center[2] + 0.5 * (end + 9.0)) < 12.0


def test_a_stale_track_grows_past_its_horizon():
    radii = observed(range(20)).forecast("a", [20.0, 29.0, 39.0, 100.0, 200.0]).radii
    assert (np.diff(radii) > 0.0).all()


@pytest.mark.parametrize("track", pattern_tracks()[:4], ids=lambda track: track.id)
def test_online_learning_halves_the_error_on_a_repeating_pattern(track):
    online, alone = (
        score(Trial(track, name, Config(), LEARNING_TIME, 90.0)).error
        for name in ("default", "prior")
    )
    assert online < 0.5 * alone


@pytest.mark.parametrize("damage", [np.nan, 50.0, 0.3], ids=["nan", "diverged", "useless"])
def test_bad_online_weights_do_no_harm(monkeypatch, damage):
    def train(network, lesson):
        noise = np.random.default_rng(0).normal(size=lesson.targets.shape[1]).astype(np.float32)
        head = network.head.copy()
        head[0, :] = damage * noise
        return replace(network, head=head)

    alone = observed(range(40), Config(prediction={"online": False})).forecast("a", [45.0])
    monkeypatch.setattr(numba_backend, "train", train)
    np.testing.assert_allclose(
        observed(range(40)).forecast("a", [45.0]).centers, alone.centers, atol=0.01
    )


def test_two_wild_positions_harm_neither_track_nor_network():
    wild = observed(
        range(50), position=lambda t: (400.0 * t, 0.0, 900.0) if t in (30, 31) else circle(t)
    )
    missing = observed([t for t in range(50) if t not in (30, 31)], position=circle)
    assert np.array_equal(wild.forecast("a", [55.0]).centers, missing.forecast("a", [55.0]).centers)


@pytest.mark.parametrize("gamma", [0.5, 0.8, 0.95, 0.99])
def test_gamma_holds_on_fresh_generated_flights_from_the_first_report(gamma):
    rng, worst = np.random.default_rng(2024), []
    for _ in range(50):
        track = RecordedTrack(
            "fresh", "drone", np.arange(50.0), flights.generate(rng, "drone")[1][1000:1500:10]
        )
        worst.extend(score(Trial(track, "prior", Config(gamma=gamma), start=0.0)).worst)
    assert 0.25 < np.mean(np.array(worst) > 1.0) / (1.0 - gamma) < 1.3


@pytest.mark.parametrize("size", [0.6, 6.0])
def test_calibration_finds_gamma_from_a_wrong_size(size):
    rng, calibration, held = np.random.default_rng(0), Calibration(), []
    positions = rng.normal(size=(3000, 3))
    for time in range(2997):
        history = History(
            "drone", np.array([float(time)]), positions[time : time + 1], np.empty((1, 3))
        )
        proposal = Tube(
            time + np.array([0.0, 3.0]), np.zeros((2, 3)), np.array([size * np.eye(3)] * 2)
        )
        tube, calibration = calibration.checked(history, 0.8, 3.0, 0.04).issue(proposal)
        held.append(
            distances(tube.at(time + np.arange(1.0, 4.0)), positions[time + 1 : time + 4]).max()
            <= 1.0
        )
    assert np.mean(held[1000:]) == pytest.approx(0.8, abs=0.03)


def test_a_tube_holds_what_is_inside_its_ellipsoids_within_the_horizon():
    rng = np.random.default_rng(0)
    tube = Tube(np.array([0.0, 4.0]), rng.normal(size=(2, 3)), rng.normal(size=(2, 3, 3)))
    times = rng.uniform(0.0, 8.0, 400)
    positions = tube.at(times).centers + 0.4 * rng.normal(size=(400, 3))
    inside = distances(tube.at(times), positions) <= 1.0
    held = [tube.holds(times[n : n + 1], positions[n : n + 1], 6.0) for n in range(400)]
    assert 0.1 < inside.mean() < 0.9
    assert held == (inside | (times > 6.0)).tolist()


def test_a_crewed_aircraft_that_repeats_a_motion_is_still_learnt():
    def weaving(time):
        return 30.0 * time, 25.0 * np.sin(0.5 * time), -100.0

    def error(online):
        avoider = observed(
            range(120), Config(prediction={"online": online}), weaving, kind="crewed"
        )
        later = np.arange(120.0, 129.0)
        centers = avoider.forecast("a", later).centers
        return np.linalg.norm(centers - [weaving(time) for time in later], axis=1).mean()

    assert error(online=True) < 0.5 * error(online=False)


def test_version_1_weights_forecast_as_they_did_and_give_futures():
    weights = Path(__file__).parents[2] / "data" / "weights-v1.npz"
    avoider = Avoider(Config(prediction={"weights": str(weights), "online": False}))
    for time in range(20):
        position = 30.0 * np.sin(0.2 * time), 30.0 * np.cos(0.2 * time), -60.0
        avoider.observe(Report("a", time, position, None, "drone"))
    forecast, futures = avoider.forecast("a", [21, 24, 29]), avoider.futures("a", [21, 24, 29])
    # What the code that wrote the file gave.
    centers = [[-28.64, -17.71, -59.922], [-43.338, -12.912, -60.243], [-76.879, 2.308, -59.923]]
    np.testing.assert_allclose(forecast.centers, centers, atol=0.01)
    np.testing.assert_allclose(forecast.radii, [5.822, 14.319, 30.799], atol=0.01)
    assert np.isfinite(futures.paths).all()
    assert np.linalg.norm(futures.weights @ futures.paths[:, 0] - centers[0]) < forecast.radii[0]


def test_weights_that_need_pickle_or_do_not_fit_are_refused(tmp_path):
    good = dict(np.load(prior.SHIPPED))
    for name, change in {
        "pickled": {"gates": np.array([{}])},
        "cut": {"head": good["head"][:, :9]},
        "new": {"version": prior.VERSION + 1},
        "modes": {"output": good["output"][:, :9]},
    }.items():
        np.savez(tmp_path / name, **good | change)
        with pytest.raises(InputError, match=f"{name}.npz"):
            Avoider(Config(prediction={"weights": str(tmp_path / f"{name}.npz")}))

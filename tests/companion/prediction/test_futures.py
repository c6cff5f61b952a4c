"""The thresholds here are meant to hold for any well-trained weights."""

from collections import Counter

import numpy as np
import pytest

from companion import Avoider, Config, InputError, Ownship, Report
from companion.prediction import sampling, trend
from companion.prediction.default import DefaultPredictor
from companion.prediction.paths import COUNT, KNOTS, Paths
from companion.traffic.performance import performance
from tests.in_flight import InFlight

METHODS = ["default", "paper", "constant-velocity"]
SPEED = {"drone": 8.0, "crewed": 50.0}
HORIZON = {"drone": 10.0, "crewed": 60.0}
NOW = 39.0  # the last report


def line(speed):
    return lambda t: (np.array([speed * t, 0.0, -60.0]), np.array([speed, 0.0, 0.0]))


def circle(speed, radius):
    def state(time):
        sin, cos = np.sin(speed / radius * time), np.cos(speed / radius * time)
        return np.array([radius * sin, radius * cos, -60.0]), speed * np.array([cos, -sin, 0.0])

    return state


def heard(flight, kind="drone", times=range(40), noise=0.0, says=lambda v: v, **prediction):
    avoider, rng = Avoider(Config(prediction=prediction)), np.random.default_rng(0)
    for time in times:
        position, velocity = flight(time)
        avoider.observe(Report("a", time, rng.normal(position, noise), says(velocity), kind))
    avoider.learn()
    return avoider


def miss(avoider, time, truth):
    """The median distance of the futures from `truth`."""
    futures = avoider.futures("a", [time])
    distances = np.linalg.norm(futures.paths[:, 0] - truth, axis=1)
    return np.quantile(distances, 0.5, weights=futures.weights, method="inverted_cdf")


def test_an_aircraft_whose_reports_may_be_late_may_be_that_much_further_on():
    starts = []
    for delay in (0.0, 0.6):
        avoider = Avoider(Config())
        for time in range(20):
            avoider.observe(Report("a", time, (20.0 * time, 0, -60), None, "drone", delay=delay))
        starts.append(avoider.futures("a", [19.0]).paths[:, 0])
    further = starts[1] - starts[0]
    assert np.quantile(further[:, 0], (0.0, 0.5, 1.0)) == pytest.approx((0, 6, 12), abs=1.0)
    assert np.abs(further[:, 1:]).mean() < 0.5
    with pytest.raises(InputError, match=r"Report\.delay must be 0 or more seconds"):
        Report("a", 0.0, (0, 0, 0), delay=-1.0)


def assert_flyable(futures, limits, slack):
    step = futures.times[1] - futures.times[0]
    velocities = np.diff(futures.paths, axis=1) / step
    pulls = np.diff(velocities, axis=1) / step
    assert np.linalg.norm(velocities[..., :2], axis=-1).max() <= slack * limits.speed
    assert np.abs(velocities[..., 2]).max() <= slack * limits.climb
    assert np.linalg.norm(pulls[..., :2], axis=-1).max() <= slack * limits.across
    assert np.abs(pulls[..., 2]).max() <= slack * limits.vertical


@pytest.mark.parametrize("kind", SPEED)
@pytest.mark.parametrize("method", METHODS)
def test_every_predictor_gives_weighted_paths_that_repeat_exactly(method, kind):
    flight, times = line(SPEED[kind]), [NOW + 3.0, NOW, NOW + 7.5]
    avoider, twin = (heard(flight, kind, range(25, 40), method=method) for _ in range(2))
    futures = avoider.futures("a", iter(times))
    assert futures.times.tolist() == times
    assert futures.paths.shape == (COUNT[kind], 3, 3)
    assert futures.weights.shape == (COUNT[kind],)
    assert futures.weights.min() > 0.0
    assert futures.weights.sum() == pytest.approx(1.0)
    assert miss(avoider, NOW + 3.0, flight(NOW + 3.0)[0]) < 1.5 * SPEED[kind]
    assert np.array_equal(futures.paths, twin.futures("a", times).paths)
    assert np.array_equal(futures.paths[:, 2:], avoider.futures("a", times[2:]).paths)
    futures.paths[:], futures.weights[:] = 0.0, 0.0  # they are the caller's own
    again, untouched = avoider.futures("a", times), twin.futures("a", times)
    assert np.array_equal(again.paths, untouched.paths)
    assert np.array_equal(again.weights, untouched.weights)


def test_unknown_ids_and_bad_times_are_refused():
    avoider = heard(line(8.0), times=[0.0])
    with pytest.raises(KeyError, match="no track 'b'"):
        avoider.futures("b", [1.0])
    for times in ([np.nan], [1.0, np.inf], ["soon"], 3.0, None):
        with pytest.raises(InputError, match="times must be"):
            avoider.futures("a", times)
    assert avoider.futures("a", []).paths.shape == (COUNT["drone"], 0, 3)


@pytest.mark.parametrize("method", METHODS)
def test_a_stale_track_keeps_spreading_until_it_expires(method):
    avoider = heard(line(8.0), times=range(25, 40), method=method)
    paths = avoider.futures("a", NOW + np.array([1.0, 10.0, 30.0, 200.0])).paths
    assert (np.diff(np.linalg.norm(paths.std(axis=0), axis=1)) > 0.0).all()
    avoider.decide(Ownship(NOW + 100.0, (0, 0, -60), (0, 0, 0)), (0, 0, 0))
    with pytest.raises(InputError, match="expired"):
        avoider.futures("a", [NOW + 100.0])


@pytest.mark.parametrize("method", METHODS)
def test_the_first_report_gives_futures_that_follow_its_velocity(method):
    told, blind = (
        heard(line(8.0), times=[0.0], says=says, method=method) for says in (list, lambda _: None)
    )
    assert all(np.isfinite(each.futures("a", [3.0]).paths).all() for each in (told, blind))
    if method != "paper":  # whose network reads positions only, and is untrained as yet
        assert miss(told, 3.0, (24.0, 0.0, -60.0)) < 12.0 < miss(blind, 3.0, (24.0, 0.0, -60.0))
        assert blind.futures("a", [3.0]).paths[:, 0, :2].std(axis=0).min() > 1.0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("kind", "speed", "radius"),
    [("drone", 0.1, 1e3), ("drone", 8, 12), ("drone", 25, 60), ("crewed", 50, 400)],
)
def test_no_future_needs_more_than_the_aircraft_can_fly(method, kind, speed, radius):
    avoider = heard(circle(speed, radius), kind, range(20, 40), method=method)
    futures = avoider.futures("a", NOW + np.arange(0.0, 2.0 * HORIZON[kind], 0.25))
    # The limits follow the speed that the predictor estimates, which is not quite the true one.
    assert_flyable(futures, performance(kind, speed, 0.0), slack=1.15)


@pytest.mark.parametrize("kind", SPEED)
def test_the_limits_hold_whatever_a_network_asks_for(kind):
    wanted = np.random.default_rng(0).normal(0.0, 200.0, (len(KNOTS[kind]), 3, 64))
    wanted[0] = np.array([[SPEED[kind]], [0.0], [0.0]])
    paths = Paths.flown(kind, 0.0, np.zeros((3, 64)), wanted, np.full(64, 1 / 64))
    futures = paths.at(np.arange(0.0, 2.0 * HORIZON[kind], 0.25))
    assert_flyable(futures, performance(kind, SPEED[kind], 0.0), slack=1.02)


@pytest.mark.parametrize("kind", SPEED)
def test_the_futures_go_straight_on_turn_either_way_slow_down_and_change_level(kind):
    end = NOW + HORIZON[kind]
    futures = heard(line(SPEED[kind]), kind, online=False).futures("a", [end - 1.0, end])
    north, east, _ = (futures.paths[:, 1] - futures.paths[:, 0]).T
    turn = np.degrees(np.arctan2(east, north))
    assert futures.weights[np.abs(turn) < 10.0].sum() > 0.3
    assert turn.min() < -30.0 < 30.0 < turn.max()
    assert np.hypot(north, east).min() < {"drone": 0.5, "crewed": 0.9}[kind] * SPEED[kind]
    assert np.abs(futures.paths[:, 1, 2] + 60.0).max() > 0.3 * HORIZON[kind]
    # A tight core with a few far from it. For one Gaussian this ratio is 3.5.
    aside = np.abs(futures.paths[:, 1, 1])
    assert np.quantile(aside, 0.98) > 5.0 * np.median(aside)


@pytest.mark.parametrize(("kind", "noise"), [("drone", 3.0), ("crewed", 25.0)])
def test_position_noise_with_an_exact_velocity_is_not_read_as_manoeuvring(kind, noise):
    flight, time = line(SPEED[kind]), NOW + 0.5 * HORIZON[kind]
    clean, noisy = (miss(heard(flight, kind, noise=n), time, flight(time)[0]) for n in (0, noise))
    assert noisy < 1.5 * clean + noise


def spread_with_errors(flight, drift, velocity_noise):
    """The futures' spread a minute ahead, given a position error that drifts."""
    avoider, rng, error = Avoider(Config()), np.random.default_rng(1), np.zeros(3)
    for time in range(80):
        position, velocity = flight(time)
        error[:2] += rng.normal(0.0, drift, 2)
        said = position + error, rng.normal(velocity, velocity_noise)
        avoider.observe(Report("a", time, *said, accuracy=30.0 * drift))
    places = avoider.futures("a", [139.0]).paths[:, 0, :2]
    return np.linalg.norm(places.std(axis=0))


def test_a_drifting_position_and_a_noisy_velocity_are_not_read_as_manoeuvring():
    clean, poor = (spread_with_errors(line(50.0), *errors) for errors in ((0.1, 0.1), (6, 1.2)))
    assert poor < 1.4 * clean


def test_the_trend_filter_takes_out_noise_and_keeps_the_start_of_a_manoeuvre():
    times, rng = np.arange(60.0), np.random.default_rng(0)
    ramp, step = np.maximum(times - 45.0, 0.0) * 2.0, np.where(times < 45.0, 0.0, 5.0)
    for fit, truth in ((trend.in_ramps, ramp), (trend.in_steps, step)):
        noisy = rng.normal(truth, 1.0)[:, None]
        errors = fit(times, noisy, 5.0)[:, 0] - truth
        assert np.sqrt(np.mean(errors**2)) < 0.5
        assert abs(errors[-1]) < 1.0


@pytest.mark.parametrize(
    "velocity", [(0.0, 0.0, 0.0), (-8.0, 0.0, 0.0), (0.0, 8.0, 0.0)], ids=["zero", "back", "across"]
)
@pytest.mark.parametrize("online", [True, False], ids=["online", "prior"])
def test_a_stuck_or_wrong_velocity_is_not_believed(online, velocity):
    flight = line(8.0)
    avoider = heard(flight, noise=0.3, says=lambda _: velocity, online=online)
    believed = flight(NOW)[0] + 5.0 * np.array(velocity)
    assert miss(avoider, NOW, flight(NOW)[0]) < 3.0
    truth = flight(NOW + 5.0)[0]
    assert miss(avoider, NOW + 5.0, truth) < 0.5 * np.linalg.norm(believed - truth)


def test_online_learning_gathers_the_futures_on_a_repeating_pattern():
    def shuttle(time):
        return np.array([0.0, 15.0 * np.sin(np.pi * time / 6.0), -60.0]), np.zeros(3)

    misses = {True: 0.0, False: 0.0}
    for online in misses:
        avoider = heard(shuttle, times=range(90), says=lambda _: None, online=online)
        for time in range(90, 96):
            avoider.observe(Report("a", time, shuttle(time)[0], None, "drone"))
            avoider.learn()
            misses[online] += miss(avoider, time + 8.0, shuttle(time + 8.0)[0])
            assert avoider.futures("a", [time]).weights.sum() == pytest.approx(1.0)
    assert misses[True] < 0.5 * misses[False]


@pytest.mark.parametrize("background", [False, True], ids=["library", "flight"])
def test_aircraft_out_of_reach_get_no_training_and_no_samples(monkeypatch, background):
    calls, train, sample = Counter(), DefaultPredictor.train, sampling.futures

    def counted_train(self, history, *rest):
        calls["train", history.positions[-1, 1]] += 1
        return train(self, history, *rest)

    def counted_sample(head, present, *rest):
        calls["sample", round(present.history.positions[-1, 1])] += 1
        return sample(head, present, *rest)

    monkeypatch.setattr(DefaultPredictor, "train", counted_train)
    monkeypatch.setattr(sampling, "futures", counted_sample)
    avoider = InFlight() if background else Avoider(Config(), 0)
    for time in range(12):
        for east, down in ((2000, -60), (35_000, -60), (100, -9000)):  # near, far and high
            avoider.observe(Report(str(east), time, (50 * time, east, down), (50, 0, 0)))
        avoider.decide(Ownship(time, (0, 0, -60), (0, 0, 0)), (0, 0, 0))
        avoider.learn()
    assert calls.keys() == {("train", 2000), ("sample", 2000)}
    assert max(calls.values()) <= 12  # at most once for each report

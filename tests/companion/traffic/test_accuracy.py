"""Noise is not manoeuvring, and our own shadow is not traffic."""

import numpy as np
import pytest

from companion import Avoider, Config, Ownship, Report
from companion.px4.state import Reference
from companion.traffic.detector import Detector
from companion.traffic.noise import scatter
from companion.traffic.sighting import Sighting
from companion.traffic.table import TrackTable
from sitl.evaluation.following import Follower
from tests.companion.traffic.senders import LEVEL, flarm, garmin, listening, play, snapshot
from tests.home import HOME

TISB, POOR = 0x032A0001, 0x66  # a track file's address, and NACp 6


def noisy(east, speed, seed, seconds=35, start=3700.0, **fields):
    noise = np.random.default_rng(seed).normal(0.0, 100.0, (seconds, 2))
    return [
        snapshot(second, start - 50.0 * second + n, speed, east + e, **fields)
        for second, (n, e) in enumerate(noise)
    ]


@pytest.mark.parametrize(
    ("speed", "fields"), [(50.0, {"nac_p": 0}), (None, {"type": "mlat"}), (50.0, {})]
)
def test_noisy_traffic_is_avoided_on_a_collision_course_and_not_5_km_abeam(speed, fields):
    assert not play(listening("aircraft-json"), noisy(5000.0, speed, 1, **fields))
    assert play(listening("aircraft-json"), noisy(0.0, speed, 1, 20, **fields))


def test_noise_that_nobody_states_does_not_keep_a_track_from_forming():
    rng = np.random.default_rng(0)
    places = np.outer(np.arange(60), (50.0, 0.0, 0.0)) + rng.normal(0.0, (100, 100, 0), (60, 3))
    follower = Follower()
    for time in range(60):
        track = follower.follow(Report("a", time, places[time]))
    assert len(track.history.times) > 45
    assert track.history.noise == pytest.approx(100.0, rel=0.3)


def test_noise_is_estimated_and_a_turn_or_a_jump_is_not_taken_for_it():
    times = np.arange(40.0)
    circle = 60.0 * np.column_stack([times / 60.0, np.cos(times / 2.0), np.sin(times / 2.0)])
    rng = np.random.default_rng(0)
    found = [scatter(circle + rng.normal(0.0, (0.0, 80.0, 80.0), (40, 3))) for _ in range(50)]
    assert np.mean(found) == pytest.approx(80.0, rel=0.1)
    circle[20, 1:] += 500.0
    assert scatter(circle) == 0.0


def test_a_stated_accuracy_widens_the_forecast_but_cannot_hide_the_aircraft():
    def heard(accuracy):
        avoider = Avoider()
        for time in range(12):
            place = (120.0 - 8.0 * time, 0.0, -60.0)
            avoider.observe(Report("a", time, place, (-8.0, 0.0, 0.0), "drone", accuracy=accuracy))
        decision = avoider.decide(Ownship(11.0, (0, 0, -60), (0, 0, 0)), (0, 0, 0))
        return avoider.futures("a", [11.0]).paths[:, 0, 1].std(), decision.status

    (exact, _), (stated, _), (_, status) = heard(0.0), heard(10.0), heard(18_000.0)
    assert exact < 1.0
    assert stated == pytest.approx(10.0 / 2.45, rel=0.2)
    assert status != "clear"


@pytest.mark.parametrize(
    ("sender", "avoided"),
    [
        ({"address": TISB, "quality": POOR}, False),
        ({"address": TISB}, True),
        ({"quality": POOR}, True),
    ],
    ids=["shadow", "too exact to be one", "ADS-B"],
)
def test_our_shadow_is_not_traffic(sender, avoided):
    assert play(listening("gdl90"), [garmin(41.0, 0.0, LEVEL, 44.0, **sender)] * 6) == avoided


def test_a_near_aircraft_with_no_velocity_is_no_shadow():
    near = [snapshot(t, 240.0 - 20.0 * t, None, type="mlat") for t in range(6)]
    assert play(listening("aircraft-json"), near)


def test_a_shadow_on_a_flarm_port_is_not_traffic():
    assert not play(listening("flarm"), [flarm(60.0, 0.0, 0, kind="8,0,4")] * 5)


@pytest.mark.parametrize(
    ("other", "reported"),
    [
        (lambda t: (5.0 * max(t - 16.0, 0.0) + 40.0, 5.0 * (t > 16)), lambda t: False),
        (lambda t: (40.0, 0.0), lambda t: t > 26),
        (lambda t: (5.0 * t - max(900.0 - 40.0 * t, 0.0), 5.0 + 40.0 * (t < 23)), lambda t: True),
    ],
    ids=["follows 6 s late", "stays when we leave", "came from elsewhere"],
)
def test_a_shadow_is_what_follows_us(other, reported):
    """The vehicle hovers for 10 s, and then flies north."""
    detector = Detector(Config(), HOME)
    table = TrackTable(Config())
    wrong = []
    for time in range(60):
        own = Ownship(time, (5.0 * max(time - 10, 0), 0.0, -60.0), (5.0 * (time > 10), 0.0, 0.0))
        detector.refer_to(Reference(own, {"pressure": LEVEL}))
        table.own.extend(own)
        north, speed = other(time)
        latitude, longitude, _ = HOME.to_geodetic((north, 45.0 + time % 2, 0.0))
        more = {"ground_speed": speed, "course": 0.0, "accuracy": 185.0, "relayed": True}
        sighting = Sighting("~1", latitude, longitude, {"pressure": LEVEL}, **more)
        found = detector.detect(sighting, "r", time)
        wrong += [time] * ((table.add(found) is not None) != reported(time))
    assert [time for time in wrong if not 22 <= time <= 26] == []

"""The encounters' weights, the errors of ADS-B and the ratios, against what can be worked out."""

import numpy as np
import pytest

from companion import Config
from sitl.campaign.statistics import Estimate
from sitl.risk import encounters, ratios, surveillance
from sitl.risk.encounters import DURATION, LEAD
from sitl.risk.outcomes import Outcome
from sitl.risk.sampler import Tracks

SECONDS = np.arange(DURATION + 1.0)[:, None]


def straight_and_level(model, rng, count, before, after):
    """As many fly at 30 m/s as at 60 m/s, and every height is as likely as any other."""
    velocities = np.zeros((8, len(SECONDS), 3))
    velocities[..., 0] = rng.choice((30.0, 60.0), (8, 1))
    positions = velocities * SECONDS
    positions[..., 2] = rng.uniform(-300.0, 180.0, (8, 1))
    return Tracks(positions, velocities, np.ones((8, len(SECONDS)), bool))


def test_the_weights_give_back_a_sky_that_ignores_the_vehicle(monkeypatch):
    monkeypatch.setattr(encounters, "draw_tracks", straight_and_level)
    own, rng, config = 0.0 * SECONDS + (0.0, 0.0, -60.0), np.random.default_rng(0), Config()
    drawn = [encounters.draw(None, own, config, rng) for _ in range(3000)]
    offsets = np.array([each.positions[LEAD] - own[LEAD] for each in drawn])
    _, velocities, _, weights = map(np.array, zip(*drawn, strict=True))
    wide, tall, weights = np.hypot(*offsets.T[:2]), np.abs(offsets[:, 2]), weights / weights.sum()
    nmac, lost = (wide < 152.4) & (tall < 30.48), (wide < 609.6) & (tall < 76.2)
    assert weights @ lost == pytest.approx(609.6 * 76.2 / (1500.0 * 240.0), rel=0.15)
    assert weights @ nmac / (weights @ lost) == pytest.approx(0.1, rel=0.2)
    assert nmac.mean() > 5.0 * weights @ nmac  # near misses are drawn more often
    fast = np.linalg.norm(velocities[:, 0], axis=1) > 45.0
    assert weights[lost] @ fast[lost] / (weights @ lost) == pytest.approx(2 / 3, abs=0.05)
    np.testing.assert_allclose((offsets * velocities[:, LEAD]).sum(axis=1), 0.0, atol=1e-3)


def test_an_aircraft_that_starts_too_close_is_never_met(monkeypatch):
    monkeypatch.setattr(encounters, "draw_tracks", straight_and_level)
    own, rng = SECONDS * (29.0, 0.0, 0.0) + (0.0, 0.0, -60.0), np.random.default_rng(0)
    drawn = [encounters.draw(None, own, Config(), rng) for _ in range(400)]
    assert 1219.0 < min(np.hypot(*each.positions[0, :2]) for each in drawn) < 1400.0


def test_a_wider_envelope_draws_wider_misses():
    wide, tall = encounters.miss_bands(Config(airspace={"max_detour": 2000, "ceiling": 300}))
    assert (wide[-1], tall[-1]) == pytest.approx((2609.6, 366.2))


def test_the_worst_reports_have_the_permitted_errors():
    rng, still = np.random.default_rng(0), np.zeros((120_000, 3))
    worst = surveillance.ERRORS["worst"]
    errors = surveillance.drift(worst, len(still), rng)
    assert errors.std() == pytest.approx(75.6, rel=0.08)
    assert (errors[300:] * errors[:-300]).mean() / errors.var() == pytest.approx(0.37, abs=0.08)
    climb = SECONDS.repeat(20, axis=0) * (0.0, 0.0, -1.0)
    heard = surveillance.reports(climb, 0.0 * climb, worst, rng)
    assert len(heard) / len(climb) == pytest.approx(0.63, abs=0.02)
    assert np.std([each.velocity for each in heard]) == pytest.approx(1.22, rel=0.03)
    np.testing.assert_allclose(np.diff(np.unique([each.position[2] for each in heard])), 7.62)
    assert {each.accuracy for each in heard} == {185.0}


def summary(*flights):
    """Each flight is a weight, what happened without avoidance, and what happened with."""
    outcomes = [
        Outcome(index, method, "model", weight, **what)
        for index, (weight, *both) in enumerate(flights)
        for method, what in zip(("none", "default"), both, strict=True)
    ]
    (found,) = ratios.summarise(outcomes)
    return found


LOST, NEAR = {"well_clear_lost": True, "near": True}, {"near": True}


def test_a_ratio_is_weighted_and_counts_the_events_that_avoidance_caused():
    dodged = {"manoeuvred": True, "effort": 100.0}
    found = summary(
        (1.0, LOST, LOST | {"effort": 200.0}),
        (9.0, LOST, dodged),
        (2.0, NEAR, LOST | dodged),
        (6.0, NEAR, NEAR),
        (50.0, {}, dodged),
    )
    lost = found.well_clear
    assert (lost.ratio.value, lost.unresolved, lost.induced) == pytest.approx((0.3, 0.1, 0.2))
    assert (lost.events, lost.events_without, found.near_passes) == (2, 2, 2)
    assert (found.needless.value, found.effort_m.value) == pytest.approx((0.25, 110.0))
    assert found.nmac.ratio is None


def test_no_event_in_a_few_encounters_does_not_prove_a_ratio_of_zero():
    few, many = (summary(*[(1.0, LOST, {})] * count).well_clear.ratio for count in (5, 300))
    assert (few.high, many.high) == pytest.approx((0.522, 0.0122), abs=0.001)
    verdicts = (ratios.verdict(each, 0.4) for each in (few, many, Estimate(0.6, 0.5, 0.7), None))
    assert list(verdicts) == ["undecided", "below", "above", "not measured"]


def test_the_intervals_hold_the_true_ratio_as_often_as_they_claim(monkeypatch):
    monkeypatch.setattr(ratios, "RESAMPLES", 200)
    rng, held = np.random.default_rng(0), []
    for _ in range(100):
        weights, without = rng.exponential(size=400), rng.random(400) < 0.5
        found = ratios.event_quotient(weights, without & (rng.random(400) < 0.1), without)
        held.append(found.low <= 0.1 <= found.high and found.high - found.low < 0.2)
    assert sum(held) >= 90

"""Generated flights can be flown, and surprise a straight-line forecast as real ones do."""

import numpy as np
import pytest

from sitl.prior import circuits, defects, flights, multirotors, routes, signals

PER_SECOND = round(1.0 / flights.DT)


def flown(family, count):
    """Positions, one a second."""
    rng = np.random.default_rng(0)
    return [np.cumsum(family(rng), axis=0)[::PER_SECOND] * flights.DT for _ in range(count)]


def recorded(paths):
    """Each aircraft's unbroken stretches, one position a second."""
    for path in paths:
        rows = np.loadtxt(path, delimiter=",", skiprows=1, dtype=str)
        for name in np.unique(rows[:, 1]):
            track = rows[rows[:, 1] == name][:, [0, 2, 3, 4]].astype(float)
            for piece in np.split(track, np.flatnonzero(np.diff(track[:, 0]) > 8.0) + 1):
                times = np.arange(piece[0, 0], piece[-1, 0])
                yield np.column_stack([np.interp(times, piece[:, 0], x) for x in piece.T[1:]])


def departures(tracks, ahead=30, window=6):
    """Along, across and vertical metres from going straight on, after straight and level flight."""
    rows = []
    for track in tracks:
        now = np.arange(2 * window, len(track) - ahead)
        place, down = track[:, 0] + 1j * track[:, 1], track[:, 2]
        last, before = (
            place[now] - place[now - window],
            place[now - window] - place[now - 2 * window],
        )
        level = np.abs(down[now] - down[now - 2 * window]) < 1.3 * 2 * window
        straight = np.abs(np.angle(last * before.conj(), deg=True)) < 1.2 * window
        miss = (place[now + ahead] - place[now] - last * ahead / window) * np.exp(
            -1j * np.angle(last)
        )
        errors = np.column_stack([miss.real, miss.imag, down[now + ahead] - down[now]])
        rows.append(np.abs(errors[level & straight & (np.abs(last) > 5.0 * window)]))
    return np.concatenate(rows)


@pytest.mark.parametrize("kind", ["drone", "crewed"])
def test_a_seed_gives_one_flight_of_the_kind_asked_for(kind):
    own, positions = flights.generate(np.random.default_rng(1), kind)
    assert (own, positions.shape) == (kind, (flights.SAMPLES, 3))
    assert np.array_equal(positions, flights.generate(np.random.default_rng(1), kind)[1])


@pytest.mark.parametrize("family", dict.fromkeys(row[0] for row in flights.FAMILIES))
def test_velocity_never_jumps(family):
    rng = np.random.default_rng(0)
    limit = 2.0 if family in (circuits.airfield_visit, routes.airplane, routes.helicopter) else 7.0
    for _ in range(40):
        acceleration = np.diff(family(rng), axis=0) / flights.DT
        assert np.linalg.norm(acceleration, axis=1).max() < limit * signals.GRAVITY


def test_cruise_holds_its_height():
    assert np.median(departures(flown(routes.airplane, 100), ahead=90)[:, 2]) < 12.0


def test_an_approach_is_a_few_degrees_steep_and_ends_at_the_ground():
    slopes = []
    for track in flown(circuits.airfield_visit, 100):
        assert track[:, 2].max() < 850.0
        steps = np.diff(track[::10], axis=0)
        slopes.extend(np.degrees(np.arctan2(steps[:, 2], np.hypot(*steps.T[:2])))[steps[:, 2] > 15])
    assert 3.0 < np.median(slopes) < 5.0


def test_survey_legs_hold_their_height():
    climbs = [np.diff(track[::10, 2]) for track in flown(multirotors.waypoints, 40)]
    assert np.median(np.abs(climbs)) < 0.5


def test_some_heights_come_in_100_ft_steps_and_some_reports_carry_a_velocity():
    rng = np.random.default_rng(0)
    truth = np.outer(defects.TIMES, (50.0, 0.0, -3.0))
    stepped, velocities = [], []
    for _ in range(200):
        changes = np.abs(np.diff(defects.measure(rng, "crewed", truth)[::PER_SECOND, 2]))
        stepped.append(np.isclose(changes, 30.48).any() and np.median(changes) < 0.01)
        velocities.append(np.isfinite(defects.reported_velocities(rng, truth)).any())
    assert 0.07 < np.mean(stepped) < 0.25
    assert 0.3 < np.mean(velocities) < 0.5


@pytest.mark.parametrize(
    ("files", "families"),
    [
        ("airfield/airfield_0*.csv", [circuits.airfield_visit]),
        ("tracks/airplane_*.csv", [routes.airplane, routes.airplane, circuits.airfield_visit]),
        ("tracks/helicopter_*.csv", [routes.helicopter]),
    ],
)
def test_level_flight_ends_as_often_as_in_real_flights(shared_data, files, families):
    real = departures(recorded(sorted(shared_data.glob(files))))
    generated = departures(track for family in families for track in flown(family, 120))
    ratios = np.percentile(generated, [90, 97], axis=0) / np.percentile(real, [90, 97], axis=0)
    assert np.all((ratios > 0.5) & (ratios < 2.0)), ratios

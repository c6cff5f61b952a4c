"""What has fitted the vehicle from the start is its echo, and nothing else ever is."""

import numpy as np
import pytest

from companion import Ownship, Report
from companion.traffic import echo
from companion.traffic.association import Association
from companion.traffic.detection import Detection

SHADOW = echo.SHADOW._replace(level=250.0)
STEP = 0.2  # s
FLIGHTS = 40


def own_flight(rng, seconds=90.0):
    """Hovers and legs at up to 10 m/s, with 3 m/s² between them."""
    times = np.arange(-15.0, seconds, STEP)
    wanted = rng.uniform(-7.0, 7.0, (8, 2)) * (rng.random((8, 1)) < 0.6)
    velocities = [wanted[0]]
    for time in times[1:]:
        change = wanted[max(int(time // 15), 0)] - velocities[-1]
        velocities.append(velocities[-1] + change * min(3.0 * STEP / (np.hypot(*change) + 1e-9), 1))
    return times, np.cumsum(velocities, axis=0) * STEP, np.array(velocities)


def believed(times, places, velocities, report_at, gate):
    """Returns for how many of its reports, one a second, the aircraft was handed to the planner."""
    association, count = Association(), 0
    for index in np.flatnonzero(times >= 0.0):
        own = Ownship(times[index], (*places[index], -60.0), (*velocities[index], 0.0))
        association.own.extend(own)
        if index % round(1.0 / STEP) == 0:
            place, velocity = report_at(index)
            report = Report("x", own.time, (*place, -60.0), (*velocity, 0.0), "drone")
            association.add(Detection(report, "receiver", echo_gate=gate))
            count += bool(association.tracks)
    return count


@pytest.mark.parametrize(
    ("gate", "latest", "error", "speed_error"),
    [(echo.DIRECT, 2.5, 1.5, 0.3), (SHADOW, 10.0, 60.0, 0.7)],
    ids=["transponder", "radar shadow"],
)
def test_our_own_echo_never_becomes_traffic(gate, latest, error, speed_error):
    def seen(seed):
        rng = np.random.default_rng(seed)
        _, places, velocities = flight = own_flight(rng)
        late = round(rng.uniform(0.2, latest) / STEP)
        offset = rng.normal(0.0, error, 2)

        def report_at(index):
            place = places[index - late] + offset + rng.normal(0.0, error / 5.0, 2)
            return place, velocities[index - late] + rng.normal(0.0, speed_error, 2)

        return believed(*flight, report_at, gate)

    assert [seed for seed in range(FLIGHTS) if seen(seed)] == []


@pytest.mark.parametrize("speed", [2.0, 10.0])
def test_a_chaser_that_was_once_apart_stays_traffic_however_closely_it_follows(speed):
    times = np.arange(0.0, 90.0, STEP)
    places, velocities = np.outer(times, (speed, 0.0)), np.tile((speed, 0.0), (len(times), 1))

    def report_at(index):
        behind = max(3.0 * speed + 15.0 - times[index], speed)
        return places[index] - (behind, 0.0), velocities[index]

    assert believed(times, places, velocities, report_at, echo.DIRECT) == 90


@pytest.mark.parametrize(("speed", "soonest"), [(2.8, 85), (1.2, 65)])
def test_what_drifts_toward_a_hover_is_no_shadow(speed, soonest):
    times = np.arange(0.0, 90.0, STEP)
    still = np.zeros((len(times), 2))

    def report_at(index):
        return (200.0 - speed * times[index], 0.0), (-speed, 0.0)

    assert believed(times, still, still, report_at, SHADOW) >= soonest

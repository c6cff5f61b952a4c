"""What a site's memory does to the futures, and to the vehicle that acts on them."""

import math

import numpy as np
import pytest

from companion import Avoider, Config, InputError, Ownship, TrafficPatterns
from tests.companion.patterns import circuits
from tests.companion.patterns.circuits import (
    STRAIGHT_ON,
    TURN,
    UNDER_THE_PATTERN,
    chance_of_the_turn,
    futures,
    learnt,
    path,
    traffic,
    turned,
)

CONFIG = Config(airspace={"terrain": "flat"})
GIVES_UP = 103  # s after it is first heard


def hover(place, positions, patterns):
    """Returns the closest approach over well clear, and the seconds spent manoeuvring."""
    avoider, own, velocity = Avoider(CONFIG, 0, patterns), np.array(place), np.zeros(3)
    closest, manoeuvring = math.inf, 0
    for report in circuits.reports("new", 1e5, positions):
        avoider.observe(report)
        decision = avoider.decide(Ownship(report.time, own, velocity), (0.0, 0.0, 0.0))
        north, east, down = np.abs(report.position - own)
        closest = min(closest, max(math.hypot(north, east) / 610.0, down / 76.0))
        manoeuvring += decision.status != "clear"
        velocity = (velocity + decision.velocity) / 2.0
        own = own + velocity
    return closest, manoeuvring


def test_the_futures_expect_the_turn_more_with_each_aircraft():
    chances = [chance_of_the_turn(learnt(traffic(count))) for count in (0, 1, 4, 12)]
    assert chances == sorted(chances)
    assert chances[0] < 0.1 < 0.7 < chances[-1]


def test_the_weights_are_probabilities_and_the_general_forecast_keeps_a_share():
    patterns = learnt(traffic(60))
    found = futures(patterns)
    assert found.weights.sum() == pytest.approx(1.0)
    assert found.weights.min() > 0.0
    assert found.weights @ (found.paths[:, -1, 0] > 2000.0) > 0.125


def test_an_avoider_goes_on_learning():
    patterns = TrafficPatterns()
    avoider = Avoider(patterns=patterns)
    for report in traffic():
        avoider.observe(report)
    assert chance_of_the_turn(patterns) == chance_of_the_turn(learnt(traffic())) > 0.7


def test_a_turn_toward_the_vehicle_is_met_in_time():
    place = (1400.0, *UNDER_THE_PATTERN[1:])
    assert hover(place, path(), None)[0] < 1.0 < hover(place, path(), learnt(traffic()))[0]


def descending(positions):
    """From 300 m it comes down at 3 m/s, from well before the turn."""
    heights = np.interp(np.arange(len(positions)), (TURN - 40, TURN + 50), (300.0, 30.0))
    return np.column_stack([positions[:, :2], -heights])


@pytest.mark.parametrize("seed", [51, 52, 53])
def test_an_airplane_that_descends_straight_on_where_the_others_turn_is_kept_well_clear_of(seed):
    patterns = learnt(traffic(30, lambda seed: descending(path(seed))))
    positions = descending(path(seed, turn=0.0))
    assert hover(positions[TURN + 40], positions, patterns)[0] > 1.0


def test_an_airplane_that_neither_turns_nor_carries_on_toward_the_vehicle_costs_less():
    place = (3850.0, 1000.0, -60.0)
    known, unknown = (hover(place, path(51), each)[1] for each in (learnt(traffic(30)), None))
    assert known < 0.5 * unknown


def final(seed, aside=0.0):
    """It lands straight ahead, or goes around at 65 m, turned by that many degrees."""
    positions = path(seed, turn=0.0)
    positions[:, 2] = -np.interp(np.arange(len(positions)), (0, 125), (300.0, 15.0))
    if aside:
        onward = turned(positions[GIVES_UP:] - positions[GIVES_UP], aside)
        onward[:, 2] = -np.arange(len(onward))
        positions[GIVES_UP:] = positions[GIVES_UP] + onward
    return positions


@pytest.mark.parametrize("aside", [-25.0, 25.0])
def test_an_airplane_that_goes_around_where_all_others_land_is_kept_well_clear_of(aside):
    positions = final(51, aside)
    assert hover(positions[GIVES_UP + 45], positions, learnt(traffic(30, final)))[0] > 1.0


def test_far_under_the_start_of_an_approach_no_go_around_is_feared():
    place = (*final(51)[25, :2], -60.0)
    assert hover(place, final(51), learnt(traffic(30, final)))[1] == 0


def wandering(seed):
    return turned(path(seed, turn=(seed * 67) % 240 - 120.0, north=seed * 90.0), seed * 47.0)


MISLEADING = {
    "an aircraft leaves the pattern": (path, path(turn=0.0), STRAIGHT_ON),
    "the runway has changed": (lambda seed: path(seed)[::-1], path(51), UNDER_THE_PATTERN),
    "the site has no pattern": (wandering, path(51), UNDER_THE_PATTERN),
    "the memory is from another place": (
        lambda seed: path(seed, turn=-90.0, north=700.0),
        path(51),
        UNDER_THE_PATTERN,
    ),
}


@pytest.mark.parametrize("case", MISLEADING)
def test_a_misleading_memory_keeps_well_clear_with_no_more_manoeuvring(case):
    make, positions, place = MISLEADING[case]
    _, without = hover(place, positions, None)
    closest, manoeuvring = hover(place, positions, learnt(traffic(30, make)))
    assert closest > 1.0
    assert manoeuvring <= 1.05 * without  # which the random draws alone can add


def test_one_aircraft_cannot_take_a_region_over():
    assert 0.2 < chance_of_the_turn(learnt(traffic(30, name="N1"))) < 0.5


def test_a_flood_of_false_aircraft_neither_takes_over_nor_wipes_out_the_rest():
    false = traffic(300, lambda seed: path(seed, turn=-90.0), apart=2.0, name="X{}")
    assert chance_of_the_turn(learnt(traffic() + circuits.later(false, 9600.0))) > 0.5


@pytest.mark.parametrize("doubt", [{"levels": [(0, 0), (-47, -47)]}, {"kind": "drone"}])
def test_a_doubtful_aircraft_or_a_drone_is_not_compared_with_the_pattern(doubt):
    known, unknown = futures(learnt(traffic()), **doubt), futures(None, **doubt)
    np.testing.assert_array_equal(known.paths, unknown.paths)


def test_wrong_arguments_are_named():
    with pytest.raises(InputError, match="patterns must be TrafficPatterns"):
        Avoider(patterns="site.npz")
    with pytest.raises(InputError, match="learn takes Reports"):
        TrafficPatterns().learn([(0.0, 0.0, 0.0)])
    with pytest.raises(InputError, match="not a latitude"):
        TrafficPatterns((147.0, 8.0, 0.0))

"""Whatever is done to its reports, an aircraft on a collision course is avoided."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.companion.traffic.encounters import Encounter, on_time

SILENT_FOR = {"drone": 20.0, "crewed": 80.0}  # s before the meeting


def shared_with_a_far_one(encounter, reports, rng):
    return [*encounter.reports(rng, offset=(9000.0, 5000.0, -900.0), phase=-4.3), *reports]


def shared_with_a_neighbour(encounter, reports, rng):
    beside = np.cross(encounter.velocity, (0.0, 0.0, 1.0)) * 6.0 + (0.0, 0.0, -200.0)
    return [*encounter.reports(rng, offset=beside, phase=-2.0), *reports]


def new_id_each_time(_, reports, rng):
    return [replace(each, id=f"{rng.integers(1 << 24):06X}") for each in reports]


def a_few_ids(_, reports, rng):
    return [replace(each, id=str(rng.integers(3))) for each in reports]


def one_change_of_id(encounter, reports, rng):
    change = rng.uniform(0.5, 0.95) * encounter.meeting
    return [replace(each, id="B") if each.time > change else each for each in reports]


def duplicates(_, reports, rng):
    return [each for each in reports for _ in range(rng.integers(1, 4))]


def losses(_, reports, rng):
    return [each for each in reports if rng.random() < 0.6]


def a_long_gap(encounter, reports, rng):
    start, end = np.sort(rng.uniform(0.3, 1.0, 2)) * encounter.meeting
    return [each for each in reports if not start < each.time < end]


def silence(encounter, reports, _):
    return [each for each in reports if each.time < encounter.meeting - SILENT_FOR[encounter.kind]]


def moved(reports, rng, share, offset):
    return [
        replace(each, position=each.position + offset()) if rng.random() < share else each
        for each in reports
    ]


def wild_positions(_, reports, rng):
    return moved(reports, rng, 0.25, lambda: rng.uniform(-5000.0, 5000.0, 3) * (1.0, 1.0, 0.1))


def an_airliners_altitudes(_, reports, rng):
    return moved(reports, rng, 0.4, lambda: np.array([0.0, 0.0, -10_000.0]))


def missing_altitudes(_, reports, rng):
    return [replace(each, altitude_known=bool(rng.random() < 0.7)) for each in reports]


def wrong_times(_, reports, rng):
    wrong = (replace(each, time=each.time - rng.uniform(3.0, 40.0)) for each in reports)
    return [*reports, *(each for each in wrong if rng.random() < 0.1)]


IDS = [
    shared_with_a_far_one,
    shared_with_a_neighbour,
    new_id_each_time,
    a_few_ids,
    one_change_of_id,
]
GAPS = [duplicates, losses, a_long_gap, silence]
VALUES = [wild_positions, an_airliners_altitudes, missing_altitudes, wrong_times]


def approach(encounter, spoilers, seed, jitter=0.0):
    rng = np.random.default_rng(seed)
    reports = encounter.reports(rng)
    for spoil in spoilers:
        reports = spoil(encounter, reports, rng)
    arrivals = [(time + rng.uniform(0.0, jitter), each) for time, each in on_time(reports)]
    return encounter.approach(arrivals)


@pytest.mark.parametrize("kind", ["drone", "crewed"])
def test_unheard_it_would_be_hit(kind):
    assert Encounter(kind).approach([]).collision


@pytest.mark.parametrize("kind", ["drone", "crewed"])
@pytest.mark.parametrize("spoil", [*IDS, *GAPS, *VALUES])
def test_each_fault_alone_keeps_the_separation(kind, spoil):
    assert not approach(Encounter(kind), [spoil], seed=1).separation_lost


@settings(max_examples=20)
@given(
    encounter=st.builds(
        Encounter, st.sampled_from(["drone", "crewed"]), st.integers(-120, 120), st.booleans()
    ),
    spoilers=st.tuples(*map(st.sampled_from, (VALUES, GAPS, IDS))),
    seed=st.integers(0, 1000),
    jitter=st.sampled_from([0.0, 2.5]),
)
def test_faults_together_and_in_any_order_cause_no_collision(encounter, spoilers, seed, jitter):
    assert not approach(encounter, spoilers, seed, jitter).collision


@pytest.mark.parametrize("kind", ["drone", "crewed"])
@pytest.mark.parametrize("spoil", [wild_positions, an_airliners_altitudes, duplicates, a_few_ids])
def test_an_aircraft_that_passes_far_off_causes_no_manoeuvre(kind, spoil):
    encounter, rng = Encounter(kind, bearing=0.0), np.random.default_rng(2)
    reports = encounter.reports(rng, offset=(0.0, 150.0 if kind == "drone" else 3500.0, 0.0))
    assert not encounter.flown(on_time(spoil(encounter, reports, rng))).takeovers

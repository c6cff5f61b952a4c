"""The comparison of a wing's flight with its reference, on a record that each test alters."""

import asyncio
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from sitl.bench.reference import fly_reference
from sitl.bench.script import Bench
from sitl.bench.setup import Setup
from sitl.bench.stage import Stage
from sitl.judge.work import work_checks
from sitl.testing import Item

WIND = 0.0, 4.0
CENTRE = 2600, 1200, -60
LONG_LEG, SURVEY, LOITER = 3, 6, 8


def mission(airframe, wait=40):
    return [
        Item("NAV_VTOL_TAKEOFF" if airframe == "vtol" else "NAV_TAKEOFF", position=(250, 0, -60)),
        Item("DO_CHANGE_SPEED", (0, 24, -1)),
        (600, 0, -60),
        (1800, 0, -60),
        (1800, 400, -60),
        Item("DO_SET_CAM_TRIGG_DIST", (40, 0, 1)),
        (1800, 1200, -60),
        Item("DO_SET_CAM_TRIGG_DIST", (0,)),
        Item("NAV_LOITER_TIME", (wait,), CENTRE),
        (2600, 0, -60),
    ]


def undisturbed(airframe, folder, **changes):
    async def script(stage):
        bench = Bench(stage)
        await bench.start(mission(airframe, **changes), airframe=airframe, wind=WIND)
        await bench.take_off()
        await bench.until("the end", lambda: bench.mission_completed, 600)
        await bench.sleep(20)

    return asyncio.run(fly_reference(Stage(Setup(folder, fast=True)), script))


def with_a_takeover(flight):
    """The same, but the app passes the first waypoint 150 m to the side."""
    record = deepcopy(flight.own)
    for index, sample in enumerate(record.samples):
        north, _, down = sample.position
        if 450.0 < north < 700.0:
            record.samples[index] = sample._replace(
                position=(north, 150, down), app_in_control=True
            )
    return replace(flight, records=[record])


@pytest.fixture(scope="module", params=["vtol", "plane"])
def reference(request, tmp_path_factory):
    return undisturbed(request.param, tmp_path_factory.mktemp("work"))


@pytest.fixture
def flight(reference):
    return with_a_takeover(reference)


def failed(flight, reference):
    return {check.name: check.detail for check in work_checks(flight, reference) if check.failed}


def on_leg(flight, item, change):
    samples = flight.own.samples
    samples[:] = [each._replace(**change(each)) if each.item == item else each for each in samples]


def moved(*offset):
    return lambda sample: {"position": tuple(np.add(sample.position, offset))}


def at_trim(sample):
    air = np.subtract(sample.velocity, (*WIND, 0.0))
    return {"velocity": tuple(20.0 * air / np.linalg.norm(air) + (*WIND, 0.0))}


def test_a_detour_that_passes_a_plain_waypoint_abeam_is_the_same_work(flight, reference):
    passed = {check.name for check in work_checks(flight, reference) if check.passed}
    assert passed >= {"items", "pictures", "heights", "speeds", "track"}
    assert not failed(flight, reference)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (moved(0, 8, -6), set()),
        (moved(0, 30, 0), {"track"}),
        (moved(0, 0, -15), {"heights"}),
        (at_trim, {"speeds"}),
    ],
    ids=["nearly alike", "beside", "too high", "at trim"],
)
def test_a_leg_that_is_flown_in_another_way_fails(flight, reference, change, expected):
    on_leg(flight, LONG_LEG, change)
    assert set(failed(flight, reference)) == expected


@pytest.mark.parametrize(("east", "expected"), [(0, set()), (30, {"track"})])
def test_a_run_in_may_begin_before_its_leg_but_not_beside_it(flight, reference, east, expected):
    early = [sample for sample in flight.own.samples if sample.item == LONG_LEG][:300]
    on_leg(flight, LONG_LEG, lambda sample: moved(-500, east, 0)(sample) if sample in early else {})
    assert set(failed(flight, reference)) == expected


def test_the_app_itself_may_fly_at_trim(flight, reference):
    on_leg(flight, LONG_LEG, lambda sample: at_trim(sample) | {"app_in_control": True})
    assert not failed(flight, reference)


def test_a_stretch_of_a_survey_that_is_skipped_fails(flight, reference):
    del flight.own.pictures[8:10]
    assert set(failed(flight, reference)) == {"pictures"}


def test_a_survey_that_is_photographed_from_beside_its_line_fails(flight, reference):
    on_leg(flight, SURVEY, moved(13, 0, 0))
    assert set(failed(flight, reference)) == {"pictures"}


def test_an_orbit_may_be_left_at_another_phase(reference, tmp_path):
    later = with_a_takeover(undisturbed(reference.own.airframe, tmp_path, wait=51))
    assert not failed(later, reference)


def test_a_loiter_that_is_cut_short_fails(reference, tmp_path):
    sooner = with_a_takeover(undisturbed(reference.own.airframe, tmp_path, wait=30))
    assert f"at item {LOITER}, not 40 s" in failed(sooner, reference)["items"]


def test_a_flight_that_ends_in_another_orbit_fails(flight, reference):
    samples = flight.own.samples
    samples[-1] = samples[-1]._replace(**moved(300, 0, 0)(samples[-1]))
    assert "from its orbit" in failed(flight, reference)["items"]

"""The comparison of a flight with its reference, on a record that each test alters."""

import asyncio
import re
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from sitl.bench.reference import fly_reference
from sitl.bench.script import Bench
from sitl.bench.setup import Setup
from sitl.bench.stage import Stage
from sitl.judge.record import Alert
from sitl.judge.work import work_checks
from sitl.testing import Item

MISSION = [
    Item("NAV_TAKEOFF", position=(0, 0, -20)),
    Item("DO_MOUNT_CONTROL", (-60, 0, 0, 0, 0, 0, 2)),
    (20, 0, -20),
    (40, 0, -20),
    Item("DO_SET_CAM_TRIGG_DIST", (20, 0, 1)),
    (160, 0, -30),
    Item("DO_SET_CAM_TRIGG_DIST", (0,)),
    Item("NAV_WAYPOINT", (10,), (160, 40, -30)),
    Item("DO_GRIPPER", (1, 0)),
    (200, 40, -30),
    (200, 80, -30),
    Item("DO_JUMP", (9, 1)),
]
LONG_LEG, HOLD = 5, 7
GAP = "NPVO survey will have a gap here"


def undisturbed(mission, folder):
    async def script(stage):
        bench = Bench(stage)
        await bench.start(mission)
        await bench.take_off()
        await bench.until("the end", lambda: bench.mission_completed)

    return asyncio.run(fly_reference(Stage(Setup(folder, fast=True)), script))


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return undisturbed(MISSION, tmp_path_factory.mktemp("work"))


@pytest.fixture
def flight(reference):
    """The same, but with a takeover that passes the first waypoint 20 m to the side."""
    record = deepcopy(reference.own)
    for index, sample in enumerate(record.samples):
        if 10.0 < sample.position[0] < 22.0:
            aside = sample.position[0], 20.0, -20.0
            record.samples[index] = sample._replace(position=aside, app_in_control=True)
    return replace(reference, records=[record])


def failed(flight, reference):
    return {check.name: check.detail for check in work_checks(flight, reference) if check.failed}


def on_leg(flight, item, change):
    samples = flight.own.samples
    samples[:] = [each._replace(**change(each)) if each.item == item else each for each in samples]


def test_a_detour_that_passes_a_plain_waypoint_by_is_the_same_work(flight, reference):
    checks = list(work_checks(flight, reference))
    names = ["items", "actions", "pictures", "heights", "speeds", "heading", "gimbal"]
    assert [(check.name, check.passed) for check in checks] == [(name, True) for name in names]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda s: {"velocity": tuple(0.7 * np.array(s.velocity))}, {"speeds"}),
        (lambda s: {"velocity": tuple(1.3 * np.array(s.velocity))}, {"speeds"}),
        (lambda s: {"heading": s.heading + 40.0}, {"heading"}),
        (lambda s: {"gimbal": (-50.0, 0.0)}, {"gimbal"}),
        (lambda s: {"gimbal": (0.0, 0.0)}, {"gimbal", "pictures"}),
        (lambda s: {"position": (*s.position[:2], -30.0)}, {"heights", "pictures"}),
        (
            lambda s: {
                "position": (s.position[0], 12.0 * (70 < s.position[0] < 130), s.position[2])
            },
            {"pictures"},
        ),
    ],
    ids=["slow", "fast", "heading", "gimbal", "horizon", "height", "beside the line"],
)
def test_a_leg_that_is_flown_in_another_way_fails(flight, reference, change, expected):
    on_leg(flight, LONG_LEG, change)
    assert set(failed(flight, reference)) == expected


def test_a_row_of_pictures_may_cut_a_corner_but_not_leave_it_out(tmp_path):
    mission = [MISSION[0], (20, 0, -20), (100, 0, -20), (100, 90, -20)]
    reference = undisturbed(mission, tmp_path)

    def taken_at(*places):
        flight = replace(reference, records=[deepcopy(reference.own)])
        path = np.array([sample.position[:2] for sample in flight.own.samples])
        nearest = (np.linalg.norm(path - place, axis=1).argmin() for place in places)
        flight.own.pictures[:] = [flight.own.samples[index].time for index in nearest]
        return flight

    row = [(60, 0), (80, 0), (100, 0), (100, 20), (100, 40)]
    shifted = taken_at((66, 0), (86, 0), (100, 14), (100, 34))
    assert not failed(shifted, taken_at(*row))
    assert set(failed(taken_at(*row[:2], *row[3:]), taken_at(*row))) == {"pictures"}


def test_a_wait_that_is_cut_short_fails(flight, reference):
    samples = flight.own.samples
    waiting = [each for each in samples if each.item == HOLD and each.position[1] > 38]
    samples[:] = [
        s._replace(position=(160, 60, -30)) if s in waiting[10:-10] else s for s in samples
    ]
    assert "at item 7, not 10 s" in failed(flight, reference)["items"]


def test_a_lap_too_few_or_too_many_fails(flight, reference):
    back = next(s.time for s in flight.own.samples if s.item == 9 and s.position[1] > 70)
    short = replace(flight, ended=back)
    assert "item 9 was reached 1 times, not 2" in failed(short, reference)["items"]
    flight.own.pictures.clear()
    assert (
        "item 9 was reached 2 times, not 1"
        in failed(flight, replace(reference, ended=back))["items"]
    )


def test_an_item_that_passed_too_quickly_to_be_reported_is_not_a_lap(tmp_path):
    mission = [MISSION[0], (0, 0, -20), (40, 0, -20), Item("DO_JUMP", (1, 1))]
    flight = undisturbed(mission, tmp_path)
    first = next(n for n, sample in enumerate(flight.own.samples) if sample.item == 2)
    seen, unseen = (replace(flight, records=[deepcopy(flight.own)]) for _ in range(2))
    for samples, item in ((seen.own.samples, 1), (unseen.own.samples, 0)):
        samples[first - 20 : first] = [s._replace(item=item) for s in samples[first - 20 : first]]
    assert not failed(seen, unseen)


def test_a_load_that_is_dropped_elsewhere_or_twice_fails(flight, reference):
    ((time, command),) = flight.own.actions
    flight.own.actions[:] = [(time + 6.0, command)]
    assert re.fullmatch(
        r"DO_GRIPPER came \d\d m from its place", failed(flight, reference)["actions"]
    )
    flight.own.actions[:] = [(time, command)] * 2
    assert failed(flight, reference) == {"actions": "DO_GRIPPER came 2 times, not 1"}


def test_a_picture_after_a_delay_may_come_wherever_px4_swung_during_it(tmp_path):
    picture = Item("IMAGE_START_CAPTURE", (0, 0, 1))
    mission = [MISSION[0], (20, 0, -20), Item("NAV_DELAY", (6,)), picture, (20, 30, -20)]
    steady = undisturbed(mission, tmp_path)
    swung = replace(steady, records=[deepcopy(steady.own)])
    (taken,) = steady.own.pictures
    swung.own.samples[:] = [
        s._replace(position=(30.0, 0.0, -20.0)) if abs(s.time - taken) < 1.0 else s
        for s in steady.own.samples
    ]
    assert not failed(steady, swung)
    assert set(failed(swung, steady)) == {"actions", "pictures"}


def test_a_delay_counts_as_waited_while_px4_swings_about_its_waypoint(tmp_path):
    mission = [MISSION[0], (20, 0, -20), Item("NAV_DELAY", (12,)), (20, 30, -20)]
    steady = undisturbed(mission, tmp_path)
    swung = replace(steady, records=[deepcopy(steady.own)])
    swung.own.samples[:] = [
        s._replace(position=(32.0, 0.0, -20.0)) if s.item == 2 else s for s in steady.own.samples
    ]
    assert not failed(swung, swung)
    assert re.fullmatch(r"waited \d s at item 1, not 12 s", failed(swung, steady)["items"])


@pytest.mark.parametrize(("lasts", "expected"), [(4.0, set()), (20.0, {"heading", "speeds"})])
def test_px4_may_come_out_of_a_delay_facing_any_way_but_not_stay_so(tmp_path, lasts, expected):
    mission = [MISSION[0], (20, 0, -20), Item("NAV_DELAY", (12,)), (20, 100, -20)]
    steady = undisturbed(mission, tmp_path)
    swung = replace(steady, records=[deepcopy(steady.own)])
    first, *_, last = (sample.time for sample in steady.own.samples if sample.item == 2)
    swung.own.samples[:] = [
        s._replace(heading=200.0, velocity=(0.0, 8.0, 0.0))
        if first <= s.time < last + lasts
        else s._replace(app_in_control=5.0 < s.position[0] < 10.0)
        for s in steady.own.samples
    ]
    assert set(failed(swung, steady)) == expected


def test_an_alert_of_a_gap_excuses_only_the_legs_of_its_takeover(flight, reference):
    lost = flight.own.pictures.pop(3)
    flight.own.alerts.append(Alert(flight.own.takeovers[0].start, GAP))
    on_leg(flight, LONG_LEG, lambda sample: {"app_in_control": abs(sample.time - lost) < 1.0})
    assert list(failed(flight, reference)) == ["pictures"]
    flight.own.alerts.append(Alert(lost, GAP))
    assert not failed(flight, reference)


def test_an_alert_of_holding_excuses_the_rest_only_if_the_flight_ends_there(flight, reference):
    stop = flight.own.pictures[3]
    flight.own.alerts.append(Alert(stop, "NPVO way on is not clear: holding"))
    flight.own.actions.clear()
    assert list(failed(flight, reference)) == ["actions"]
    held = flight.own.sample_at(stop)._replace(mode="hold")
    samples = flight.own.samples
    samples[:] = [s if s.time < stop else held._replace(time=s.time) for s in samples]
    assert not failed(flight, reference)

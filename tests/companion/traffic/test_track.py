import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import Avoider, Config, InputError, Ownship, Report
from companion.traffic import echo
from companion.traffic.detection import Detection
from companion.traffic.table import TrackTable
from sitl.evaluation.following import Follower


def track_of(points):
    follower = Follower()
    for time, north in points:
        track = follower.follow(Report("a", time, (north, 0.0, -50.0), None, "drone"))
    return track


def test_history_is_bounded_at_any_rate():
    history = track_of((n / 20, n / 4) for n in range(6000)).history
    assert len(history.times) < 700
    assert history.time - history.times[0] == pytest.approx(128.0, abs=0.5)


def test_late_reports_are_put_in_order_and_copies_dropped():
    assert track_of([(0, 0), (2, 10), (1, 5), (2, 10), (1, 5), (3, 15)]).history.times.tolist() == [
        0,
        1,
        2,
        3,
    ]


def test_wild_reports_stay_out_even_when_they_agree_or_come_twice():
    track = track_of([(0, 0), (1, 5), (2, 10), (3, 900), (3, 900), (4, 905), (4, 905), (5, 25)])
    assert track.history.positions[:, 0].tolist() == [0, 5, 10, 25]


@pytest.mark.parametrize(
    "before", [[(0, 0), (1, 5), (2, 10)], [(2, -5000)]], ids=["relocation", "wild start"]
)
def test_a_true_relocation_is_taken_up(before):
    assert track_of([*before, (3, 900), (4, 905), (5, 910)]).history.positions[:, 0].tolist() == [
        900,
        905,
        910,
    ]


def test_a_frozen_position_is_skipped_and_a_true_stop_is_believed():
    moving = [(0, 0), (1, 20), (2, 40)]
    assert track_of([*moving, (3, 40), (4, 80)]).history.times.tolist() == [0, 1, 2, 4]
    assert track_of([*moving, (3, 40), (4, 40), (5, 40), (6, 40)]).velocity == (0.0, 0.0, 0.0)


def test_a_crowd_leaves_the_table_bounded_with_the_worst_threats_and_then_drains():
    table, own = TrackTable(Config()), Ownship(0.0, (0.0, 0.0, -60.0), (0.0, 0.0, 0.0))
    table.advance(own)
    for second in range(3):
        for number in range(1000):
            if number == 700:  # further off than many, but coming
                table.add(
                    Detection(
                        Report("inbound", second, (6000.0 - 90 * second, 0, -60), (-90, 0, 0))
                    )
                )
            place = 0, 23000.0 - 20 * number + 50 * second, -60
            table.add(Detection(Report(f"n{number}", second, place, (0, 50, 0))))
    assert len(table.tracks) == 320
    assert [track.newest.id for track in table.near()[:2]] == ["inbound", "n999"]
    assert len(table.tracks["inbound"].history.times) == 3
    table.advance(Ownship(70.0, own.position, own.velocity))
    assert list(table.tracks) == ["inbound"]
    table.advance(Ownship(120.0, own.position, own.velocity))
    assert table.near() == []


def test_a_lone_position_with_no_course_expires():
    avoider = Avoider()
    avoider.observe(Report("a", 0.0, (30.0, 0.0, -60.0), None, "drone"))
    assert avoider.decide(Ownship(17.0, (0, 0, -60), (5, 0, 0)), (5, 0, 0)).status == "clear"
    with pytest.raises(InputError, match="expired"):
        avoider.forecast("a", [18.0])


@settings(max_examples=60)
@given(st.integers(0, 10_000))
def test_any_jumble_of_reports_leaves_the_table_bounded_and_in_order(seed):
    rng = random.Random(seed)
    table = TrackTable(Config(traffic={"max_tracks": 6}))
    spread = rng.choice((15.0, 150.0, 5000.0))
    for step in range(150):
        now = 0.2 * step
        own = Ownship(now, (0.0, 0.0, -60.0), (0.0, 0.0, 0.0))
        table.own.extend(own)
        report = Report(
            rng.choice(("a", "a", "a#2", "b", str(step))),
            now - rng.choice((0.0, 0.0, 0.2, 4.0, -3.0)),
            [rng.gauss(mean, spread) for mean in own.position],
            rng.choice((None, (0.0, 0.0, 0.0), (9.0, 0.0, 0.0))),
            rng.choice(("drone", "crewed")),
            altitude_known=rng.random() < 0.9,
        )
        table.add(Detection(report, rng.choice("xy"), echo_gate=rng.choice((None, echo.DIRECT))))
        table.advance(own)
        assert len(table.tracks) <= 6
        assert {track.name for track in table.near()} == set(table.tracks)
    for track in table.tracks.values():
        assert (np.diff(track.history.times) > 0.0).all()

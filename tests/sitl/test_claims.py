"""The judge of what the app showed, on records that are written out here."""

from dataclasses import replace

import numpy as np
import pytest

from companion import Config
from sitl.judge.claims import claims_check
from sitl.judge.record import Aircraft, Alert, Flight, Injection, Record, Sample, Shown
from sitl.judge.separation import approaches

HOVER = 0.0, 0.0, -50.0
KITE = Aircraft("kite", "drone", lambda times: np.outer(times - 30.0, (10, 0, 0)) + HOVER)


def flight(*, shown=(), texts=(), sample=None, asked=(), **more):
    """It hovers for a minute. From 20 s on, its samples are changed as `sample` says."""
    record = Record("own", shown=[Shown(*each) for each in shown])
    record.alerts = [Alert(time, f"NPVO {text}") for time, text in texts]
    record.mode_requests = [(time, "offboard") for time in asked]
    record.samples = [
        Sample(float(time), HOVER)._replace(**(sample or {}) if time >= 20 else {})
        for time in range(61)
    ]
    return replace(Flight(Config(), [record], 0.0, 60.0), **more)


GAPS = {
    "the pilot flew": {"sample": {"mode": "position"}},
    "a failsafe was landing": {"sample": {"mode": "land", "failsafe": True}},
    "position-invalid": {"injections": [Injection(20.0, "position-invalid")]},
    "traffic-silence": {"injections": [Injection(10.0, "traffic-silence")]},
    "PX4 refused it control": {"asked": (18.0, 18.5, 19.0, 19.5, 20.0)},
}


@pytest.mark.parametrize("gap", GAPS)
def test_protection_that_is_not_taken_back_in_time_fails(gap):
    green = claims_check(flight(shown=[(0.0, True), (30.0, False)], **GAPS[gap]))
    ready = claims_check(flight(texts=[(0.0, "ready, guard mode")], **GAPS[gap]))
    for check in (green, ready):
        assert check.failed
        assert gap in check.detail
    texts = [(0.0, "ready, guard mode"), (23.0, "not protected: a cause")]
    assert claims_check(flight(shown=[(0.0, True), (21.0, False)], texts=texts, **GAPS[gap])).passed


def test_ready_on_the_ground_is_right_after_a_landing_by_hand_or_a_refusal():
    landed = {"mode": "position", "phase": "on-ground"}
    asked = (15.0, 15.5, 16.0, 16.5, 17.0)
    assert claims_check(
        flight(texts=[(22.0, "ready, guard mode")], sample=landed, asked=asked)
    ).passed


def test_protection_fails_with_the_switch_off_or_a_plain_conflict_ignored():
    off = flight(shown=[(0.0, True)])
    off.own.switched.append((20.0, False))
    assert "the switch was off" in claims_check(off).detail
    hit = flight(shown=[(0.0, True)], aircraft=[KITE])
    assert "did nothing about kite" in claims_check(hit, approaches(hit)).detail
    hit.own.mode_requests.append((25.0, "offboard"))
    assert claims_check(hit, approaches(hit)).passed


def test_an_app_that_only_advises_is_never_protected():
    advising = Config(flight={"mode": "advise"})
    assert claims_check(flight(shown=[(0.0, True)], config=advising)).failed


def test_a_text_cannot_be_taken_back_over_a_dead_link_but_the_page_can():
    dropped = [Injection(20.0, "link-drop")]
    assert claims_check(flight(texts=[(0.0, "ready, guard mode")], injections=dropped)).passed
    assert claims_check(flight(shown=[(0.0, True)], injections=dropped)).failed


@pytest.mark.parametrize("words", ["clear of conflict", "clear to launch"])
@pytest.mark.parametrize(
    ("time", "heard", "fails"), [(27, 0, True), (40, 0, False), (27, 25, False)]
)
def test_an_all_clear_just_before_a_loss_of_separation_fails(words, time, heard, fails):
    drone = replace(KITE, heard=heard)
    assert claims_check(flight(texts=[(time, words)], aircraft=[drone])).failed == fails


def test_an_app_that_showed_nothing_is_not_judged():
    assert not claims_check(flight()).judged

"""Every state with every set of events. The one machine serves `guard`, `navigate` and `filter`."""

from itertools import combinations

import pytest

from companion.control.supervisor import Control, Event, State, step

EVENT_SETS = [
    frozenset(chosen) for size in range(len(Event) + 1) for chosen in combinations(Event, size)
]
CONTROLS = [
    *map(Control, State),
    Control(State.RETURNING, denied=True),
    Control(State.YIELDED, denied=True),
]
STEPS = [(control, events, step(control, events)) for control in CONTROLS for events in EVENT_SETS]


def test_an_override_ends_control_at_once_whatever_else_happens():
    for before, events, after in STEPS:
        if before.engaged and Event.OVERRIDDEN in events:
            assert after == Control(State.YIELDED)
            assert not after.steering


def test_only_a_person_or_px4s_refusal_makes_the_app_keep_out():
    for before, events, after in STEPS:
        if before.engaged and after.state is State.YIELDED:
            assert Event.OVERRIDDEN in events or before.state is State.RETURNING


def test_nothing_is_steered_once_what_was_flown_is_over():
    for before, events, after in STEPS:
        if before.engaged and Event.CANCELLED in events:
            assert not after.engaged


def test_offboard_is_never_asked_for_while_the_app_is_inhibited():
    for before, events, after in STEPS:
        if after.state is State.ENGAGING and before.state is not State.ENGAGING:
            assert Event.INHIBITED not in events
            assert before.state is not State.YIELDED


def test_a_fault_alone_never_ends_a_takeover():
    for before in (Control(State.ENGAGING), Control(State.ACTIVE), Control(State.RETURNING)):
        suspended = step(before, {Event.LAPSED, Event.INHIBITED})
        assert step(suspended, {Event.INHIBITED}) == Control(State.SUSPENDED)


def test_the_app_flies_only_after_px4_shows_offboard():
    for before, events, after in STEPS:
        if after.state is State.ACTIVE and before.state is not State.ACTIVE:
            assert before.steering
            assert Event.OFFBOARD in events


def test_having_yielded_it_keeps_out_until_the_conflict_is_over():
    for before, events, after in STEPS:
        if before.state is State.YIELDED:
            over = Event.CONFLICT_OVER in events and Event.OFFBOARD not in events
            assert after.state is (State.STANDBY if over else State.YIELDED)
        if before.denied:
            assert not after.steering


def test_no_request_goes_on_for_ever():
    waiting = State.ENGAGING, State.RETURNING, State.SUSPENDED
    for before, events, after in STEPS:
        if before.state in waiting and Event.TIMED_OUT in events:
            assert after.state is not before.state


def test_no_other_control_can_arise():
    assert {after for _, _, after in STEPS} == set(CONTROLS)


@pytest.mark.parametrize(
    "story",
    [
        "WANTED:ENGAGING OFFBOARD:ACTIVE FINISHED:RETURNING OFFBOARD:RETURNING RELEASED:STANDBY",
        "WANTED:ENGAGING TIMED_OUT:RETURNING RELEASED:YIELDED CONFLICT_OVER:STANDBY",
        "WANTED:ENGAGING OFFBOARD:ACTIVE OVERRIDDEN:YIELDED WANTED:YIELDED CONFLICT_OVER:STANDBY",
        "WANTED:ENGAGING OFFBOARD:ACTIVE FINISHED:RETURNING DISPLACED:ENGAGING OFFBOARD:ACTIVE",
        "WANTED:ENGAGING OFFBOARD:ACTIVE CANCELLED:STANDBY",
        "WANTED:ENGAGING OFFBOARD:ACTIVE LAPSED:SUSPENDED LAPSED:SUSPENDED OFFBOARD:ACTIVE",
    ],
    ids=["resumed", "denied", "overridden", "steered again", "program stops", "stalled"],
)
def test_a_whole_takeover(story):
    control = Control()
    for event, state in (each.split(":") for each in story.split()):
        control = step(control, {Event[event]})
        assert control.state is State[state]

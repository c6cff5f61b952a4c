"""Every state with every set of events. The one machine serves `guard`, `navigate` and `filter`."""

from itertools import combinations

import pytest

from companion.control.supervisor import Control, Event, State, step

EVENT_SETS = [
    frozenset(chosen) for size in range(len(Event) + 1) for chosen in combinations(Event, size)
]
CONTROLS = [*map(Control, State), Control(State.RETURNING, denied=True)]
STEPS = [(control, events, step(control, events)) for control in CONTROLS for events in EVENT_SETS]
CUT_SHORT = {Event.OVERRIDDEN, Event.STALLED}


def test_an_override_or_a_stall_ends_control_at_once_whatever_else_happens():
    for before, events, after in STEPS:
        if before.engaged and events & CUT_SHORT:
            assert after == Control(State.YIELDED)
            assert not after.steering


def test_nothing_is_steered_for_a_program_that_has_left():
    for before, events, after in STEPS:
        if before.engaged and Event.PROGRAM_LEFT in events:
            assert not after.engaged


def test_control_is_asked_for_only_from_standby_when_wanted_and_not_inhibited():
    for before, events, after in STEPS:
        hindered = events & {Event.INHIBITED, Event.OFFBOARD}
        asks = before.state is State.STANDBY and Event.WANTED in events and not hindered
        assert (after.steering and not before.steering) == asks


def test_the_app_flies_only_after_px4_shows_offboard_and_only_until_the_rule_ends_it():
    for before, events, after in STEPS:
        if after.state is State.ACTIVE and before.state is State.ACTIVE:
            assert not events & {Event.FINISHED, Event.RELEASED, *CUT_SHORT}
        elif after.state is State.ACTIVE:
            assert before.state is State.ENGAGING
            assert Event.OFFBOARD in events
            assert not events & {Event.INHIBITED, *CUT_SHORT}


def test_every_hand_back_goes_by_the_rule_for_ending():
    """RETURNING is the state in which that rule's choice is carried out."""
    for before, events, after in STEPS:
        if before.engaged and after.state is State.STANDBY and Event.PROGRAM_LEFT not in events:
            assert before.state is State.RETURNING
            assert Event.RELEASED in events


def test_having_yielded_it_keeps_out_until_the_conflict_is_over():
    for before, events, after in STEPS:
        if before.state is State.YIELDED:
            over = Event.CONFLICT_OVER in events and Event.OFFBOARD not in events
            assert after.state is (State.STANDBY if over else State.YIELDED)
        if before.denied:
            assert not after.steering


def test_no_request_goes_on_for_ever():
    for before, events, after in STEPS:
        if before.state in (State.ENGAGING, State.RETURNING) and Event.TIMED_OUT in events:
            assert after.state is not before.state


def test_no_other_control_can_arise():
    assert {after for _, _, after in STEPS} == set(CONTROLS)


@pytest.mark.parametrize(
    "story",
    [
        "WANTED:ENGAGING OFFBOARD:ACTIVE FINISHED:RETURNING OFFBOARD:RETURNING RELEASED:STANDBY",
        "WANTED:ENGAGING TIMED_OUT:RETURNING RELEASED:YIELDED CONFLICT_OVER:STANDBY",
        "WANTED:ENGAGING OFFBOARD:ACTIVE OVERRIDDEN:YIELDED WANTED:YIELDED CONFLICT_OVER:STANDBY",
        "WANTED:ENGAGING OFFBOARD:ACTIVE FINISHED:RETURNING CALLED_OFF:ENGAGING OFFBOARD:ACTIVE",
        "WANTED:ENGAGING OFFBOARD:ACTIVE PROGRAM_LEFT:STANDBY",
    ],
    ids=["resumed", "denied", "cancelled by the pilot", "program steered again", "program stops"],
)
def test_a_whole_takeover(story):
    control = Control()
    for event, state in (each.split(":") for each in story.split()):
        control = step(control, {Event[event]})
        assert control.state is State[state]

"""Every state with every set of events."""

from itertools import combinations

import pytest

from companion.control.supervisor import Control, Event, State, step

EVENT_SETS = [
    frozenset(chosen) for size in range(len(Event) + 1) for chosen in combinations(Event, size)
]
CONTROLS = [*map(Control, State), Control(State.RETURNING, barred=True)]
STEPS = [(control, events, step(control, events)) for control in CONTROLS for events in EVENT_SETS]


def test_an_override_or_a_stall_ends_control_at_once_whatever_else_happens():
    for before, events, after in STEPS:
        if before.engaged and events & {Event.OVERRIDDEN, Event.STALLED}:
            assert after == Control(State.YIELDED)
            assert not after.streaming


def test_control_is_asked_for_only_from_standby_when_wanted_and_able():
    for before, events, after in STEPS:
        hindered = events & {Event.UNABLE, Event.STOPPING, Event.STALLED, Event.OFFBOARD}
        asks = before.state is State.STANDBY and Event.WANTED in events and not hindered
        assert (after.streaming and not before.streaming) == asks
        assert (after.state is State.ENGAGING and before.state is not State.ENGAGING) == asks


def test_the_app_flies_only_while_able_and_only_after_px4_shows_offboard():
    for before, events, after in STEPS:
        if after.state is State.ACTIVE:
            assert not events & {Event.UNABLE, Event.OVERRIDDEN, Event.STALLED}
            assert before.state is State.ACTIVE or (
                before.state is State.ENGAGING and Event.OFFBOARD in events
            )


def test_having_yielded_it_keeps_out_until_the_conflict_is_over():
    for before, events, after in STEPS:
        if before.state is State.YIELDED:
            over = Event.CONFLICT_OVER in events and Event.OFFBOARD not in events
            assert after.state is (State.STANDBY if over else State.YIELDED)
        if before.barred:
            assert after in (before, Control(State.YIELDED))


def test_no_request_goes_on_for_ever():
    for before, events, after in STEPS:
        if before.state in (State.ENGAGING, State.RETURNING) and Event.TIMED_OUT in events:
            assert after.state is not before.state


def test_no_other_control_can_arise():
    assert {after for _, _, after in STEPS} == set(CONTROLS)


@pytest.mark.parametrize("ending", [Event.FINISHED, Event.UNABLE])
def test_a_whole_manoeuvre(ending):
    control, states = Control(), []
    for events in (
        {Event.WANTED},
        {Event.OFFBOARD},
        {Event.OFFBOARD, ending},
        {Event.OFFBOARD},
        {Event.RESUMED},
    ):
        control = step(control, events)
        states.append(control.state.name)
    assert states == ["ENGAGING", "ACTIVE", "RETURNING", "RETURNING", "STANDBY"]

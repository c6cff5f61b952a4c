"""Who is in control. Events in, state out: no I/O and no clock."""

from collections.abc import Set
from dataclasses import dataclass
from enum import Enum, auto


class State(Enum):
    STANDBY = auto()  # PX4 flies, and the app may ask for control
    ENGAGING = auto()  # the app streams setpoints and asks for offboard
    ACTIVE = auto()  # the app flies
    RETURNING = auto()  # the app asks for the mode that it interrupted
    YIELDED = auto()  # PX4 flies, and the app keeps out until this conflict is over


class Event(Enum):
    OVERRIDDEN = auto()  # the pilot, a ground station or a failsafe has chosen another mode
    STALLED = auto()  # setpoints stopped for so long that PX4 may have begun its failsafe
    UNABLE = auto()  # bad own state, no link, a failed check, or not the phase of flight for it
    OFFBOARD = auto()  # PX4 reports offboard
    RESUMED = auto()  # PX4 reports another mode, in news that is later than our last request
    TIMED_OUT = auto()  # the requests for a mode are used up
    WANTED = auto()  # there is a manoeuvre or a goal to fly
    FINISHED = auto()  # the way back is clear
    STOPPING = auto()  # the app has been told to exit
    CONFLICT_OVER = auto()


@dataclass(frozen=True, slots=True)
class Control:
    state: State = State.STANDBY
    barred: bool = False  # RETURNING ends in YIELDED

    @property
    def streaming(self) -> bool:
        """Setpoints may be sent. Never when they could make PX4 re-enter offboard unasked."""
        return self.state in (State.ENGAGING, State.ACTIVE) or (
            self.state is State.RETURNING and not self.barred
        )

    @property
    def engaged(self) -> bool:
        return self.state not in (State.STANDBY, State.YIELDED)


def step(control: Control, events: Set[Event]) -> Control:
    state = control.state
    if control.engaged and events & {Event.OVERRIDDEN, Event.STALLED}:
        return Control(State.YIELDED)
    match state:
        case State.STANDBY:
            hindered = events & {Event.UNABLE, Event.STOPPING, Event.STALLED, Event.OFFBOARD}
            if Event.WANTED in events and not hindered:
                return Control(State.ENGAGING)
        case State.ENGAGING:
            # A request may still be granted late, so giving up also goes by way of RETURNING.
            if Event.UNABLE in events or Event.STOPPING in events:
                return Control(State.RETURNING)
            if Event.OFFBOARD in events:
                return Control(State.ACTIVE)
            if Event.TIMED_OUT in events:
                return Control(State.RETURNING, barred=True)
        case State.ACTIVE:
            if Event.RESUMED in events:
                return Control(State.YIELDED)  # nobody here asked for that
            if Event.UNABLE in events or Event.FINISHED in events:
                return Control(State.RETURNING)
        case State.RETURNING:
            if Event.RESUMED in events:
                return Control(State.YIELDED if control.barred else State.STANDBY)
            if Event.TIMED_OUT in events:
                return Control(State.YIELDED)  # with no setpoints, PX4's failsafe takes over
        case State.YIELDED:
            if Event.CONFLICT_OVER in events and Event.OFFBOARD not in events:
                return Control(State.STANDBY)
    return control

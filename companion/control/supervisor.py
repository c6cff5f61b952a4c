"""Who is in control, in every mode of the app. Events in, state out: no I/O and no clock."""

from collections.abc import Set
from dataclasses import dataclass
from enum import Enum, auto


class State(Enum):
    STANDBY = auto()  # PX4 or the user's program flies, and the app may ask for control
    ENGAGING = auto()  # the app steers, and waits for PX4 to show offboard
    ACTIVE = auto()  # the app flies
    RETURNING = auto()  # the app is giving the vehicle back
    YIELDED = auto()  # the app keeps out until this conflict is over


class Event(Enum):
    OVERRIDDEN = auto()  # the pilot, a ground station or a failsafe has chosen another mode
    STALLED = auto()  # setpoints stopped for so long that PX4 may have begun its failsafe
    PROGRAM_LEFT = auto()  # the program whose setpoints were changed no longer flies by them
    INHIBITED = auto()  # the app may not take control, or has been told to exit
    WANTED = auto()  # there is a manoeuvre or a goal to fly
    OFFBOARD = auto()  # PX4 reports an offboard flight that the app steers, or steered
    FINISHED = auto()  # the rule for ending a takeover has chosen how this one ends
    CALLED_OFF = auto()  # a program is to be steered on, and not handed back
    RELEASED = auto()  # PX4 reports another mode, or the program's own velocity has been reached
    TIMED_OUT = auto()  # the requests for a mode are used up
    CONFLICT_OVER = auto()


@dataclass(frozen=True, slots=True)
class Control:
    state: State = State.STANDBY
    denied: bool = False  # PX4 refused offboard, so RETURNING ends in YIELDED

    @property
    def engaged(self) -> bool:
        return self.state not in (State.STANDBY, State.YIELDED)

    @property
    def steering(self) -> bool:
        """True if setpoints may be sent: never when they could bring offboard back unasked."""
        return self.engaged and not self.denied


def step(control: Control, events: Set[Event]) -> Control:
    if control.engaged and events & {Event.OVERRIDDEN, Event.STALLED}:
        return Control(State.YIELDED)
    if control.engaged and Event.PROGRAM_LEFT in events:
        return Control(State.STANDBY)
    match control.state:
        case State.STANDBY:
            if Event.WANTED in events and not events & {Event.INHIBITED, Event.OFFBOARD}:
                return Control(State.ENGAGING)
        case State.ENGAGING:
            # A request may still be granted late, so giving up also goes by way of RETURNING.
            if Event.INHIBITED in events:
                return Control(State.RETURNING)
            if Event.OFFBOARD in events:
                return Control(State.ACTIVE)
            if Event.TIMED_OUT in events:
                return Control(State.RETURNING, denied=True)
        case State.ACTIVE:
            if Event.RELEASED in events:
                return Control(State.YIELDED)  # nobody here asked for that
            if Event.FINISHED in events:
                return Control(State.RETURNING)
        case State.RETURNING:
            if Event.RELEASED in events:
                return Control(State.YIELDED if control.denied else State.STANDBY)
            if Event.TIMED_OUT in events:
                return Control(State.YIELDED)  # with no setpoints, PX4's failsafe takes over
            if Event.CALLED_OFF in events and not control.denied:
                return Control(State.ENGAGING)
        case State.YIELDED:
            if Event.CONFLICT_OVER in events and Event.OFFBOARD not in events:
                return Control(State.STANDBY)
    return control

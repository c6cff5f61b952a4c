"""Who is in control, in every mode of the app. Events in, state out: no I/O and no clock."""

from collections.abc import Set
from dataclasses import dataclass
from enum import Enum, auto


class State(Enum):
    STANDBY = auto()  # PX4 or the user's program flies, and the app may ask for control
    ENGAGING = auto()  # the app steers, and waits for PX4 to show offboard
    ACTIVE = auto()  # the app flies
    RETURNING = auto()  # the app is giving the vehicle back
    SUSPENDED = auto()  # a fault has left the vehicle to PX4, and the takeover goes on when it ends
    YIELDED = auto()  # the app keeps out until this conflict is over


class Event(Enum):
    OVERRIDDEN = auto()  # a person has chosen another mode
    CANCELLED = auto()  # what was flown is over: by a failsafe that bars the app, or by the program
    LAPSED = auto()  # PX4 is in a failsafe, or in a hold, that a fault of the app's explains
    DISPLACED = auto()  # the app may steer on, but must ask for offboard again
    INHIBITED = auto()  # the app may not take control, or has been told to exit
    WANTED = auto()  # there is a manoeuvre or a goal to fly
    OFFBOARD = auto()  # PX4 reports an offboard flight that the app steers, or steered
    FINISHED = auto()  # the rule for ending a takeover has chosen how this one ends
    RELEASED = auto()  # PX4 reports another mode, or the program's own velocity has been reached
    TIMED_OUT = auto()  # PX4 has not come to the mode in the time that it was given
    CONFLICT_OVER = auto()


@dataclass(frozen=True, slots=True)
class Control:
    state: State = State.STANDBY
    denied: bool = False  # PX4 refused offboard, so the app keeps out until it tries again

    @property
    def engaged(self) -> bool:
        """True from the start of a takeover to its end."""
        return self.state not in (State.STANDBY, State.YIELDED)

    @property
    def flying(self) -> bool:
        """True if the app has the vehicle, is asking for it, or is giving it back."""
        return self.engaged and self.state is not State.SUSPENDED

    @property
    def steering(self) -> bool:
        """True if setpoints may be sent."""
        return self.engaged and not self.denied


def step(control: Control, events: Set[Event]) -> Control:
    if control.engaged and Event.OVERRIDDEN in events:
        return Control(State.YIELDED)
    if control.engaged and Event.CANCELLED in events:
        return Control(State.STANDBY)
    if control.steering and control.state is not State.SUSPENDED and Event.LAPSED in events:
        return Control(State.SUSPENDED)
    asks_again = Event.DISPLACED in events and Event.INHIBITED not in events and control.steering
    if asks_again and control.state is not State.ENGAGING:
        return Control(State.ENGAGING)
    match control.state:
        case State.STANDBY:
            if Event.WANTED in events and not events & {Event.INHIBITED, Event.OFFBOARD}:
                return Control(State.ENGAGING)
        case State.ENGAGING:
            if Event.OFFBOARD in events:
                return Control(State.ACTIVE)
            # A request may still be granted late, so giving up also goes by way of RETURNING.
            if Event.INHIBITED in events:
                return Control(State.RETURNING)
            if Event.TIMED_OUT in events:
                return Control(State.RETURNING, denied=True)
        case State.ACTIVE:
            if Event.FINISHED in events:
                return Control(State.RETURNING)
        case State.RETURNING:
            if Event.RELEASED in events:
                return Control(State.YIELDED, denied=True) if control.denied else Control()
            if Event.TIMED_OUT in events:
                return Control(State.YIELDED)  # with no setpoints, PX4's failsafe takes over
        case State.SUSPENDED:
            if Event.OFFBOARD in events:
                return Control(State.ACTIVE)
            if Event.TIMED_OUT in events:
                return Control(State.STANDBY)
        case State.YIELDED:
            if Event.CONFLICT_OVER in events and Event.OFFBOARD not in events:
                return Control(State.STANDBY)
    return control

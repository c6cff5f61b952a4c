"""What the stages of control tell each other, and `status`."""

from enum import Enum, auto
from typing import NamedTuple

from companion.control.supervisor import Control, State
from companion.model import Column
from companion.planning.airspace import Airspace
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.px4.gate import Gate
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.program import ProgramState
from companion.px4.route import Route
from companion.px4.state import VehicleState


class Notice(Enum):
    """Something that the operator must be told. `status` puts it into words."""

    HAS_CONTROL = auto()
    STEERS_PROGRAM = auto()
    HANDED_BACK = auto()
    PROGRAM_FLIES = auto()
    OVERRIDDEN = auto()
    SETPOINTS_STOPPED = auto()
    FAILSAFE_FLIES = auto()
    OFFBOARD_DENIED = auto()
    WAY_NOT_CLEAR = auto()
    CANNOT_RESUME = auto()
    BATTERY_RETURN = auto()
    WRONG_ITEM = auto()
    WAYPOINT_SKIPPED = auto()
    WAYPOINT_OCCUPIED = auto()
    GOAL_OCCUPIED = auto()
    SURVEY_GAP = auto()
    GOALS_SPENT = auto()
    TOO_FAR_TO_RESUME = auto()


class Inhibit(Enum):
    """Why the app may only give alerts."""

    NO_LINK = auto()
    ADVISE_MODE = auto()
    SWITCHED_OFF = auto()
    FAILED_CHECK = auto()
    STARTING = auto()
    ON_GROUND = auto()
    LIFTING_OFF = auto()
    TOUCHING_DOWN = auto()
    TRANSITION = auto()
    TAKE_OFF_RUN = auto()
    FINAL_APPROACH = auto()
    EMERGENCY = auto()
    FAILSAFE = auto()
    UNGUARDED_MODE = auto()
    SETPOINTS_WITHHELD = auto()
    FOREIGN_PROGRAM = auto()
    SETPOINT_TYPE = auto()
    SETPOINT_FRAME = auto()


class Phase(Enum):
    """What the app does while it has control."""

    PASSING = auto()  # it flies toward the next waypoint, as far as the traffic allows
    WAITING = auto()  # it holds where it is safe
    REJOINING = auto()  # it flies back to the route
    ON_ROUTE = auto()  # it flies along the route, until PX4 can take it


class Intent(NamedTuple):
    """Where the vehicle is meant to go."""

    airspace: Airspace  # with the envelope about the route
    trajectory: Trajectory | None = None  # None while the own position is unknown
    route: Route | None = None  # None while a pilot flies
    column: Column | None = None  # of the take-off or the landing that is under way
    phase: Phase | None = None  # None unless the app has control
    may_resume: bool = False  # handing back now would leave no work of the app's undone
    settled: bool = True  # PX4 would keep to the leg from here
    held_up_for: float = 0.0  # s without getting nearer to the next waypoint
    heading: float | None = None  # radians from north that the nose should turn to
    battery_low: bool = False
    battery_demands_return: bool = False
    has_goals: bool = False  # `navigate` is flying to its goals, or wants to begin
    notices: tuple[Notice, ...] = ()


class Facts(NamedTuple):
    """What the takeover is given in a tick."""

    vehicle: VehicleState
    program: ProgramState
    intent: Intent
    situation: Situation | None  # None while the own position is unknown

    @property
    def by_gate(self) -> bool:
        """True if a takeover steers by changing the program's setpoints, and not by its own."""
        return self.intent.route is not None and self.intent.route.mode is Mode.OFFBOARD


class ControlOutput(NamedTuple):
    """Who has the vehicle, and what is sent for it."""

    control: Control = Control()
    inhibit: Inhibit | None = None
    commands: tuple[Message, ...] = ()  # a setpoint comes first
    gate: Gate = Gate()  # for the program's setpoints, in `filter` mode
    notices: tuple[Notice, ...] = ()
    hands_back_to: Mode | None = None  # at the end of the present takeover, or of the last
    interrupted_for: float = 0.0  # s since the first manoeuvre of the present takeover
    calm: bool = True  # the traffic has passed
    settling: bool = False  # PX4 does not yet show where it flies after a hand-back
    holds_offboard: bool = False  # PX4's offboard flight, or its failsafe, is of the app's making
    stopped: bool = False  # the app was told to exit, and has nothing left to do
    situation: Situation | None = None  # that all this answers

    @property
    def kept_out(self) -> bool:
        return self.control.state is State.YIELDED

"""What the bench writes down during a flight, which is all that the judge may look at."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from companion.config import Config
from companion.model import Array, Kind, Vector
from companion.px4.message import Message
from sitl.scenarios.airframes import Airframe, Form
from sitl.scenarios.hills import Hill
from sitl.scenarios.items import Plan
from sitl.simulation.vectors import STILL

WARNING = 4  # MAV_SEVERITY, in which lower is worse
LAST_ACTION = 0.5  # s for the last item to take effect: PX4 reports the end before its picture


class Sample(NamedTuple):
    """The vehicle at one moment. The motion is the simulator's truth, if it gives one."""

    time: float  # s since the bench started
    position: Vector  # north, east and down from where the vehicle first stood
    velocity: Vector = STILL
    heading: float = 0.0  # degrees from north
    mode: str = "hold"  # PX4's, in lower case: "mission", "offboard" and so on
    item: int = 0  # the mission's current item, counting from 0
    phase: str = "in-air"  # or "on-ground", "taking-off" or "landing"
    armed: bool = True
    app_in_control: bool = False  # it flies the vehicle, or changes a program's setpoints
    failsafe: bool = False
    gimbal: tuple[float, float] | None = None  # pitch, and yaw from the nose, in degrees
    target: Vector | None = None  # where PX4 says that it is flying to
    form: Form = "hover"

    @property
    def height(self) -> float:
        return -self.position[2]

    @property
    def speed(self) -> float:
        """Over the ground."""
        return math.hypot(*self.velocity[:2])


class Alert(NamedTuple):
    """A text from the app, as the ground station got it."""

    time: float
    text: str
    severity: int = WARNING  # MAV_SEVERITY


class Shown(NamedTuple):
    """From that time on, whether the app's page, terminal and log said "protected"."""

    time: float
    protected: bool


class Takeover(NamedTuple):
    start: float
    end: float  # the latest time so far, if it is still going on


class Span(NamedTuple):
    start: float
    end: float
    what: str


@dataclass(frozen=True)
class Order:
    """What the operator or their program last asked of the vehicle."""

    time: float
    mode: str
    plan: Plan
    goal: Vector | None = None  # of a goto or a position setpoint
    velocity: Vector | None = None  # of a velocity setpoint
    speed: float | None = None
    overrides: bool = False  # the pilot gave it while the app was in control


@dataclass
class Record:
    """Of one vehicle."""

    name: str
    airframe: Airframe = field(default="multicopter", kw_only=True)
    origin: Vector = STILL  # of its positions, from that of the ownship's
    version: tuple[int, ...] | None = None  # PX4's
    parameters: dict[str, float] = field(default_factory=dict)  # those that the bench has read
    samples: list[Sample] = field(default_factory=list)
    true_positions: bool = False  # the simulator's, not the autopilot's estimate
    pace: float = 1.0  # seconds on the autopilot's clock for each of the bench's
    orders: list[Order] = field(default_factory=list)
    reached: set[int] = field(default_factory=set)  # items, since the mission was last started
    mission_ended: float = math.inf  # when PX4 came to the end of the mission
    pictures: list[float] = field(default_factory=list)  # when the camera was triggered
    actions: list[tuple[float, int]] = field(default_factory=list)  # commands for the payload
    alerts: list[Alert] = field(default_factory=list)
    shown: list[Shown] = field(default_factory=list)  # none from a remote app
    switched: list[tuple[float, bool]] = field(default_factory=list)  # the pilot's, on or off
    mapped: list[tuple[float, Message]] = field(default_factory=list)  # traffic for the map
    remote: bool = False  # the app's link does not pass through the bench
    exit_code: int | None = None  # the app's
    starts: list[float] = field(default_factory=list)  # when it first spoke after each restart
    heartbeats: list[float] = field(default_factory=list)  # the app's, if PX4 forwards them
    addressed: int = 0  # messages from the app that name a system
    setpoints: list[float] = field(default_factory=list)  # the app's own
    mode_requests: list[tuple[float, str]] = field(default_factory=list)
    strays: list[Message] = field(default_factory=list)  # commands to any other system

    @property
    def takeovers(self) -> list[Takeover]:
        samples = self.samples
        return [
            Takeover(samples[span.start].time, samples[min(span.stop, len(samples) - 1)].time)
            for span in spans([sample.app_in_control for sample in samples])
        ]

    @property
    def mission_completed(self) -> bool:
        return bool(self.samples) and self.samples[-1].time >= self.mission_ended + LAST_ACTION

    def restart_mission(self) -> None:
        self.reached.clear()
        self.mission_ended = math.inf

    def add(self, sample: Sample) -> None:
        """Takes the newest sample, in place of any other of the same time."""
        if self.samples and self.samples[-1].time == sample.time:
            self.samples.pop()
        self.samples.append(sample)
        if self.mission_ended == math.inf and self._mission_ends(sample):
            self.mission_ended = sample.time

    def _mission_ends(self, sample: Sample) -> bool:
        order = self.orders[-1]
        # PX4 may name only the last of several items that end at once.
        furthest = max(self.reached, default=-1)
        if not order.plan.stops or furthest < max(order.plan.stops):
            return False
        if order.plan.is_landing(furthest) and sample.phase != "on-ground":
            return False  # PX4 calls a landing reached as soon as it is over the spot
        # What follows the last waypoint, such as a jump, is over once PX4 leaves the mission with
        # nobody asking it to.
        asked = (mode for time, mode in reversed(self.mode_requests) if time > order.time)
        unasked = order.mode == next(asked, "mission") == "mission" and not sample.failsafe
        left = sample.mode not in ("mission", "offboard")
        return (left and unasked) or furthest == len(order.plan.items) - 1

    def order_number(self, time: float) -> int:
        """The index of the order that was in force then."""
        return max(bisect_right(self.orders, time, key=lambda order: order.time) - 1, 0)

    def order_at(self, time: float) -> Order:
        return self.orders[self.order_number(time)]

    def sample_at(self, time: float) -> Sample:
        """The last one up to that time."""
        index = bisect_right(self.samples, time, key=lambda sample: sample.time)
        return self.samples[max(index - 1, 0)]


@dataclass(frozen=True)
class Aircraft:
    """Another aircraft, scripted or flown by an autopilot."""

    name: str
    kind: Kind
    positions: Callable[[Array], Array]  # the truth at those times
    appeared: float = -math.inf
    heard: float = -math.inf  # when its first report was due
    judged: bool = True  # whether the separation from it must be kept
    fixed: bool = False  # an obstacle, which reaches from its position down to the ground

    def offsets(self, positions: Array, own: Array) -> Array:
        """From each of the `own` places to its nearest point, if it is at those positions."""
        offsets = positions - own
        if self.fixed:
            offsets[:, 2] = np.maximum(offsets[:, 2], 0.0)
        return offsets


class Injection(NamedTuple):
    time: float
    fault: str
    duration: float = math.inf


@dataclass(frozen=True)
class Flight:
    """A whole run. Only what happened from `started` to `ended` is judged."""

    config: Config
    records: Sequence[Record]  # the ownship's first
    started: float
    ended: float
    aircraft: Sequence[Aircraft] = ()
    absent: Sequence[str] = ()  # intruders whose cue never came
    injections: Sequence[Injection] = ()
    hills: Sequence[Hill] = ()
    unfinished: Sequence[str] = ()  # the vehicles that did not complete their mission or goals

    @property
    def own(self) -> Record:
        return self.records[0]

    def samples(self, record: Record | None = None) -> list[Sample]:
        """Those of the judged time, and at least one."""
        every = (record or self.own).samples
        judged = [each for each in every if self.started - 0.2 <= each.time <= self.ended]
        return judged or every[-1:]


def spans(flags: Sequence[bool] | Array) -> Iterator[slice]:
    """Each unbroken run of true values."""
    start = 0
    for flag, run in groupby(flags):
        stop = start + sum(1 for _ in run)
        if flag:
            yield slice(start, stop)
        start = stop


def path_of(samples: Sequence[Sample]) -> tuple[Array, Array]:
    """Returns the times and the positions."""
    return np.array([each.time for each in samples]), np.array([each.position for each in samples])


def along_path(times: Array, positions: Array, at: Array) -> Array:
    """The positions at other times. The path holds still beyond its ends."""
    return np.array([np.interp(at, times, positions[:, axis]) for axis in range(3)]).T

"""PX4's Mission mode, with what it does on being left and resumed."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

from companion.model import Vector
from sitl.scenarios.items import LANDINGS, Item, MavCmd
from sitl.simulation.vectors import ground_distance, turn
from sitl.standin.guidance import ALTITUDE_ACCEPTANCE, Phase, Target
from sitl.standin.quirks import Quirks

MOST_JUMPS = 10  # in a row, without another item between them
HEADING_ACCEPTANCE = 12.0  # degrees: MIS_YAW_ERR
PRECISION_REQUIRED = 2.0  # NAV_LAND's second parameter
SEARCH_HEIGHT = 10.0  # m, to look for a beacon that is never found
SEARCH_TIME = 10.0  # s
GROUND_TIME = 0.5  # s from a landing until the mission goes on
TRIGGERS = (
    MavCmd.DO_SET_CAM_TRIGG_DIST,
    MavCmd.DO_TRIGGER_CONTROL,
    MavCmd.IMAGE_START_CAPTURE,
    MavCmd.IMAGE_STOP_CAPTURE,
)
REPLAYED_GIMBAL = (MavCmd.DO_GIMBAL_MANAGER_CONFIGURE, MavCmd.DO_GIMBAL_MANAGER_PITCHYAW)


class Stage(Enum):
    """The steps that PX4 inserts before an item."""

    CLIMB = auto()
    TRANSITION = auto()
    MOVE_TO_LAND = auto()
    SEARCH = auto()
    LANDED = auto()
    ITEM = auto()


class Mission:
    def __init__(self, issue: Callable[[Item], None], quirks: Quirks) -> None:
        """`issue` carries out an item that names no place to fly to."""
        self._issue = issue
        self._quirks = quirks
        self.reached: list[int] = []  # items that are not yet announced
        self.target = Target((0.0, 0.0, 0.0))
        self.waited = 0.0  # s at the current item
        self._stage = Stage.ITEM
        self._arrived = False
        self._resumed_at = 0
        self._after_climb: list[Item] = []  # to be replayed
        self._after_item: list[Item] = []
        self.load(())

    def load(self, items: Sequence[Item]) -> None:
        self.items = tuple(items)
        self.current = 0
        self.finished = not items
        self.jumps = Counter[int]()  # how often each DO_JUMP has been taken
        self._left_at: int | None = None

    @property
    def goes_on(self) -> bool:
        """False once it is over, or is landing at its last item."""
        landing = self.target.phase is Phase.LANDING or self._stage is Stage.LANDED
        return not (self.finished or (landing and self.current + 1 == len(self.items)))

    def choose(self, number: int) -> None:
        """Makes an item the current one. A DO_JUMP either uses up a repeat, or stalls for good."""
        stalls = self._quirks.stalls_on_jump
        landed_on = number if stalls else self._through_jumps(number, self.jumps)
        self.finished = landed_on is None
        self._left_at = None
        self.current = number if landed_on is None else landed_on

    def home_changed(self, sea_level: float) -> None:
        """`sea_level` is the down coordinate of an altitude of zero."""
        if self._quirks.sinks_on_new_home and not self.finished:
            item = self.items[self.current]
            (north, east, _) = self.target.position
            if item.position is None and item.parameters[6] is not None:
                self.target = Target((north, east, sea_level - item.param(7)))

    def leave(self) -> None:
        self._left_at = self.current

    def drop(self, position: Vector) -> None:
        """PX4 has found the mission invalid, and holds."""
        self.finished = True
        self.begin(position)

    def starts_within(self, distance: float, position: Vector) -> bool:
        """PX4's check of the first waypoint. A distance of 0 or less turns it off."""
        first = next((item.place for item in self.items if item.place), position)
        return distance <= 0.0 or ground_distance(first, position) < distance

    def touch_down(self, position: Vector) -> None:
        if self.target.phase is Phase.LANDING:
            self._enter(Stage.LANDED, Target(position))
            if not self.goes_on:
                self.reached.append(self.current)

    def rewind_if_flown(self) -> None:
        """Before a new flight, a mission that has got to its last item starts again."""
        if self.current + 1 == len(self.items):
            self.load(self.items)

    def resume(self, position: Vector, landed: bool) -> None:
        """Enters the mode: replays some lasting items, and climbs to the next waypoint's height."""
        trigger = self.last(TRIGGERS)
        speed = self.last((MavCmd.DO_CHANGE_SPEED,))
        self._after_climb = [item for each in REPLAYED_GIMBAL for item in self.last((each,))]
        self._after_item = trigger if trigger and _takes_pictures(trigger[0]) else []
        behind = [n for n in range((self._left_at or 0) - 1) if self.items[n].place]
        if self._after_item and behind:  # back a waypoint, so that no picture is missed
            self.current = behind[-1]
            self._after_item = self._after_item + speed
        else:
            self._after_climb += speed
        self._resumed_at = self.current
        self._left_at = None
        self.begin(position)
        if ahead := self._place_from(self.current):
            self._climb_to(ahead, position, landed)

    def begin(self, position: Vector) -> None:
        """Flies to the current item from here, and not along its leg."""
        self.target = Target(position)
        self._stage = Stage.ITEM
        if not self.finished:
            self._start_item()

    def step(self, position: Vector, heading: float, acceptance: float, dt: float) -> None:
        for _ in self.items:  # a bound, for a loop in which nothing takes any time
            if self.finished:
                return
            self._replay()
            if not self._stage_done(position, heading, acceptance, dt):
                return
            self._advance()
            dt = 0.0

    def _climb_to(self, ahead: Vector, position: Vector, landed: bool) -> None:
        if position[2] - ahead[2] > ALTITUDE_ACCEPTANCE:
            phase = Phase.TAKING_OFF if landed or self._quirks.climbs_as_take_off else Phase.FLYING
            self._enter(Stage.CLIMB, Target((*position[:2], ahead[2]), phase=phase))

    def _replay(self) -> None:
        due = []
        if self._stage is not Stage.CLIMB:
            due = self._after_climb
            self._after_climb = []
        if self.current > self._resumed_at:
            due = due + self._after_item
            self._after_item = []
        for item in due:
            self._issue(item)

    def _stage_done(self, position: Vector, heading: float, acceptance: float, dt: float) -> bool:
        item = self.items[self.current]
        target = self.target
        if self._stage is Stage.CLIMB:
            return position[2] - target.position[2] <= ALTITUDE_ACCEPTANCE
        if self._stage is Stage.LANDED:
            self.waited += dt
            return self.waited >= GROUND_TIME
        if target.phase is Phase.LANDING or item.command == MavCmd.DO_JUMP:
            return False
        if item.is_gate and item.position:
            return _is_past(item.position, target.position, position)
        if item.place and item.command == MavCmd.NAV_WAYPOINT:
            acceptance = item.param(2) or acceptance
        facing = target.heading is None or abs(turn(heading, target.heading)) < HEADING_ACCEPTANCE
        # NAV_DELAY has no place, so it waits wherever the vehicle is.
        self._arrived |= item.place is None or (facing and target.reached(position, acceptance))
        self.waited += dt * self._arrived
        wait = SEARCH_TIME if self._stage is Stage.SEARCH else item.wait
        return self._arrived and self.waited >= wait

    def _advance(self) -> None:
        item = self.items[self.current]
        above = self.target.position
        if self._stage is Stage.MOVE_TO_LAND:  # PX4 says so already over the spot
            self.reached.append(self.current)
        if self._stage in (Stage.CLIMB, Stage.TRANSITION):
            self._start_item()
        elif self._stage is Stage.MOVE_TO_LAND and item.param(2) == PRECISION_REQUIRED:
            self._enter(Stage.SEARCH, Target((*above[:2], -SEARCH_HEIGHT)))
        elif self._stage in (Stage.MOVE_TO_LAND, Stage.SEARCH):
            self._enter(Stage.ITEM, Target(item.place or above, phase=Phase.LANDING))
        else:
            self.reached.append(self.current)
            following = self._through_jumps(self.current + 1, self.jumps)
            if following is None:
                self.finished = True
                self.target = Target(above, heading=self.target.heading, radius=self.target.radius)
                self.jumps.clear()
            else:
                self.current = following
                self._start_item()

    def _start_item(self) -> None:
        item = self.items[self.current]
        previous = self.target.position
        if item.is_gate and (ahead := self._place_from(self.current + 1)):
            self._enter(Stage.ITEM, Target(ahead, previous))
        elif item.place is None:
            self._enter(Stage.ITEM, replace(self.target, phase=Phase.FLYING))
            self._issue(item)
        elif self._takes_off_again(item, previous):
            above = (*previous[:2], item.place[2])
            self._enter(Stage.CLIMB, Target(above, phase=Phase.TAKING_OFF))
        elif item.command in LANDINGS:
            self._enter(Stage.MOVE_TO_LAND, Target((*item.place[:2], previous[2])))
        else:
            stops = item.wait > 0.0 or item.command != MavCmd.NAV_WAYPOINT
            following = None if stops else self._place_from(self.current + 1)
            heading = None if item.command == MavCmd.NAV_TAKEOFF else item.parameters[3]
            start = previous if ground_distance(previous, item.place) > 0.1 else None
            self._enter(Stage.ITEM, Target(item.place, start, following, heading))

    def _takes_off_again(self, item: Item, previous: Vector) -> bool:
        """After a landing on the way, whether it climbs straight up before it flies on."""
        on_the_ground = previous[2] == 0.0
        return on_the_ground and self._quirks.climbs_as_take_off and item.command not in LANDINGS

    def _enter(self, stage: Stage, target: Target) -> None:
        self._stage = stage
        self.target = target
        self._arrived = False
        self.waited = 0.0

    def last(self, commands: Sequence[int]) -> list[Item]:
        """The last such item before the current one, as a list of one or none."""
        return [item for item in self.items[: self.current] if item.command in commands][-1:]

    def _place_from(self, start: int) -> Vector | None:
        """The next place that will be flown to, from that item on."""
        jumps = self.jumps.copy()
        while (number := self._through_jumps(start, jumps)) is not None:
            if place := self.items[number].place:
                return place
            start = number + 1
        return None

    def _through_jumps(self, number: int, jumps: Counter[int]) -> int | None:
        """The first item from there on that is no DO_JUMP, or None at the mission's end."""
        for _ in range(MOST_JUMPS):
            if not 0 <= number < len(self.items):
                break
            item = self.items[number]
            if item.command != MavCmd.DO_JUMP:
                return number
            taken = jumps[number] < item.param(2)
            jumps[number] += taken
            number = round(item.param(1)) if taken else number + 1
        return None


def _is_past(gate: Vector, goal: Vector, position: Vector) -> bool:
    return sum((position[axis] - gate[axis]) * (goal[axis] - gate[axis]) for axis in (0, 1)) >= 0.0


def _takes_pictures(trigger: Item) -> bool:
    if trigger.command in (MavCmd.DO_SET_CAM_TRIGG_DIST, MavCmd.DO_TRIGGER_CONTROL):
        return trigger.param(1) > 0.0
    return trigger.command == MavCmd.IMAGE_START_CAPTURE

"""PX4's Mission mode for a plane or a VTOL. In a hover, a VTOL flies it as a multicopter does."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from companion.model import Vector
from sitl.scenarios.items import LANDINGS, TAKE_OFFS, Item, MavCmd
from sitl.simulation.vectors import bearing, ground_distance
from sitl.standin.guidance import ALTITUDE_ACCEPTANCE, Phase, Target
from sitl.standin.mission import Mission, Stage
from sitl.standin.quirks import Quirks
from sitl.standin.returning import landing_pattern
from sitl.standin.wing import tasks
from sitl.standin.wing.craft import Craft, State
from sitl.standin.wing.tasks import Task

FINAL_TOLERANCE = 5.0  # m of height, at the last place before a plane's landing: NAV_FW_ALTL_RAD
LOITERS = (MavCmd.NAV_LOITER_UNLIM, MavCmd.NAV_LOITER_TIME, MavCmd.NAV_LOITER_TO_ALT)


class WingMission(Mission):
    def __init__(
        self,
        issue: Callable[[Item], None],
        quirks: Quirks,
        craft: Craft,
        parameters: Mapping[str, float],
    ) -> None:
        self._craft = craft
        self._parameters = parameters
        self._tasks: list[Task] = []  # none while the item is flown as by a multicopter
        self._has_leg = False  # the target is a place from which a leg can start
        super().__init__(issue, quirks)

    @property
    def is_climbing(self) -> bool:
        """Before it flies to the current item."""
        return self._stage is Stage.CLIMB

    def begin(self, position: Vector) -> None:
        self._tasks = []
        self._has_leg = False
        super().begin(position)

    def take_up(self, start: Vector | None) -> None:
        """Goes on with the current item, along the leg from `start` if there is one."""
        self.target = Target(start or self._craft.body.position)
        self._has_leg = start is not None
        self._stage = Stage.ITEM
        self._start_item()

    def serve(self, seconds: float) -> None:
        """Counts that time as spent at the current loiter."""
        if self._tasks and isinstance(task := self._tasks[0], tasks.Loiter):
            task.wait -= seconds

    def change_form(self) -> None:
        """After a transition that no item asked for, the current item is flown anew."""
        asked = self._tasks and isinstance(self._tasks[0], tasks.Transition)
        if not (asked or self.finished) and self.items[self.current].place:
            self.begin(self._craft.body.position)

    def climb_first(self, centre: Vector, level: float) -> None:
        """Orbits there, up to that down coordinate.

        A VTOL whose next item is its landing then skips the back transition, and spirals down.
        """
        start = (*centre[:2], self._craft.body.position[2])
        orbit = self._target(start, radius=self._parameters["NAV_LOITER_RAD"])
        self._take_on(Stage.CLIMB, tasks.Loiter(orbit, level=level))

    def _climb_to(self, ahead: Vector, position: Vector, landed: bool) -> None:
        craft = self._craft
        taking_off = self.items[self.current].command == MavCmd.NAV_TAKEOFF
        low = position[2] - ahead[2] > self._parameters["NAV_FW_ALT_RAD"]
        if not craft.on_the_wing:
            super()._climb_to(ahead, position, landed)
        elif low and not (craft.on_the_runway or taking_off):
            self._replay()
            self.climb_first(position, ahead[2])

    def _enter(self, stage: Stage, target: Target) -> None:
        self._tasks = []
        super()._enter(stage, target)

    def _take_on(self, stage: Stage, *work: Task) -> None:
        self._enter(stage, work[0].target)
        self._tasks = list(work)

    def _stage_done(self, position: Vector, heading: float, acceptance: float, dt: float) -> bool:
        if not self._tasks:
            return super()._stage_done(position, heading, acceptance, dt)
        while self._tasks[0].is_done(self._craft, heading, dt):
            if len(self._tasks) == 1:
                self.target = self._tasks[0].target
                return True
            if isinstance(self._tasks.pop(0), tasks.Alignment):
                self.reached.append(self.current)  # as PX4 does, long before the item is over
        self.target = self._tasks[0].target
        return False

    def _advance(self) -> None:
        placed = self.items[self.current].place or self._stage is Stage.CLIMB
        if placed:
            # A wing flies straight from its take-off, and also from a take-off that it skipped.
            self._has_leg = not (self._tasks and isinstance(self._tasks[0], tasks.ClimbOut))
        super()._advance()

    def _start_item(self) -> None:
        item = self.items[self.current]
        craft = self._craft
        if item.command == MavCmd.DO_VTOL_TRANSITION and craft.airframe == "vtol":
            self._start_transition(item)
        elif item.place is None:
            super()._start_item()
        elif craft.on_the_runway:
            self._start_run(item, item.place)
        elif craft.on_the_wing:
            self._start_on_the_wing(item, item.place)
        elif item.command == MavCmd.NAV_VTOL_TAKEOFF:
            self._start_vertical_take_off(item.place)
        else:
            super()._start_item()

    def _start_transition(self, item: Item) -> None:
        wanted = State.WING if item.param(1) == State.WING else State.HOVER
        ahead = self._place_from(self.current + 1)
        transition = tasks.Transition(replace(self.target, phase=Phase.FLYING), wanted)
        if wanted is State.WING and self._craft.form == "hover" and ahead:
            self._take_on(Stage.ITEM, self._facing(ahead, self._craft.body.position[2]), transition)
        else:
            self._take_on(Stage.ITEM, transition)

    def _start_vertical_take_off(self, place: Vector) -> None:
        """It climbs where it is, and flies to the item's place on the wing."""
        here = self._craft.body.position
        above = (*here[:2], place[2])
        if here[2] - place[2] > ALTITUDE_ACCEPTANCE and self._stage is not Stage.CLIMB:
            self._enter(Stage.CLIMB, Target(above, phase=Phase.TAKING_OFF))
            return
        work: list[Task] = [self._facing(place, place[2])]
        work.append(tasks.Transition(Target(above), State.WING))
        if ground_distance(here, place) > self._craft.acceptance:
            work.append(tasks.Waypoint(self._target(place, above)))
        self._take_on(Stage.ITEM, *work)

    def _facing(self, place: Vector, level: float) -> Task:
        here = self._craft.body.position
        return tasks.Alignment(Target((*here[:2], level), heading=bearing(here, place)))

    def _start_run(self, item: Item, place: Vector) -> None:
        """A plane takes off for any item with a place, and then flies to it."""
        here = self._craft.body.position
        climb = tasks.ClimbOut(Target(place, here, phase=Phase.TAKING_OFF))
        self._take_on(Stage.ITEM if item.command in TAKE_OFFS else Stage.CLIMB, climb)

    def _start_on_the_wing(self, item: Item, place: Vector) -> None:
        start = self.target.position if self._has_leg else None
        if item.command in TAKE_OFFS:
            here = self._craft.body.position
            self._take_on(Stage.ITEM, tasks.ClimbOut(Target((*here[:2], math.inf))))
        elif item.command in LANDINGS:
            self._start_landing(place, start)
        elif item.command in LOITERS:
            self._take_on(Stage.ITEM, self._loiter(item, place))
        else:
            target = self._target(place, start)
            if self.current in landing_pattern(self.items)[1:]:
                target = replace(target, tolerance=math.inf)
            self._take_on(Stage.ITEM, tasks.Waypoint(target, item.wait))

    def _start_landing(self, place: Vector, start: Vector | None) -> None:
        craft = self._craft
        has_final = start and ground_distance(start, place) > 0.0
        if self._stage is Stage.CLIMB or (craft.airframe == "plane" and not has_final):
            self._take_on(Stage.ITEM, tasks.Descent(Target(place, phase=Phase.LANDING)))
        elif craft.airframe == "plane":
            self._take_on(Stage.ITEM, tasks.Descent(Target(place, start, phase=Phase.LANDING)))
        else:
            sinking = self.items[self.current - 1].command == MavCmd.NAV_LOITER_TO_ALT
            keeps_height = start is None or (sinking and self.target.radius)
            level = (craft.body.position if keeps_height else self.target.position)[2]
            over = Target((*place[:2], level))
            approach = tasks.Approach(over, self._parameters["VT_B_DEC_MSS"])
            self._take_on(Stage.TRANSITION, approach, tasks.Transition(over, State.HOVER))

    def _loiter(self, item: Item, place: Vector) -> Task:
        to_height = item.command == MavCmd.NAV_LOITER_TO_ALT
        radius = item.param(2 if to_height else 3) or self._parameters["NAV_LOITER_RAD"]
        centre = (*place[:2], self._craft.body.position[2]) if to_height else place
        return tasks.Loiter(
            self._target(centre, radius=radius),
            wait=item.wait,
            level=place[2] if to_height else None,
            leaves_on_course=item.param(1 if to_height else 2) > 0.0,
            leaves_on_tangent=item.param(4) > 0.0,
        )

    def _target(self, place: Vector, start: Vector | None = None, radius: float = 0.0) -> Target:
        following = self._place_from(self.current + 1)
        lands = any(each.place == following for each in self.items if each.command in LANDINGS)
        final = lands and self._craft.airframe == "plane"
        tolerance = FINAL_TOLERANCE if final else self._parameters["NAV_FW_ALT_RAD"]
        return Target(place, start, following, radius=radius, tolerance=tolerance)

"""The automatic modes of a plane or a VTOL. In a hover, a VTOL has a multicopter's."""

from collections.abc import Mapping, Sequence

from companion.model import Vector
from companion.px4.modes import Mode
from sitl.scenarios.items import Item, MavCmd
from sitl.simulation.vectors import ground_distance
from sitl.standin.guidance import Body, Reference, Target, stopping_point
from sitl.standin.navigator import AUTOMATIC, Navigator
from sitl.standin.quirks import Quirks
from sitl.standin.returning import (
    ANYWHERE_BUT_HOME,
    THE_NEAREST_OF_ALL,
    Course,
    Stop,
    Way,
    has_land_start,
)
from sitl.standin.wing.craft import Craft, State
from sitl.standin.wing.mission import WingMission
from sitl.standin.wing.returning import wing_way_home


class WingNavigator(Navigator):
    """On the wing, every mode is flown as a mission: the user's, or a short one of its own."""

    def __init__(self, parameters: Mapping[str, float], quirks: Quirks, craft: Craft) -> None:
        super().__init__(parameters, quirks)
        self._craft = craft
        self.mission: WingMission = WingMission(self._run_item, quirks, craft, parameters)
        self._own: WingMission | None = None
        self._shown: Sequence[int | None] = ()  # the current item for each of its own

    @property
    def target(self) -> Target:
        return self._own.target if self._own else super().target

    def start(self, mode: Mode, body: Body) -> None:
        """A wing that is stopped in Hold keeps its airspeed."""
        kept = self.speed if mode is Mode.HOLD and self._mode in AUTOMATIC else None
        super().start(mode, body)
        if self._craft.on_the_wing:
            self.speed = self.speed or kept

    def place(self, body: Body) -> None:
        super().place(body)
        self._own = None
        if self._craft.on_the_wing:
            self.orbit(body.position)

    def go_to(self, position: Vector, speed: float | None, heading: float | None) -> None:
        super().go_to(position, speed, heading)
        self._own = None
        if self._craft.on_the_wing:
            self.orbit(position)

    def orbit(self, centre: Vector, radius: float = 0.0) -> None:
        """In Hold. A radius of 0 is NAV_LOITER_RAD, and a negative one is flown anticlockwise."""
        self._fly([Item(MavCmd.NAV_LOITER_UNLIM, (0.0, 0.0, radius), centre)])

    def change_form(self) -> None:
        """A transition has begun or ended, which forgets any speed that was set."""
        craft = self._craft
        self.speed = None
        self._reference = Reference(craft.body.position, craft.body.velocity)
        if craft.form == "transition":
            return
        if self._mode is Mode.MISSION:
            self.mission.change_form()
        elif self._mode is Mode.LAND:
            self._plan(Mode.LAND, craft.body, self.target)
        elif self._own:
            self._own.change_form()
        elif self._mode is Mode.HOLD and craft.on_the_wing:
            self.orbit(self.target.position)

    def advance(self, position: Vector, heading: float, dt: float) -> None:
        own = self._own
        if own is None:
            super().advance(position, heading, dt)
            return
        own.step(position, heading, self._parameters["NAV_ACC_RAD"], dt)
        if self._shown and (number := self._shown[own.current]) is not None:
            self.mission.current = number
        if own.finished and self._mode is Mode.TAKEOFF:
            self.wants = Mode.HOLD

    def _plan(self, before: Mode, body: Body, left: Target) -> None:
        craft = self._craft
        mode = self._mode
        self._own = None
        aborts = mode is Mode.RETURN and craft.state is State.TO_WING
        if craft.airframe == "vtol" and (aborts or mode is Mode.LAND):
            craft.ask(State.HOVER)
        idle = craft.on_the_runway and mode is not Mode.TAKEOFF
        if mode is Mode.MISSION or idle or not (craft.on_the_wing and craft.wanted is State.WING):
            super()._plan(before, body, left)
        elif mode is Mode.TAKEOFF:
            goal = self._take_off_target(body.position).position
            self._fly([Item(MavCmd.NAV_TAKEOFF, position=goal)])
        elif mode is Mode.RETURN:
            self._return(before, body.position)
        elif mode is Mode.LAND:
            self._fly([Item(MavCmd.NAV_LAND, position=(*body.position[:2], 0.0))])
        else:
            self._hold(before, body.position, left)

    def _hold(self, before: Mode, position: Vector, left: Target) -> None:
        """It keeps to an orbit that it is on, and ends a mission about the last place."""
        reach = abs(left.radius) + self._craft.acceptance
        orbiting = left.radius and ground_distance(position, left.position) <= reach
        finished = before is Mode.MISSION and self.mission.finished
        if before in AUTOMATIC and (orbiting or finished):
            self.orbit(left.position, left.radius)
        else:
            self.orbit(position)

    def _return(self, before: Mode, position: Vector) -> None:
        way = self._way_home(before, position)
        airframe = self._craft.airframe
        climb, flown = wing_way_home(way, position, self._parameters, self.mission.items, airframe)
        own = self._fly([item for _, item in flown])
        self._shown = [number for number, _ in flown]
        if climb is not None:
            own.climb_first(position, climb)

    def _stops_along(self, way: Way, body: Body) -> list[Stop]:
        """A hover that is to return by the mission's items waits for a transition that PX4 denies.

        Only a climb that is followed at once by the landing gets past that.
        """
        stops = super()._stops_along(way, body)
        if way.course in (Course.DIRECT, Course.DOWN_THE_PATTERN):
            return stops
        climb = stops[0]
        overhead = ground_distance(climb.target.position, body.position) == 0.0
        if not (overhead and way.course is Course.TO_THE_PATTERN):
            return [Stop(Target(stopping_point(body.position, body.velocity)), climb.item)]
        return [climb] if has_land_start(self.mission.items) else [climb, stops[-1]]

    def _return_type(self) -> float:
        """Only a wing needs a prepared place to land."""
        kind = super()._return_type()
        hovers = not self._craft.on_the_wing
        return THE_NEAREST_OF_ALL if hovers and kind == ANYWHERE_BUT_HOME else kind

    def _fly(self, items: Sequence[Item]) -> WingMission:
        own = WingMission(self._run_item, self._quirks, self._craft, self._parameters)
        own.load(items)
        own.begin(self._craft.body.position)
        self._own = own
        self._shown = ()
        return own

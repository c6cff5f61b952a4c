"""The stand-in's automatic modes: which target each flies to, and what a change of mode forgets."""

from collections.abc import Mapping, Sequence

from companion.model import Vector
from companion.px4.modes import Mode
from sitl.scenarios.items import Item, MavCmd
from sitl.simulation.vectors import STILL, bearing, ground_distance
from sitl.standin import payload
from sitl.standin.guidance import (
    ALTITUDE_ACCEPTANCE,
    Body,
    Pace,
    Phase,
    Reference,
    Target,
    stopping_point,
)
from sitl.standin.mission import Mission
from sitl.standin.quirks import Quirks
from sitl.standin.returning import Stop, Way, choose_way, stops_along

AUTOMATIC = (Mode.MISSION, Mode.HOLD, Mode.RETURN, Mode.LAND, Mode.TAKEOFF)
ON_THE_GROUND = 0.1  # m


class Navigator:
    def __init__(self, parameters: Mapping[str, float], quirks: Quirks) -> None:
        self._parameters = parameters
        self._quirks = quirks
        self.mission = Mission(self._run_item, quirks)
        self.camera = payload.Camera()
        self.gimbal = payload.Gimbal()
        self.issued: list[Item] = []  # the mission's commands that are not yet announced
        self.home = STILL
        self.rally: Sequence[Vector] = ()
        self.take_off_goal: Vector | None = None  # of a command; the next take-off uses it up
        self.speed: float | None = None  # None is MPC_XY_CRUISE
        self.wants: Mode | None = None  # the mode that the mission hands over to
        self._mode = Mode.HOLD
        self._climbed = False  # the mode before was Takeoff, and it came to its end
        self._roi: Item | None = None  # that the nose is turned to
        self._stops = [Stop(Target(STILL))]  # of any mode but Mission; the last is kept for good
        self._reference = Reference(STILL, STILL)

    @property
    def target(self) -> Target:
        return self.mission.target if self._mode is Mode.MISSION else self._stops[0].target

    def start(self, mode: Mode, body: Body) -> None:
        """Enters a mode, which forgets the speed and any goto of the last."""
        before = self._mode
        left = self.target
        if before is Mode.MISSION:
            self.mission.leave()
            self.camera.pause()
        if (before is Mode.MISSION or mode is Mode.RETURN) and self._quirks.levels_gimbal:
            self.gimbal.level()
        if before not in AUTOMATIC or body.position[2] > -ON_THE_GROUND:
            self._reference = Reference(body.position, body.velocity)
        self._mode = mode
        self.speed = None
        self._climbed = before is Mode.TAKEOFF and self.wants is Mode.HOLD
        self.wants = None
        self._plan(before, body, left)

    def place(self, body: Body) -> None:
        """Takes up a vehicle that was put in the air by hand."""
        self._reference = Reference(body.position, body.velocity)
        self._stops = [Stop(Target(stopping_point(body.position, body.velocity)))]

    def touch_down(self, body: Body) -> None:
        self._reference = Reference(body.position, STILL)
        if self._mode is Mode.MISSION:
            self.mission.touch_down(body.position)

    def go_to(self, position: Vector, speed: float | None, heading: float | None) -> None:
        """In Hold."""
        self._stops = [Stop(Target(position, heading=heading))]
        self.speed = speed

    def mission_changed(self, position: Vector) -> None:
        """The mission or its current item was replaced. A mission that is flying starts anew."""
        if self._mode is Mode.MISSION:
            self._roi = None
            self.wants = None
            self.mission.begin(position)

    def obey(self, order: Item, sender: int) -> bool | None:
        """Carries out a command. Returns whether it was accepted, or None if it is unknown."""
        if order.command == MavCmd.DO_CHANGE_SPEED:
            self.speed = order.param(2) if order.param(2) > 0.0 else None
        elif order.command in payload.CAMERA_COMMANDS:
            self.camera.obey(order)
        elif order.command in (*payload.ROI_COMMANDS, *payload.GIMBAL_COMMANDS):
            self._roi = order if order.command in payload.ROI_COMMANDS else self._roi
            return self.gimbal.obey(order, sender)
        else:
            return None
        return True

    def advance(self, position: Vector, heading: float, dt: float) -> None:
        """Goes on to the next target if this one is reached."""
        acceptance = self._parameters["NAV_ACC_RAD"]
        if self._mode is Mode.MISSION:
            self.mission.step(position, heading, acceptance, dt)
            self.wants = self.wants or (Mode.HOLD if self.mission.finished else None)
        elif self._mode is Mode.TAKEOFF:
            if position[2] - self.target.position[2] <= ALTITUDE_ACCEPTANCE:
                self.wants = Mode.HOLD
        else:
            if len(self._stops) > 1 and self.target.reached(position, acceptance):
                del self._stops[0]
            if (item := self._stops[0].item) is not None:
                self.mission.current = item

    def step(self, position: Vector, heading: float, dt: float) -> tuple[Vector, float | None]:
        """In a hover. Returns the velocity setpoint, and the heading to turn to if there is one."""
        parameters = self._parameters
        acceptance = parameters["NAV_ACC_RAD"]
        self.advance(position, heading, dt)
        cruise = min(self.speed or parameters["MPC_XY_CRUISE"], parameters["MPC_XY_VEL_MAX"])
        pace = Pace(
            cruise=cruise,
            take_off=parameters["MPC_TKO_SPEED"],
            landing=parameters["MPC_LAND_SPEED"],
            acceptance=acceptance,
            height_first=self._quirks.height_first,
        )
        velocity = self._reference.step(self.target, position, pace, dt)
        return velocity, self._heading(position, acceptance)

    def _plan(self, before: Mode, body: Body, left: Target) -> None:
        """Sets the target of the mode that is entered. `left` is that of the mode `before`."""
        mode = self._mode
        position = body.position
        if mode is Mode.MISSION:
            self._roi = None
            self._resume_mission(position)
        elif mode is Mode.TAKEOFF:
            self._stops = [Stop(self._take_off_target(position))]
        elif mode is Mode.RETURN:
            self._stops = self._stops_along(self._way_home(before, position), body)
        elif mode is Mode.HOLD and before is Mode.MISSION and self.mission.finished:
            self._stops = [Stop(left)]
        elif mode is Mode.HOLD and self._climbed:
            self._stops = [Stop(Target(left.position))]
        else:
            phase = Phase.LANDING if mode is Mode.LAND else Phase.FLYING
            self._stops = [Stop(Target(stopping_point(position, body.velocity), phase=phase))]

    def _way_home(self, before: Mode, position: Vector) -> Way:
        """A way through the mission's items is flown at the mission's speed."""
        mission = self.mission
        item = mission.current if before is Mode.MISSION else None
        way = choose_way(position, self.home, self._return_type(), mission.items, item, self.rally)
        if (first := way.places[0][0]) is not None:
            mission.current = first
            for speed in mission.last((MavCmd.DO_CHANGE_SPEED,)):
                self.obey(speed, payload.AUTOPILOT)
        return way

    def _stops_along(self, way: Way, body: Body) -> list[Stop]:
        return stops_along(way, body.position, self._parameters)

    def _return_type(self) -> float:
        return self._parameters["RTL_TYPE"]

    def _resume_mission(self, position: Vector) -> None:
        mission = self.mission
        checks = self._quirks.checks_mission_on_resuming
        if checks and not mission.starts_within(self._parameters["MIS_DIST_1WP"], position):
            mission.drop(position)
        else:
            mission.resume(position, landed=position[2] > -ON_THE_GROUND)

    def _take_off_target(self, position: Vector) -> Target:
        """Without a command it climbs MIS_TAKEOFF_ALT from where it is. It never descends."""
        usual = (*position[:2], position[2] - self._parameters["MIS_TAKEOFF_ALT"])
        north, east, down = self.take_off_goal or usual
        self.take_off_goal = None
        phase = Phase.TAKING_OFF if position[2] > -ON_THE_GROUND else Phase.FLYING
        return Target((north, east, min(down, position[2])), phase=phase)

    def _heading(self, position: Vector, acceptance: float) -> float | None:
        target = self.target
        roi = self._roi if self._mode is Mode.MISSION else None
        aim = payload.looked_at(roi, target.position) if roi else None
        if aim is None and target.heading is not None:
            return target.heading
        faced, _, offset = aim or (target.position, 0.0, 0.0)
        far = ground_distance(position, faced) > acceptance
        return bearing(position, faced) + offset if far else None

    def _run_item(self, item: Item) -> None:
        if item.command == MavCmd.IMAGE_START_CAPTURE and item.param(3) == 1.0:
            item = Item(MavCmd.DO_DIGICAM_CONTROL, (0, 0, 0, 0, 1))  # PX4's way with one picture
        if item.command == MavCmd.NAV_RETURN_TO_LAUNCH:
            self.wants = Mode.RETURN
        self.issued.append(item)
        self.obey(item, payload.AUTOPILOT)

"""The stand-in's automatic modes: mission, hold, return and land."""

import math

from companion.config.planning import VehicleSettings
from companion.control.intent import position_of
from companion.geodesy import LocalFrame
from companion.model import Vector
from companion.planning.guidance import toward
from companion.planning.shaping import shaped
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import Command, Mode
from sitl.standin import payload

LIMITS = VehicleSettings(max_acceleration=3.0, max_vertical_acceleration=3.0)  # PX4's in a mission
ACCEPTANCE, ALTITUDE_ACCEPTANCE = 2.0, 0.8  # m
POSITION_GAIN = 0.95  # 1/s, MPC_XY_P
RETURN_HEIGHT, LANDING_HEIGHT, LANDING_SPEED = 30.0, 5.0, 0.7  # m, m, m/s
PLACES = (Command.WAYPOINT, Command.TAKEOFF, Command.LAND)


class Navigator:
    def __init__(self, frame: LocalFrame) -> None:
        self._frame = frame
        self.mission: list[Message] = []
        self.item = 0
        self.reached: list[int] = []  # items that are not yet announced
        self.speed: float | None = None
        self.goal: Vector = (0.0, 0.0, 0.0)
        self.landing = self.wants_return = False
        self._mode = Mode.HOLD
        self.payload = payload.Payload(frame)
        self._trigger: Message | None = None  # the item that last turned the camera on
        self._resumed_item: int | None = None  # PX4 triggers again only once this is behind it
        self._climb_at: Vector | None = None
        self._resuming = False
        self._waited = 0.0
        self._reference: Vector = (0.0, 0.0, 0.0)
        self._velocity: Vector = (0.0, 0.0, 0.0)

    @property
    def taking_off(self) -> bool:
        item = self._current()
        return (
            self._mode is Mode.MISSION and item is not None and item["command"] == Command.TAKEOFF
        )

    def start(self, mode: Mode, position: Vector, velocity: Vector) -> None:
        """As in PX4, speed and payload are forgotten and a camera mission steps back an item."""
        self.payload.forget()
        self._resuming, self._climb_at = mode is Mode.MISSION, None
        self._mode, self._reference, self._velocity = mode, position, velocity
        self.speed, self.landing, self.wants_return = None, mode is Mode.LAND, False
        braking = math.hypot(*velocity[:2]) / (2.0 * LIMITS.max_acceleration)
        self.goal = (
            position[0] + braking * velocity[0],
            position[1] + braking * velocity[1],
            position[2],
        )
        if mode is Mode.RETURN:
            self.goal = (0.0, 0.0, min(position[2], -RETURN_HEIGHT))
        elif mode is Mode.MISSION and self._trigger:
            earlier = [
                item["seq"]
                for item in self.mission[: self.item]
                if item["command"] == Command.WAYPOINT
            ]
            self.item = earlier[-1] if earlier else self.item
            self._resumed_item = self.item

    def jump(self, item: int) -> None:
        """As in PX4, triggering then stays off until the next waypoint."""
        self.item, self._climb_at, self._resuming = item, None, self._mode is Mode.MISSION
        self._resumed_item = None if self._resumed_item is None else item

    def load(self, mission: list[Message]) -> None:
        self.mission, self.item = mission, 0
        self._trigger = self._resumed_item = self._climb_at = None

    def setpoint(self, position: Vector, cruise: float, dt: float) -> Vector:
        """A smooth reference flies to the goal, and the vehicle is held to the reference."""
        if self._mode is Mode.MISSION:
            self._follow_mission(position, dt)
            self._climb_first(position)
        elif self._mode is Mode.RETURN and self._at_goal(position):
            self.landing = True
        north, east, down = toward(self._reference, self.goal, self.speed or cruise, LIMITS)
        if self.landing:
            down = LIMITS.max_descent if -position[2] > LANDING_HEIGHT else LANDING_SPEED
        self._velocity = shaped(self._velocity, (north, east, down), dt, LIMITS)
        self._reference = _plus(self._reference, self._velocity, dt)
        error = _plus(self._reference, position, -1.0)
        return _plus(self._velocity, error, POSITION_GAIN)

    def _climb_first(self, position: Vector) -> None:
        """A mission that resumes below its next waypoint climbs straight up to that height."""
        if self._resuming:
            self._resuming, self._climb_at = False, position
        if position[2] - self.goal[2] <= ALTITUDE_ACCEPTANCE:
            self._climb_at = None
        if self._climb_at is not None:
            self.goal = (*self._climb_at[:2], self.goal[2])

    def _current(self) -> Message | None:
        return self.mission[self.item] if self.item < len(self.mission) else None

    def _at_goal(self, position: Vector) -> bool:
        level = math.dist(position[:2], self.goal[:2]) < ACCEPTANCE
        return level and abs(position[2] - self.goal[2]) < ALTITUDE_ACCEPTANCE

    def _follow_mission(self, position: Vector, dt: float) -> None:
        while (item := self._current()) is not None:
            command = item["command"]
            if command in PLACES:
                north, east, down = position_of(item, self._frame, self._frame.altitude)
                if command == Command.TAKEOFF:
                    north, east = self.goal[:2]
                self.goal = north, east, self.goal[2] if command == Command.LAND else down
                if not self._at_goal(position) or self.landing:
                    return
                self._waited += dt
                if command == Command.WAYPOINT and self._waited < (item["param1"] or 0.0):
                    return
                self.landing = command == Command.LAND
                self.reached.append(self.item)
            elif command == Command.CHANGE_SPEED:
                self.speed = item["param2"] if (item["param2"] or 0.0) > 0.0 else None
            elif command in payload.COMMANDS:
                self.payload.obey(item)
                if command == protocol.CAMERA_BY_DISTANCE:
                    self._trigger = item if item["param1"] else None
            self.wants_return = command == Command.RETURN
            self.item, self._waited = self.item + 1, 0.0
            if self._trigger and self._resumed_item is not None:
                self.payload.obey(self._trigger)
                self._resumed_item = None


def _plus(base: Vector, other: Vector, factor: float) -> Vector:
    return base[0] + factor * other[0], base[1] + factor * other[1], base[2] + factor * other[2]

"""Reads what PX4 is trying to do: its desired velocity now, and the route ahead."""

import math

from companion.config import Config
from companion.control.route import Leg, Route
from companion.geodesy import LocalFrame
from companion.model import Ownship, Vector
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import Command, Mode
from companion.px4.state import VehicleState

GUARDED = (Mode.MISSION, Mode.HOLD, Mode.RETURN)
MISLEADING = 3.0  # s after a resume for which PX4's target is only a point nearby
STEADY, STEADY_TOLERANCE = 3.0, 0.02  # s and share: a speed that has settled
OTHER_SPEED = 0.15  # share by which a settled speed must differ from the plan's to be believed
DEFAULT_SPEED = 5.0  # m/s
STRAIGHT_ON = 20.0  # s of flight to aim ahead when PX4's goal is unknown


class Intent:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.resumed: tuple[float, Route | None] = (-math.inf, None)  # the last hand-back
        self._read = (0, 0)  # the count of mission changes and the item, when the legs were read
        self._steady = (math.inf, 0.0)  # since when, and at what speed
        self._seen_speed: tuple[tuple[Mode, float], float] | None = None

    def desired(self, vehicle: VehicleState, ownship: Ownship) -> Vector:
        """PX4's own velocity setpoint in an automatic mode, else the present velocity."""
        if vehicle.mode not in GUARDED or vehicle.target_velocity is None:
            return ownship.velocity
        self._watch_speed(vehicle, vehicle.target_velocity)
        return vehicle.target_velocity

    def route(self, vehicle: VehicleState, ownship: Ownship) -> Route:
        """The route that PX4 is on."""
        mode, item = vehicle.mode, vehicle.mission_item or 0
        self._read = vehicle.setup.mission_changes, item
        legs = self.mission_legs(vehicle) if mode is Mode.MISSION else []
        legs = legs or [Leg(self.goal(vehicle, ownship), self._speed(vehicle, mode, item))]
        return Route(mode, ownship.position, legs, self._config)

    def follow_changes(self, vehicle: VehicleState, route: Route, position: Vector) -> None:
        """Take up a mission that was replaced, or an item that was chosen, since `route`."""
        found = vehicle.setup.mission_changes, vehicle.mission_item or 0
        if route.mode is Mode.MISSION and found != self._read:
            # The old item numbers mean nothing now. Keep the old goal until the new one is known.
            legs = self.mission_legs(vehicle) or [Leg(route.leg.goal, route.leg.speed)]
            route.replace(legs, position)
            self._read = self._read if vehicle.setup.mission is None else found

    def mission_legs(self, vehicle: VehicleState) -> list[Leg]:
        """From the current waypoint on, up to the first that must be visited.

        PX4 runs the items after a waypoint on reaching it, so passing that one by would take a
        photograph, or drop a load, somewhere else.
        """
        frame, resume_at = vehicle.frame, vehicle.mission_item or 0
        legs: list[Leg] = []
        for item in (vehicle.setup.mission or ())[resume_at:]:
            if item["command"] == Command.CHANGE_SPEED:
                continue
            if frame is None or item["command"] != Command.WAYPOINT or abs(item["x"]) > 90e7:
                break
            goal = position_of(item, frame, frame.altitude - vehicle.home[2])
            legs.append(Leg(goal, self._speed(vehicle, Mode.MISSION, item["seq"]), resume_at))
            resume_at = item["seq"] + 1
            if item["param1"] or not item["autocontinue"]:
                break
        return legs

    def goal(self, vehicle: VehicleState, ownship: Ownship) -> Vector:
        """Where PX4 is flying to."""
        resumed, last = self.resumed
        if last and vehicle.mode_since <= resumed and vehicle.time - resumed < MISLEADING:
            return last.leg.goal
        if vehicle.target_position is not None:
            return vehicle.target_position
        ahead = 0.0 if vehicle.mode is Mode.HOLD else STRAIGHT_ON
        (north, east, down), velocity = ownship.position, self.desired(vehicle, ownship)
        return north + ahead * velocity[0], east + ahead * velocity[1], down

    def _speed(self, vehicle: VehicleState, mode: Mode, item: int) -> float:
        planned = _planned_speed(vehicle, mode, item)
        return (
            self._seen_speed[1]
            if self._seen_speed and self._seen_speed[0] == (mode, planned)
            else planned
        )

    def _watch_speed(self, vehicle: VehicleState, velocity: Vector) -> None:
        """A speed set from the ground is stored nowhere that can be read, so it has to be seen."""
        now, mode = vehicle.time, vehicle.mode
        speed, (since, before) = math.hypot(*velocity[:2]), self._steady
        if abs(speed - before) > STEADY_TOLERANCE * before or abs(velocity[2]) > 0.3 or speed < 0.5:
            self._steady = now, speed
        elif now - since > STEADY:
            planned = _planned_speed(vehicle, mode, vehicle.mission_item or 0)
            differs = abs(speed - planned) > OTHER_SPEED * planned
            self._seen_speed, self._steady = (
                ((mode, planned), speed) if differs else None,
                (now, speed),
            )


def _planned_speed(vehicle: VehicleState, mode: Mode, item: int) -> float:
    earlier = (vehicle.setup.mission or ())[:item] if mode is Mode.MISSION else ()
    speeds = (i["param2"] or 0.0 for i in reversed(earlier) if i["command"] == Command.CHANGE_SPEED)
    speed = next(speeds, 0.0)
    return speed if speed > 0.0 else vehicle.setup.parameters.get("MPC_XY_CRUISE", DEFAULT_SPEED)


def position_of(item: Message, frame: LocalFrame, home_altitude: float) -> Vector:
    altitude = (item["z"] or 0.0) + (
        home_altitude if item["frame"] in protocol.RELATIVE_FRAMES else 0.0
    )
    return frame.to_local(item["x"] * 1e-7, item["y"] * 1e-7, altitude)

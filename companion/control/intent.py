"""Reads what PX4 is trying to do: its desired velocity now, and the route ahead."""

import math

from companion.config import Config
from companion.control.route import Leg, Route
from companion.geodesy import LocalFrame
from companion.model import Ownship, Vector
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import Command, Mode
from companion.px4.session import Session
from companion.px4.telemetry import Telemetry

GUARDED = (Mode.MISSION, Mode.HOLD, Mode.RETURN)
TARGET_TIMEOUT = 1.0  # s
MISLEADING = 3.0  # s after a resume for which PX4's target is only a point nearby
STEADY, STEADY_TOLERANCE = 3.0, 0.02  # s and share: a speed that has settled
OTHER_SPEED = 0.15  # share by which a settled speed must differ from the plan's to be believed
DEFAULT_SPEED = 5.0  # m/s
STRAIGHT_ON = 20.0  # s of flight to aim ahead when PX4's goal is unknown


class Intent:
    def __init__(self, config: Config, telemetry: Telemetry, session: Session) -> None:
        self._config, self._telemetry, self._session = config, telemetry, session
        self.resumed: tuple[float, Route | None] = (-math.inf, None)  # the last hand-back
        self._read = (0, 0)  # the count of mission changes and the item, when the legs were read
        self._steady = (math.inf, 0.0)  # since when, and at what speed
        self._seen_speed: tuple[tuple[Mode, float], float] | None = None

    def desired(self, ownship: Ownship) -> Vector:
        """PX4's own velocity setpoint in an automatic mode, else the present velocity."""
        target = self._telemetry.latest("POSITION_TARGET_LOCAL_NED", ownship.time, TARGET_TIMEOUT)
        mode = self._telemetry.mode(ownship.time)
        if (
            mode not in GUARDED
            or target is None
            or None in (target["vx"], target["vy"], target["vz"])
        ):
            return ownship.velocity
        velocity = (float(target["vx"]), float(target["vy"]), float(target["vz"]))
        self._watch_speed(ownship.time, mode, velocity)
        return velocity

    def route(self, ownship: Ownship, frame: LocalFrame) -> Route:
        """The route that PX4 is on."""
        now, telemetry = ownship.time, self._telemetry
        mode, self._read = (
            telemetry.mode(now),
            (self._session.mission_changes, self._current_item()),
        )
        legs = self.mission_legs(frame) if mode is Mode.MISSION else []
        legs = legs or [Leg(self._goal(ownship, frame), self._speed(mode, self._current_item()))]
        return Route(mode, ownship.position, legs, self._config)

    def follow_changes(self, route: Route, frame: LocalFrame) -> None:
        """Take up a mission that was replaced, or an item that was chosen, since `route`."""
        found = self._session.mission_changes, self._current_item()
        if route.mode is Mode.MISSION and found != self._read:
            # The old item numbers mean nothing now. Keep the old goal until the new one is known.
            route.legs = self.mission_legs(frame) or [Leg(route.leg.goal, route.leg.speed)]
            self._read = self._read if self._session.mission is None else found

    def mission_legs(self, frame: LocalFrame) -> list[Leg]:
        """From the current waypoint on, up to the first that must be visited.

        PX4 runs the items after a waypoint on reaching it, so passing that one by would take a
        photograph, or drop a load, somewhere else.
        """
        items, resume_at = self._session.mission or [], self._current_item()
        home_altitude = frame.altitude - self._telemetry.home[2]
        legs: list[Leg] = []
        for item in items[resume_at:]:
            if item["command"] == Command.CHANGE_SPEED:
                continue
            if item["command"] != Command.WAYPOINT or abs(item["x"]) > 90e7:
                break
            speed = self._speed(Mode.MISSION, item["seq"])
            legs.append(Leg(position_of(item, frame, home_altitude), speed, resume_at))
            resume_at = item["seq"] + 1
            if item["param1"] or not item["autocontinue"]:
                break
        return legs

    def _goal(self, ownship: Ownship, frame: LocalFrame) -> Vector:
        now, telemetry, (resumed, last) = ownship.time, self._telemetry, self.resumed
        if last and telemetry.mode_since <= resumed and now - resumed < MISLEADING:
            return last.leg.goal
        age = min(now - telemetry.mode_since, 2.0)
        target = telemetry.latest("POSITION_TARGET_GLOBAL_INT", now, age)
        if target and target["alt"] is not None and abs(target["lat_int"]) <= 90e7:
            return frame.to_local(target["lat_int"] * 1e-7, target["lon_int"] * 1e-7, target["alt"])
        ahead = 0.0 if telemetry.mode(now) is Mode.HOLD else STRAIGHT_ON
        (north, east, down), velocity = ownship.position, self.desired(ownship)
        return north + ahead * velocity[0], east + ahead * velocity[1], down

    def _current_item(self) -> int:
        current = self._telemetry.latest("MISSION_CURRENT", 0.0, math.inf)
        return int(current["seq"]) if current else 0

    def _speed(self, mode: Mode, item: int) -> float:
        planned = self._planned_speed(mode, item)
        return (
            self._seen_speed[1]
            if self._seen_speed and self._seen_speed[0] == (mode, planned)
            else planned
        )

    def _planned_speed(self, mode: Mode, item: int) -> float:
        earlier = (self._session.mission or [])[:item] if mode is Mode.MISSION else []
        speeds = (
            i["param2"] or 0.0 for i in reversed(earlier) if i["command"] == Command.CHANGE_SPEED
        )
        speed = next(speeds, 0.0)
        return (
            speed if speed > 0.0 else self._telemetry.parameters.get("MPC_XY_CRUISE", DEFAULT_SPEED)
        )

    def _watch_speed(self, now: float, mode: Mode, velocity: Vector) -> None:
        """A speed set from the ground is stored nowhere that can be read, so it has to be seen."""
        speed, (since, before) = math.hypot(*velocity[:2]), self._steady
        if abs(speed - before) > STEADY_TOLERANCE * before or abs(velocity[2]) > 0.3 or speed < 0.5:
            self._steady = now, speed
        elif now - since > STEADY:
            planned = self._planned_speed(mode, self._current_item())
            differs = abs(speed - planned) > OTHER_SPEED * planned
            self._seen_speed, self._steady = (
                ((mode, planned), speed) if differs else None,
                (now, speed),
            )


def position_of(item: Message, frame: LocalFrame, home_altitude: float) -> Vector:
    altitude = (item["z"] or 0.0) + (
        home_altitude if item["frame"] in protocol.RELATIVE_FRAMES else 0.0
    )
    return frame.to_local(item["x"] * 1e-7, item["y"] * 1e-7, altitude)

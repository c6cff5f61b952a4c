"""Where to: v_des from PX4's own intent, or from the route that a takeover interrupted."""

import math
from collections.abc import Sequence

from companion.config import Config
from companion.control import payload
from companion.control.anchor import Anchor
from companion.control.battery import Endurance
from companion.control.intent import GUARDED, Intent
from companion.control.notices import Notice
from companion.control.rejoin import Rejoin
from companion.control.route import Leg, Route, nearest_point
from companion.model import Obstacle, Ownship, Vector
from companion.planning.airspace import Airspace
from companion.planning.envelope import Course
from companion.planning.situation import Situation
from companion.px4.protocol import Mode
from companion.px4.state import VehicleState

LEAST_REACH = 15.0  # m; with battery for less of a detour than this, the app makes none
SAME_PLACE = 30.0  # m


class Navigator:
    def __init__(self, config: Config, goals_spent: bool) -> None:
        """`goals_spent` says that an earlier run of the app began the goals on this flight."""
        self._config, self._intent = config, Intent(config)
        self._configured = config.flight.goals if config.flight.mode == "navigate" else ()
        self._goals = [] if goals_spent else list(self._configured)
        self.goals_spent = self._withheld = goals_spent
        self.navigating = False  # the route is the configured goals
        self.battery_spent = False
        self._anchor, self._endurance = Anchor(), Endurance(config.vehicle)
        self._resumed_at: Vector | None = None  # where a survey was last gone back to

    def wants_control(self, vehicle: VehicleState) -> bool:
        return bool(self._goals) and vehicle.mode is Mode.HOLD

    def note(self, vehicle: VehicleState) -> None:
        self._endurance.note(vehicle)
        # Once the vehicle has landed, goals that a restart withheld may be flown.
        if self.goals_spent and vehicle.landed:
            self.goals_spent = False
            self._goals = list(self._configured) if self._withheld else self._goals
            self._withheld = False

    def cancel_goals(self) -> None:
        self._goals, self.goals_spent = [], bool(self._configured)

    def intended(
        self, vehicle: VehicleState, ownship: Ownship, airspace: Airspace
    ) -> tuple[Vector, Airspace]:
        """v_des while PX4 flies, and the airspace that a manoeuvre would have."""
        desired = self._intent.desired(vehicle, ownship)
        if vehicle.mode not in GUARDED:
            if vehicle.mode is not Mode.OFFBOARD:  # a pilot has taken it elsewhere
                self._anchor.drop()
            return desired, airspace
        leg = self._anchor.follow(ownship.position, self._intent.goal(vehicle, ownship))
        return desired, airspace.about(self.course(vehicle, ownship, leg))

    def begin(self, vehicle: VehicleState, ownship: Ownship) -> tuple[Route, Rejoin]:
        self.navigating, resume_at = self.wants_control(vehicle), None
        if self.navigating:
            self.goals_spent = True
            legs = [Leg(goal, self._config.flight.speed) for goal in self._goals]
            route = Route(Mode.HOLD, ownship.position, legs, self._config)
        else:
            route = self._intent.route(vehicle, ownship)
            route.line = self._anchor.line_to(route.leg.goal) or route.line
            resume_at = self._survey_resumes_at(vehicle, route)
        return route, Rejoin(self._config, route, vehicle.time, resume_at)

    def follow_changes(
        self, vehicle: VehicleState, route: Route, rejoin: Rejoin, position: Vector
    ) -> None:
        line = route.line
        self._intent.follow_changes(vehicle, route, position)
        rejoin.resume_at = rejoin.resume_at if route.line == line else None

    def along(
        self, vehicle: VehicleState, route: Route, ownship: Ownship, obstacles: Sequence[Obstacle]
    ) -> tuple[Course, Notice | None]:
        """While the app flies."""
        notice = route.advance(ownship, obstacles)
        if self.navigating and self._goals:
            self._goals = [leg.goal for leg in route.legs]
        self._anchor.keep(route.line, ownship.position)
        return self.course(vehicle, ownship, route.line), notice

    def may_hand_back(self, route: Route, situation: Situation, stopping: bool) -> bool:
        """As far as the fence and the goals go."""
        ownship, airspace = situation.ownship, situation.airspace
        if route.fenced_off(ownship.position, airspace):
            return False
        return not self.navigating or stopping or route.arrived(ownship, airspace)

    def handed_back(self, now: float, route: Route) -> None:
        self._intent.resumed = now, route

    def course(self, vehicle: VehicleState, ownship: Ownship, leg: tuple[Vector, Vector]) -> Course:
        on_route = nearest_point(*leg, ownship.position)
        detour = math.dist(on_route[:2], ownship.position[:2])
        reach = self._endurance.reach(vehicle, on_route, detour)
        self.battery_spent = reach < (2.0 if self.battery_spent else 1.0) * LEAST_REACH
        return Course(*leg, max(min(reach, self._config.airspace.max_detour), LEAST_REACH))

    def _survey_resumes_at(self, vehicle: VehicleState, route: Route) -> Vector | None:
        surveying = route.mode is Mode.MISSION and payload.triggering(vehicle, route.leg.item)
        if not (surveying and self._config.flight.resume_survey):
            return None
        place = nearest_point(*route.line, route.departure)
        # Going back to the same place again would meet the same aircraft again, for ever.
        if self._resumed_at is not None and math.dist(place, self._resumed_at) < SAME_PLACE:
            return None
        self._resumed_at = place
        del route.legs[1:]
        return place

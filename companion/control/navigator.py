"""Where to: v_des from PX4's own intent, or from the route that a takeover interrupted."""

from collections.abc import Sequence

from companion.config import Config
from companion.control.intent import Intent
from companion.control.notices import Notice
from companion.control.route import Leg, Route
from companion.model import Obstacle, Ownship, Vector
from companion.planning.airspace import Airspace
from companion.planning.situation import Situation
from companion.px4.protocol import Mode
from companion.px4.state import VehicleState


class Navigator:
    def __init__(self, config: Config, goals_spent: bool) -> None:
        """`goals_spent` says that an earlier run of the app began the goals on this flight."""
        self._config, self._intent = config, Intent(config)
        self._configured = config.flight.goals if config.flight.mode == "navigate" else ()
        self._goals = [] if goals_spent else list(self._configured)
        self.goals_spent = self._withheld = goals_spent
        self.navigating = False  # the route is the configured goals

    def wants_control(self, vehicle: VehicleState) -> bool:
        return bool(self._goals) and vehicle.mode is Mode.HOLD

    def note(self, vehicle: VehicleState) -> None:
        """Once the vehicle has landed, goals that a restart withheld may be flown."""
        if self.goals_spent and vehicle.landed:
            self.goals_spent = False
            self._goals = list(self._configured) if self._withheld else self._goals
            self._withheld = False

    def cancel_goals(self) -> None:
        self._goals, self.goals_spent = [], bool(self._configured)

    def intended(self, vehicle: VehicleState, ownship: Ownship) -> Vector:
        return self._intent.desired(vehicle, ownship)

    def begin(self, vehicle: VehicleState, ownship: Ownship) -> Route:
        self.navigating = self.wants_control(vehicle)
        if not self.navigating:
            return self._intent.route(vehicle, ownship)
        self.goals_spent = True
        legs = [Leg(goal, self._config.flight.speed) for goal in self._goals]
        return Route(Mode.HOLD, ownship.position, legs, self._config)

    def follow_changes(self, vehicle: VehicleState, route: Route) -> None:
        self._intent.follow_changes(vehicle, route)

    def along(
        self, route: Route, ownship: Ownship, obstacles: Sequence[Obstacle], airspace: Airspace
    ) -> tuple[Vector, Notice | None]:
        notice = route.advance(ownship, obstacles)
        if self.navigating and self._goals:
            self._goals = [leg.goal for leg in route.legs]
        return route.desired(ownship, airspace), notice

    def may_hand_back(self, route: Route, situation: Situation, stopping: bool) -> bool:
        """As far as the route goes: could PX4 fly on from here?"""
        ownship, airspace = situation.ownship, situation.airspace
        if route.fenced_off(ownship.position, airspace):
            return False
        return not self.navigating or stopping or route.arrived(ownship, airspace)

    def handed_back(self, now: float, route: Route) -> None:
        self._intent.resumed = now, route

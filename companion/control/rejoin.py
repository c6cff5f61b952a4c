"""From a manoeuvre back to the route: it passes the traffic or waits for it, and then rejoins."""

import math
from dataclasses import dataclass, replace

from companion.config import Config
from companion.control.values import ControlOutput, Notice, Phase
from companion.model import Column, Obstacle, Ownship, Vector
from companion.planning.airframes.airframe import Course, Trail, Way
from companion.planning.airspace import Airspace
from companion.planning.clearance import exposure
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.px4.modes import Mode
from companion.px4.route import Route, Waypoint

SAME_GOAL = 2.5  # m
LEAST_PROGRESS = 30.0  # m nearer to the waypoint
# s without progress, and of manoeuvres in them, before it waits
HELD_UP_TIME = 45.0
CHASED_TIME = 20.0
HELD_UP_BY_DRONES = 100.0  # s; by then the planner has tried to get round them on both sides
CLEAR_FOR = 5.0  # s for which the way on must be clear before it leaves again
# Horizons for which the way back must be clear. In the first moment that it is, it only grazes the
# separation: the vehicle would climb toward an airplane that is still overhead.
WAY_BACK_MARGIN = 0.1
MOST_ATTEMPTS = 3  # to go back to one place
MOST_MISSES = 2  # of that place, by a vehicle that must run in to it
SAME_STRETCH = 30.0  # m within which it is the same place
OCCUPIED_WITHIN = 1.3  # × the separation, from a waypoint
WAITING_WITHIN = 6.0  # × the separation, from us to that waypoint
OCCUPIED_PATIENCE = 10.0  # s before an occupied waypoint is given up
LONGEST_GAP = 1.0  # s between two ticks with a position


@dataclass
class Attempts:
    """How often this flight has set out to go back to one place, where it left work undone."""

    place: Vector = (math.inf, math.inf, math.inf)
    count: int = 0


class Rejoin:
    """There is one for each takeover."""

    def __init__(self, config: Config, route: Route, ownship: Ownship, attempts: Attempts) -> None:
        self._config = config
        self._attempts = attempts
        self._trail = Trail([ownship.position])
        self.phase = Phase.ON_ROUTE
        self.go_back_to: Vector | None = None
        self._goal = route.next.position  # at the last progress
        self._nearest = math.inf  # m from it then
        self.progressed = self._blocked = self._now = ownship.time
        self._chased = 0.0
        self._waits_at = ownship.position
        self._steered = ownship  # in the last tick
        self._occupied_since = math.inf
        self._crossed = -math.inf
        self._notices: list[Notice] = []

    def tick(
        self, route: Route, ownship: Ownship, airspace: Airspace, last: ControlOutput
    ) -> tuple[Route, list[Notice]]:
        """Moves on to the next phase and waypoint. Returns what is left of the route."""
        self._notices = []
        position = ownship.position
        situation = last.situation
        self._trail.note(position)
        self._note_lapse(route, ownship, last)
        passed = self.way(route, ownship, airspace).has_passed()
        if passed and route.next.passable and self.go_back_to is None:
            route = route.onward()
        if math.dist(route.next.position, self._goal) > SAME_GOAL or not self._leaves_a_gap(route):
            self.go_back_to = None
        self.way(route, ownship, airspace).follow(self.go_back_to, self.phase is Phase.ON_ROUTE)
        if self.go_back_to is not None and self._trail.misses > MOST_MISSES:
            self._give_up_going_back()
        if situation is not None:
            route = self._unless_occupied(route, situation)
            self._note_progress(route, ownship, situation.manoeuvring)
            self.phase = self._next_phase(route, ownship, airspace, situation, last.calm)
        return route, self._notices

    def work_left_at(self, route: Route) -> Vector | None:
        """Returns the place from which the route would have to be taken up after a fault."""
        working = self.phase is Phase.ON_ROUTE and self._leaves_a_gap(route)
        return route.leg.nearest(self._steered.position) if working else self.go_back_to

    def _note_lapse(self, route: Route, ownship: Ownship, last: ControlOutput) -> None:
        """While the app does not steer, PX4's failsafe may take the vehicle off its route."""
        lapsed = not last.control.flying or ownship.time - self._steered.time > LONGEST_GAP
        if lapsed and self.phase is Phase.ON_ROUTE:
            self.go_back_to = self.work_left_at(route)
            self.phase = Phase.PASSING
        elif lapsed and last.control.flying and self.go_back_to is not None:
            moved = _after_jump(self.go_back_to, self._steered, ownship)
            self.go_back_to = min(self.go_back_to, route.leg.nearest(moved), key=route.leg.share_at)
        self._steered = ownship

    def way(self, route: Route, ownship: Ownship, airspace: Airspace) -> Way:
        return airspace.airframe.way(self._trail, route, ownship, airspace)

    def trajectory(self, route: Route, ownship: Ownship, airspace: Airspace) -> Trajectory:
        way = self.way(route, ownship, airspace)
        if self.phase is Phase.WAITING:
            course = way.waiting(self._waits_at)
        else:
            course = way.onward() if self.phase is Phase.PASSING else way.back(self.go_back_to)
        return _trajectory(course, route, ownship, airspace)

    def _next_phase(
        self, route: Route, ownship: Ownship, airspace: Airspace, situation: Situation, calm: bool
    ) -> Phase:
        config = self._config
        phase = self.phase
        now = ownship.time
        way = self.way(route, ownship, airspace)
        if situation.manoeuvring:
            self._waits_at = ownship.position
            if phase in (Phase.REJOINING, Phase.ON_ROUTE):
                self._leave_route(route, ownship.position)
                phase = Phase.PASSING
        # Also in a manoeuvre: pressing on toward a blocked waypoint is one that never ends.
        if phase is not Phase.ON_ROUTE and self._held_up(situation):
            onward = _trajectory(way.onward(), route, ownship, airspace)
            if exposure(config, situation, onward) >= 1.0:
                self._waits_at = self._waits_at if phase is Phase.WAITING else ownship.position
                phase = Phase.WAITING
                self._blocked = now
            elif phase is Phase.WAITING and now - self._blocked > CLEAR_FOR:
                phase = Phase.PASSING
        if situation.manoeuvring or phase is Phase.WAITING:
            return phase
        barred = phase is Phase.PASSING and self._way_back_barred(
            route, ownship, airspace, situation
        )
        if phase is Phase.PASSING and not calm:
            return phase
        if way.is_back(self.go_back_to):
            self.go_back_to = None
            return Phase.ON_ROUTE
        if barred:
            if self.go_back_to is not None and now - self.progressed > HELD_UP_TIME:
                self._give_up_going_back()
            return phase
        stays_on = phase is Phase.ON_ROUTE and way.is_near()
        return Phase.ON_ROUTE if stays_on else Phase.REJOINING

    def _way_back_barred(
        self, route: Route, ownship: Ownship, airspace: Airspace, situation: Situation
    ) -> bool:
        """True while it crosses the aircraft that is being passed, and for a little longer."""
        config = self._config
        now = ownship.time
        back = self.way(route, ownship, airspace).back(self.go_back_to)
        risk = exposure(config, situation, _trajectory(back, route, ownship, airspace))
        if risk >= 1.0 and risk > exposure(config, situation, situation.trajectory):
            self._crossed = now
        horizon = max((config.of(each.kind).horizon for each in situation.obstacles), default=0.0)
        return now - self._crossed <= WAY_BACK_MARGIN * horizon

    def _held_up(self, situation: Situation) -> bool:
        """True once the traffic has long kept the vehicle from getting any nearer."""
        threats = situation.decision.threats
        by_drones = threats and all(situation.tracks[name].kind == "drone" for name in threats)
        getting_round = by_drones and self.phase is not Phase.WAITING
        patience = HELD_UP_BY_DRONES if getting_round else HELD_UP_TIME
        return situation.ownship.time - self.progressed > patience and self._chased > CHASED_TIME

    def _leaves_a_gap(self, route: Route) -> bool:
        """True if work may be going on along the leg, so that no part of it may be left out."""
        progress = route.next.progress
        if route.mode is not Mode.MISSION or isinstance(route.leg, Column):
            return False
        surveying = progress and progress.trigger and self._config.flight.resume_survey
        return progress is None or progress.unknown or bool(surveying)

    def _leave_route(self, route: Route, position: Vector) -> None:
        """Going back to the same place for ever would meet the same aircraft for ever."""
        if self.phase is Phase.ON_ROUTE and self._leaves_a_gap(route):
            self.go_back_to = route.leg.nearest(position)
        if (place := self.go_back_to) is not None:
            attempts = self._attempts
            again = math.dist(place, attempts.place) < SAME_STRETCH
            attempts.place = place
            attempts.count = attempts.count + 1 if again else 1
            if attempts.count > MOST_ATTEMPTS:
                self._give_up_going_back()

    def _give_up_going_back(self) -> None:
        self.go_back_to = None
        self._notices.append(Notice.SURVEY_GAP)

    def _note_progress(self, route: Route, ownship: Ownship, manoeuvring: bool) -> None:
        """A vehicle that is getting past the traffic is not being chased, however long it takes."""
        now = ownship.time
        goal = route.next.position
        self._chased = self._chased + (now - self._now) * manoeuvring
        self._now = now
        distance = math.dist(ownship.position[:2], goal[:2])
        nearer = self.phase is not Phase.WAITING and distance < self._nearest - LEAST_PROGRESS
        if nearer or math.dist(goal, self._goal) > SAME_GOAL:
            self._goal = goal
            self._nearest = distance
            self.progressed = now
            self._chased = 0.0
            self.phase = Phase.PASSING if self.phase is Phase.WAITING else self.phase

    def _unless_occupied(self, route: Route, situation: Situation) -> Route:
        """Returns the route without its next waypoint, if another aircraft has long sat on that."""
        now = situation.ownship.time
        position = situation.ownship.position
        occupied = any(self._occupies(each, route, position) for each in situation.obstacles)
        self._occupied_since = min(self._occupied_since, now) if occupied else math.inf
        if now - self._occupied_since <= OCCUPIED_PATIENCE:
            return route
        self._occupied_since = math.inf
        if route.next.passable and not route.next.takes_off:
            self._notices.append(Notice.WAYPOINT_SKIPPED)
            return replace(route.onward(), start=route.leg.nearest(position))
        if route.mode is Mode.HOLD and not route.next.takes_off:
            self._notices.append(Notice.GOAL_OCCUPIED)
            return Route(Mode.HOLD, position, (Waypoint(position, route.next.speed),))
        self._notices.append(Notice.WAYPOINT_OCCUPIED)
        return route

    def _occupies(self, obstacle: Obstacle, route: Route, position: Vector) -> bool:
        kind = self._config.of(obstacle.kind)
        goal = route.next.position
        radius = kind.separation_horizontal
        height = kind.separation_vertical
        return math.dist(position, goal) < WAITING_WITHIN * radius and all(
            math.dist(center[:2], goal[:2]) < OCCUPIED_WITHIN * radius
            and obstacle.vertical_miss(goal[2] - center[2]) < 2.0 * OCCUPIED_WITHIN * height
            for center in obstacle.forecast.centers[[0, -1]]
        )


def _trajectory(course: Course, route: Route, ownship: Ownship, airspace: Airspace) -> Trajectory:
    velocity, waypoints, on_leg, flying = course
    start = ownship.position
    return Trajectory(start, velocity, waypoints, route.leg, on_leg, airspace.airframe, flying)


def _after_jump(place: Vector, before: Ownship, after: Ownship) -> Vector:
    """Returns the place, moved as far as the own position has jumped between those two states."""
    elapsed = after.time - before.time
    north, east, down = (
        place[axis]
        + after.position[axis]
        - before.position[axis]
        - elapsed * (before.velocity[axis] + after.velocity[axis]) / 2.0
        for axis in range(3)
    )
    return north, east, down

"""From a manoeuvre back to the route: wait while the way is barred, then rejoin, then hand back."""

import math
from enum import Enum, auto

from companion.config import Config
from companion.control.route import REACHED, Route, nearest_point
from companion.model import Ownship, Vector
from companion.planning.airspace import Airspace
from companion.planning.clearance import is_clear
from companion.planning.guidance import toward
from companion.planning.situation import Situation

LASTING, CHASED = 45.0, 20.0  # s without progress, and of manoeuvres in them, before it settles
PROGRESS = 30.0  # m nearer to the goal
CLEAR_FOR = 5.0  # s for which the way on must be clear before it leaves
NEAR_TERM = 0.35  # share of the look-ahead in which a conflict would come too soon after hand-back
AT_HEIGHT = 0.5  # m; from 0.8 m below its waypoint, PX4 stops to climb
AT_REST = 1.0  # m/s
RETURN_HEIGHT_SPEED = 0.3  # m/s; if the airspace allows no more, the height is as near as it gets
ATTEMPTS = 3  # to reach the place where a survey left its line


class Phase(Enum):
    PASSING = auto()  # on toward the goal, as far as the traffic allows
    SETTLED = auto()  # holding where it is safe
    REJOINING = auto()


class Rejoin:
    """One for each takeover. `resume_at` is where a survey must go on from."""

    def __init__(self, config: Config, route: Route, now: float, resume_at: Vector | None) -> None:
        self._config, self._route, self.resume_at = config, route, resume_at
        self.phase = Phase.PASSING
        self._progressed = self._barred = self._last = now
        self._manoeuvring, self._attempts = 0.0, 0
        self._best = route.leg.goal, math.inf  # the goal, and its distance at the last progress
        self._hold, self._to_line = route.departure, False

    def desired(self, ownship: Ownship, airspace: Airspace) -> Vector:
        route, vehicle, position = self._route, self._config.vehicle, ownship.position
        if self.phase is Phase.SETTLED:
            return toward(position, self._hold, route.leg.speed, vehicle)
        if self.phase is Phase.PASSING or route.fenced_off(position, airspace):
            return route.desired(ownship, airspace)
        target = self.resume_at or nearest_point(*route.line, position)
        aim = target if self.resume_at or self._to_line else route.leg.goal
        north, east, _ = toward(position, (*aim[:2], position[2]), route.leg.speed, vehicle)
        height = -(airspace.band(position).route if aim is not target else -target[2])
        return north, east, toward(position, (*position[:2], height), math.inf, vehicle)[2]

    def advance(self, situation: Situation, calm: bool) -> bool:
        """True once PX4 could fly on from here."""
        now, position = situation.ownship.time, situation.ownship.position
        self._manoeuvring += (now - self._last) * situation.manoeuvring
        self._last = now
        self._note_progress(now, position)
        # Also in a manoeuvre: pressing on toward a barred goal is one that never ends.
        if now - self._progressed > LASTING and self._manoeuvring > CHASED:
            self._settle_or_leave(situation)
        if situation.manoeuvring:
            self._hold = position
            if self.phase is Phase.REJOINING:
                self.phase, self._attempts = Phase.PASSING, self._attempts + 1
                self.resume_at = self.resume_at if self._attempts < ATTEMPTS else None
            return False
        if self.phase is Phase.PASSING and calm:
            self.phase = Phase.REJOINING
        return self.phase is Phase.REJOINING and self._rejoined(situation) and calm

    def _note_progress(self, now: float, position: Vector) -> None:
        """A vehicle that is getting past the traffic is not being chased, however long it takes."""
        goal, (before, best) = self._route.leg.goal, self._best
        distance = math.dist(position[:2], goal[:2])
        if self.phase is not Phase.SETTLED and (goal != before or distance < best - PROGRESS):
            self._best, self._progressed, self._manoeuvring = (goal, distance), now, 0.0

    def _settle_or_leave(self, situation: Situation) -> None:
        now = situation.ownship.time
        if not self._way_on_is_clear(situation, 1.0):
            if self.phase is not Phase.SETTLED:
                self.phase, self._hold = Phase.SETTLED, situation.ownship.position
            self._barred = now
        elif self.phase is Phase.SETTLED and now - self._barred > CLEAR_FOR:
            self.phase = Phase.PASSING

    def _rejoined(self, situation: Situation) -> bool:
        route, ownship, airspace = self._route, situation.ownship, situation.airspace
        position = ownship.position
        # PX4 flies straight to its goal, which from here may lead over trees or into a hill.
        level = (*position[:2], -airspace.band(position).route)
        beside = math.dist(position[:2], nearest_point(*route.line, position)[:2]) > 2.0 * REACHED
        self._to_line = beside and not airspace.keeps_height(level, route.leg.goal)
        if self.resume_at is not None:
            # It comes back against the line, and PX4 would carry that speed on.
            there = math.dist(position[:2], self.resume_at[:2]) < 2.0 * REACHED
            there = there and math.hypot(*ownship.velocity[:2]) < AT_REST
        else:
            there = not self._to_line
        vertical = airspace.limit(ownship, self.desired(ownship, airspace))[2]
        at_height = abs(position[2] - level[2]) < AT_HEIGHT or abs(vertical) < RETURN_HEIGHT_SPEED
        return there and at_height and self._way_on_is_clear(situation, NEAR_TERM)

    def _way_on_is_clear(self, situation: Situation, share: float) -> bool:
        route, (north, east, _) = self._route, situation.ownship.position
        first = self.resume_at or (north, east, -situation.airspace.band((north, east, 0.0)).route)
        goals = [first, *(leg.goal for leg in route.legs)]
        return is_clear(self._config, situation, goals, route.leg.speed, share)

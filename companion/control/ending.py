"""The one rule for ending a takeover: resume the route, hold, or return."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from companion.config import Config
from companion.control.rejoin import LONGEST_GAP
from companion.control.values import Facts, Intent, Notice, Phase
from companion.model import Kind, Ownship
from companion.planning.clearance import exposure, met_while_committed
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.px4.modes import Mode
from companion.px4.resume import Resumption, resume
from companion.px4.returning import way_home
from companion.px4.route import SAME_PLACE

# The share of the look-ahead that must be clear if the app goes on guarding. A later conflict with
# a crewed aircraft leaves time for another takeover.
SOON: dict[Kind, float] = {"drone": 1.0, "crewed": 0.4}
COMMITS_SOON = 40.0  # s; before a transition or a final approach, all of it must be clear
WELL_CLEAR = 0.3  # share of the tolerable risk; at the very limit it would soon take over again
STUCK_PATIENCE = 30.0  # s of standing still that traffic does not explain
DOWNLOAD_PATIENCE = 180.0  # s of that, while the mission is downloaded
LOW_BATTERY_PATIENCE = 10.0  # s for which a low battery waits for traffic


class Ending(NamedTuple):
    resumption: Resumption
    notice: Notice | None = None  # None if the route is resumed
    unfinished: bool = False  # it holds only until the app can go on


class Patience:
    """Says when a takeover can wait no longer for a good moment to end."""

    def __init__(self, now: float) -> None:
        self._seen = self._moved = now
        self._since: Ownship | None = None  # as it was then

    def note(self, situation: Situation, intent: Intent, active: bool) -> None:
        """Only the time counts for which the app has had the vehicle and known where it is."""
        now = situation.ownship.time
        explained = situation.decision.threats or intent.phase is Phase.WAITING
        self._since = self._since or situation.ownship
        moving = situation.airspace.airframe.is_under_way(self._since, situation.ownship)
        if explained or moving or not active or now - self._seen > LONGEST_GAP:
            self._moved = now
            self._since = situation.ownship
        self._seen = now

    def run_out(self, facts: Facts, must_exit: bool, inhibited: bool) -> Notice | None:
        """Returns the notice to give if the takeover must end now, or None if it can wait."""
        if must_exit:
            return Notice.CANNOT_RESUME
        if facts.situation is None:
            return None
        now = facts.vehicle.time
        mission = facts.vehicle.setup.mission
        standing = now - self._moved - facts.situation.airspace.airframe.lap
        if standing > (STUCK_PATIENCE if mission else DOWNLOAD_PATIENCE):
            return Notice.WAY_NOT_CLEAR
        return Notice.CANNOT_RESUME if inhibited else None


def ending(
    config: Config, facts: Facts, calm: bool, forced: Notice | None, must_return: bool
) -> Ending | None:
    """Returns how the takeover ends now, or None if it goes on. A `forced` one always ends."""
    intent = facts.intent
    situation = facts.situation
    if forced:
        return last_resort(config, facts, forced, must_return)
    if situation is None:
        return None
    ready = calm and intent.phase is Phase.ON_ROUTE and intent.settled
    resumption = _resumption(facts, situation) if ready else None
    if resumption and _exposure(config, situation, resumption, SOON) < WELL_CLEAR:
        return Ending(resumption)
    blocked = intent.phase is Phase.WAITING or situation.decision.threats
    held_up = blocked and intent.held_up_for > LOW_BATTERY_PATIENCE
    return _return_home(config, facts, situation) if held_up else None


def last_resort(config: Config, facts: Facts, notice: Notice, must_return: bool) -> Ending:
    """Ends a takeover wherever the vehicle is. The app may not be there for a later conflict.

    If the vehicle `must_return`, a hold would cancel the failsafe that brings it home.
    """
    # A fault may end, and the app may be restarted. Being stuck or switched off is for a person.
    unfinished = notice is Notice.CANNOT_RESUME and facts.vehicle.switch is not False
    home = None
    if (situation := facts.situation) is not None:
        if resumption := _resumption(facts, situation):
            on_route = facts.intent.phase is Phase.ON_ROUTE and facts.intent.settled
            within = on_route or _keeps_envelope(situation, resumption)
            if within and _exposure(config, situation, resumption) < 1.0:
                return Ending(resumption)
            notice = Notice.WAY_NOT_CLEAR
        home = _return_home(config, facts, situation)
    if must_return:
        return Ending(Resumption(Mode.RETURN))
    return home or Ending(Resumption(Mode.HOLD), notice, unfinished)


def _resumption(facts: Facts, situation: Situation) -> Resumption | None:
    vehicle, program, intent, _ = facts
    if intent.route is None or not intent.may_resume:
        return None
    return resume(vehicle, situation.ownship, intent.route, program.setpoint)


def _return_home(config: Config, facts: Facts, situation: Situation) -> Ending | None:
    """Returns a return, if the battery demands one and its whole way is clear."""
    route = facts.intent.route
    if not facts.intent.battery_demands_return or (route and route.next.ends_flight):
        return None
    home = Resumption(Mode.RETURN, tuple(way_home(facts.vehicle, situation.ownship.position)))
    clear = _keeps_airspace(situation, home) and _exposure(config, situation, home) < 1.0
    return Ending(home, Notice.BATTERY_RETURN) if clear else None


def _exposure(
    config: Config,
    situation: Situation,
    resumption: Resumption,
    shares: Mapping[Kind, float] | None = None,
) -> float:
    """Returns the risk on PX4's path, over the risk that is tolerated."""
    ownship = situation.ownship
    leg = situation.trajectory.leg
    airframe = situation.airspace.airframe
    path = Trajectory(ownship.position, ownship.velocity, resumption.path, leg, 1, airframe)
    if met_while_committed(config, situation, path):
        return math.inf
    commits = any(start < COMMITS_SOON for start, _ in path.corners.commitments)
    return exposure(config, situation, path, None if commits else shares)


def _keeps_envelope(situation: Situation, resumption: Resumption) -> bool:
    """True if PX4's path keeps to the airspace until it is back on the route."""
    start = situation.ownship.position
    airspace = situation.airspace
    leg = situation.trajectory.leg
    for waypoint in resumption.path:
        if not airspace.allows(start, start := waypoint.position):
            return False
        if leg is None or math.dist(start, leg.end) < SAME_PLACE or leg.share_at(start) >= 1.0:
            break
    return True


def _keeps_airspace(situation: Situation, resumption: Resumption) -> bool:
    """True if a new route keeps to the airspace, but for its climb and its descent."""
    start = situation.ownship.position
    airspace = situation.airspace
    for waypoint in resumption.path:
        vertical = start[:2] == waypoint.position[:2]
        if not (vertical or airspace.allows_as_route(start, waypoint.position)):
            return False
        start = waypoint.position
    return True

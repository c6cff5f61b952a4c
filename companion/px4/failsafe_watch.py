"""Which failsafe has the vehicle. The heartbeat shows only that there is one."""

import math

from companion.px4.events import EVENT_MESSAGES, WARN, Entry, Events
from companion.px4.failsafe import Cause, Failsafe
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Commands
from companion.px4.telemetry import Telemetry

SAME_MOMENT = 0.2  # s by which an event may precede a heartbeat that does not yet show it
HOLD_OVERRUN = 1.5  # s: PX4 rounds the time for which it holds first, and shows the next mode late
ANSWER_TIME = 1.0  # s for PX4 to name a failsafe
COUNTING_TIME = 4.5  # s, if its events must first be counted, which it does every 3 s
ASKING_INTERVAL = 0.25  # s, and after `ANSWER_TIME` four times that


CAUSES = {  # failsafe_cause_t
    1: Cause.LOST_LINK,
    2: Cause.LOST_LINK,
    4: Cause.CRITICAL_BATTERY,
    5: Cause.EMPTY_BATTERY,
    6: Cause.CRITICAL_BATTERY,  # just enough is left to get home
}
ACTIONS = {5: Mode.HOLD, 6: Mode.RETURN, 7: Mode.LAND}  # failsafe_action_t


class FailsafeWatch:
    def __init__(self, system: int, telemetry: Telemetry) -> None:
        self._commands = Commands(system)
        self._telemetry = telemetry
        self._boots = telemetry.boots
        self._events = Events()
        self._calm_uptime = -math.inf  # PX4's, at the last heartbeat that showed no failsafe
        self._shown_since = math.inf  # when a heartbeat first showed the present one
        self._asked = -math.inf

    def hear(self, message: Message, time: float) -> None:
        """Takes in a message from the autopilot, after the telemetry has."""
        telemetry = self._telemetry
        if telemetry.boots != self._boots:
            self._boots = telemetry.boots
            self._events = Events()
            self._calm_uptime = -math.inf
        if message.name in EVENT_MESSAGES:
            self._events.hear(message, time)
        elif message.name == "HEARTBEAT" and telemetry.failsafe(time):
            self._shown_since = min(self._shown_since, time)
        elif message.name == "HEARTBEAT":
            self._calm_uptime = telemetry.uptime
            self._shown_since = math.inf

    def tick(self, now: float) -> tuple[Failsafe | None, list[Message]]:
        """Returns the failsafe that acts, if any, and a request for the events that name it."""
        telemetry = self._telemetry
        if not telemetry.armed(now):
            return None, []
        entry = self._events.last_entry
        shown = telemetry.failsafe(now)
        if entry and entry.action != WARN and self._is_in_force(entry, shown):
            return self._named(entry, now), []
        if not shown:
            return None, []
        confirmed = self._events.confirmed >= self._shown_since
        if entry and confirmed and telemetry.may_only_warn(now):
            return None, []  # PX4 has announced nothing that acts, so this only warns
        patience = ANSWER_TIME if entry else COUNTING_TIME
        awaited = now - self._shown_since < patience
        cause = Cause.AWAITED if awaited else Cause.UNNAMED
        return Failsafe(cause, telemetry.mode(now), self._shown_since), self._request(now)

    def _is_in_force(self, entry: Entry, shown: bool) -> bool:
        """An event comes at once, and the heartbeat up to a second later."""
        recent = entry.uptime > self._calm_uptime - SAME_MOMENT
        return recent and (shown or entry.arrival > self._telemetry.heard_at("HEARTBEAT"))

    def _named(self, entry: Entry, now: float) -> Failsafe:
        """PX4 says nothing when a failsafe gives way to a lesser one, so the mode must fit."""
        telemetry = self._telemetry
        since = now - max(telemetry.uptime - entry.uptime, 0.0)
        action = ACTIONS.get(entry.action, Mode.OTHER)
        mode = telemetry.mode(now)
        holds_first = mode is Mode.HOLD and now < since + entry.delay + HOLD_OVERRUN
        not_yet_shown = telemetry.heard_at("HEARTBEAT") < entry.arrival + SAME_MOMENT
        if mode is action or holds_first or not_yet_shown:
            cause = CAUSES.get(entry.cause, Cause.UNNAMED)
            return Failsafe(cause, action, since, since + entry.delay)
        return Failsafe(Cause.UNNAMED, mode, since)

    def _request(self, now: float) -> list[Message]:
        urgent = now - self._shown_since < ANSWER_TIME
        interval = ASKING_INTERVAL if urgent else 4.0 * ASKING_INTERVAL
        wanted = self._events.wanted()
        if wanted is None or now - self._asked < interval:
            return []
        self._asked = now
        first, last = wanted
        return [
            self._commands.to_autopilot("REQUEST_EVENT", first_sequence=first, last_sequence=last)
        ]

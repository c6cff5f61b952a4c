"""The control side of the app: turns what it sees into the supervisor's events, and its state
into setpoints and mode requests."""

import math

from companion.config import Config
from companion.control import handback, supervisor
from companion.control.conflict import Conflict, View
from companion.control.intent import Intent
from companion.control.route import Leg, Route
from companion.control.supervisor import Control, Event, State
from companion.model import Ownship, Vector
from companion.planning.shaping import shaped
from companion.px4.message import Message
from companion.px4.protocol import Command, Mode
from companion.px4.requests import Requests, Script
from companion.px4.session import Session
from companion.px4.telemetry import Telemetry
from companion.status.alerts import Alerts, Severity
from companion.surveillance import Lookout

STALL = 0.8  # share of COM_OF_LOSS_T without a setpoint after which streaming must not resume
PRIMING = 0.09  # s of setpoints before PX4 will accept offboard
REQUESTS, REQUEST_SPACING, REQUEST_TIMEOUT = 5, 0.5, 6.0  # for a mode; s; s
POLL, FRESH, ROUND_TRIP = 0.09, 0.25, 0.25  # s


class Helm:
    def __init__(
        self, config: Config, telemetry: Telemetry, session: Session, alerts: Alerts
    ) -> None:
        self._config, self._telemetry, self._alerts = config, telemetry, alerts
        self._intent, self._conflict = Intent(config, telemetry, session), Conflict()
        self._dialogue = Requests(config.flight.system_id)
        self.control = Control()
        self.stop_by: float | None = None  # when a manoeuvre must end because the app is exiting
        self.goals = list(config.flight.goals) if config.flight.mode == "navigate" else []
        self._setpoint: Vector = (0.0, 0.0, 0.0)
        self._route: Route | None = None
        self._interrupted = Mode.OTHER
        self._navigating = self._way_clear = False
        self._requests = 0
        self._restoring: Script[None] | None = None
        self._engaged = self._entered = self._requested = self._streamed = self._polled = -math.inf

    @property
    def idle(self) -> bool:
        return not self.control.engaged and self._restoring is None

    def look(self, ownship: Ownship, lookout: Lookout) -> View:
        route = self._route if self.control.engaged else None
        if route is None:
            desired = self._intent.desired(ownship)
        else:
            if self.control.state is not State.RETURNING:  # then the changes are our own
                self._intent.follow_changes(route, lookout.frame)
            if news := route.advance(ownship, lookout.obstacles):
                self._alerts.set("route", Severity.WARNING, news)
            if self._navigating and self.goals:
                self.goals = [leg.goal for leg in route.legs]
            desired = route.desired(ownship, lookout.airspace)
        return View(ownship, desired, lookout.decide(ownship, desired), lookout)

    def tick(
        self, now: float, view: View | None, able: bool, inbox: list[Message]
    ) -> list[Message]:
        """`able` is false while anything but the own position forbids taking control."""
        self._dialogue.now = now
        self._conflict.note(now, view, self.control.state is State.YIELDED)
        before, events = self.control, self._events(now, view, able and view is not None)
        self.control = supervisor.step(before, events)
        if self.control != before:
            self._enter(before, events, now, view)
        sent = self._stream(now, view) if view and self.control.streaming else []
        if not self.idle and now - self._polled >= POLL:
            self._polled = now  # PX4 would show a change of mode only each second
            sent.append(self._dialogue.commands.command(Command.REQUEST_MESSAGE, 0))
        if self.control.engaged:
            sent += self._request_mode(now)
        elif self._restoring is not None and self._route is not None:
            if self._telemetry.mode(now) is not self._route.mode:
                self._restoring = None
            else:
                sent += self._dialogue.resume(self._restoring, now, inbox)
        return sent

    def _events(self, now: float, view: View | None, able: bool) -> set[Event]:
        telemetry, route = self._telemetry, self._route
        mode, linked = telemetry.mode(now), telemetry.heartbeat(now) is not None
        expected = (Mode.OFFBOARD, self._interrupted, route and route.mode)
        answered = telemetry.heard_at("HEARTBEAT") > self._requested + ROUND_TRIP
        used_up = self._requests >= REQUESTS and now - self._requested > REQUEST_SPACING
        goal_ahead = bool(self.goals) and mode is Mode.HOLD
        overdue = self.stop_by is not None and now >= self.stop_by
        if self.control.state is State.ACTIVE:
            self._way_clear = view is not None and self._is_way_clear(now, view)
        conditions = {
            Event.OVERRIDDEN: linked and (mode not in expected or telemetry.failsafe(now)),
            Event.STALLED: self.control.streaming and self._stalled(now),
            Event.UNABLE: not able,
            Event.OFFBOARD: mode is Mode.OFFBOARD,
            Event.RESUMED: linked and mode is not Mode.OFFBOARD and answered,
            Event.TIMED_OUT: used_up or now - self._entered > REQUEST_TIMEOUT,
            Event.WANTED: goal_ahead or (view is not None and view.manoeuvring),
            Event.FINISHED: self._way_clear or overdue or self._conflict.stuck(now, self._engaged),
            Event.STOPPING: self.stop_by is not None,
            Event.CONFLICT_OVER: self._conflict.over(now),
        }
        return {event for event, holds in conditions.items() if holds}

    def _stalled(self, now: float) -> bool:
        """A setpoint that was sent may not have arrived. Answers to our polls show that it did."""
        telemetry = self._telemetry
        answered = telemetry.heard_at("COMMAND_ACK")
        through = answered if answered > self._engaged else telemetry.last_heard
        limit = STALL * min(telemetry.parameters.get("COM_OF_LOSS_T", 1.0), 1.0)
        return now - min(self._streamed, through) > limit

    def _is_way_clear(self, now: float, view: View) -> bool:
        route, airspace = self._route, view.lookout.airspace
        if route is None or route.fenced_off(view.ownship.position, airspace):
            return False
        if self._navigating and self.stop_by is None and not route.arrived(view.ownship, airspace):
            return False
        return self._conflict.calm(now, view)

    def _enter(self, before: Control, events: set[Event], now: float, view: View | None) -> None:
        self._entered, self._requests = now, 0
        state, route, tell = self.control.state, self._route, self._alerts.set
        if state is State.ENGAGING and view is not None:
            self._begin(now, view)
        elif state is State.ACTIVE:
            tell("control", Severity.WARNING, "has control")
        elif state is State.RETURNING and route is not None:
            if self.control.barred:
                tell("offboard", Severity.CRITICAL, "offboard denied: cannot avoid")
            elif before.state is State.ACTIVE and Event.FINISHED in events:
                self._finish(route)
        elif state is State.STANDBY:
            if before.state is State.RETURNING and route is not None:
                self._handed_back(now, route)
            self._conflict.forget()
            self._alerts.condition("offboard", Severity.INFO, None, "may ask for offboard again")
        elif state is State.YIELDED:
            self.goals = []
            if Event.STALLED in events or events >= {Event.TIMED_OUT, Event.OFFBOARD}:
                tell("control", Severity.CRITICAL, "stopped setpoints: PX4 failsafe")
            elif not before.barred:
                tell("control", Severity.WARNING, "overridden, keeping out")

    def _begin(self, now: float, view: View) -> None:
        self._interrupted, ownship = self._telemetry.mode(now), view.ownship
        self._navigating = bool(self.goals) and self._interrupted is Mode.HOLD
        if self._navigating:
            legs = [Leg(goal, self._config.flight.speed) for goal in self.goals]
            self._route = Route(Mode.HOLD, ownship.position, legs, self._config)
        else:
            self._route = self._intent.route(ownship, view.lookout.frame)
        self._engaged = self._streamed = now
        self._way_clear, self._restoring = False, None

    def _finish(self, route: Route) -> None:
        if self._navigating:
            self.goals = []
        if not self._way_clear:
            route.mode = Mode.HOLD  # resuming would fly into the conflict, or into the fence
            self._alerts.set("route", Severity.CRITICAL, "way on is not clear: holding")

    def _handed_back(self, now: float, route: Route) -> None:
        def restore(go_back: bool) -> Script[None]:
            yield from handback.restore(self._dialogue, self._telemetry, route, go_back)
            self._restoring = None

        self._alerts.set("control", Severity.INFO, f"handed back to {route.mode.name.lower()}")
        self._intent.resumed = now, route
        self._restoring = restore(self._way_clear and not self._navigating)

    def _stream(self, now: float, view: View) -> list[Message]:
        wanted = view.lookout.airspace.limit(view.ownship, view.decision.velocity)
        if self.control.state is State.ENGAGING:  # PX4 is not following yet
            self._setpoint = view.ownship.velocity
        elapsed, self._streamed = min(now - self._streamed, 0.2), now
        self._setpoint = shaped(self._setpoint, wanted, elapsed, self._config.vehicle)
        return [self._dialogue.commands.setpoint(self._setpoint)]

    def _request_mode(self, now: float) -> list[Message]:
        """A mode is asked for only on a fresh heartbeat, lest it undo what the pilot just chose."""
        telemetry, commands, state = self._telemetry, self._dialogue.commands, self.control.state
        due = not self._requests or now - self._requested >= REQUEST_SPACING
        fresh = now - telemetry.heard_at("HEARTBEAT") <= FRESH
        if self._requests >= REQUESTS or not due or not fresh or self._route is None:
            return []
        if state is State.ENGAGING and now - self._entered >= PRIMING:
            sent = [commands.set_mode(Mode.OFFBOARD)]
        elif state is State.RETURNING and telemetry.mode(now) is Mode.OFFBOARD:
            sent = handback.current_item(self._dialogue, telemetry, self._route)
            sent.append(commands.set_mode(self._route.mode))
        else:
            return []
        self._requested, self._requests = now, self._requests + 1
        return sent

"""The control side of the app: turns what it sees into the supervisor's events, and its state
into setpoints and mode requests."""

import math
from dataclasses import dataclass

from companion.config import Config
from companion.flight import handback, supervisor
from companion.flight.alerts import Alerts, Severity
from companion.flight.dialogue import Dialogue, Script
from companion.flight.intent import Intent
from companion.flight.lookout import Lookout
from companion.flight.px4 import Command, Mode
from companion.flight.route import Leg, Route
from companion.flight.session import Session
from companion.flight.supervisor import Control, Event, State
from companion.flight.telemetry import Telemetry
from companion.mavlink import Message
from companion.model import Decision, Ownship, Vector
from companion.planning.shaping import shaped

MANOEUVRE = 0.3  # m/s; a smaller change is not worth interrupting PX4 for
# The way back is clear after this long without any threat; without a manoeuvre, if no threat is
# still closing; or without a manoeuvre at all. In s.
CLEAR_OF_ALL, PASSED, QUIET = 1.5, 3.0, 20.0
CONFLICT_OVER = 5.0  # s
STALL = 0.8  # share of COM_OF_LOSS_T without a setpoint after which streaming must not resume
PRIMING = 0.09  # s of setpoints before PX4 will accept offboard
REQUESTS, REQUEST_SPACING, REQUEST_TIMEOUT = 5, 0.5, 6.0  # for a mode; s; s
POLL, FRESH, ROUND_TRIP = 0.09, 0.25, 0.25  # s


@dataclass(frozen=True, slots=True)
class View:
    """One tick's situation, when the own position is good."""

    ownship: Ownship
    desired: Vector
    decision: Decision
    lookout: Lookout

    @property
    def manoeuvring(self) -> bool:
        return (
            self.decision.status != "clear"
            and math.dist(self.decision.velocity, self.desired) > MANOEUVRE
        )


class Helm:
    def __init__(
        self, config: Config, telemetry: Telemetry, session: Session, alerts: Alerts
    ) -> None:
        self._config, self._telemetry, self._session, self._alerts = (
            config,
            telemetry,
            session,
            alerts,
        )
        self._intent = Intent(config, telemetry, session)
        self._dialogue = Dialogue(config.flight.system_id)
        self.control = Control()
        self.stop_by: float | None = None  # when a manoeuvre must end because the app is exiting
        self.setpoint: Vector = (0.0, 0.0, 0.0)
        self._route: Route | None = None
        self._interrupted = Mode.OTHER
        self._goals = list(config.flight.goals) if config.flight.mode == "navigate" else []
        self._navigating = self._way_clear = False
        self._mission_changes = self._requests = 0
        self._restoring: Script[None] | None = None
        self._conflict: set[str] = set()
        self._entered = self._requested = self._streamed = self._polled = -math.inf
        self._threatened = self._manoeuvred = self._in_conflict = -math.inf

    @property
    def idle(self) -> bool:
        return not self.control.engaged and self._restoring is None

    def look(self, ownship: Ownship, lookout: Lookout) -> View:
        route = self._route if self.control.engaged else None
        if route is None:
            desired = self._intent.desired(ownship)
        else:
            self._follow(route, ownship, lookout)
            desired = route.desired(ownship, lookout.airspace)
        return View(ownship, desired, lookout.decide(ownship, desired), lookout)

    def tick(
        self, now: float, view: View | None, able: bool, inbox: list[Message]
    ) -> list[Message]:
        """`able` is false while anything but the own position forbids taking control."""
        self._dialogue.now = now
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

    def _follow(self, route: Route, ownship: Ownship, lookout: Lookout) -> None:
        if self._mission_changes != self._session.mission_changes and route.mode is Mode.MISSION:
            # The old item numbers mean nothing now. Keep the old goal until the new one is known.
            route.legs = self._intent.mission_legs(lookout.frame) or [
                Leg(route.leg.goal, route.leg.speed)
            ]
            if self._session.mission is not None:
                self._mission_changes = self._session.mission_changes
        if news := route.advance(ownship, lookout.obstacles):
            self._alerts.set("route", Severity.WARNING, news)
        if self._navigating:
            self._goals = [leg.goal for leg in route.legs]

    def _events(self, now: float, view: View | None, able: bool) -> set[Event]:
        telemetry, route, state = self._telemetry, self._route, self.control.state
        mode, linked = telemetry.mode(now), telemetry.heartbeat(now) is not None
        if view is not None:
            self._note_conflict(now, view)
        expected = (Mode.OFFBOARD, self._interrupted, route and route.mode)
        stall = STALL * min(telemetry.parameters.get("COM_OF_LOSS_T", 1.0), 1.0)
        answered = telemetry.heard_at("HEARTBEAT") > self._requested + ROUND_TRIP
        used_up = self._requests >= REQUESTS and now - self._requested > REQUEST_SPACING
        goal_ahead = bool(self._goals) and mode is Mode.HOLD
        overdue = self.stop_by is not None and now >= self.stop_by
        if state is State.ACTIVE:
            self._way_clear = view is not None and self._is_way_clear(now, view)
        conditions = {
            Event.OVERRIDDEN: linked and (mode not in expected or telemetry.failsafe(now)),
            Event.STALLED: self.control.streaming and now - self._streamed > stall,
            Event.UNABLE: not able,
            Event.OFFBOARD: mode is Mode.OFFBOARD,
            Event.RESUMED: linked and mode is not Mode.OFFBOARD and answered,
            Event.TIMED_OUT: used_up or now - self._entered > REQUEST_TIMEOUT,
            Event.WANTED: goal_ahead or (view is not None and view.manoeuvring),
            Event.FINISHED: self._way_clear or overdue,
            Event.STOPPING: self.stop_by is not None,
            Event.CONFLICT_OVER: now - self._in_conflict > CONFLICT_OVER,
        }
        return {event for event, holds in conditions.items() if holds}

    def _note_conflict(self, now: float, view: View) -> None:
        threats = view.decision.threats
        if threats:
            self._threatened = now
        if view.manoeuvring:
            self._manoeuvred = now
            if self.control.state is not State.YIELDED:
                self._conflict.update(threats)
        # The pilot's choice may only have put the conflict off, so it lasts while they close.
        if self.control.state is State.YIELDED and self._conflict.intersection(
            (*threats, *view.lookout.closing(view.ownship))
        ):
            self._in_conflict = now

    def _is_way_clear(self, now: float, view: View) -> bool:
        route, airspace = self._route, view.lookout.airspace
        if route is None or route.fenced_off(view.ownship.position, airspace):
            return False
        if self._navigating and self.stop_by is None and not route.arrived(view.ownship, airspace):
            return False
        closing = set(view.decision.threats).intersection(view.lookout.closing(view.ownship))
        calm = now - self._manoeuvred > (QUIET if closing else PASSED)
        return calm or now - self._threatened > CLEAR_OF_ALL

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
            if self._navigating and self._way_clear:
                self._goals = []
            if before.state is State.ACTIVE and self.stop_by is not None and not self._way_clear:
                route.mode = Mode.HOLD  # resuming would fly into the conflict with nobody watching
        elif (
            before.state is State.RETURNING
            and Event.RESUMED in events
            and Event.OVERRIDDEN not in events
        ):
            self._handed_back()
        elif state is State.YIELDED:
            self._goals = []
            if Event.STALLED in events or (Event.TIMED_OUT in events and Event.OFFBOARD in events):
                tell("control", Severity.CRITICAL, "stopped setpoints: PX4 failsafe")
            else:
                tell("control", Severity.WARNING, "overridden, keeping out")
        if state is State.YIELDED:
            self._in_conflict = now
        elif state is State.STANDBY:
            self._conflict.clear()
            self._alerts.condition("offboard", Severity.INFO, None, "may ask for offboard again")

    def _begin(self, now: float, view: View) -> None:
        self._interrupted, ownship = self._telemetry.mode(now), view.ownship
        self._navigating = bool(self._goals) and self._interrupted is Mode.HOLD
        if self._navigating:
            legs = [Leg(goal, self._config.flight.speed) for goal in self._goals]
            self._route = Route(Mode.HOLD, ownship.position, legs, self._config)
        else:
            self._route = self._intent.route(ownship, view.lookout.frame, self._route)
        self._mission_changes, self._streamed = self._session.mission_changes, now
        self._way_clear, self._restoring = False, None

    def _handed_back(self) -> None:
        route = self._route
        if self.control.barred or self.control.state is State.YIELDED or route is None:
            self._goals = []
            return
        self._alerts.set("control", Severity.INFO, f"handed back to {route.mode.name.lower()}")
        self._restoring = self._restore(route, self._way_clear and not self._navigating)

    def _restore(self, route: Route, go_back: bool) -> Script[None]:
        yield from handback.restore(self._dialogue, self._telemetry, route, go_back)
        self._restoring = None

    def _stream(self, now: float, view: View) -> list[Message]:
        wanted = view.lookout.airspace.limit(view.ownship, view.decision.velocity)
        if self.control.state is State.ENGAGING:  # PX4 is not following yet
            self.setpoint = view.ownship.velocity
        self.setpoint = shaped(
            self.setpoint, wanted, min(now - self._streamed, 0.2), self._config.vehicle
        )
        self._streamed = now
        return [self._dialogue.commands.setpoint(self.setpoint)]

    def _request_mode(self, now: float) -> list[Message]:
        """A mode is asked for only on a fresh heartbeat, lest it undo what the pilot just chose."""
        telemetry, commands, state = self._telemetry, self._dialogue.commands, self.control.state
        sent: list[Message] = []
        due = self._requests < REQUESTS and (
            not self._requests or now - self._requested >= REQUEST_SPACING
        )
        if not due or now - telemetry.heard_at("HEARTBEAT") > FRESH or self._route is None:
            return sent
        if state is State.ENGAGING and now - self._entered >= PRIMING:
            sent.append(commands.set_mode(Mode.OFFBOARD))
        elif state is State.RETURNING and telemetry.mode(now) is Mode.OFFBOARD:
            sent += handback.current_item(self._dialogue, telemetry, self._route)
            sent.append(commands.set_mode(self._route.mode))
        else:
            return sent
        self._requested, self._requests = now, self._requests + 1
        return sent

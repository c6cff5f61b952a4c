"""Who flies: turns what a tick shows into the supervisor's events, and its state into commands."""

import math
from dataclasses import dataclass

from companion.config import Config
from companion.control import handback, payload, supervisor
from companion.control.conflict import Conflict
from companion.control.filter import Filter, Filtering
from companion.control.gate import Gate
from companion.control.navigator import Navigator
from companion.control.notices import Notice
from companion.control.offboard import ModeRequests, SetpointStream
from companion.control.program import MODE_LAG, Arrivals
from companion.control.rejoin import Phase, Rejoin
from companion.control.route import Route
from companion.control.supervisor import Control, Event, State
from companion.model import Obstacle, Ownship, Vector
from companion.planning.airspace import Airspace
from companion.planning.situation import Situation
from companion.px4.message import Message
from companion.px4.protocol import Commands, Mode
from companion.px4.state import VehicleState

PRIMING = 0.09  # s of setpoints before PX4 will accept offboard


@dataclass(frozen=True, slots=True)
class ControlOutput:
    control: Control
    commands: tuple[Message, ...]  # a setpoint comes first
    notices: tuple[Notice, ...]
    hands_back_to: Mode | None  # of the present takeover, or the last
    in_conflict_for: float  # s of a takeover that traffic is still prolonging, else 0
    settled: bool  # it is waiting in a safe place
    goals_spent: bool  # the configured goals were begun or cancelled on this flight
    stopped: bool  # told to exit, and with nothing left to do
    gate: Gate  # for the program's setpoints, in `filter` mode
    filtering: Filtering
    foreign_offboard: bool  # PX4 is in an offboard flight that is not the app's own


@dataclass(slots=True)
class _Takeover:
    interrupted: Mode
    route: Route
    rejoin: Rejoin
    stream: SetpointStream
    resumes_survey: bool
    way_clear: bool = False


class Controller:
    def __init__(self, config: Config, goals_spent: bool) -> None:
        self._config, self._commands = config, Commands(config.flight.system_id)
        self._navigator, self._conflict = Navigator(config, goals_spent), Conflict()
        self._requests = ModeRequests(config.flight.system_id)
        self.control = Control()
        self._takeover: _Takeover | None = None  # the present one, or the last
        self._restoration: handback.Restoration | None = None
        self._obstacles: tuple[Obstacle, ...] = ()  # of the last tick
        self._stop_by: float | None = None  # when a manoeuvre must end because the app is exiting
        self._notices: list[Notice] = []
        self._withholding = goals_spent  # and the operator has not been told
        self._filter = Filter(config)  # idle unless a program sends setpoints
        self._asked_offboard = False  # and PX4 may still be in it, or in its failsafe
        self._last_engaged = -math.inf
        self._program_flies = False

    def hear(self, vehicle: VehicleState, own: Arrivals, sent: Arrivals) -> None:
        """First in each tick. `own` is from the autopilot, and `sent` from the user's program."""
        program = self._filter.program
        program.hear(vehicle, own, sent)
        if program.claims and self.control.engaged:
            # A hand-back would now end the program's flight. The filter carries on the manoeuvre.
            self.control, self._asked_offboard = Control(), False
        elif self.control.engaged:
            self._last_engaged = vehicle.time
        elif vehicle.mode is Mode.OFFBOARD:
            self._asked_offboard &= vehicle.mode_since < self._last_engaged + MODE_LAG
        elif vehicle.linked and not vehicle.failsafe:
            self._asked_offboard = False
        self._program_flies = program.flies(vehicle) and not self._has_offboard

    @property
    def _has_offboard(self) -> bool:
        return self.control.engaged or self._asked_offboard

    @property
    def offboard_obstacle(self) -> str | None:
        """Why the app could not steer an offboard flight, in words for the operator."""
        program = self._filter.program
        if self.control.engaged:
            return None
        if self._filter.state is Filtering.WITHHELD or self._asked_offboard:
            return "offboard mode"
        if not self._program_flies:
            return "another program flies"
        if not program.steerable:
            return "setpoint type"
        return None if program.wish else "position unknown"

    def stop(self, now: float) -> None:
        """Hand back, so that the app can exit. Asking again cuts a manoeuvre short."""
        first = self._stop_by is None
        self._stop_by = now + self._config.flight.shutdown_grace if first else now

    def intend(
        self, vehicle: VehicleState, ownship: Ownship, airspace: Airspace
    ) -> tuple[Vector, Airspace]:
        """v_des, and the airspace about the route. Planning needs both before `tick`."""
        wish = self._filter.program.wish
        if self._program_flies and wish and (leg := self._filter.leg(ownship)):
            return wish.velocity, airspace.about(self._navigator.course(vehicle, ownship, leg))
        if self._takeover is None or not self.control.engaged:
            return self._navigator.intended(vehicle, ownship, airspace)
        route, rejoin = self._takeover.route, self._takeover.rejoin
        if self.control.state is not State.RETURNING:  # then the changes are our own
            self._navigator.follow_changes(vehicle, route, rejoin, ownship.position)
        course, notice = self._navigator.along(vehicle, route, ownship, self._obstacles)
        self._notices += [notice] if notice else []
        airspace = airspace.about(course)
        return rejoin.desired(ownship, airspace), airspace

    @property
    def battery_spent(self) -> bool:
        """Any detour would leave too little to get home."""
        return self._navigator.battery_spent

    def tick(self, vehicle: VehicleState, situation: Situation | None, able: bool) -> ControlOutput:
        """`able` is false while anything but the own position forbids taking control."""
        self._obstacles = situation.obstacles if situation else self._obstacles
        self._navigator.note(vehicle)
        if self._withholding and vehicle.airborne:
            self._notices += [Notice.GOALS_SPENT] if self._navigator.goals_spent else []
            self._withholding = False
        self._conflict.note(vehicle.time, situation, self.control.state is State.YIELDED)
        gate = self._filter_tick(vehicle, situation, able)
        able = able and not self._program_flies
        before, events = self.control, self._events(vehicle, situation, able)
        self.control = supervisor.step(before, events)
        if self.control != before:
            self._enter(before, events, vehicle, situation)
        commands = self._command(vehicle, situation) + self._filter.program.requests(vehicle)
        filtering = self._filter.state
        finishing = filtering is Filtering.AVOIDING and vehicle.time < (self._stop_by or 0.0)
        active = self._takeover if self.control.state is State.ACTIVE else None
        settled = active is not None and active.rejoin.phase is Phase.SETTLED
        notices, self._notices = tuple(self._notices), []
        return ControlOutput(
            self.control,
            tuple(commands),
            notices,
            self._takeover.route.mode if self._takeover else None,
            self._conflict.lasted(vehicle.time, settled) if active else 0.0,
            settled,
            self._navigator.goals_spent,
            self._stop_by is not None and not self._busy and not finishing,
            # A program streams before it asks for offboard, which would fight a takeover.
            Gate(vehicle.time, shut=True) if self._has_offboard else gate,
            filtering,
            vehicle.mode is Mode.OFFBOARD and not self._has_offboard,
        )

    def _filter_tick(self, vehicle: VehicleState, situation: Situation | None, able: bool) -> Gate:
        calm = situation is not None and self._conflict.calm(situation)
        gate, notice = self._filter.tick(vehicle, situation, self._program_flies, able, calm)
        self._notices += [notice] if notice else []
        if notice is Notice.OVERRIDDEN:  # a takeover would undo the mode that the pilot chose
            self.control = Control(State.YIELDED)
        elif notice is Notice.PROGRAM_FLIES:
            self._conflict.forget()
        return gate

    @property
    def _busy(self) -> bool:
        return self.control.engaged or not (self._restoration is None or self._restoration.done)

    def _events(self, vehicle: VehicleState, situation: Situation | None, able: bool) -> set[Event]:
        now, mode, takeover = vehicle.time, vehicle.mode, self._takeover
        wanted = self._navigator.wants_control(vehicle) or (situation and situation.manoeuvring)
        conditions = {
            Event.UNABLE: not able or situation is None,
            Event.OFFBOARD: mode is Mode.OFFBOARD,
            Event.WANTED: wanted,
            Event.STOPPING: self._stop_by is not None,
            Event.CONFLICT_OVER: self._conflict.over(now),
        }
        if takeover is not None and self.control.engaged:
            if self.control.state is State.ACTIVE:
                takeover.way_clear = situation is not None and self._way_clear(takeover, situation)
            expected = (Mode.OFFBOARD, takeover.interrupted, takeover.route.mode)
            overdue = self._stop_by is not None and now >= self._stop_by
            settled = takeover.rejoin.phase is Phase.SETTLED
            stuck = self._conflict.stuck(now, takeover.stream.started, settled)
            elsewhere = vehicle.linked and mode is not Mode.OFFBOARD
            # Offboard that comes before the app has asked for it is another program's.
            foreign = mode is Mode.OFFBOARD and not self._asked_offboard
            overridden = mode not in expected or vehicle.failsafe or foreign
            conditions |= {
                Event.OVERRIDDEN: vehicle.linked and overridden,
                Event.STALLED: self.control.streaming and takeover.stream.stalled(vehicle),
                Event.RESUMED: elsewhere and self._requests.answered(vehicle),
                Event.TIMED_OUT: self._requests.timed_out(now),
                Event.FINISHED: takeover.way_clear or overdue or stuck,
            }
        return {event for event, holds in conditions.items() if holds}

    def _way_clear(self, takeover: _Takeover, situation: Situation) -> bool:
        stopping, calm = self._stop_by is not None, self._conflict.calm(situation)
        rejoined = takeover.rejoin.advance(situation, calm)
        if takeover.resumes_survey and takeover.rejoin.resume_at is None:
            takeover.resumes_survey = False
            self._notices.append(Notice.SURVEY_GAP)
        return rejoined and self._navigator.may_hand_back(takeover.route, situation, stopping)

    def _enter(
        self,
        before: Control,
        events: set[Event],
        vehicle: VehicleState,
        situation: Situation | None,
    ) -> None:
        self._requests.restart(vehicle.time)
        state, takeover, tell = self.control.state, self._takeover, self._notices.append
        if state is State.ENGAGING and situation is not None:
            route, rejoin = self._navigator.begin(vehicle, situation.ownship)
            stream = SetpointStream(self._config, vehicle.time)
            survey = self._config.flight.resume_survey and payload.triggering(
                vehicle, route.leg.item
            )
            self._takeover = _Takeover(vehicle.mode, route, rejoin, stream, bool(survey))
            self._restoration = None
        elif state is State.ACTIVE:
            tell(Notice.HAS_CONTROL)
        elif state is State.RETURNING and takeover is not None:
            if self.control.barred:
                tell(Notice.OFFBOARD_DENIED)
            elif before.state is State.ACTIVE and Event.FINISHED in events:
                self._finish(takeover)
        elif state is State.STANDBY:
            if before.state is State.RETURNING and takeover is not None:
                self._handed_back(vehicle, takeover)
            self._conflict.forget()
            tell(Notice.MAY_ASK_AGAIN)
        elif state is State.YIELDED:
            self._navigator.cancel_goals()
            if Event.STALLED in events or events >= {Event.TIMED_OUT, Event.OFFBOARD}:
                tell(Notice.SETPOINTS_STOPPED)
            elif not before.barred:
                tell(Notice.OVERRIDDEN)

    def _finish(self, takeover: _Takeover) -> None:
        if self._navigator.navigating:
            self._navigator.cancel_goals()
        if not takeover.way_clear:  # resuming would fly into the conflict, or into the fence
            takeover.route.mode = Mode.HOLD
            self._notices.append(Notice.WAY_NOT_CLEAR)

    def _handed_back(self, vehicle: VehicleState, takeover: _Takeover) -> None:
        self._notices.append(Notice.HANDED_BACK)
        self._navigator.handed_back(vehicle.time, takeover.route)
        go_back = takeover.way_clear and not self._navigator.navigating
        self._restoration = handback.Restoration(
            self._config.flight.system_id, vehicle, takeover.route, go_back
        )

    def _command(self, vehicle: VehicleState, situation: Situation | None) -> list[Message]:
        state, takeover, requests = self.control.state, self._takeover, self._requests
        if takeover is None or not self._busy:
            return []
        sent = requests.poll(vehicle.time)
        if situation is not None and self.control.streaming:
            sent.insert(0, takeover.stream.next(situation, followed=state is not State.ENGAGING))
        if state is State.ENGAGING:
            if vehicle.time - requests.since >= PRIMING and requests.take_turn(vehicle):
                sent.append(self._commands.set_mode(Mode.OFFBOARD))
                self._asked_offboard = True
        elif state is State.RETURNING:
            if vehicle.mode is Mode.OFFBOARD and requests.take_turn(vehicle):
                sent += handback.current_item(self._commands, vehicle, takeover.route)
                sent.append(self._commands.set_mode(takeover.route.mode))
        elif self._restoration is not None:
            sent += self._restoration.tick(vehicle)
        return sent

"""All that control remembers between ticks. It is built afresh for each flight."""

import math
from collections.abc import Callable

from companion.config import Config
from companion.control.memo import Memo, Unfinished
from companion.control.navigator import Navigator
from companion.control.takeover import Takeover
from companion.control.values import ControlOutput, Facts
from companion.model import Ownship
from companion.planning.airspace import Airspace
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.px4.program import ProgramState
from companion.px4.state import VehicleState

Assess = Callable[[Ownship, Trajectory, Airspace], Situation]

MEMO_INTERVAL = 1.0  # s after which the memo is renewed, if the state of control is the same


class Controller:
    def __init__(self, config: Config, memo: Memo | None = None) -> None:
        """`memo` is from an earlier run of the app."""
        self._config = config
        self._earlier = memo.unfinished if memo else None
        self._memo = memo or Memo()
        self._noted = -math.inf
        self.navigator = Navigator(config, self._memo.goals_spent)
        self.takeover = Takeover(config)
        self._control = self.takeover.last.control  # when the memo was last renewed
        self._phase = True, False  # armed and landed; an app that starts in the air changes neither

    def current(self, vehicle: VehicleState) -> "Controller":
        """Returns this, or a new one on arming, lifting off, touching down or disarming."""
        phase = vehicle.armed, vehicle.landed
        if vehicle.linked and phase != self._phase:
            fresh = Controller(self._config)
            fresh._phase = phase
            return fresh
        if self._earlier and vehicle.linked and vehicle.frame and vehicle.ownship:
            earlier = self._earlier.moved_to(vehicle.frame)
            self._earlier = None
            if earlier.is_of_this_flight(vehicle):
                self.navigator.take_up(vehicle, earlier)
                self.takeover.take_up(vehicle, earlier)
        return self

    def tick(
        self,
        vehicle: VehicleState,
        program: ProgramState,
        airspace: Airspace,
        assess: Assess,
        check_failed: bool = False,
        stop_by: float = math.inf,
    ) -> tuple[Facts, ControlOutput]:
        """Runs the navigator, the avoidance and the takeover. Flight and the studies share this."""
        intent = self.navigator.tick(vehicle, program, airspace, self.takeover.last)
        situation = None
        if vehicle.ownship is not None and intent.trajectory is not None:
            situation = assess(vehicle.ownship, intent.trajectory, intent.airspace)
        facts = Facts(vehicle, program, intent, situation)
        return facts, self.takeover.tick(facts, check_failed, stop_by)

    def memo(self, vehicle: VehicleState) -> Memo:
        """Returns what a restart would need now."""
        control = self.takeover.last.control
        due = control != self._control or vehicle.time - self._noted >= MEMO_INTERVAL
        if due and self._earlier is None:
            self._control = control
            self._noted = vehicle.time
            self._memo = Memo(self.navigator.goals_spent, self._unfinished(vehicle))
        return self._memo

    def _unfinished(self, vehicle: VehicleState) -> Unfinished | None:
        last = self.takeover.last
        frame = vehicle.frame
        if frame is None or last.control.denied:
            return None
        blank = Unfinished((frame.latitude, frame.longitude, frame.altitude), vehicle.uptime)
        if last.kept_out:
            return self.takeover.noted(blank)
        routed = self.navigator.noted(vehicle, blank) if last.control.engaged else None
        return routed and self.takeover.noted(routed)

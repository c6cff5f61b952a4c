"""Which failsafe is in force, given the hazards and the user's choices. No I/O and no clock."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from companion.px4.modes import Mode
from sitl.standin.hazards import OFFBOARD_LOSS, Action, Cause, Hazard
from sitl.standin.quirks import Quirks

MODES = {
    # The stand-in has one mode that is flown by hand.
    Action.POSITION: Mode.POSITION,
    Action.ALTITUDE: Mode.POSITION,
    Action.STABILISED: Mode.POSITION,
    Action.HOLD: Mode.HOLD,
    Action.RETURN: Mode.RETURN,
    Action.LAND: Mode.LAND,
}
CAN_BE_TAKEN_OVER = (Action.HOLD, Action.RETURN, Action.LAND)
NO_HOLD = 0.1  # s of COM_FAIL_ACT_T, up to which it counts as none
RECOVERY = 0.25  # s of the first hold that each second without one gives back


class Notice(NamedTuple):
    """What PX4 tells its user of a failsafe."""

    intended: Mode
    action: Action
    cause: Cause
    delay: float | None = None  # s for which it holds before that action


class Failsafe:
    def __init__(self, parameters: Mapping[str, float], quirks: Quirks) -> None:
        self._parameters = parameters
        self._quirks = quirks
        self.notices: list[Notice] = []  # that are not yet announced
        self.reset()

    def reset(self) -> None:
        """Arming and disarming end every failsafe."""
        self.action = Action.NONE
        self.taken_over = False
        self._hazards: dict[str, Hazard] = {}
        self._over: set[str] = set()  # hazards that are kept only because they latch
        self._hold_left = 0.0  # s
        self._hold_used = 0.0  # s, by which a failsafe that comes and goes holds for less

    @property
    def at_rest(self) -> bool:
        """While this is true and there is no hazard, an update would change nothing."""
        return not (self.action or self._hazards or self._hold_left or self._hold_used)

    def parameters_changed(self) -> None:
        """A change of any parameter gives the first hold its full time back."""
        self._hold_used = 0.0

    def mode(self, intended: Mode) -> Mode:
        return MODES.get(self.action, intended)

    def update(
        self,
        hazards: Iterable[Hazard],
        intended: Mode,
        dt: float,
        *,
        chosen: bool = False,
        sticks_moved: bool = False,
    ) -> Mode:
        """Returns the intended mode, which the sticks can change.

        `chosen` says that a mode was asked for, even if it was the intended one already.
        """
        if chosen or self.taken_over:
            for name in self._over:
                del self._hazards[name]
        self._hold_left = max(self._hold_left - dt, 0.0)
        new = self._take_in(hazards)
        if self.action > Action.HOLD or self.taken_over:
            self._hold_left = 0.0

        # Of two that ask for the same action, the later one is named.
        worst = max(reversed(self._hazards.values()), key=_action_of, default=_NO_HAZARD)
        holding = self._holds_before(worst.action)
        action = Action.HOLD if holding else worst.action
        by_sticks = sticks_moved and not holding and self._yields_to_sticks()
        by_choice = chosen and self._yields_to_choice(action)
        wanted = self.taken_over or by_choice or by_sticks
        taken_over = wanted and action in CAN_BE_TAKEN_OVER
        if taken_over and by_sticks and not self.taken_over:
            intended = Mode.POSITION
        if taken_over:
            action = self._action_in_takeover(intended)
            holding = False
        elif worst.action is Action.RETURN and self._needs_no_return(intended):
            action = Action.WARN
            holding = False

        if holding and worst.action:
            notice = Notice(intended, worst.action, worst.cause, self._hold_left)
        else:
            notice = Notice(intended, action, worst.cause)
        self._announce(notice, action, new)
        self._count_hold(holding, dt)
        self.action = action
        self.taken_over = taken_over
        return intended

    def _take_in(self, hazards: Iterable[Hazard]) -> list[Hazard]:
        """Returns those that are new. A new one ends a takeover, unless it is mild."""
        present = {hazard.name: hazard for hazard in hazards if hazard.action}
        new = [hazard for name, hazard in present.items() if name not in self._hazards]
        kept = {
            name: hazard
            for name, hazard in self._hazards.items()
            if hazard.latches or name in present
        }
        self._hazards = kept | present
        self._over = kept.keys() - present.keys()
        hold = self._parameters["COM_FAIL_ACT_T"]
        for hazard in new:
            holds = hazard.holds_first and hazard.action > Action.WARN and hold > NO_HOLD
            if holds and not self._hold_left:
                self._hold_left = max(hold - self._hold_used, 0.0)
            if hazard.action >= Action.HOLD:
                self.taken_over = False
        return new

    def _holds_before(self, action: Action) -> bool:
        if not self._hold_left or self.taken_over or action >= Action.DISARM:
            return False
        if action is Action.NONE:
            return self._quirks.holds_after_recovery
        if action is Action.WARN:
            return self._quirks.holds_before_warning
        return action is not Action.HOLD or self._quirks.holds_before_hold

    def _yields_to_sticks(self) -> bool:
        holds = self._parameters["COM_FAIL_ACT_T"] > NO_HOLD
        return all(
            hazard.yields_to_sticks and (holds or not hazard.holds_first)
            for hazard in self._hazards.values()
        )

    def _yields_to_choice(self, action: Action) -> bool:
        """A choice that comes together with a failsafe does not take over from it."""
        if self._quirks.yields_while_action_changes:
            return self.action > Action.WARN
        return self.action is action

    def _action_in_takeover(self, intended: Mode) -> Action:
        """Offboard cannot be flown without setpoints, whoever has taken over."""
        if intended is Mode.OFFBOARD and OFFBOARD_LOSS in self._hazards:
            return self._hazards[OFFBOARD_LOSS].action
        return Action.WARN

    def _needs_no_return(self, intended: Mode) -> bool:
        returning = intended is Mode.RETURN and self._quirks.keeps_chosen_return
        return returning or intended is Mode.LAND

    def _announce(self, notice: Notice, action: Action, new: list[Hazard]) -> None:
        if action > self.action:
            self.notices.append(notice)
        elif self._quirks.warns_of_every_hazard:
            if new:
                self.notices.append(Notice(notice.intended, Action.WARN, new[-1].cause))
        elif any(hazard.action is Action.WARN for hazard in new):
            self.notices.append(notice)

    def _count_hold(self, holding: bool, dt: float) -> None:
        if holding:
            self._hold_used = min(self._hold_used + dt, self._parameters["COM_FAIL_ACT_T"])
        else:
            self._hold_used = max(self._hold_used - RECOVERY * dt, 0.0)


_NO_HAZARD = Hazard("", Action.NONE)


def _action_of(hazard: Hazard) -> Action:
    return hazard.action

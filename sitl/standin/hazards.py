"""What can go wrong in flight, and the action that PX4's parameters ask for in each case."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

from companion.px4.modes import Mode
from sitl.standin.quirks import Quirks


class Action(IntEnum):
    """The numbers are those in PX4's events. The highest action wins."""

    NONE = 0
    WARN = 1
    POSITION = 2
    ALTITUDE = 3
    STABILISED = 4
    HOLD = 5
    RETURN = 6
    LAND = 7
    DISARM = 9
    TERMINATE = 10


class Cause(IntEnum):
    """The numbers are those in PX4's events."""

    GENERIC = 0
    RC_LOSS = 1
    LINK_LOSS = 2
    LOW_BATTERY = 3
    CRITICAL_BATTERY = 4
    EMERGENCY_BATTERY = 5


class Hazard(NamedTuple):
    name: str
    action: Action
    cause: Cause = Cause.GENERIC
    latches: bool = False  # it outlasts its cause, until a mode is chosen
    holds_first: bool = True  # for COM_FAIL_ACT_T
    yields_to_sticks: bool = True  # as it always does to a chosen mode


class Troubles(NamedTuple):
    """What is wrong with the vehicle now."""

    rc_lost: bool = False  # after there was a transmitter in this flight
    link_lost: bool = False
    outside_fence: bool = False
    battery: Cause | None = None
    setpoints_lost: bool = False  # while Offboard is the chosen mode
    quad_chuted: bool = False


OFFBOARD_LOSS = "offboard loss"
BY_HAND = (Action.POSITION, Action.ALTITUDE, Action.STABILISED)
LINK_ACTIONS = {  # NAV_DLL_ACT and NAV_RCL_ACT
    1: Action.HOLD,
    2: Action.RETURN,
    3: Action.LAND,
    5: Action.TERMINATE,
    6: Action.DISARM,
}
FENCE_ACTIONS = {  # GF_ACTION
    1: Action.WARN,
    2: Action.HOLD,
    3: Action.RETURN,
    4: Action.TERMINATE,
    5: Action.LAND,
}
OFFBOARD_ACTIONS = {  # COM_OBL_RC_ACT
    1: Action.ALTITUDE,
    2: Action.STABILISED,
    3: Action.RETURN,
    4: Action.LAND,
    5: Action.HOLD,
    6: Action.TERMINATE,
    7: Action.DISARM,
}
QUAD_CHUTE_ACTIONS = {0: Action.RETURN, 1: Action.LAND, 2: Action.HOLD}  # COM_QC_ACT
QUAD_CHUTE_MODES = (Mode.MISSION, Mode.HOLD, Mode.TAKEOFF)  # in any other, PX4 does not act on one
BATTERY_ACTIONS = {  # by the level, and then by COM_LOW_BAT_ACT; anything else warns
    Cause.LOW_BATTERY: {},
    Cause.CRITICAL_BATTERY: {1: Action.RETURN, 2: Action.LAND, 3: Action.RETURN},
    Cause.EMERGENCY_BATTERY: {1: Action.RETURN, 2: Action.LAND, 3: Action.LAND},
}
# The bit of each mode in COM_RCL_EXCEPT and COM_DLL_EXCEPT.
EXCEPTION_BITS = {Mode.MISSION: 1, Mode.HOLD: 2, Mode.TAKEOFF: 2, Mode.OFFBOARD: 4}
WIDER_EXCEPTION_BITS = EXCEPTION_BITS | {Mode.RETURN: 2, Mode.LAND: 2}


def battery_level(left: float, parameters: Mapping[str, float]) -> Cause | None:
    """Returns None for a battery that is not even low."""
    if left < parameters["BAT_EMERGEN_THR"]:
        return Cause.EMERGENCY_BATTERY
    if left < parameters["BAT_CRIT_THR"]:
        return Cause.CRITICAL_BATTERY
    if left < parameters["BAT_LOW_THR"]:
        return Cause.LOW_BATTERY
    return None


def hazards_of(
    troubles: Troubles,
    intended: Mode,
    has_sticks: bool,
    parameters: Mapping[str, float],
    quirks: Quirks,
) -> Iterator[Hazard]:
    """The exceptions go by the mode that was chosen, and not by the one that is flown."""
    bits = WIDER_EXCEPTION_BITS if quirks.excepts_all_automatic_modes else EXCEPTION_BITS
    bit = bits.get(intended, 0)
    on_rc_loss = LINK_ACTIONS.get(int(parameters["NAV_RCL_ACT"]), Action.NONE)
    if troubles.rc_lost and not int(parameters["COM_RCL_EXCEPT"]) & bit:
        yield _lost_link(Cause.RC_LOSS, on_rc_loss, quirks)
    excepted = intended is Mode.LAND or int(parameters.get("COM_DLL_EXCEPT", 0)) & bit
    if troubles.link_lost and not excepted:
        action = LINK_ACTIONS.get(int(parameters["NAV_DLL_ACT"]), Action.NONE)
        yield _lost_link(Cause.LINK_LOSS, action, quirks)
    if troubles.quad_chuted and intended in QUAD_CHUTE_MODES:
        action = QUAD_CHUTE_ACTIONS.get(int(parameters["COM_QC_ACT"]), Action.WARN)
        yield Hazard("quad-chute", action, latches=action is not Action.WARN)
    if troubles.outside_fence:
        yield _breach(FENCE_ACTIONS.get(int(parameters["GF_ACTION"]), Action.NONE))
    if level := troubles.battery:
        action = BATTERY_ACTIONS[level].get(int(parameters["COM_LOW_BAT_ACT"]), Action.WARN)
        yield Hazard(level.name, action, level)
    if troubles.setpoints_lost:
        action = OFFBOARD_ACTIONS.get(int(parameters["COM_OBL_RC_ACT"]), Action.POSITION)
        if action in BY_HAND and quirks.needs_sticks_to_fall_back and not has_sticks:
            action = on_rc_loss
        yield Hazard(OFFBOARD_LOSS, action, holds_first=False)


def _lost_link(cause: Cause, action: Action, quirks: Quirks) -> Hazard:
    latches = action is Action.RETURN or quirks.latches_every_link_action
    return Hazard(cause.name, action, cause, latches)


def _breach(action: Action) -> Hazard:
    stops = action is Action.HOLD
    return Hazard(
        "fence",
        action,
        latches=action >= Action.HOLD,
        holds_first=not stops,
        yields_to_sticks=not stops,
    )

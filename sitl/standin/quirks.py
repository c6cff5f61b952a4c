"""Where PX4's releases fly differently. Read from each release's source."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quirks:
    climbs_as_take_off: bool  # the climb on resuming a mission shows as a take-off
    levels_gimbal: bool  # on leaving a mission, and on starting a return
    any_inclusion: bool  # it is enough to be inside one of the fence's inclusion zones
    stalls_on_jump: bool  # a DO_JUMP that is made the current item is never carried out
    sinks_on_new_home: bool  # an item with no place then has its z taken for an altitude
    height_first: bool  # it climbs or descends at its full rate, however gently a leg slopes
    checks_mission_on_resuming: bool  # and drops it if the first waypoint is too far away by then
    turns_early: bool  # a wing reaches a waypoint from its switch distance, not NAV_ACC_RAD
    # Of failsafes.
    warns_as_failsafe: bool  # the heartbeat is CRITICAL also for a warning or in a takeover
    keeps_chosen_return: bool  # a failsafe that would return only warns during one
    latches_every_link_action: bool  # and not only Return, when the link is back
    holds_before_hold: bool  # the first hold is announced even if the action is Hold
    holds_before_warning: bool  # the first hold goes on if only a warning is left
    holds_after_recovery: bool  # the first hold goes on if nothing is left
    yields_while_action_changes: bool  # a chosen mode takes over even as a worse action begins
    needs_sticks_to_fall_back: bool  # without them, lost setpoints count as a lost transmitter
    names_disengagement: bool  # a fallback without position control has an event of its own
    warns_of_every_hazard: bool  # even of one that changes nothing
    excepts_all_automatic_modes: bool  # Hold's bit in the exceptions covers Return and Land too


def quirks_of(version: tuple[int, ...]) -> Quirks:
    release = version[:2]
    rewritten = release >= (1, 15)  # the navigator was
    return Quirks(
        climbs_as_take_off=not rewritten,
        levels_gimbal=rewritten,
        any_inclusion=not rewritten,
        stalls_on_jump=rewritten,
        sinks_on_new_home=(1, 16) <= release <= (1, 17),
        height_first=release >= (1, 18),
        checks_mission_on_resuming=release == (1, 15),
        turns_early=release != (1, 17),
        warns_as_failsafe=release < (1, 15),
        keeps_chosen_return=release >= (1, 16),
        latches_every_link_action=release >= (1, 16),
        holds_before_hold=release < (1, 16),
        holds_before_warning=release < (1, 18),
        holds_after_recovery=release < (1, 17),
        yields_while_action_changes=release >= (1, 17),
        needs_sticks_to_fall_back=release >= (1, 17),
        names_disengagement=release >= (1, 16),
        warns_of_every_hazard=release >= (1, 18),
        excepts_all_automatic_modes=release >= (1, 18),
    )

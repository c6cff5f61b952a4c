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
    )

"""PX4's numbered events, which alone tell why a failsafe has begun."""

import math
import struct
from typing import NamedTuple

from companion.px4.message import Message

EVENT_MESSAGES = ("EVENT", "CURRENT_EVENT_SEQUENCE", "RESPONSE_EVENT_ERROR")
KEPT = 20  # events that PX4 can send again
NUMBERS = 1 << 16  # after which the sequence starts again
GENERIC = 0  # failsafe_cause_t
WARN = 1  # failsafe_action_t


def _event_id(name: str) -> int:
    """Returns the autopilot's component, above the low 24 bits of the name's FNV-1a hash."""
    digest = 0x811C9DC5
    for byte in name.encode():
        digest = (digest ^ byte) * 0x01000193 & 0xFFFFFFFF
    return 1 << 24 | digest & 0xFFFFFF


# The events with which PX4 enters a failsafe: how their arguments lie, and which they are.
_ENTRIES = {
    _event_id(f"commander_failsafe_enter{ending}"): (struct.Struct(layout), names)
    for ending, layout, names in (
        ("", "<4xBB", ("action", "cause")),
        ("_hold", "<4xBHB", ("action", "delay", "cause")),
        ("_generic", "<4xB", ("action",)),
        ("_generic_hold", "<4xBH", ("action", "delay")),
        ("_autopilot_disengaged", "<4xB", ("action",)),
        ("_warn", "", ()),
        ("_generic_warn", "", ()),
        ("_low_bat", "", ()),
        ("_crit_bat_warn", "", ()),
        ("_crit_low_bat_warn", "", ()),
        ("_low_flight_time_warn", "", ()),
    )
}


class Entry(NamedTuple):
    """PX4's word that it has entered a failsafe, in its own numbers."""

    uptime: float  # s on PX4's clock
    arrival: float
    action: int = WARN
    cause: int = GENERIC
    delay: float = 0.0  # s for which it holds first


class Events:
    def __init__(self) -> None:
        self._newest: int | None = None
        self._entry: Entry | None = None  # the newest that was heard
        self._missed = set[int]()  # the numbers of later events that were not
        self.confirmed = -math.inf  # when PX4 last showed that it has sent no newer one

    @property
    def last_entry(self) -> Entry | None:
        """The newest entry into a failsafe, or None if a newer one may have been missed."""
        return None if self._missed else self._entry

    def hear(self, message: Message, time: float) -> None:
        number = message["sequence"]
        if message.name == "EVENT":
            self._count_to(number)
            self._missed.discard(number)
            entry = _entry(message, time)
            if entry and not (self._entry and self._entry.uptime >= entry.uptime):
                self._entry = entry
                self._missed = {each for each in self._missed if _is_after(each, number)}
        elif message.name == "CURRENT_EVENT_SEQUENCE":
            self._count_to(number)
            self.confirmed = time
        elif self._newest is not None and _is_after(number, self._newest):
            self.confirmed = time

    def wanted(self) -> tuple[int, int] | None:
        """Returns the first and the last number to ask for: those missed, and one not yet heard."""
        if (newest := self._newest) is None:
            return None
        count = max(((newest - each) % NUMBERS + 1 for each in self._missed), default=0)
        return (newest + 1 - min(count, KEPT)) % NUMBERS, (newest + 1) % NUMBERS

    def _count_to(self, newest: int) -> None:
        """One number stands for all those that are too old to be sent again."""
        if self._newest is not None and not _is_after(newest, self._newest):
            return
        gap = KEPT if self._newest is None else (newest - self._newest) % NUMBERS
        ages = {(newest - each) % NUMBERS for each in self._missed} | set(range(min(gap, KEPT + 1)))
        self._missed = {(newest - min(age, KEPT)) % NUMBERS for age in ages}
        self._newest = newest


def _is_after(number: int, other: int) -> bool:
    return 0 < (number - other) % NUMBERS < NUMBERS // 2


def _entry(event: Message, time: float) -> Entry | None:
    if event["id"] not in _ENTRIES:
        return None
    layout, names = _ENTRIES[event["id"]]
    values = layout.unpack_from(bytes(event["arguments"]))
    return Entry(
        event["event_time_boot_ms"] / 1000.0, time, **dict(zip(names, values, strict=True))
    )

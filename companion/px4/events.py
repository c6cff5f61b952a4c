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
        self._entries: dict[int, Entry | None] = {}  # by number; None for any other event
        self._newest: int | None = None
        self.confirmed = -math.inf  # when PX4 last showed that it has sent no newer one

    @property
    def counted(self) -> bool:
        """True once it is known how far PX4 has counted."""
        return self._newest is not None

    def hear(self, message: Message, time: float) -> None:
        number = message["sequence"]
        if message.name == "EVENT":
            self._entries[number] = _entry(message, time)
            if self._newest is None or (number - self._newest) % NUMBERS < NUMBERS // 2:
                self._count_to(number)
        elif message.name == "CURRENT_EVENT_SEQUENCE":
            self._count_to(number)
            self.confirmed = time
        elif number == self._next():
            self.confirmed = time

    def last_entry(self) -> Entry | None:
        """Returns the newest entry into a failsafe, or None if a newer one may have been missed."""
        for number in self._numbers():
            if number not in self._entries:
                return None
            if entry := self._entries[number]:
                return entry
        return None

    def wanted(self) -> tuple[int, int] | None:
        """Returns the first and the last number to ask for: those missed, and one not yet heard."""
        if (last := self._next()) is None:
            return None
        first = last
        for number in self._numbers():
            if self._entries.get(number):
                break
            if number not in self._entries:
                first = number
        return first, last

    def _next(self) -> int | None:
        return None if self._newest is None else (self._newest + 1) % NUMBERS

    def _numbers(self) -> list[int]:
        """Returns those that can matter, newest first."""
        if self._newest is None:
            return []
        count = max(KEPT, len(self._entries))
        return [(self._newest - back) % NUMBERS for back in range(count)]

    def _count_to(self, newest: int) -> None:
        """Forgets what lies before the newest entry, or before a gap that PX4 cannot fill."""
        self._newest = newest
        kept = {}
        for back, number in enumerate(self._numbers()):
            if number in self._entries:
                kept[number] = self._entries[number]
            if kept.get(number) or (number not in kept and back >= KEPT):
                break
        self._entries = kept


def _entry(event: Message, time: float) -> Entry | None:
    if event["id"] not in _ENTRIES:
        return None
    layout, names = _ENTRIES[event["id"]]
    values = layout.unpack_from(bytes(event["arguments"]))
    return Entry(
        event["event_time_boot_ms"] / 1000.0, time, **dict(zip(names, values, strict=True))
    )

"""PX4's events about failsafes, and the buffer from which a listener can ask for them again."""

import struct
from collections import deque
from collections.abc import Iterator
from typing import Any

from companion.px4.message import Message
from sitl.standin.failsafe import Notice
from sitl.standin.hazards import Action, Cause
from sitl.standin.quirks import Quirks

KEPT = 20  # events
SEQUENCES = 1 << 16
BEFORE_THE_FIRST = SEQUENCES - 11  # PX4 starts here, so that every listener meets the wrap
ARGUMENT_BYTES = 40
RESET = 1  # MAV_EVENT_CURRENT_SEQUENCE_FLAGS
UNAVAILABLE = 0  # MAV_EVENT_ERROR_REASON
# The level for the log is in the high four bits, and that for the user in the low four.
CRITICAL = 0x42
WARNING = 0x44
BATTERY_WARNINGS = {
    Cause.LOW_BATTERY: ("_low_bat", 0x64),
    Cause.CRITICAL_BATTERY: ("_crit_bat_warn", 0x62),
    Cause.EMERGENCY_BATTERY: ("_crit_low_bat_warn", 0x60),
}


def event_id(name: str) -> int:
    """The autopilot's component id, and under it 24 bits of the name's FNV-1a hash."""
    hashed = 0x811C9DC5
    for byte in name.encode():
        hashed = (hashed ^ byte) * 0x01000193 % (1 << 32)
    return 1 << 24 | hashed & 0xFFFFFF


class Events:
    def __init__(self, quirks: Quirks) -> None:
        self._quirks = quirks
        self._sequence = BEFORE_THE_FIRST
        self._kept: deque[dict[str, Any]] = deque(maxlen=KEPT)

    def add(self, notice: Notice, uptime: float) -> dict[str, Any]:
        """Returns the fields of its EVENT."""
        ending, levels, arguments = self._worded(notice)
        self._sequence = (self._sequence + 1) % SEQUENCES
        event = {
            "id": event_id(f"commander_failsafe_enter{ending}"),
            "event_time_boot_ms": round(1e3 * uptime),
            "sequence": self._sequence,
            "log_levels": levels,
            "arguments": list(arguments.ljust(ARGUMENT_BYTES, b"\0")),
        }
        self._kept.append(event)
        return event

    def current(self) -> dict[str, Any]:
        """Returns the fields of CURRENT_EVENT_SEQUENCE."""
        return {"sequence": self._sequence, "flags": 0 if self._kept else RESET}

    def answer(self, request: Message) -> Iterator[Message]:
        """Gives an event or an error for each sequence number of a REQUEST_EVENT."""
        kept = {event["sequence"]: event for event in self._kept}
        first = request["first_sequence"]
        for offset in range((request["last_sequence"] + 1 - first) % SEQUENCES):
            sequence = (first + offset) % SEQUENCES
            if sequence in kept:
                yield Message("EVENT", kept[sequence])
                continue
            error = {
                "sequence": sequence,
                "sequence_oldest_available": self._next_kept(sequence),
                "target_system": request.system,
                "target_component": request.component,
                "reason": UNAVAILABLE,
            }
            yield Message("RESPONSE_EVENT_ERROR", error)

    def _next_kept(self, sequence: int) -> int:
        kept: list[int] = [event["sequence"] for event in self._kept]
        return min(kept, key=lambda each: (each - sequence) % SEQUENCES, default=self._sequence)

    def _worded(self, notice: Notice) -> tuple[str, int, bytes]:
        """Returns the end of the event's name, its levels and its arguments."""
        intended, action, cause, delay = notice
        mode = intended.custom
        generic = cause is Cause.GENERIC
        if delay is not None:
            arguments = struct.pack("<IBH", mode, action, int(delay + 0.5))
            if generic:
                return "_generic_hold", CRITICAL, arguments
            return "_hold", CRITICAL, arguments + bytes([cause])
        if action is Action.WARN:
            if cause in BATTERY_WARNINGS:
                return *BATTERY_WARNINGS[cause], b""
            if generic:
                return "_generic_warn", WARNING, struct.pack("<I", mode)
            return "_warn", WARNING, struct.pack("<IB", mode, cause)
        if not generic:
            return "", CRITICAL, struct.pack("<IBB", mode, action, cause)
        no_position = action in (Action.ALTITUDE, Action.STABILISED)
        if no_position and self._quirks.names_disengagement:
            return "_autopilot_disengaged", CRITICAL, struct.pack("<IB", mode, action)
        return "_generic", CRITICAL, struct.pack("<IB", mode, action)

"""pymavlink's table of messages, with those that PX4 sends and pymavlink lacks."""

import struct
from typing import Any

from pymavlink.dialects.v20 import all as dialect

__all__ = ["dialect"]


def _define(name: str, number: int, crc_extra: int, **fields: str) -> None:
    """`fields` are in their order on the wire. Each has its code as `struct` writes it."""
    sizes = [int(code[:-1] or 1) for code in fields.values()]

    class Defined(dialect.MAVLink_message):  # type: ignore[misc]
        id = number
        msgname = name
        fieldnames = ordered_fieldnames = tuple(fields)
        fieldtypes = tuple(fields.values())
        orders = tuple(range(len(fields)))
        lengths = tuple(sizes)
        array_lengths = tuple(size if size > 1 else 0 for size in sizes)
        unpacker = struct.Struct("<" + "".join(fields.values()))

        def __init__(self, *values: Any) -> None:
            super().__init__(number, name)
            for field, value in zip(fields, values, strict=True):
                setattr(self, field, value)

        def pack(self, mav: Any, force_mavlink1: bool = False) -> Any:
            flat: list[int] = []
            for field, size in zip(fields, sizes, strict=True):
                value = getattr(self, field)
                flat += value if size > 1 else [value]
            return self._pack(mav, crc_extra, self.unpacker.pack(*flat), force_mavlink1)

    Defined.crc_extra = crc_extra
    dialect.mavlink_map[number] = Defined


# pymavlink's own stops short of the ids by which PX4 announces a changed plan.
_define(
    "MISSION_CURRENT",
    42,
    28,
    seq="H",
    total="H",
    mission_state="B",
    mission_mode="B",
    mission_id="I",
    fence_id="I",
    rally_points_id="I",
)
_define(
    "EVENT",
    410,
    160,
    id="I",
    event_time_boot_ms="I",
    sequence="H",
    destination_component="B",
    destination_system="B",
    log_levels="B",
    arguments="40B",
)
_define("CURRENT_EVENT_SEQUENCE", 411, 106, sequence="H", flags="B")
_define(
    "REQUEST_EVENT",
    412,
    33,
    first_sequence="H",
    last_sequence="H",
    target_system="B",
    target_component="B",
)
_define(
    "RESPONSE_EVENT_ERROR",
    413,
    77,
    sequence="H",
    sequence_oldest_available="H",
    target_system="B",
    target_component="B",
    reason="B",
)

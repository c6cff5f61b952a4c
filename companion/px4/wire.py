"""MAVLink bytes to messages and back, for streams that mavsdk does not carry. pymavlink decodes."""

import math
import re
import struct
from functools import cache
from typing import Any

from companion.px4.dialect import dialect
from companion.px4.message import Message

_START = re.compile(b"[\xfd\xfe]")
_CLASSES = {kind.msgname: kind for kind in dialect.mavlink_map.values()}
TLOG_STAMP = 8  # bytes before each frame of a telemetry log


class Reader:
    """pymavlink's own framing drops the good frames that follow a damaged length byte."""

    def __init__(self) -> None:
        self._codec = dialect.MAVLink(None)
        self._buffer = b""
        self._skipped = 0
        self.corrupt = 0

    def feed(self, data: bytes, last: bool = False) -> list[Message]:
        """`last` says that no more is coming, so an unfinished frame is not waited for."""
        buffer = self._buffer + data
        at = 0
        messages = []
        while match := _START.search(buffer, at):
            self._skipped += match.start() - at
            at = match.start()
            header = buffer[at : at + 10]
            size = _frame_size(header) if len(header) >= 8 else len(header) + 1
            if at + size > len(buffer) and not last:
                break
            message = self._decode(buffer[at : at + size]) if size else None
            if message is None:
                at = at + 1
                self._skipped = self._skipped + 1
                continue
            self.corrupt += self._skipped not in (0, TLOG_STAMP)
            at = at + size
            self._skipped = 0
            messages.append(message)
        else:
            self._skipped += len(buffer) - at
            at = len(buffer)
        self._buffer = buffer[at:]
        if last and self._skipped:
            self.corrupt = self.corrupt + 1
            self._skipped = 0
        return messages

    def _decode(self, frame: bytes) -> Message | None:
        try:
            decoded = self._codec.decode(bytearray(frame))
        except (dialect.MAVError, IndexError, struct.error):
            return None
        if decoded.get_msgId() not in dialect.mavlink_map:
            return None
        fields = {name: getattr(decoded, name) for name in decoded.fieldnames}
        for name, value in fields.items():
            if isinstance(value, float) and not math.isfinite(value):
                fields[name] = None
        return Message(
            decoded.get_type(), fields, decoded.get_srcSystem(), decoded.get_srcComponent()
        )


def _frame_size(header: bytes) -> int:
    """0 if no frame of a known message starts like this."""
    if header[0] == 0xFE:
        kind = dialect.mavlink_map.get(header[5])
        return header[1] + 8 if kind and header[1] <= kind.unpacker.size else 0
    known = len(header) < 10 or int.from_bytes(header[7:10], "little") in dialect.mavlink_map
    return header[1] + 12 + 13 * header[2] if known and header[2] <= 1 else 0


class Writer:
    def __init__(self) -> None:
        self._senders: dict[tuple[int, int], Any] = {}

    def encode(self, message: Message) -> bytes:
        """Fields that are left out are zero."""
        sender = message.system, message.component
        if sender not in self._senders:
            self._senders[sender] = dialect.MAVLink(None, *sender)
        codec = self._senders[sender]
        values = []
        for value in complete(message).fields.values():
            values.append(
                math.nan if value is None else value.encode() if isinstance(value, str) else value
            )
        data = bytes(_CLASSES[message.name](*values).pack(codec))
        codec.seq = (codec.seq + 1) % 256
        return data


def complete(message: Message) -> Message:
    """The message with every field, as a receiver would see it."""
    blank = _blank(message.name)
    if unknown := message.fields.keys() - blank.keys():
        raise KeyError(f"{message.name} has no field {unknown.pop()}")
    return Message(message.name, blank | message.fields, message.system, message.component)


@cache
def _blank(name: str) -> dict[str, Any]:
    kind = _CLASSES[name]
    return {
        field: "" if type_name == "char" else (0,) * kind.array_lengths[order] or 0
        for field, type_name, order in zip(
            kind.fieldnames, kind.fieldtypes, kind.orders, strict=True
        )
    }


def message_id(name: str) -> int:
    return int(_CLASSES[name].id)

"""MAVLink messages as the log keeps them: only the fields that changed, whatever the message."""

from typing import Any

from companion.px4.message import Message

Sender = tuple[str, int, int]  # the message's name, the system and the component
MOST_SENDERS = 4096  # senders, after which both ends start afresh


class MessageWriter:
    def __init__(self) -> None:
        self._last: dict[Sender, dict[str, Any]] = {}

    def row(self, message: Message) -> list[Any]:
        """The name, system and component, whether the fields are all there, and the fields."""
        sender = (message.name, message.system, message.component)
        fields = message.fields
        last = self._last.get(sender)
        _remember(self._last, sender, fields)
        if last is None or last.keys() != fields.keys():
            return [*sender, True, fields]
        return [*sender, False, {key: value for key, value in fields.items() if value != last[key]}]


class MessageReader:
    """Must be given every row of one writer, in order."""

    def __init__(self) -> None:
        self._last: dict[Sender, dict[str, Any]] = {}

    def message(self, row: list[Any]) -> Message:
        name, system, component, whole, fields = row
        sender = name, system, component
        fields = fields if whole else self._last[sender] | fields
        _remember(self._last, sender, fields)
        return Message(name, fields, system, component)


def _remember(last: dict[Sender, dict[str, Any]], sender: Sender, fields: dict[str, Any]) -> None:
    if len(last) >= MOST_SENDERS:
        last.clear()
    last[sender] = fields

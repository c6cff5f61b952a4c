"""A MAVLink message as plain data, so that the logic on top needs no link to run."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Message:
    """Fields carry MAVLink's own names and units. NaN is None, as mavsdk delivers it."""

    name: str
    fields: dict[str, Any]
    system: int = 0  # the sender's ids
    component: int = 0

    def __getitem__(self, field: str) -> Any:
        return self.fields[field]

"""The flights in a log, kept in a small file beside it, so that a list need not read the logs."""

import contextlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from companion.disk import write_whole
from companion.errors import InputError


@dataclass
class ListedFlight:
    began: float  # s since 1970, by the companion computer's clock
    seconds: float | None = None  # None until it has landed
    takeovers: int = 0


def list_path(log: Path) -> Path:
    return log.with_suffix(".flights")


def flights_in(log: Path) -> list[ListedFlight]:
    """The list is only a guide, so one that cannot be read counts as empty."""
    try:
        return [_parsed(**each) for each in json.loads(list_path(log).read_bytes())]
    except (OSError, TypeError, ValueError):
        return []


def _parsed(began: Any, seconds: Any, takeovers: Any) -> ListedFlight:
    return ListedFlight(float(began), seconds and float(seconds), int(takeovers))


class FlightList:
    def __init__(self, log: Path) -> None:
        self._path = list_path(log)
        self._flights: list[ListedFlight] = []
        self._saved: list[dict[str, Any]] = []
        self._flying: ListedFlight | None = None
        self._taken_over = False

    def note(self, topic: str, utc: float, entry: dict[str, Any]) -> None:
        """Takes in an entry of the log."""
        flying = self._flying
        if topic == "protection" and entry["airborne"] and flying is None:
            self._flying = ListedFlight(utc, takeovers=int(self._taken_over))
            self._flights.append(self._flying)
        elif topic == "protection" and entry["airborne"] is False and flying is not None:
            flying.seconds = utc - flying.began
            self._flying = None
        elif topic == "control" and entry["state"] in ("standby", "yielded"):
            self._taken_over = False
        elif topic == "control" and entry["state"] == "active" and not self._taken_over:
            self._taken_over = True
            if flying is not None:
                flying.takeovers += 1

    def save(self) -> None:
        """If the disk fails, the next call tries again."""
        flights = [asdict(each) for each in self._flights]
        if flights != self._saved:
            with contextlib.suppress(InputError):
                write_whole(self._path, json.dumps(flights).encode())
                self._saved = flights

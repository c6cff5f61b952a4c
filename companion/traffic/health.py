"""Whether each receiver works. Valid frames alone do not show that."""

import math
from dataclasses import dataclass
from typing import Literal

from companion.config.traffic import SILENT_AFTER
from companion.traffic.self_report import SelfReport

# "waiting" is for its first frame.
ReceiverState = Literal["ok", "waiting", "silent", "faulty"]

DISCARDED = "discards every report"
DISCARDS = 4  # with none of use, are a fault
DISCARDING = 2.5  # s over which they are counted
DISCARD_MEMORY = 30.0  # s without a discard
RECONNECTION = 4.0  # s beyond the silence after which a connection is opened afresh


@dataclass(frozen=True, slots=True)
class ReceiverHealth:
    state: ReceiverState
    fault: str | None = None  # why it is faulty
    connected: bool = False  # it accepts connections, even if it has nothing to say

    @property
    def listening(self) -> bool:
        """True if an aircraft would be heard. Some receivers are silent in an empty sky."""
        return self.state == "ok" or (self.connected and self.state != "faulty")


class HealthMonitor:
    """For one receiver. With `silent_after` 0, its silence means nothing.

    With None there may be no such receiver, so it is watched only once it has been heard.
    Only for one that `may_be_quiet` does a connection count as a sign of life.
    """

    def __init__(self, silent_after: float | None, may_be_quiet: bool = False) -> None:
        self._may_be_quiet = may_be_quiet
        self._silent_after = silent_after
        self._started: float | None = None
        self._heard = self._connected = self._discarded = self._discarding = -math.inf
        self._discards = self._corrupt = 0
        self._fault: str | None = None

    def hear(self, arrival: float, report: SelfReport, has_frames: bool) -> None:
        if report.connected and self._may_be_quiet:
            self._connected = arrival
        if has_frames:
            self._heard = max(arrival, self._heard)
            self._fault = report.fault
        self._corrupt = min(max(self._corrupt + report.corrupt, 0), 2 * DISCARDS)
        if report.discarded or (report.corrupt > 0 and self._corrupt >= DISCARDS):
            self.discard(arrival, max(report.discarded, 1))

    def discard(self, arrival: float, count: int = 1) -> None:
        if not self._discards or arrival - self._discarded > DISCARD_MEMORY:
            self._discards = 0
            self._discarding = arrival
        self._discards = self._discards + count
        self._discarded = arrival

    def accept(self) -> None:
        self._discards = 0

    def health(self, now: float) -> ReceiverHealth | None:
        """None for one that is not watched and shows no fault."""
        self._started = now if self._started is None else self._started
        limit = self._silent_after
        if limit is None:
            limit = SILENT_AFTER if self._heard > -math.inf else 0.0
        discarding = (
            self._discards >= DISCARDS
            and self._discarded - self._discarding >= DISCARDING
            and now - self._discarded < DISCARD_MEMORY
        )
        connected = now - self._connected < limit + RECONNECTION
        if limit and now - max(self._heard, self._started) > limit:
            return ReceiverHealth("silent", None, connected and not discarding and not self._fault)
        if fault := self._fault or (DISCARDED if discarding else None):
            return ReceiverHealth("faulty", fault)
        if not limit:
            return None
        return ReceiverHealth("waiting" if self._heard == -math.inf else "ok", None, connected)

"""What the tracker is given: a report, with what is known of the way by which it came."""

import math
from typing import NamedTuple

from companion.model import Report
from companion.traffic.echo import EchoGate
from companion.traffic.sighting import Evidence


class Detection(NamedTuple):
    report: Report
    receiver: str = ""
    scheme: str = ""  # of its id. One receiver may hear one drone under an id of each scheme.
    callsign: str = ""
    echo_gate: EchoGate | None = None  # None if it cannot be of the vehicle itself
    evidence: Evidence = Evidence.HEARD
    ground: float = math.nan  # m above home under what is seen, if that is known
    lateness: float = 0.0  # s that it took to come, by a way that is slow as a rule

    @property
    def channel(self) -> tuple[str, str]:
        """On one channel an aircraft has one id at a time, and its reports have one delay."""
        return self.receiver, self.scheme if self.evidence is Evidence.HEARD else "seen"

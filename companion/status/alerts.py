"""What the operator is told: once when it changes, and never faster than can be read."""

import math
from dataclasses import dataclass
from enum import IntEnum

from companion.px4.message import Message

SPACING = 0.5  # s between any two texts
HOLD_OFF = 3.0  # s between two texts on one subject, unless it has become more severe
MAX_TEXT, PREFIX = 50, "NPVO "
FIRST = "where"  # the subject that goes before others of its severity: where the traffic is
ROOM = MAX_TEXT - len(PREFIX)


class Severity(IntEnum):
    """MAV_SEVERITY, so lower is worse."""

    CRITICAL = 2
    WARNING = 4
    INFO = 6


@dataclass(frozen=True, slots=True)
class Alert:
    severity: Severity
    text: str

    def message(self) -> Message:
        text = PREFIX + self.text[:ROOM]
        return Message(
            "STATUSTEXT", {"severity": int(self.severity), "text": text, "id": 0, "chunk_seq": 0}
        )


class Alerts:
    def __init__(self) -> None:
        self.current: dict[str, Alert] = {}
        self._told: dict[str, tuple[float, Alert]] = {}
        self._happened = set[str]()  # subjects that are news whatever their text
        self._pressing = set[str]()  # of those, the events, which are not held off
        self._last = -math.inf

    def set(self, subject: str, severity: Severity, text: str) -> None:
        """How things stand. It is news only if it differs from what was last told."""
        self.current[subject] = Alert(severity, text)

    def event(self, subject: str, severity: Severity, text: str) -> None:
        """Something that has happened. It is told at once, even in the words of the last time."""
        self.set(subject, severity, text)
        self._happened.add(subject)
        self._pressing.add(subject)

    def repeat(self, subject: str) -> None:
        """Say again how that stands, for somebody who may have missed it."""
        self._happened.add(subject)

    def end(self, subject: str) -> None:
        """That no longer stands, so it will be news when it next does."""
        if self.current.pop(subject, None) is not None:
            self._happened.add(subject)

    def condition(self, subject: str, severity: Severity, trouble: str | None, relief: str) -> None:
        """Tell of `trouble` while there is some, and of `relief` when it ends."""
        if trouble:
            self.set(subject, severity, trouble)
        elif subject in self._told:
            self.set(subject, Severity.INFO, relief)
        else:
            self.current.pop(subject, None)

    def next(self, now: float) -> Alert | None:
        """The most severe news, if it is time for any."""
        news = [subject for subject in self.current if self._is_news(subject, now)]
        if not news or now - self._last < SPACING:
            return None
        subject = min(news, key=self._urgency)
        self._told[subject], self._last = (now, self.current[subject]), now
        self._happened.discard(subject)
        self._pressing.discard(subject)
        return self.current[subject]

    def _urgency(self, subject: str) -> tuple[int, bool]:
        return self.current[subject].severity, subject != FIRST

    def _is_news(self, subject: str, now: float) -> bool:
        if subject not in self._told or subject in self._pressing:
            return True
        (time, told), alert = self._told[subject], self.current[subject]
        news = alert != told or subject in self._happened
        return news and (now - time >= HOLD_OFF or alert.severity < told.severity)

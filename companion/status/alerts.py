"""What the operator is told: once when it changes, and never faster than can be read."""

import math
from typing import NamedTuple

from companion.px4 import ground_station
from companion.px4.message import Message
from companion.status.texts import Severity, Text, Topic

TEXT_INTERVAL = 0.5  # s between any two texts
TOPIC_INTERVAL = 3.0  # s between two texts on one topic, unless it has become more severe
PREFIX = "NPVO "
ROOM = ground_station.MAX_TEXT - len(PREFIX)

Subject = tuple[Topic, object]  # a topic, and for a receiver or a worker, which one


class Alert(NamedTuple):
    severity: Severity
    text: str

    @classmethod
    def of(cls, text: Text, **values: object) -> "Alert":
        return cls(text.severity, text.words.format(**values))

    def message(self) -> Message:
        return ground_station.text(int(self.severity), PREFIX + self.text)


class Alerts:
    def __init__(self) -> None:
        self.current: dict[Subject, Alert] = {}
        self._told: dict[Subject, tuple[float, Alert]] = {}
        self._again = set[Subject]()  # those that are news whatever their words
        self._events = set[Subject]()  # of those, the ones that do not wait for TOPIC_INTERVAL
        self._last = -math.inf

    def set(self, text: Text, which: object = None, **values: object) -> None:
        """Says how things stand. It is news only if it differs from what was last told."""
        self.current[text.topic, which] = Alert.of(text, **values)

    def event(self, text: Text, **values: object) -> None:
        """Says that something has happened. It is told at once, even if it is a repeat."""
        self.set(text, **values)
        self._again.add((text.topic, None))
        self._events.add((text.topic, None))

    def repeat(self, subject: Subject) -> None:
        self._again.add(subject)

    def imply(self, topic: Topic) -> None:
        """Another text says as much, so how that topic now stands is no news."""
        if (subject := (topic, None)) in self.current:
            self._told[subject] = self._last, self.current[subject]

    def end(self, topic: Topic) -> None:
        """That no longer stands, so it will be news when it next does."""
        if self.current.pop((topic, None), None) is not None:
            self._again.add((topic, None))

    def condition(self, fault: object, text: Text, relief: Text, name: str | None = None) -> None:
        """Tells of a fault while there is one, and says `relief` when it ends."""
        if fault:
            self.set(text, name, fault=fault, name=name)
        elif (text.topic, name) in self._told:
            self.set(relief, name, name=name)
        else:
            self.current.pop((text.topic, name), None)

    def next(self, now: float) -> Alert | None:
        """Returns the most severe news, if it is time for any."""
        if now - self._last < TEXT_INTERVAL:
            return None
        if not (news := [subject for subject in self.current if self._is_news(subject, now)]):
            return None
        subject = min(news, key=lambda each: (self.current[each].severity, each[0].value))
        self._told[subject] = (now, self.current[subject])
        self._last = now
        self._again.discard(subject)
        self._events.discard(subject)
        return self.current[subject]

    def _is_news(self, subject: Subject, now: float) -> bool:
        if subject not in self._told or subject in self._events:
            return True
        (time, told) = self._told[subject]
        alert = self.current[subject]
        news = alert != told or subject in self._again
        return news and (now - time >= TOPIC_INTERVAL or alert.severity < told.severity)

"""Follows the aircraft that are heard, and adds their passages to the memory. It has no I/O."""

import math
import struct
import zlib
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from companion.model import Array, Report, Vector
from companion.patterns.memory import PERIOD, STEP, Memory, Passage
from companion.patterns.placement import Placement
from companion.patterns.quality import is_flyable, is_sound
from companion.traffic.sighting import is_private
from companion.traffic.track import Track

# m from the memory's origin, within which traffic is learnt
RANGE = 25_000.0
HEIGHT = 1_500.0
LONGEST_GAP = 60.0  # s without a report; a touch-and-go hides an airplane for less
REPORT_SPACING = 0.9  # s between the reports that are kept
SHORTEST_PASSAGE = 20.0  # s
UPDATE_INTERVAL = 30.0  # s after which more of a passage is added
MOST_MISFITS = 3  # wild reports in a row that end a passage
SAME_POINT = 2.0  # m that rounding and a change of home can add
# aircraft
MOST_FOLLOWED = 64
MOST_NUMBERED = 1024
SAME_VISIT = 6.0 * 3600.0  # s of silence after which an aircraft gets a new serial number
BREAK = 3600.0  # s that are taken to lie between two recordings whose clocks are not the same
LONGEST_SILENCE = 1e7  # s; a longer one is a change of clock too


@dataclass(eq=False)
class _Followed:
    track: Track  # which keeps the wild reports out
    aircraft: int
    fingerprint: int
    earlier: list[Passage]  # with that fingerprint, any of which may be this very flight
    rows: list[tuple[float, float, float, float]] = field(default_factory=list)
    passage: Passage | None = None  # as the memory now has it
    updated: float = -math.inf
    misfits: int = 0  # reports in a row that were not of this flight


class Learner:
    def __init__(self, memory: Memory | None = None, placement: Placement | None = None) -> None:
        """`placement` leads from the frame of the reports to the memory's."""
        self._begin(memory or Memory(), placement or Placement())

    def _begin(self, memory: Memory, placement: Placement) -> None:
        self.memory = memory
        self.placement = placement
        self._followed: OrderedDict[str, _Followed] = OrderedDict()  # the longest silent first
        self._numbers: OrderedDict[str, tuple[int, float]] = OrderedDict()  # and when last used
        self._count = max((each.aircraft for each in self.memory.passages), default=0)
        self._latest = -math.inf  # on the reports' clock
        self._offset = 0.0  # from that clock to the memory's

    def move_to(self, home: Vector, stored: Memory | None = None) -> None:
        """Reports now count from that place on Earth. At another site, it starts with nothing.

        `stored` is what was learnt about there before, and takes the place of the present memory.
        """
        origin = (stored or self.memory).origin
        placement = Placement.between(home, origin) if origin else None
        if placement is None or not placement.within_site:
            self._begin(Memory(home), Placement())
        elif stored is not None:
            self._begin(stored, placement)
        else:
            self.placement = placement

    def hear(self, report: Report) -> None:
        if report.kind != "crewed" or is_private(report.id):
            return
        self._advance(report.time)
        north, east, down = position = self.placement.to_memory(report.position)
        if not (abs(down) < HEIGHT and math.hypot(north, east) < RANGE and is_sound(report)):
            self._end(report.id)
            return
        placed = Report(report.id, report.time, position, accuracy=report.accuracy)
        if followed := self._followed.get(report.id):
            if followed.track.miss(placed) == math.inf:
                followed.misfits += 1
                if followed.misfits < MOST_MISFITS:
                    return
            else:
                followed.misfits = 0
                if not followed.track.add(placed):
                    return
            age = report.time - followed.rows[0][0]
            silence = report.time - followed.rows[-1][0]
            if followed.misfits or age > PERIOD or silence > LONGEST_GAP:
                self._end(report.id)
        if followed := self._followed.get(report.id) or self._follow(placed):
            self._extend(followed, placed)

    def finished(self) -> Memory:
        """Returns the memory as if every aircraft had now left. They are still followed."""
        passages = (self._passage(each, flying=False) for each in self._followed.values())
        return self.memory.with_passages(filter(None, passages))

    def known_of(self, reports: Iterable[Report]) -> list[Passage]:
        """Returns the passages that were learnt from those very reports."""
        places = {_fingerprint(each): self.placement.to_memory(each.position) for each in reports}
        marked = (each for each in self.memory.passages if each.fingerprint in places)
        return [each for each in marked if _begins_with(each, np.array([places[each.fingerprint]]))]

    def _advance(self, time: float) -> None:
        """Ends the passages that have gone silent, and all of them if the clock has changed."""
        if not -LONGEST_GAP < time - self._latest < LONGEST_SILENCE:
            for name in list(self._followed):
                self._end(name)
            self._numbers.clear()
            self._latest = time
            self._offset = self.memory.clock + BREAK - time
        self._latest = max(self._latest, time)
        while self._followed:
            name, followed = next(iter(self._followed.items()))
            if self._latest - followed.rows[-1][0] <= LONGEST_GAP:
                break
            self._end(name)

    def _follow(self, report: Report) -> _Followed | None:
        if len(self._followed) >= MOST_FOLLOWED:
            return None
        number, used = self._numbers.pop(report.id, (0, -math.inf))
        if report.time - used > SAME_VISIT:
            number = self._count = self._count + 1
        self._numbers[report.id] = number, report.time
        if len(self._numbers) > MOST_NUMBERED:
            self._numbers.popitem(last=False)
        mark = _fingerprint(report)
        earlier = [each for each in self.memory.passages if each.fingerprint == mark]
        followed = self._followed[report.id] = _Followed(Track(report), number, mark, earlier)
        followed.updated = report.time
        return followed

    def _extend(self, followed: _Followed, report: Report) -> None:
        if not followed.rows or report.time - followed.rows[-1][0] >= REPORT_SPACING:
            followed.rows.append((report.time, *report.position))
            self._followed.move_to_end(report.id)
        if report.time - followed.updated >= UPDATE_INTERVAL:
            followed.updated = report.time
            self._update(followed, flying=True)

    def _end(self, name: str) -> None:
        if followed := self._followed.pop(name, None):
            self._update(followed, flying=False)

    def _update(self, followed: _Followed, flying: bool) -> None:
        before = followed.passage
        followed.passage = self._passage(followed, flying)
        if followed.passage is not None:
            self.memory = self.memory.with_passages([followed.passage])
        elif before is not None:  # it has turned out to be noisy
            self.memory = self.memory.without(before)

    def _passage(self, followed: _Followed, flying: bool) -> Passage | None:
        first, last = followed.rows[0][0], followed.rows[-1][0]
        if last - first < SHORTEST_PASSAGE or not is_flyable(rows := np.array(followed.rows)):
            return None
        times = np.arange(first, last + 1e-6, STEP)
        points = np.column_stack([np.interp(times, rows[:, 0], axis) for axis in rows.T[1:]])
        if any(_begins_with(each, points) for each in followed.earlier):
            return None
        numbers = followed.aircraft, followed.fingerprint
        return Passage(np.rint(points).astype(np.int16), first + self._offset, *numbers, flying)


def _fingerprint(report: Report) -> int:
    """Marks the passage that begins with that report, whose id and time are not kept.

    Files that count ids and seconds from zero share many, so a match still needs the same path.
    """
    return zlib.crc32(report.id.encode(errors="replace") + struct.pack("d", report.time))


def _begins_with(passage: Passage, points: Array) -> bool:
    shared = min(len(passage.points), len(points))
    return bool(np.abs(passage.points[:shared] - points[:shared]).max() < SAME_POINT)

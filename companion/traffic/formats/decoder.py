"""What the decoders share."""

import math
from abc import ABC, abstractmethod
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple, TypeVar

from companion.model import Kind
from companion.traffic.self_report import Alarm, AlertZone, Fix
from companion.traffic.sighting import MAX_AIRCRAFT, PRIVATE, Sighting

MAX_FRAME = 1024  # bytes of a line or a frame, unless its format says otherwise
VELOCITY_LIFE = 5.0  # s for which a velocity from one message goes with a position from another

Value = TypeVar("Value")


class Decoder(ABC):
    """Bytes in, in pieces of any size; sightings out. Bad frames are counted and skipped."""

    def __init__(self) -> None:
        self.frames = self.corrupt = 0
        self.unusable = 0  # valid reports whose position may not be used
        # The receiver's latest word on itself.
        self.fix: Fix | None = None
        self.fault: str | None = None
        self.alarm: Alarm | None = None
        self.zones: deque[AlertZone] = deque(maxlen=64)  # until they are taken

    @abstractmethod
    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        """`now` is None for a file, and `last` marks the end of a file or a connection."""

    def storable(self, data: bytes) -> bytes:
        """Returns what a log may keep in place of the data that was last fed."""
        return data


class Delimited(Decoder):
    """For formats whose frames end with one byte, where a damaged stream picks up again."""

    delimiter = b"\n"
    longest = MAX_FRAME

    def __init__(self) -> None:
        super().__init__()
        self._rest = b""

    @abstractmethod
    def decode(self, frame: bytes, now: float | None) -> list[Sighting]:
        """Raises ValueError for a corrupt frame."""

    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        if self.delimiter == b"\n":
            data = data.replace(b"\r", b"\n")
        *frames, rest = (self._rest + data + self.delimiter * last).split(self.delimiter)
        self._rest = rest[: self.longest + 1]  # enough to know later that it was too long
        return [sighting for frame in filter(None, frames) for sighting in self._take(frame, now)]

    def _take(self, frame: bytes, now: float | None) -> list[Sighting]:
        try:
            if len(frame) > self.longest:
                raise ValueError("too long")
            sightings = self.decode(frame, now)
        except ValueError:
            self.corrupt += 1
            return []
        self.frames += 1
        return sightings


class Discreet(Delimited):
    """For lines in which a sender can ask not to be tracked.

    Such a sender gets a name that says nothing of it, and no line about it is stored.
    """

    filler: bytes  # a valid line that says nothing

    def __init__(self) -> None:
        super().__init__()
        self._names: OrderedDict[str, str] = OrderedDict()
        self._numbers = count(1)
        self._kept: list[bytes] = []
        self._withheld = False

    def name_of(self, id: str, no_track: bool) -> str:
        """Returns the id to use for the sender of the present line. Once asked is enough."""
        if not no_track and id not in self._names:
            return id
        self.withhold()
        return recall(self._names, id, lambda: f"{PRIVATE}{next(self._numbers)}")

    def withhold(self) -> None:
        """Keeps the present line out of the log."""
        self._withheld = True

    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        self._kept = []
        return super().feed(data, now, last)

    def storable(self, data: bytes) -> bytes:
        """Only whole lines, since the wish may stand at the end of one."""
        return b"".join(line + b"\r\n" for line in self._kept)

    def _take(self, frame: bytes, now: float | None) -> list[Sighting]:
        corrupt = self.corrupt
        self._withheld = False
        sightings = super()._take(frame, now)
        kept = self.filler if self._withheld else frame
        self._kept.append(b"corrupt" if self.corrupt > corrupt else kept)
        return sightings


def under_name(sighting: Sighting, name: str) -> Sighting:
    """Returns the sighting with the id that `Discreet.name_of` gave for it."""
    if name == sighting.id:
        return sighting
    return replace(sighting, id=name, callsign="", withheld=(sighting.id, sighting.callsign))


@dataclass(slots=True)
class Known:
    """What earlier messages said of an aircraft, in formats that send one fact at a time."""

    callsign: str = ""
    category: str = ""
    velocity: tuple[float | None, float | None, float | None] = (None, None, None)
    velocity_time: float = -math.inf

    def fields(self, now: float) -> dict[str, Any]:
        fresh = abs(now - self.velocity_time) <= VELOCITY_LIFE
        names = ("ground_speed", "course", "climb")
        return dict(zip(names, self.velocity, strict=True) if fresh else (), callsign=self.callsign)


def recall(table: OrderedDict[str, Value], key: str, new: Callable[[], Value]) -> Value:
    """An entry of a table that forgets its least recently used beyond MAX_AIRCRAFT."""
    if key not in table:
        table[key] = new()
        if len(table) > MAX_AIRCRAFT:
            table.popitem(last=False)
    table.move_to_end(key)
    return table[key]


def number(value: object, unit: float = 1.0) -> float | None:
    """A field in SI units. Empty is unknown, and anything but a finite number is corrupt."""
    if value is None or value == "":
        return None
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{value!r} is not a number")
    if not abs(parsed := float(str(value))) < math.inf:
        raise ValueError(f"{value!r} is not finite")
    return parsed * unit


class Category(NamedTuple):
    kind: Kind
    surface: bool  # it is a vehicle on the ground
    fixed: bool  # it is an obstacle


def by_category(category: str) -> Category:
    """Reads an ADS-B emitter category such as "A1". B6 is an unmanned aircraft."""
    surface = category in ("C1", "C2")
    fixed = category in ("C3", "C4", "C5")
    return Category("drone" if category == "B6" or surface or fixed else "crewed", surface, fixed)

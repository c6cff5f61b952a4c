"""What a receiver said about one aircraft, in SI units but not yet in the local frame."""

import math
import re
import zlib
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from companion.model import Kind
from companion.px4.state import Datum

FOOT = 0.3048  # m
KNOT = 1852.0 / 3600.0  # m/s
FOOT_PER_MINUTE = FOOT / 60.0  # m/s
ALTITUDE_RANGE = (-990.0, 40_000.0)  # m; outside it a value is a marker or a fault
MAX_AIRCRAFT = 4096  # that a decoder or the detector remembers, whether or not they have a track
# m/s, likewise
MAX_SPEED = 1000.0
MAX_CLIMB = 200.0
USUAL_DELAY = 5.0  # s; a greater age is likelier a wrong clock than an old report
PRIVATE = "private-"  # begins the id that stands in for that of a sender who asks not to be tracked


class Evidence(Enum):
    """What shows that there is an aircraft."""

    HEARD = auto()  # it has sent its id
    TRACKED = auto()  # a sensor's own tracker has confirmed it
    SEEN = auto()  # a sensor has detected something, which may be false


class Polar(NamedTuple):
    """A place as a sensor measures it, or the standard errors of that. The angles are degrees."""

    range: float | None  # m
    bearing: float
    elevation: float | None


@dataclass(frozen=True, slots=True)
class Sighting:
    """None is unknown. A value that no aircraft could have becomes None too."""

    id: str
    latitude: float | None = None  # degrees
    longitude: float | None = None
    altitudes: dict[Datum, float] = field(default_factory=dict)  # m; the first is the main one
    ground_speed: float | None = None  # m/s
    course: float | None = None  # degrees from true north
    climb: float | None = None  # m/s, up
    kind: Kind = "crewed"
    grounded: bool = False  # on the ground by its own word, or a surface vehicle
    callsign: str = ""
    age: float = 0.0  # s from the measurement to the message
    clock: float | None = None  # s, the sender's time of measurement
    clock_is_utc: bool = False  # then it is right at least modulo an hour
    offset: tuple[float, float] | None = None  # m north and east of the receiver
    distance: float | None = None  # m, for an aircraft whose bearing is unknown
    accuracy: float | None = None  # m over the ground, at 95 %
    vertical_accuracy: float | None = None  # m, of a GNSS altitude
    relayed: bool = False  # measured from the ground, by radar or multilateration
    surface: bool = False  # by its category, it cannot fly
    fixed: bool = False  # by its category, it is a beacon on a mast, a crane or a wind turbine
    longest_delay: float = USUAL_DELAY  # s by which it may truly be older than its arrival
    evidence: Evidence = Evidence.HEARD  # unless it is heard, its id may be empty
    polar: tuple[Polar, Polar] | None = None  # from the sensor, and the errors
    sigma: tuple[float, float] | None = None  # m, the standard errors level and in height
    withheld: tuple[str, ...] = ()  # the true names of a private sender, to tell if it is ours

    def __post_init__(self) -> None:
        ranges = {
            "latitude": (-90.0, 90.0),
            "longitude": (-180.0, 180.0),
            "ground_speed": (0.0, MAX_SPEED),
            "course": (0.0, 360.0),
            "climb": (-MAX_CLIMB, MAX_CLIMB),
            "clock": (0.0, 1e12),
            "accuracy": (0.0, 1e5),
            "vertical_accuracy": (0.0, 1e3),
        }
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                object.__setattr__(self, name, None)
        # Exactly 0, 0 is how several formats say that there is no fix.
        if None in (self.latitude, self.longitude) or self.latitude == self.longitude == 0.0:
            object.__setattr__(self, "latitude", None)
            object.__setattr__(self, "longitude", None)
        low, high = ALTITUDE_RANGE
        altitudes = {
            datum: value
            for datum, value in self.altitudes.items()
            if (-high if datum == "ownship" else low) <= value <= high
        }
        object.__setattr__(self, "altitudes", altitudes)
        object.__setattr__(self, "age", max(self.age, 0.0) if math.isfinite(self.age) else 0.0)
        object.__setattr__(self, "id", plain(self.id))
        object.__setattr__(self, "callsign", plain(self.callsign))

    @property
    def located(self) -> bool:
        has_range = self.polar is not None and self.polar[0].range is not None
        return self.latitude is not None or self.offset is not None or has_range

    @property
    def may_be_late(self) -> bool:
        return self.longest_delay > USUAL_DELAY


def plain(text: str) -> str:
    """Text from the air, cut short and with nothing in it that could steer a terminal."""
    return "".join(c if " " <= c <= "~" else "?" for c in text.partition("\0")[0].strip()[:48])


def is_private(name: str) -> bool:
    """True of an aircraft that is avoided as any other, and of which nothing may be stored."""
    return name.startswith(PRIVATE)


def address(number: int) -> str:
    """The id for a 24-bit ICAO address, the same whichever receiver heard it."""
    return f"{number:06X}"


def number_of(name: str) -> int:
    """The ICAO address in an id, or else a number that no address can be."""
    is_address = re.fullmatch("[0-9A-F]{6}", name)
    return int(name, 16) if is_address else zlib.crc32(name.encode()) | 1 << 31

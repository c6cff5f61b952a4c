"""What a receiver says about itself, as against the traffic."""

from dataclasses import dataclass
from typing import NamedTuple


class Fix(NamedTuple):
    """The receiver's own place. Its altitude is labelled as that of its traffic is."""

    time: float
    latitude: float
    longitude: float
    altitude: float  # m
    datum_doubted: bool = False  # it says sea level, but knows no geoid


class Alarm(NamedTuple):
    """A collision warning that the receiver has worked out by itself."""

    time: float
    level: int  # 1 to 3, the most urgent
    id: str
    distance: float | None  # m
    height: float | None  # m above the receiver


class AlertZone(NamedTuple):
    """A cylinder that a FLARM on the ground asks aircraft to keep out of."""

    time: float
    id: str
    latitude: float
    longitude: float
    radius: float  # m
    bottom: float  # m above the ellipsoid
    top: float
    until: float  # s, in UTC; infinite if it has no end


@dataclass(frozen=True, slots=True)
class SelfReport:
    fix: Fix | None = None
    fault: str | None = None  # why it cannot work, in a few words for the operator
    alarm: Alarm | None = None
    discarded: int = 0  # reports that could not be used, since the last of these
    corrupt: int = 0  # frames, less the valid ones, likewise
    connected: bool = False  # a connection was just accepted, which shows life without a frame
    zones: tuple[AlertZone, ...] = ()  # that were heard since the last of these

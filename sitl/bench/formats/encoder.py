"""What the encoders share."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from companion.model import Report, Vector
from companion.px4.state import Datum
from sitl.simulation.earth import Frame
from sitl.traffic.intruders import Intruder


class Emitter(NamedTuple):
    """What an aircraft says that it is, in the terms of each format."""

    category: str  # ADS-B
    number: int  # GDL 90 and MAVLink
    flarm_type: str


LIGHT_AIRCRAFT = Emitter("A1", 1, "8")
UNMANNED = Emitter("B6", 14, "D")
POINT_OBSTACLE = Emitter("C3", 19, "F")


class Movement(NamedTuple):
    speed: float  # m/s over the ground
    course: float  # degrees from north
    climb: float  # m/s, up


class Place(NamedTuple):
    latitude: float  # degrees
    longitude: float
    pressure: float  # m of pressure altitude
    ellipsoid: float | None  # m above it; None if the geoid is unknown


@dataclass(frozen=True)
class Transmission:
    """One report of one intruder, as it reaches a receiver."""

    intruder: Intruder
    address: str  # as its format writes it
    report: Report
    age: float  # s since it was measured

    @property
    def emitter(self) -> Emitter:
        if self.intruder.fixed:
            return POINT_OBSTACLE
        return UNMANNED if self.intruder.kind == "drone" else LIGHT_AIRCRAFT

    @property
    def callsign(self) -> str:
        """The start of its name, with nothing in it that ends a field in a line of text."""
        return re.sub("[^A-Za-z0-9 ._-]", "?", self.intruder.name[:8])

    @property
    def movement(self) -> Movement | None:
        if self.report.velocity is None:
            return None
        north, east, down = self.report.velocity
        course = math.degrees(math.atan2(east, north)) % 360.0
        return Movement(math.hypot(north, east), course, -down)


@dataclass(frozen=True)
class Moment:
    """When and where a receiver is."""

    now: float  # s on the bench's clock
    utc: float  # s since 1970
    frame: Frame
    offsets: Mapping[Datum, float]  # m from sea level to each datum that is known
    own: Vector | None  # None until the autopilot has said where it is
    velocity: Vector = (0.0, 0.0, 0.0)  # the vehicle's

    def place(self, position: Vector) -> Place:
        latitude, longitude, altitude = self.frame.to_geodetic(position)
        pressure = altitude + self.offsets.get("pressure", 0.0)
        geoid = self.offsets.get("ellipsoid")
        return Place(latitude, longitude, pressure, None if geoid is None else altitude + geoid)


class Encoder(Protocol):
    """Plays one receiver for one flight."""

    def report(self, sent: Transmission, moment: Moment) -> bytes:
        """Returns what the receiver sends on hearing that, which may be nothing yet."""

    def sign_of_life(self, moment: Moment) -> bytes:
        """Returns what it sends once a second, with or without traffic."""

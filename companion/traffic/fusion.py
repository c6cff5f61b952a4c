"""From every receiver's sightings to one stream of reports for each aircraft."""

import itertools
import math
from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from companion.config import Config
from companion.geodesy import LocalFrame
from companion.model import Report, Vector
from companion.px4.state import Reference
from companion.traffic.altitude import Altimeter, Ground, Levels, Source
from companion.traffic.echo import Trail
from companion.traffic.sighting import MAX_AIRCRAFT, Sighting
from companion.traffic.surface import SurfaceJudge
from companion.traffic.timestamps import UNSEEN_DELAY, Timestamper

HANDOVER_TIME = 2.5  # s of silence after which another receiver takes an aircraft over
TWIN_GATES = {"drone": (4.0, 4.0), "crewed": (60.0, 30.0)}  # m, level and vertical
TWIN_SPEED = 3.0  # m/s
TWIN_CELL = 300.0  # m, of the grid in which twins are looked for
ID_SCHEMES = ("MAV", "UTM", "RID")  # one drone may be heard under each, by one receiver
PLAIN = Source()


class Refusal(Enum):
    """Why a sighting gives no report."""

    NO_NEWS = auto()  # it is our own, a copy or an echo, out of range, or without a position
    TOO_OLD = auto()  # it is a new position, but was too old when it arrived


class Contact(NamedTuple):
    """How an aircraft was last reported."""

    label: str  # its call sign, or else its id
    receiver: str
    heard: float


@dataclass(slots=True)
class _Aircraft:
    source: str
    # By receiver, and kept over a handover: else two could renew one old position in turn.
    clocks: dict[str, Timestamper] = field(default_factory=lambda: defaultdict(Timestamper))
    surface: SurfaceJudge = field(default_factory=SurfaceJudge)
    heard: float = -math.inf
    down: float | None = None  # by its last report, if that had an altitude
    echo: float | None = None
    callsign: str = ""
    report: Report | None = None
    cell: tuple[int, int] | None = None


class Fusion:
    def __init__(self, config: Config, frame: LocalFrame) -> None:
        self._config, self._frame = config, frame
        self._aircraft: OrderedDict[str, _Aircraft] = OrderedDict()
        self._cells: dict[tuple[int, int], dict[str, _Aircraft]] = {}
        self._trail = Trail()
        self.contacts: dict[str, Contact] = {}
        self._altimeter: Altimeter | None = None

    def refer_to(self, reference: Reference, ground: Ground = lambda *_: math.nan) -> None:
        self._altimeter = Altimeter(reference, self._frame, ground)
        self._trail.extend(reference.ownship)

    def last_heard(self, name: str) -> float:
        return self._aircraft[name].heard if name in self._aircraft else -math.inf

    def report(
        self, sighting: Sighting, receiver: str, arrival: float, source: Source = PLAIN
    ) -> Report | Refusal:
        """Returns the sighting in the local frame, if it is news about another aircraft."""
        own = self._config.traffic.is_own(sighting.id, sighting.callsign)
        if self._altimeter is None or own or not sighting.located:
            return Refusal.NO_NEWS
        altimeter, reference = self._altimeter, self._altimeter.reference
        place = self._place(sighting, reference)
        if math.dist(place, reference.ownship.position[:2]) > self._config.traffic.max_range:
            return Refusal.NO_NEWS
        before = self._aircraft[sighting.id].down if sighting.id in self._aircraft else None
        levels = altimeter.levels(sighting, place, source, before)
        aircraft = self._claim(sighting.id, receiver, arrival, levels is not None)
        if aircraft is None:
            return Refusal.NO_NEWS
        utc = reference.utc and reference.utc + arrival - reference.ownship.time
        altitude = next(iter(sighting.altitudes.values()), 0.0)
        time = aircraft.clocks[receiver].stamp(sighting, (*place, altitude), arrival, utc)
        if time is None:
            return Refusal.NO_NEWS

        aircraft.down, ground = levels and levels.down, altimeter.ground(*place)
        on_ground = aircraft.surface.on_ground(sighting, time, place, levels, ground)
        kind = "drone" if on_ground else sighting.kind  # keep off it, but not by 600 m
        if arrival - time > self._config.of(kind).timeout:
            return Refusal.TOO_OLD
        parked = on_ground and sighting.grounded and aircraft.surface.standing
        if levels is None and (parked or sighting.surface):
            levels = Levels(-ground, ())  # a surface position has no altitude
        report = Report(
            sighting.id,
            time,
            (*place, levels.down if levels else 0.0),
            self._velocity(sighting),
            kind,
            levels is not None,
            sighting.climb is not None,
            sighting.accuracy or 0.0,
            levels.doubt if levels and levels.bands else (),
            UNSEEN_DELAY if sighting.clock is None else 0.0,
        )
        aircraft.echo = self._trail.evidence(
            aircraft.echo, arrival - aircraft.heard, report, sighting
        )
        aircraft.heard, aircraft.callsign = arrival, sighting.callsign or aircraft.callsign
        news = aircraft.echo <= 0.0 and not self._has_twin(report, receiver)
        self._file(sighting.id, aircraft, report if news else None)
        if not news:
            return Refusal.NO_NEWS
        self.contacts[sighting.id] = Contact(aircraft.callsign or sighting.id, receiver, arrival)
        return report

    def _place(self, sighting: Sighting, reference: Reference) -> tuple[float, float]:
        north, east, _ = reference.ownship.position
        if sighting.offset is not None:
            return north + sighting.offset[0], east + sighting.offset[1]
        assert sighting.latitude is not None
        assert sighting.longitude is not None
        return self._frame.to_local(sighting.latitude, sighting.longitude, 0.0)[:2]

    def _velocity(self, sighting: Sighting) -> Vector | None:
        speed, course = sighting.ground_speed, sighting.course
        if speed is None or (course is None and speed > 0.0):
            return None
        course = course or 0.0
        if sighting.latitude is not None and sighting.longitude is not None:
            course += self._frame.convergence(sighting.latitude, sighting.longitude)
        angle = math.radians(course)
        return speed * math.cos(angle), speed * math.sin(angle), -(sighting.climb or 0.0)

    def _claim(
        self, name: str, source: str, arrival: float, has_altitude: bool
    ) -> _Aircraft | None:
        """One receiver speaks for an aircraft at a time: mixing two would mix their delays."""
        aircraft = self._aircraft.setdefault(name, _Aircraft(source))
        self._aircraft.move_to_end(name)
        if len(self._aircraft) > MAX_AIRCRAFT:
            oldest, forgotten = self._aircraft.popitem(last=False)
            self._file(oldest, forgotten, None)
            self.contacts.pop(oldest, None)
        fresh = arrival - aircraft.heard < HANDOVER_TIME
        had_altitude = aircraft.report is None or aircraft.down is not None
        if fresh and had_altitude and not has_altitude and aircraft.report is not None:
            return None  # one message without altitude is no reason to forget the altitude
        if source != aircraft.source:
            if fresh and (had_altitude or not has_altitude):
                return None
            aircraft.source = source
        return aircraft

    def _has_twin(self, report: Report, source: str) -> bool:
        """True if another receiver, or another kind of message, reports this under another id."""
        (level, vertical), levels = TWIN_GATES[report.kind], report.bands
        for name, other in self._around(report):
            twin = other.report
            if (
                name == report.id
                or (other.source == source and _scheme(name) == _scheme(report.id))
                or twin is None
                or twin.kind != report.kind
            ):
                continue
            elapsed = report.time - twin.time
            if abs(elapsed) > HANDOVER_TIME or not (twin.velocity and report.velocity):
                continue
            there = [
                at + speed * elapsed for at, speed in zip(twin.position, twin.velocity, strict=True)
            ]
            down = report.position[2] - there[2] + twin.position[2]
            if (
                math.dist(there[:2], report.position[:2]) < level
                and twin.altitude_known == report.altitude_known
                # The twin speaks for both, so it must cover each level at which this may be.
                and all(twin.vertical_miss(down + sum(band) / 2.0) < vertical for band in levels)
                and math.dist(twin.velocity[:2], report.velocity[:2]) < TWIN_SPEED
            ):
                return True
        return False

    def _around(self, report: Report) -> Iterator[tuple[str, _Aircraft]]:
        """From the neighbouring cells too, as a twin may be just across an edge."""
        row, column = _cell(report)
        for cell in itertools.product((row - 1, row, row + 1), (column - 1, column, column + 1)):
            yield from self._cells.get(cell, {}).items()

    def _file(self, name: str, aircraft: _Aircraft, report: Report | None) -> None:
        if aircraft.cell is not None:
            del self._cells[aircraft.cell][name]
            if not self._cells[aircraft.cell]:
                del self._cells[aircraft.cell]
        aircraft.report, aircraft.cell = report, _cell(report) if report else None
        if aircraft.cell is not None:
            self._cells.setdefault(aircraft.cell, {})[name] = aircraft


def _scheme(name: str) -> str:
    return name[:3] if name.startswith(ID_SCHEMES) else ""


def _cell(report: Report) -> tuple[int, int]:
    return round(report.position[0] / TWIN_CELL), round(report.position[1] / TWIN_CELL)

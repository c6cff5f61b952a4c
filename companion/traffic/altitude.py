"""The levels at which an aircraft may be, given all that is said of its altitude and of ours.

Senders mix up sea level, the ellipsoid and pressure. So each altitude is read in every datum
that it may have, and a reading is given up only on evidence.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from companion.config.traffic import DatumSetting
from companion.geodesy import LocalFrame
from companion.model import Band
from companion.px4.state import Datum, Reference
from companion.traffic.self_report import Fix
from companion.traffic.sighting import Sighting

Ground = Callable[[float, float], float]  # m above home at a north and an east; NaN if unknown

GEOMETRIC: tuple[Datum, ...] = ("sea-level", "ellipsoid")
DATUMS: tuple[Datum, ...] = (*GEOMETRIC, "pressure")
GEOID_RANGE = (-107.0, 86.0)  # m from the ellipsoid up to sea level, anywhere on Earth
PRESSURE_ERROR = 10.0  # m: a hectopascal between two barometers, and a step of 25 ft
GNSS_ERROR = 4.0  # m between our GNSS and the autopilot's estimate that is only noise
ALTITUDE_AGREEMENT = 15.0  # m within which two altitudes confirm each other
WITH_US = 40.0  # m over the ground within which a receiver may be on board
NEAR_HOME = 200.0  # m within which the ground is at home's altitude
SAME_LEVEL = 10.0  # m from one report to the next
COPIED = 2.0  # m within which a report's two altitudes may be one number, sent twice
FIX_LIFE = 3.0  # s
UNDERGROUND = 100.0  # m
UNKNOWN_SLOPE = 0.1  # by which unknown ground may fall away from home
NEAR_ZERO = 35.0  # m from which an aircraft can arrive at an altitude of exactly 0


class Levels(NamedTuple):
    down: float  # the likeliest
    bands: tuple[Band, ...]  # all that are possible, also as metres down from home

    @property
    def highest(self) -> float:
        return -min(top for top, _ in self.bands)

    @property
    def doubt(self) -> tuple[Band, ...]:
        """As `Report.levels`."""
        offsets = {(round(a - self.down, 1), round(b - self.down, 1)) for a, b in self.bands}
        return () if offsets == {(0.0, 0.0)} else tuple(sorted(offsets))


class Placing(NamedTuple):
    """The datums in which a receiver's own altitude puts it where a receiver can be."""

    with_us: bool
    on_board: list[Datum]
    on_ground: list[Datum]


class Source(NamedTuple):
    """What is known of the receiver behind a sighting."""

    format: str = "mavlink"
    datum: DatumSetting = "auto"
    fix: Fix | None = None
    is_on_the_ground: bool = False  # by its settings, so that it may see the vehicle too
    is_on_board: bool = False  # likewise, so that it cannot

    @property
    def own_label(self) -> Datum:
        """The label of the altitudes that `datum` and `fix` speak of."""
        labels: dict[str, Datum] = {"gdl90": "pressure", "flarm": "sea-level"}
        return labels.get(self.format, "ellipsoid")

    @property
    def has_alarms(self) -> bool:
        return self.format == "flarm"

    @property
    def may_see_things(self) -> bool:
        """True if some of its detections may be false."""
        return self.format in ("tracks", "asterix")

    @property
    def lists_old_positions(self) -> bool:
        """True if it rightly goes on listing an aircraft that it no longer hears."""
        return self.format == "aircraft-json"

    def datums(self, label: Datum) -> list[Datum]:
        """Those that an altitude with this label may have, the likeliest first."""
        if label == self.own_label and self.datum != "auto":
            return [self.datum]
        if label == "ellipsoid":
            return ["ellipsoid", "sea-level"]
        if label == "sea-level" and self.fix and self.fix.datum_doubted:
            return ["sea-level", "ellipsoid"]
        return [label]


@dataclass(frozen=True, slots=True)
class Altimeter:
    """Each altitude is compared with our own in the same datum, so no datum's error gets in."""

    reference: Reference
    frame: LocalFrame
    terrain: Ground
    _placings: dict[Fix, Placing] = field(default_factory=dict)  # each is worked out once

    def down(self, altitude: float, datum: Datum) -> float:
        """NaN if our own altitude in that datum is unknown."""
        own = self.reference.altitudes.get(datum, math.nan)
        return self.reference.ownship.position[2] - (altitude - own)

    def ground(self, north: float, east: float) -> float:
        """Metres above home. Where it is unknown, home's."""
        height = self.terrain(north, east)
        return 0.0 if math.isnan(height) else height

    def placing(self, fix: Fix) -> Placing:
        if fix not in self._placings:
            self._placings[fix] = self._placing(fix)
        return self._placings[fix]

    def _placing(self, fix: Fix) -> Placing:
        north, east, _ = self.frame.to_local(fix.latitude, fix.longitude, 0.0)
        own = self.reference.ownship.position
        ground = self.terrain(north, east)
        with_us = math.dist((north, east), own[:2]) < WITH_US
        if math.isnan(ground) and math.hypot(north, east) < NEAR_HOME:
            ground = 0.0
        downs = [(datum, self.down(fix.altitude, datum)) for datum in DATUMS]
        return Placing(
            with_us,
            [datum for datum, down in downs if with_us and abs(down - own[2]) < ALTITUDE_AGREEMENT],
            [datum for datum, down in downs if abs(down + ground) < ALTITUDE_AGREEMENT],
        )

    def levels(
        self, sighting: Sighting, place: tuple[float, float], source: Source, before: float | None
    ) -> Levels | None:
        """None if it may be at any level. `before` is how far down it last was, if known."""
        floor = self.terrain(*place) - UNDERGROUND
        if math.isnan(floor):
            floor = -UNDERGROUND - UNKNOWN_SLOPE * math.hypot(*place)
        altitudes = {
            label: altitude
            for label, altitude in sighting.altitudes.items()
            if not self._stands_for_unknown(sighting, label, before)
        }
        pressure = self.down(altitudes.get("pressure", math.nan), "pressure")
        pressure = pressure if -pressure >= floor else math.nan
        readings = [
            reading
            for label, altitude in altitudes.items()
            for reading in self._readings(sighting, label, altitude, source, pressure)
            if reading.highest >= floor
        ]
        if not readings:
            return None
        down = readings[0].down
        if before is not None and abs(down - before) > 2.0 * SAME_LEVEL:
            # A change of label or of receiver must not read as a dive.
            down = next((r.down for r in readings if abs(r.down - before) < SAME_LEVEL), down)
        return Levels(down, tuple(band for each in readings for band in each.bands))

    def _stands_for_unknown(self, sighting: Sighting, label: Datum, before: float | None) -> bool:
        """Several senders write 0 for an altitude that they do not have."""
        if label == "ownship" or sighting.altitudes[label] != 0.0:
            return False
        return before is None or not abs(self.down(0.0, label) - before) < NEAR_ZERO

    def _readings(
        self, sighting: Sighting, label: Datum, altitude: float, source: Source, pressure: float
    ) -> list[Levels]:
        """`pressure` is how far down the same report's pressure altitude puts it, or NaN."""
        datums = source.datums(label)
        relative = []
        if source.fix is not None and label == source.own_label:
            datums, on_board = self._by_fix(source, source.fix, datums)
            if on_board:
                down = self.reference.ownship.position[2] - (altitude - source.fix.altitude)
                relative = [Levels(down, ((down, down),))]
        elif (
            label == "ellipsoid"
            and abs(self.down(altitude, datums[0]) - pressure) < ALTITUDE_AGREEMENT
        ):
            # Only the label can be confirmed: a wrong barometer may agree with another datum.
            copied = abs(altitude - sighting.altitudes["pressure"]) < COPIED
            datums = datums if copied else datums[:1]
        elif label == "pressure" and source.datum == "sea-level" and len(sighting.altitudes) == 1:
            datums = ["sea-level", "pressure"]  # MAVLink's label for it says QNH
        error = sighting.vertical_accuracy or 0.0
        readings = [self._reading(altitude, datum, error) for datum in datums]
        if "ellipsoid" in datums and "ellipsoid" not in self.reference.altitudes:
            down = self.down(altitude, "sea-level")
            top, bottom = (down + geoid for geoid in GEOID_RANGE)
            if not top <= pressure <= bottom:
                readings.append(Levels(down, ((top, bottom),)))
        return [each for each in (*readings, *relative) if not math.isnan(each.down)]

    def _by_fix(self, source: Source, fix: Fix, datums: list[Datum]) -> tuple[list[Datum], bool]:
        """The datums that the receiver's own altitude leaves, and whether it may be on board."""
        with_us, on_board, on_ground = self.placing(fix)
        if source.format == "flarm":  # which has its own altitude from GNSS
            on_board = [datum for datum in on_board if datum in GEOMETRIC]
            on_ground = [datum for datum in on_ground if datum in GEOMETRIC]
        if source.datum == "auto":
            datums = _with_evidence(datums, on_board, on_ground)
        aboard = not set(datums).isdisjoint(on_board)
        if aboard and source.format == "flarm":  # whose traffic is relative to that altitude
            datums = [datum for datum in datums if datum in (*on_board, *on_ground)]
        explained = bool(on_board) or not set(datums).isdisjoint(on_ground)
        return datums, aboard or (with_us and not explained)

    def _reading(self, altitude: float, datum: Datum, error: float) -> Levels:
        down = self.down(altitude, datum)
        drift = self.reference.gnss_offset
        if datum == "pressure":
            return Levels(down, ((down - PRESSURE_ERROR, down + PRESSURE_ERROR),))
        # Where our GNSS and the autopilot's estimate differ, either may be right.
        drift = drift if datum != "ownship" and abs(drift) > GNSS_ERROR else 0.0
        return Levels(down, ((down + min(drift, 0.0) - error, down + max(drift, 0.0) + error),))


def _with_evidence(
    labelled: list[Datum], on_board: list[Datum], on_ground: list[Datum]
) -> list[Datum]:
    """Adds to the datums of a label those that the receiver's own altitude points to.

    The label stays too: a Stratux with no barometer mislabels its own altitude alone.
    """
    first: list[Datum]
    last: list[Datum]
    if not set(labelled).isdisjoint(on_board):
        # It may be on board as labelled, or on the ground and giving heights above sea level.
        first, last = [], [datum for datum in on_ground if datum == "sea-level"]
    else:
        # It is on board only in another datum, which is then the likeliest; or it is on the ground.
        first, last = on_board[:1], on_ground[:1]
    if not set(labelled).isdisjoint(on_ground):
        last = []  # the label itself explains a receiver on the ground
    return list(dict.fromkeys((*first, *labelled, *last)))

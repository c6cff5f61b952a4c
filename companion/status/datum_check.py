"""For `doctor`: which datum do a receiver's altitudes have, by what it is heard to send?"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from companion.config import Config
from companion.config.traffic import AUTOPILOT
from companion.finding import Finding, judged
from companion.px4.state import Datum, VehicleState
from companion.traffic.altitude import ALTITUDE_AGREEMENT, DATUMS, Altimeter, Source
from companion.traffic.picture import TrafficPicture
from companion.traffic.sighting import Sighting

CLOSE_ALTITUDES = 8.0  # m within which a report's two altitudes agree
LEVEL_GROUND_RANGE = 5000.0  # m from home within which the ground is taken to be level
BELOW = 30.0  # m under it that nothing can be
COMPARABLE_HEIGHT = 600.0  # m from our level within which temperature leaves pressure altitude true
CLUE_AGE = 2.0  # s
MOST_AIRCRAFT = 1000  # whose last altitude is remembered
FITTING_SHARE = 0.9  # of the clues that a datum must fit

OWN_FIX = "its own altitude"
OWN_ECHO = "our own aircraft in its reports"
BOTH = "the pressure altitudes beside them"
OTHER = "the same aircraft on another receiver"
GROUND = "the height of its traffic over home"
CAUTIONS = {
    OWN_FIX: "a Stratux with no barometer looks like this too, and needs 'pressure'",
    BOTH: "a wrong barometer on the vehicle can look like this too",
    GROUND: "traffic in a valley can look like this too",
}


@dataclass
class _Clues:
    count: int = 0
    fitting: Counter[Datum] = field(default_factory=Counter)
    kinds: set[str] = field(default_factory=set)
    senders_choose: bool = False  # as in Remote ID, so that no one setting is right


class DatumCheck:
    def __init__(self, config: Config) -> None:
        self._is_own = config.traffic.is_own
        self._clues: dict[str, _Clues] = defaultdict(_Clues)
        self._sources: dict[str, Source] = {}  # of the receivers that send such altitudes
        self._trusted: dict[str, tuple[str, float, float]] = {}  # by id: receiver, time and down

    def tick(self, vehicle: VehicleState, picture: TrafficPicture) -> None:
        if vehicle.reference is None or vehicle.frame is None:
            return
        altimeter = Altimeter(vehicle.reference, vehicle.frame, lambda *_: math.nan)
        for receiver, arrival, sightings, own, _ in picture.heard:
            source = picture.sources[receiver]
            if own and own.fix:
                _, on_board, on_ground = altimeter.placing(own.fix)
                self._add(altimeter, receiver, source, OWN_FIX, [*on_board, *on_ground])
            for sighting in sightings:
                if source.own_label in sighting.altitudes:
                    self._clues[receiver].senders_choose |= sighting.id.startswith(("RID", "UTM"))
                    for kind, fits in self._judge(altimeter, sighting, receiver, source, arrival):
                        self._add(altimeter, receiver, source, kind, fits)
                elif sighting.altitudes:
                    datum, altitude = next(iter(sighting.altitudes.items()))
                    self._trusted.pop(sighting.id, None)  # so that the oldest stays first
                    self._trusted[sighting.id] = receiver, arrival, altimeter.down(altitude, datum)
                    if len(self._trusted) > MOST_AIRCRAFT:
                        del self._trusted[next(iter(self._trusted))]

    def findings(self) -> Iterator[Finding]:
        for receiver, source in self._sources.items():
            yield _finding(receiver, source, self._clues[receiver])

    def _judge(
        self, altimeter: Altimeter, sighting: Sighting, receiver: str, source: Source, now: float
    ) -> Iterator[tuple[str, list[Datum]]]:
        """Each clue in a sighting, and the datums that fit it."""
        altitude = sighting.altitudes[source.own_label]
        own = altimeter.reference.ownship.position
        downs = {datum: altimeter.down(altitude, datum) for datum in DATUMS}

        def near(down: float, tolerance: float) -> list[Datum]:
            return [datum for datum in DATUMS if abs(downs[datum] - down) < tolerance]

        if self._is_own(sighting.id, sighting.callsign):
            yield OWN_ECHO, near(own[2], ALTITUDE_AGREEMENT)
        if source.own_label != "pressure" and "pressure" in sighting.altitudes:
            down = altimeter.down(sighting.altitudes["pressure"], "pressure")
            yield (
                BOTH,
                near(down, CLOSE_ALTITUDES) if abs(down - own[2]) < COMPARABLE_HEIGHT else [],
            )
        other, time, down = self._trusted.get(sighting.id, (receiver, now, math.nan))
        if other != receiver and now - time < CLUE_AGE and abs(down - own[2]) < COMPARABLE_HEIGHT:
            yield OTHER, near(down, ALTITUDE_AGREEMENT)
        if sighting.latitude is not None and sighting.longitude is not None and altitude:
            north, east, _ = altimeter.frame.to_local(sighting.latitude, sighting.longitude, 0.0)
            above = [datum for datum in DATUMS if downs[datum] < BELOW]
            on_it = near(0.0, ALTITUDE_AGREEMENT) if sighting.grounded else above
            yield GROUND, on_it if math.hypot(north, east) < LEVEL_GROUND_RANGE else []

    def _add(
        self, altimeter: Altimeter, receiver: str, source: Source, kind: str, fits: list[Datum]
    ) -> None:
        """A clue that fits no datum, or all, says nothing. None can refute one that we lack."""
        self._sources[receiver] = source
        clues = self._clues[receiver]
        fitting = {*fits, *(d for d in DATUMS if d not in altimeter.reference.altitudes)}
        if fits and len(fitting) < len(DATUMS):
            clues.count += 1
            clues.fitting.update(fitting)
            clues.kinds.add(kind)


def _finding(receiver: str, source: Source, clues: _Clues) -> Finding:
    name = f"datum of {receiver}"
    assumed = source.datums(source.own_label)
    fitting = [datum for datum in DATUMS if clues.fitting[datum] >= FITTING_SHARE * clues.count]
    kept = [datum for datum in assumed if datum in fitting]
    read = f"read as {' or '.join(assumed)}"
    if not clues.count:
        return Finding(name, "ok", f"{read}; nothing that was heard could check that")
    by = " and ".join(sorted(clues.kinds))
    if not fitting:
        advice = "its senders may differ, so leave the datum at 'auto'"
        return judged(name, f"{read}, but no one datum fits {by}", advice, warn=True)
    if kept == assumed:
        return Finding(name, "ok", f"{read}, which fits {by}")
    key = "traffic.autopilot_datum" if receiver == AUTOPILOT else "this receiver's datum"
    best = (kept or fitting)[0]
    if clues.senders_choose:
        found = f"{read}; {best} fits {by}"
        advice = "each drone chooses its own datum, so leave it at 'auto'"
        return Finding(name, "ok" if source.datum == "auto" else "warn", f"{found}, but {advice}")
    cautions = [
        CAUTIONS[kind]
        for kind in sorted(clues.kinds & CAUTIONS.keys())
        if kind != OWN_FIX or source.format == "gdl90"
    ]
    advice = "; ".join([f"set {key} to '{best}'", *cautions])
    return judged(name, f"{read}, but {best} fits {by}", advice, warn=True)

"""Puts a sighting into the local frame, with its time, its levels and its kind."""

import math
from collections import OrderedDict
from dataclasses import dataclass, field
from enum import Enum, auto

from companion.config import Config
from companion.geodesy import LocalFrame
from companion.model import Array, Matrix, Report, Vector
from companion.px4.state import Reference
from companion.traffic import echo
from companion.traffic.altitude import Altimeter, Ground, Levels, Source
from companion.traffic.detection import Detection
from companion.traffic.formats.decoder import recall
from companion.traffic.sensor import Pose
from companion.traffic.sighting import Evidence, Sighting
from companion.traffic.surface import SurfaceJudge
from companion.traffic.timestamps import Timestamper

ID_SCHEMES = ("MAV", "UTM", "RID")
TALLEST_OBSTACLE = 200.0  # m that one reaches down at least, where the ground is unknown
PLAIN = Source()


class Refusal(Enum):
    """Why a sighting gives no detection."""

    NO_NEWS = auto()  # it is under one of our own ids, a repeat, out of range or without a position
    TOO_OLD = auto()  # it is a new position, but was too old when it arrived


@dataclass(slots=True)
class _Sender:
    """What one id has sent before. If aircraft share the id, each seems to fly, which is safe."""

    clocks: dict[str, Timestamper] = field(default_factory=dict)  # by receiver
    surface: SurfaceJudge = field(default_factory=SurfaceJudge)
    heard: float = -math.inf
    down: float | None = None  # by its last report that had an altitude


class Detector:
    def __init__(self, config: Config, frame: LocalFrame) -> None:
        self._config = config
        self._frame = frame
        self._senders: OrderedDict[str, _Sender] = OrderedDict()
        self._altimeter: Altimeter | None = None

    def refer_to(self, reference: Reference, ground: Ground = lambda *_: math.nan) -> None:
        self._altimeter = Altimeter(reference, self._frame, ground)

    def last_heard(self, name: str) -> float:
        return self._senders[name].heard if name in self._senders else -math.inf

    def detect(
        self,
        sighting: Sighting,
        receiver: str,
        arrival: float,
        source: Source = PLAIN,
        pose: Pose | None = None,
    ) -> Detection | Refusal:
        """A sighting that has a range and a bearing needs the `pose` of its sensor."""
        own = self._config.traffic.is_own(sighting.id, sighting.callsign, *sighting.withheld)
        if self._altimeter is None or own or not sighting.located:
            return Refusal.NO_NEWS
        reference = self._altimeter.reference
        polar = pose.locate(*sighting.polar) if pose and sighting.polar else None
        place = polar[0][:2] if polar else self._place(sighting, reference)
        if math.dist(place, reference.ownship.position[:2]) > self._config.traffic.max_range:
            return Refusal.NO_NEWS
        if sighting.evidence is Evidence.SEEN and sighting.clock is None:
            sender = _Sender()  # its id, if any, may be another's at the next scan
        else:
            sender = recall(self._senders, sighting.id, _Sender)
        clock = sender.clocks.setdefault(receiver, Timestamper())
        utc = reference.utc and reference.utc + arrival - reference.ownship.time
        altitude = next(iter(sighting.altitudes.values()), 0.0)
        time = clock.stamp(sighting, (*place, altitude), arrival, utc)
        if time is None:
            return Refusal.NO_NEWS
        if polar:
            report = plot_of(sighting, time, *polar)
        else:
            report = self._report(sighting, time, place, source, sender, clock.delay)
        if arrival - time > self._config.of(report.kind).timeout:
            return Refusal.TOO_OLD
        sender.heard = arrival
        is_from_us = source.is_on_board or (polar is not None and not source.is_on_the_ground)
        return Detection(
            report,
            receiver,
            scheme=sighting.id[:3] if sighting.id.startswith(ID_SCHEMES) else "",
            callsign=sighting.callsign,
            echo_gate=None if is_from_us else echo.gate_for(sighting, report.covariance),
            evidence=sighting.evidence,
            ground=self._altimeter.ground(*place),
            lateness=arrival - time if sighting.may_be_late else 0.0,
        )

    def _report(
        self,
        sighting: Sighting,
        time: float,
        place: tuple[float, float],
        source: Source,
        sender: _Sender,
        delay: float,
    ) -> Report:
        altimeter = self._altimeter
        assert altimeter is not None
        levels = altimeter.levels(sighting, place, source, sender.down)
        sender.down = levels.down if levels else sender.down
        ground = altimeter.terrain(*place)
        is_heard = sighting.evidence is Evidence.HEARD  # else its local track will tell
        on_ground = is_heard and sender.surface.on_ground(sighting, time, place, levels, ground)
        parked = on_ground and sighting.grounded and sender.surface.standing
        if sighting.fixed and levels is not None:
            levels = _down_to_the_ground(levels, ground)
        elif levels is None and (parked or sighting.surface) and not sighting.fixed:
            levels = Levels(-altimeter.ground(*place), ())  # a surface position has no altitude
        return Report(
            sighting.id,
            time,
            (*place, levels.down if levels else 0.0),
            self._velocity(sighting),
            "drone" if on_ground else sighting.kind,  # keep off it, but not by 600 m
            altitude_known=levels is not None,
            climb_known=sighting.climb is not None,
            accuracy=sighting.accuracy or 0.0,
            levels=levels.doubt if levels and levels.bands else (),
            delay=delay,
            covariance=sighting.sigma and _covariance(*sighting.sigma),
        )

    def _place(self, sighting: Sighting, reference: Reference) -> tuple[float, float]:
        north, east, _ = reference.ownship.position
        if sighting.offset is not None:
            return north + sighting.offset[0], east + sighting.offset[1]
        assert sighting.latitude is not None
        assert sighting.longitude is not None
        return self._frame.to_local(sighting.latitude, sighting.longitude, 0.0)[:2]

    def _velocity(self, sighting: Sighting) -> Vector | None:
        speed = sighting.ground_speed
        course = sighting.course
        if speed is None or (course is None and speed > 0.0):
            return None
        course = course or 0.0
        if sighting.latitude is not None and sighting.longitude is not None:
            course += self._frame.convergence(sighting.latitude, sighting.longitude)
        angle = math.radians(course)
        return speed * math.cos(angle), speed * math.sin(angle), -(sighting.climb or 0.0)


def plot_of(sighting: Sighting, time: float, position: Vector, covariance: Array) -> Report:
    """Returns the report of a sighting with a range and a bearing, which a `Pose` has located."""
    assert sighting.polar is not None
    return Report(
        sighting.id,
        time,
        position,
        kind=sighting.kind,
        altitude_known=sighting.polar[0].elevation is not None,
        covariance=covariance.tolist(),
    )


def _covariance(level: float, height: float) -> Matrix:
    return (level**2, 0.0, 0.0), (0.0, level**2, 0.0), (0.0, 0.0, height**2)


def _down_to_the_ground(levels: Levels, ground: float) -> Levels:
    """Returns the levels of a tower with a beacon on it. `ground` is NaN if it is unknown."""
    tops, bottoms = zip(*levels.bands, strict=True)
    foot = max(max(bottoms) + TALLEST_OBSTACLE, 0.0) if math.isnan(ground) else -ground
    return Levels(levels.down, ((min(tops), max(*bottoms, foot)),))

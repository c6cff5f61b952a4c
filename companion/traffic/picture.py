"""The second stage of a tick: what the receivers heard in, one `TrafficPicture` out."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from companion.config import Config
from companion.config.traffic import AUTOPILOT, may_be_quiet
from companion.geodesy import LocalFrame
from companion.model import Zone
from companion.px4.state import VehicleState
from companion.traffic.alert_zones import AlertZones
from companion.traffic.altitude import FIX_LIFE, Ground, Source
from companion.traffic.bearings import Bearings
from companion.traffic.detection import Detection
from companion.traffic.detector import Detector, Refusal
from companion.traffic.health import HealthMonitor, ReceiverHealth
from companion.traffic.mounting import Mounting
from companion.traffic.self_report import Alarm, SelfReport
from companion.traffic.sensor import ALL_ROUND, Pose, Scan
from companion.traffic.sighting import Sighting

ALARM_MEMORY = 5.0  # s for which an alarm, or an aircraft with no bearing, stands
SAME_RANGE = 80.0  # m


class Heard(NamedTuple):
    """From one receiver: valid frames with the aircraft in them, if any, and its own news."""

    receiver: str
    arrival: float
    sightings: Sequence[Sighting]
    own: SelfReport | None = None
    has_frames: bool = True


class TrafficPicture(NamedTuple):
    detections: tuple[Detection, ...]  # new in this tick
    receivers: Mapping[str, ReceiverHealth]  # those that are watched or faulty
    near_without_bearing: bool
    alarm: Alarm | None  # a receiver's own, of an aircraft whose position is not known
    heard: Sequence[Heard]  # as it came
    sources: Mapping[str, Source]
    zones: tuple[Zone, ...] = ()  # FLARM's alert zones
    scans: tuple[Scan, ...] = ()  # that sensors made in this tick
    without_range: float | None = None  # the bearing of an aircraft of which no more is known

    @property
    def has_unplaced(self) -> bool:
        """True if an aircraft is known to be near, but not where."""
        return self.near_without_bearing or self.alarm is not None or self.without_range is not None

    @property
    def blind(self) -> bool:
        """Silence from a receiver is not an empty sky."""
        return self.deaf or any(not health.listening for health in self.receivers.values())

    @property
    def deaf(self) -> bool:
        """True unless some receiver is known to work."""
        return not any(health.listening for health in self.receivers.values())


class Surveillance:
    def __init__(self, config: Config) -> None:
        self._config = config
        traffic = config.traffic
        self._monitors = {
            each.label: HealthMonitor(each.silent_after, may_be_quiet(each.format))
            for each in traffic.receivers
        }
        self._monitors[AUTOPILOT] = HealthMonitor(traffic.autopilot_silent_after)
        self._sources = {
            each.label: Source(
                each.format,
                each.datum,
                is_on_the_ground=bool(each.place),
                is_on_board=each.turns_with_the_vehicle,
            )
            for each in traffic.receivers
        }
        self._sensors = {each.label: each for each in traffic.receivers}
        self._mounting = Mounting()
        self._bearings = Bearings()
        self._sources[AUTOPILOT] = Source("mavlink", traffic.autopilot_datum)
        self._detector: tuple[LocalFrame, Detector] | None = None  # it lives as long as a home
        self._zones = AlertZones(config)
        self._no_bearing = -math.inf
        self._alarm: Alarm | None = None
        # When FLARM reported a track, and its range.
        self._ranges: deque[tuple[float, float]] = deque(maxlen=64)

    def tick(self, vehicle: VehicleState, heard: Sequence[Heard], ground: Ground) -> TrafficPicture:
        now = vehicle.time
        self._mounting.follow(vehicle.attitude)
        for each in heard:
            self._note(each)
        for name, source in self._sources.items():
            if source.fix and now - source.fix.time > FIX_LIFE:
                self._sources = self._sources | {name: source._replace(fix=None)}
        detections = tuple(self._detections(vehicle, heard, ground))
        healths = {name: monitor.health(now) for name, monitor in self._monitors.items()}
        return TrafficPicture(
            detections,
            {name: health for name, health in healths.items() if health},
            now - self._no_bearing < ALARM_MEMORY,
            self._unplaced_alarm(now),
            heard,
            self._sources,
            self._zones.active(vehicle),
            tuple(self._scans(vehicle, heard)),
            self._bearings.standing(now),
        )

    def _note(self, heard: Heard) -> None:
        name = heard.receiver
        monitor = self._monitors[heard.receiver]
        if (own := heard.own) is not None:
            monitor.hear(heard.arrival, own, heard.has_frames)
            if own.fix != self._sources[name].fix:  # an earlier picture keeps the old mapping
                self._sources = self._sources | {name: self._sources[name]._replace(fix=own.fix)}
            self._alarm = own.alarm or self._alarm
            self._zones.hear(own.zones)
        timely = (each for each in heard.sightings if not (each.may_be_late or each.polar))
        if any(sighting.age < self._config.drone.timeout for sighting in timely):
            monitor.accept()

    def _scans(self, vehicle: VehicleState, heard: Sequence[Heard]) -> Iterator[Scan]:
        arrivals = {each.receiver: each.arrival for each in heard if each.own and each.has_frames}
        for name, arrival in arrivals.items():
            if self._sources[name].may_see_things:
                sensor = self._sensors[name]
                if pose := self._pose(vehicle, name, arrival, sensor.turns_with_the_vehicle):
                    yield Scan(name, arrival, pose, sensor.view or ALL_ROUND)

    def _pose(self, vehicle: VehicleState, name: str, time: float, body: bool) -> Pose | None:
        if vehicle.frame is None or vehicle.ownship is None:
            return None
        return self._mounting.pose(self._sensors[name], vehicle.frame, vehicle.ownship, time, body)

    def _detections(
        self, vehicle: VehicleState, heard: Sequence[Heard], ground: Ground
    ) -> Iterator[Detection]:
        if vehicle.frame is None or vehicle.reference is None:
            return
        if self._detector is None or self._detector[0] is not vehicle.frame:
            self._detector = vehicle.frame, Detector(self._config, vehicle.frame)
        detector = self._detector[1]
        own = f"MAV{self._config.flight.system_id}"
        detector.refer_to(vehicle.reference, ground)
        for receiver, arrival, sightings, *_ in heard:
            source = self._sources[receiver]
            for sighting in (each for each in sightings if each.id != own):
                pose = None
                if sighting.polar is not None:
                    body = self._sensors[receiver].angles == "body"
                    pose = self._pose(vehicle, receiver, arrival - sighting.age, body)
                    if pose is None:
                        self._monitors[receiver].discard(arrival)
                        continue
                    if not sighting.located:
                        self._bearings.add(arrival, pose.course_to(sighting.polar[0]))
                found = detector.detect(sighting, receiver, arrival, source, pose)
                if isinstance(found, Detection):
                    self._monitors[receiver].accept()
                    if source.has_alarms:
                        places = found.report.position[:2], vehicle.reference.ownship.position[:2]
                        self._ranges.append((arrival, math.dist(*places)))
                    yield found
                elif found is Refusal.TOO_OLD and not source.lists_old_positions:
                    self._monitors[receiver].discard(arrival)
                elif self._near_without_bearing(sighting):
                    self._no_bearing = vehicle.time

    def _near_without_bearing(self, sighting: Sighting) -> bool:
        limits = self._config.of(sighting.kind)
        return (
            sighting.distance is not None
            and sighting.distance < 2.0 * limits.separation_horizontal
            and abs(sighting.altitudes.get("ownship", 0.0)) < 2.0 * limits.separation_vertical
        )

    def _unplaced_alarm(self, now: float) -> Alarm | None:
        alarm = self._alarm
        if alarm is None or now - alarm.time > ALARM_MEMORY:
            return None
        heard = self._detector[1].last_heard(alarm.id) if self._detector else -math.inf
        placed = alarm.time - heard < ALARM_MEMORY
        if not alarm.id and alarm.distance is not None:  # older devices do not name the aircraft
            placed = any(
                alarm.time - time < ALARM_MEMORY and abs(distance - alarm.distance) < SAME_RANGE
                for time, distance in self._ranges
            )
        return None if placed else alarm

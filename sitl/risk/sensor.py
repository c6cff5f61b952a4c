"""A radar or a camera on the vehicle: its settings, and what it makes of a true path."""

import math
from pathlib import Path

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeFloat, PositiveFloat

from companion.config.traffic import ViewSettings
from companion.errors import InputError
from companion.files import Settings, read_toml
from companion.model import Array, Vector, vector
from companion.traffic.detection import Detection
from companion.traffic.detector import plot_of
from companion.traffic.sensor import Pose, Scan, is_in_view, rotation
from companion.traffic.sighting import Evidence, Polar, Sighting

RECEIVER = "sensor"
LONGEST_REACH = 40_000.0  # m
FALSE_ELEVATION = 10.0  # degrees about the horizon, within which false detections do harm


class Sensor(Settings):
    """Each error is a standard deviation."""

    version: int = Field(1, ge=1, le=1)
    reach: float = Field(gt=0.0, le=LONGEST_REACH)  # m
    width: float = Field(360.0, gt=0.0, le=360.0)  # degrees, about the vehicle's nose
    height: float = Field(180.0, gt=0.0, le=180.0)  # degrees, about the horizon
    period: float = Field(1.0, ge=0.1, le=12.0)  # s between scans
    range_error: NonNegativeFloat = 0.0  # m
    range_share: float = Field(0.0, ge=0.0, le=0.3)  # of the range, added to that
    range_correlation: NonNegativeFloat = 0.0  # s for which that error lasts
    bearing_error: PositiveFloat  # degrees
    elevation_error: PositiveFloat | None = None  # degrees; unset, it measures no elevation
    missed: float = Field(0.0, ge=0.0, lt=1.0)  # share of the scans
    false: float = Field(0.0, ge=0.0, le=100.0)  # detections in a scan, on average

    @classmethod
    def named(cls, name: str) -> "Sensor":
        """Returns a built-in one, or else that of a file."""
        if name.lower() in BUILT_IN:
            return BUILT_IN[name.lower()]
        if not Path(name).exists():
            raise InputError(f"--sensor must be {', '.join(BUILT_IN)} or a file, not '{name}'")
        return cls.parse(read_toml(name), name)

    @property
    def view(self) -> ViewSettings:
        return ViewSettings(reach=self.reach, width=self.width, height=self.height)

    def errors_at(self, distance: float) -> Polar:
        along = self.range_error + self.range_share * distance
        return Polar(along, self.bearing_error, self.elevation_error)


BUILT_IN = {
    "radar": Sensor(reach=3000.0, range_error=21.0, bearing_error=1.0, elevation_error=1.0),
    "camera": Sensor(
        reach=1500.0,
        range_share=0.1,
        range_correlation=5.0,
        bearing_error=math.degrees(0.002),
        elevation_error=math.degrees(0.002),
    ),
}


class Watch:
    """One sensor during one flight. The same seed gives every method the same errors."""

    def __init__(self, sensor: Sensor, times: Array, path: Array, rng: Generator) -> None:
        """`path` is the aircraft's position at those times."""
        self.period = sensor.period
        self._sensor = sensor
        self._view = sensor.view
        self._times = times
        self._path = path
        self._rng = rng
        self._range_error = rng.normal()  # in standard deviations
        lasting = sensor.range_correlation
        self._kept = math.exp(-sensor.period / lasting) if lasting else 0.0

    def scan(self, now: float, own: Vector, heading: float) -> tuple[list[Detection], Scan]:
        """`heading` is in degrees. The detections have no ids."""
        sensor = self._sensor
        rng = self._rng
        pose = Pose(own, rotation(0.0, 0.0, heading))
        along, across, up = rng.normal(size=3)
        self._range_error = self._kept * self._range_error + math.sqrt(1.0 - self._kept**2) * along
        is_missed = rng.random() < sensor.missed
        targets = [self._false() for _ in range(rng.poisson(sensor.false))]
        truth = vector([np.interp(now, self._times, axis) for axis in self._path.T])
        distance, bearing, elevation = pose.polar(truth)
        if is_in_view(self._view, distance, bearing, elevation) and not is_missed:
            distance += self._range_error * (sensor.errors_at(distance).range or 0.0)
            bearing += across * sensor.bearing_error
            elevation += up * (sensor.elevation_error or 0.0)
            targets.insert(len(targets) // 2, (max(distance, 1.0), bearing, elevation))
        detections = [self._detection(now, pose, *each) for each in targets]
        return detections, Scan(RECEIVER, now, pose, self._view)

    def _false(self) -> Vector:
        sensor = self._sensor
        widest = sensor.width / 2.0
        highest = min(sensor.height / 2.0, FALSE_ELEVATION)
        return vector(self._rng.uniform((1.0, -widest, -highest), (sensor.reach, widest, highest)))

    def _detection(
        self, now: float, pose: Pose, distance: float, bearing: float, elevation: float
    ) -> Detection:
        target = Polar(distance, bearing, elevation if self._sensor.elevation_error else None)
        polar = target, self._sensor.errors_at(distance)
        report = plot_of(Sighting("", polar=polar), now, *pose.locate(*polar))
        return Detection(report, RECEIVER, evidence=Evidence.SEEN)

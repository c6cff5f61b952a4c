"""Finds where a sensor was and how it pointed, at the moment of a measurement."""

import bisect
import math
from collections import deque

import numpy as np

from companion.config.traffic import ReceiverSettings
from companion.geodesy import LocalFrame
from companion.model import Ownship, vector
from companion.px4.state import Attitude
from companion.traffic.sensor import Pose, rotation

KEPT_ATTITUDES = 400  # 20 s of them
LONGEST_GAP = 0.5  # s from a measurement to the nearest attitude
ATTITUDE_ERROR = 0.5  # degrees, of the autopilot's estimate
TIMING_ERROR = 0.03  # s between the sensor's time and the autopilot's


class Mounting:
    def __init__(self) -> None:
        self._attitudes: deque[Attitude] = deque(maxlen=KEPT_ATTITUDES)

    def follow(self, attitude: Attitude | None) -> None:
        attitudes = self._attitudes
        if attitude is not None and (not attitudes or attitude.time > attitudes[-1].time):
            attitudes.append(attitude)

    def pose(
        self, sensor: ReceiverSettings, frame: LocalFrame, own: Ownship, time: float, body: bool
    ) -> Pose | None:
        """Its axes are those of the vehicle's `body`, or else level and to the true north.

        Returns None if they are the body's, and its attitude at that time is not known.
        """
        if sensor.place is not None:
            position = frame.to_local(*sensor.place)
        else:
            position = vector(own.position + np.multiply(own.velocity, time - own.time))
        latitude, longitude, _ = frame.to_geodetic(position)
        north = rotation(0.0, 0.0, frame.convergence(latitude, longitude))
        if not body:
            return Pose(position, north)
        if (turned := self._turned(time)) is None:
            return None
        return Pose(position, north @ turned.axes, turned.error)

    def _turned(self, time: float) -> Pose | None:
        attitudes = self._attitudes
        if len(attitudes) < 2:
            return None
        index = bisect.bisect(attitudes, time, 1, len(attitudes) - 1, key=lambda each: each.time)
        before = attitudes[index - 1]
        after = attitudes[index]
        gap = min(abs(time - before.time), abs(time - after.time))
        if gap > LONGEST_GAP:
            return None
        span = after.time - before.time
        change = (np.subtract(after.angles, before.angles) + 180.0) % 360.0 - 180.0
        angles = before.angles + change * np.clip((time - before.time) / span, 0.0, 1.0)
        unknown = max(time - after.time, before.time - time, 0.0) + TIMING_ERROR
        blur = math.hypot(*change) / max(span, TIMING_ERROR) * unknown
        return Pose((0.0, 0.0, 0.0), rotation(*angles), math.hypot(ATTITUDE_ERROR, blur))

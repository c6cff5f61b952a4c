"""Writes `tracks` for a radar on board, which gives no ids, and one false detection a second."""

import json
import math

import numpy as np

from sitl.bench.formats.encoder import Moment, Transmission

REACH = 3000.0  # m
SIGMA = {"range": 21.0, "bearing": 1.0, "elevation": 1.0}  # m and degrees
FALSE_ELEVATION = 10.0  # degrees about the horizon


class RadarEncoder:
    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)

    def report(self, sent: Transmission, moment: Moment) -> bytes:
        """It cannot tell a drone from a crewed aircraft."""
        assert moment.own is not None
        then = np.subtract(moment.own, np.multiply(moment.velocity, sent.age))
        north, east, down = (sent.report.position - then).tolist()
        distance = math.hypot(north, east, down)
        angles = np.degrees([math.atan2(east, north), math.atan2(-down, math.hypot(north, east))])
        measured = self._rng.normal((distance, *angles), list(SIGMA.values())).tolist()
        return _scan(sent.age, *measured) if distance <= REACH else b""

    def sign_of_life(self, moment: Moment) -> bytes:
        lowest = 1.0, 0.0, -FALSE_ELEVATION
        return _scan(0.0, *self._rng.uniform(lowest, (REACH, 360.0, FALSE_ELEVATION)).tolist())


def _scan(age: float, distance: float, bearing: float, elevation: float) -> bytes:
    target = {
        "range": round(max(distance, 1.0), 1),
        "bearing": round(bearing % 360.0, 2),
        "elevation": round(min(max(elevation, -90.0), 90.0), 2),
        "sigma": SIGMA,
    }
    return json.dumps({"age": round(age, 3), "targets": [target]}).encode() + b"\n"

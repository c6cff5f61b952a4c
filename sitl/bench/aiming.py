"""Aims an aircraft at where the vehicle is going to be."""

import math

import numpy as np

from companion.model import vector
from sitl.judge.forecast import path_ahead
from sitl.judge.record import Record, along_path
from sitl.scenarios.steps import Meet
from sitl.simulation.vectors import bearing, ground_distance
from sitl.traffic.intruders import Intruder
from sitl.traffic.motions import Straight

USUAL_SPEED = {"drone": 8.0, "crewed": 40.0}  # m/s
NOISE = {"drone": 0.5, "crewed": 3.0}  # m
MOVING = 0.5  # m in a second; a vehicle that is slower has north for its course


def aimed(meeting: Meet, record: Record, now: float) -> Intruder:
    """The intruder's clock is to start now."""
    moments = now + meeting.seconds - np.array([1.0, 0.0])
    before, there = map(vector, along_path(*path_ahead(record, now, meeting.seconds), moments))
    course = bearing(before, there) if ground_distance(before, there) > MOVING else 0.0
    comes_from = math.radians(course + meeting.bearing)
    speed = USUAL_SPEED[meeting.kind] if meeting.speed is None else meeting.speed
    velocity = -speed * math.cos(comes_from), -speed * math.sin(comes_from), 0.0
    return Intruder(
        name=meeting.name,
        kind=meeting.kind,
        position=vector(np.add(there, meeting.offset)),
        time=meeting.seconds,
        motion=Straight(velocity=velocity),
        noise=NOISE[meeting.kind],
        reports_velocity=True,
        judged=meeting.judged,
    )

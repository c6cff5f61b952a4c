"""What holding, ending at a place and flying a line mean for a vehicle that cannot stop."""

from collections.abc import Sequence

import numpy as np

from companion.model import Vector
from sitl.judge.check import Check
from sitl.judge.record import Sample, path_of
from sitl.judge.wing import GUIDANCE_TIME, HEIGHT_ACCEPTANCE, OFF_TRACK, Wing
from sitl.judge.wing_route import STRAIGHT_ON
from sitl.simulation.vectors import bearing, ground_distance, turn

HOLD_TIME = 10.0  # s
HOLD_SINK = 4.0  # m


def holds(wing: Wing, samples: Sequence[Sample]) -> Check:
    """The last seconds lie on a level circle that is no wider than PX4's orbit."""
    times, positions = path_of(samples)
    last = positions[times >= times[-1] - HOLD_TIME]
    places = last[:, :2] - last[0, :2]
    # Each place p on a circle about c has |p|² = 2 p·c + a constant.
    terms = np.column_stack([2.0 * places, np.ones(len(places))])
    centre = np.linalg.lstsq(terms, (places**2).sum(axis=1), rcond=None)[0][:2]
    radii = np.linalg.norm(places - centre, axis=1)
    sink = np.ptp(last[:, 2])
    widest = max(wing.loiter_radius, wing.return_radius) + OFF_TRACK
    if radii.max() > widest or np.ptp(radii) > min(OFF_TRACK, radii.min()):
        return Check("holds", False, f"it flew no orbit in the last {HOLD_TIME:g} s")
    detail = f"orbited at {radii.mean():.0f} m, and moved {sink:.1f} m in height"
    return Check("holds", bool(sink < HOLD_SINK), detail)


def ends_at(wing: Wing, last: Sample, place: Vector) -> Check:
    """It may be anywhere in the orbit about that place."""
    away = ground_distance(last.position, place)
    above = abs(last.position[2] - place[2])
    there = away <= wing.loiter_radius + OFF_TRACK and above <= HEIGHT_ACCEPTANCE
    return Check("ends_at", there, f"{away:.0f} m away, and {above:.0f} m in height")


def straight_part(
    wing: Wing, before: Vector | None, start: Vector, end: Vector
) -> tuple[float, float]:
    """Returns from where to where along a leg the wing is on it, if it comes from `before`."""
    last = max(ground_distance(start, end) - wing.acceptance, 0.0)
    if before and abs(turn(bearing(before, start), bearing(start, end))) <= STRAIGHT_ON:
        return 0.0, last
    return min(GUIDANCE_TIME * wing.top_speed, last), last

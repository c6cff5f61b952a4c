"""When a wing was still finding its line, so that another flight need not have flown alike."""

import math
from bisect import bisect_right
from itertools import pairwise

from sitl.judge.record import Flight
from sitl.judge.wing import GUIDANCE_TIME, wing_of
from sitl.simulation.vectors import STILL, bearing, turn

STRAIGHT_ON = 20.0  # degrees of course, within which a new leg needed no turn


class Settling:
    """It takes a turn and the guidance's time after a corner, and longer after an orbit."""

    def __init__(self, reference: Flight) -> None:
        self._starts = [-math.inf]
        self._ends = [-math.inf]
        own = reference.own
        wing = wing_of(own)
        if wing is None:
            return
        after_a_corner = math.pi * wing.airspeed / wing.turning + GUIDANCE_TIME
        after_an_orbit = after_a_corner + 2.0 * wing.loiter_radius / wing.airspeed
        for before, sample in pairwise(own.samples):
            plan = own.order_at(sample.time).plan
            if sample.form != "wing" or wing.orbit_at(plan, sample):
                self._add(sample.time, after_an_orbit)
            elif (before.item, before.mode) != (sample.item, sample.mode):
                later = own.sample_at(sample.time + GUIDANCE_TIME / 2.0)
                change = turn(bearing(STILL, before.velocity), bearing(STILL, later.velocity))
                if abs(change) > STRAIGHT_ON:
                    self._add(sample.time, after_a_corner)

    def is_over(self, time: float) -> bool:
        return time > self._ends[bisect_right(self._starts, time) - 1]

    def _add(self, start: float, seconds: float) -> None:
        self._starts.append(start)
        self._ends.append(max(self._ends[-1], start + seconds))

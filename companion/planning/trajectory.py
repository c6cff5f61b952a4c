"""Where the vehicle will be, and when, if it is left alone."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from companion.config.planning import VehicleSettings
from companion.model import Array, Leg, Vector, vector
from companion.planning.airframes.airframe import FOR_EVER, TIMED_FOR, Airframe, Course
from companion.planning.airframes.multicopter import Multicopter
from companion.px4.route import Waypoint

LAST_CHANCE = 4.0  # s before PX4 commits the vehicle, within which the app must step in or not

Span = tuple[float, float]  # from and until, in s from now


class Corners(NamedTuple):
    """A path that is straight between its corners, and stays at the last."""

    times: Array  # (n,) s from now
    offsets: Array  # (n, 3) from the vehicle
    departures: list[float]  # the time at which each waypoint is left
    first_arrival: float
    touchdown: float = math.inf  # from then on it is on the ground, where no traffic matters
    commitments: Sequence[Span] = ()  # the transitions and any final approach


@dataclass(frozen=True)
class Trajectory:
    """With no waypoints, the vehicle flies straight on at `velocity`."""

    start: Vector
    velocity: Vector  # v_des
    waypoints: Sequence[Waypoint] = ()
    leg: Leg | None = None  # of the route, from which a detour is measured
    on_leg: int = 1  # how many of the waypoints it flies through until that leg ends
    airframe: Airframe = Multicopter(VehicleSettings())  # noqa: RUF009, since it is frozen
    flying: Vector | None = None  # the present velocity, if the path depends on that too

    @cached_property
    def corners(self) -> Corners:
        if not self.waypoints:
            ends = np.outer((0.0, FOR_EVER), self.velocity)
            return Corners(np.array([0.0, FOR_EVER]), ends, [FOR_EVER], FOR_EVER)
        times = [np.zeros(1)]
        places = [np.array([self.start], float)]
        departures = list[float]()
        commitments = list[Span]()
        course = Course(self.velocity, (), self.on_leg, self.flying)
        for airframe, waypoints, onward in self._stages():
            if waypoints:
                began = float(times[-1][-1])
                leg = None if commitments else self.leg
                course = course._replace(waypoints=waypoints)
                passage = airframe.passage(vector(places[-1][-1]), course, leg, onward)
                times.append(began + passage.times[1:])
                places.append(passage.places[1:])
                departures += [began + each for each in passage.departures]
                course = Course(passage.velocity, ())
                if len(passage.departures) < len(waypoints):
                    break
            began = float(times[-1][-1])
            if onward is None or began > TIMED_FOR:
                break
            seconds, place, velocity = airframe.transition(
                vector(places[-1][-1]), course.velocity, onward
            )
            commitments.append((began, began + seconds))
            times.append(np.array([began + seconds + 1e-6]))
            places.append(np.array([place]))
            course = Course(velocity, ())
        return self._ended(np.concatenate(times), np.concatenate(places), departures, commitments)

    def offsets_at(self, seconds: Array) -> Array:
        """Returns where the vehicle will be at those times from now, relative to where it is."""
        times, offsets, *_ = self.corners
        return np.column_stack([np.interp(seconds, times, axis) for axis in offsets.T])

    def leg_at(self, seconds: float) -> Leg | None:
        """Returns the leg of the route that the vehicle will then be on."""
        departures = self.corners.departures
        index = min(bisect_left(departures, seconds), len(departures) - 1)
        if self.leg is None or index < self.on_leg:
            return self.leg
        return self.waypoints[index].leg_from(self.waypoints[index - 1].position)

    def free_from(self, seconds: float) -> float:
        """Returns the first time, from that one on, at which a manoeuvre could begin."""
        spans = self.corners.commitments
        return next((end for start, end in spans if start - LAST_CHANCE < seconds < end), seconds)

    @property
    def commits_now(self) -> bool:
        """True if a transition or a final approach is about to begin."""
        if self.airframe.other is None and not any(each.glides for each in self.waypoints[:2]):
            return False  # which saves working out the corners
        return any(start < LAST_CHANCE for start, _ in self.corners.commitments)

    def _stages(self) -> Iterator[tuple[Airframe, Sequence[Waypoint], Waypoint | None]]:
        """Yields the waypoints between two transitions, with their airframe and the one after."""
        airframe, other = self.airframe, self.airframe.other
        first = 0
        for index, waypoint in enumerate(self.waypoints if other else ()):
            if other and waypoint.form is other.form:
                yield airframe, self.waypoints[first:index], waypoint
                airframe, other, first = other, airframe, index
        yield airframe, self.waypoints[first:], None

    def _ended(
        self, times: Array, places: Array, departures: list[float], commitments: list[Span]
    ) -> Corners:
        """The waypoint that it has not left by the end of the path is its last."""
        reached = self.waypoints[len(departures) - 1] if departures else None
        touchdown = departures[-1] if reached and reached.ends_flight else math.inf
        if len(departures) < len(self.waypoints) and not (
            departures and departures[-1] > TIMED_FOR
        ):
            departures.append(FOR_EVER)
        if self.waypoints[len(departures) - 1].glides:
            commitments.append((departures[-2] if len(departures) > 1 else 0.0, FOR_EVER))
        arrival = departures[0] - min(self.waypoints[0].wait, FOR_EVER)
        return Corners(times, places - self.start, departures, arrival, touchdown, commitments)

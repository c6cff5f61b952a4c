"""The pieces into which PX4 breaks a wing's mission item, and when each is done."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Protocol

from sitl.simulation.vectors import ground_distance, turn
from sitl.simulation.wing import flat, unit
from sitl.standin.guidance import Target
from sitl.standin.mission import HEADING_ACCEPTANCE
from sitl.standin.wing.craft import Craft, State

ON_COURSE = math.cos(math.radians(5.0))  # to leave an orbit
CLEAR_OF_THE_ORBIT = 1.05  # radii from the centre, within which no course leads to the next place


class Task(Protocol):
    target: Target

    def is_done(self, craft: Craft, heading: float, dt: float) -> bool: ...


@dataclass
class Waypoint:
    """It also counts once the wing is past it. One at another height is orbited until then."""

    target: Target
    wait: float = 0.0  # s
    _arrived: bool = False

    def is_done(self, craft: Craft, heading: float, dt: float) -> bool:
        target = self.target
        position = craft.body.position
        near = ground_distance(position, target.position) <= craft.acceptance
        self._arrived |= (near or self._is_past(craft)) and _is_at_height(craft, target)
        self.wait -= dt * self._arrived
        return self._arrived and self.wait <= 0.0

    def _is_past(self, craft: Craft) -> bool:
        start = self.target.previous
        end = flat(self.target.position)
        if start is None or flat(start) == end:
            return False
        return ((flat(craft.body.position) - end) / (end - flat(start))).real > 0.0


@dataclass
class Loiter:
    target: Target
    wait: float = 0.0  # s
    level: float | None = None  # the down coordinate to go on to, once it is on the orbit
    leaves_on_course: bool = False  # only when it points at the next place
    leaves_on_tangent: bool = False  # the next leg starts there, and not at the centre
    _arrived: bool = False

    def is_done(self, craft: Craft, heading: float, dt: float) -> bool:
        target = self.target
        away = ground_distance(craft.body.position, target.position)
        there = away <= craft.acceptance + abs(target.radius) and _is_at_height(craft, target)
        if there and self.level is not None:
            self.target = replace(target, position=(*target.position[:2], self.level))
            self.level = None
            return False
        self._arrived |= there
        self.wait -= dt * self._arrived
        if not self._arrived or self.wait > 0.0:
            return False
        return target.next is None or self._leaves_for(flat(target.next), craft)

    def _leaves_for(self, goal: complex, craft: Craft) -> bool:
        target = self.target
        centre = flat(target.position)
        radius = abs(target.radius)
        if self.leaves_on_course and abs(goal - centre) > CLEAR_OF_THE_ORBIT * radius:
            error = unit(goal - flat(craft.body.position)) / unit(flat(craft.body.velocity))
            if error.real < ON_COURSE:
                return False
        if self.leaves_on_tangent:
            angle = math.acos(radius / max(abs(goal - centre), radius))
            outward = unit(goal - centre) * cmath.rect(1.0, -math.copysign(angle, target.radius))
            point = centre + radius * outward
            self.target = Target((point.real, point.imag, target.position[2]))
        return True


@dataclass
class ClimbOut:
    """A plane's take-off is over at its height, wherever that is."""

    target: Target

    def is_done(self, craft: Craft, heading: float, dt: float) -> bool:
        return craft.body.position[2] < self.target.position[2]


@dataclass
class Descent:
    """A landing on the wing, which only the ground ends."""

    target: Target

    def is_done(self, craft: Craft, heading: float, dt: float) -> bool:
        return False


@dataclass
class Approach:
    """A VTOL flies at its landing place until a back transition would just stop it there."""

    target: Target
    deceleration: float  # m/s²

    def is_done(self, craft: Craft, heading: float, dt: float) -> bool:
        stopping = abs(flat(craft.body.velocity)) ** 2 / (2.0 * self.deceleration)
        return ground_distance(craft.body.position, self.target.position) <= stopping


@dataclass
class Alignment:
    """A VTOL turns in its hover to the course of the front transition."""

    target: Target

    def is_done(self, craft: Craft, heading: float, dt: float) -> bool:
        return abs(turn(heading, self.target.heading or 0.0)) < HEADING_ACCEPTANCE


@dataclass
class Transition:
    target: Target
    wanted: State
    _asked: bool = False

    def is_done(self, craft: Craft, heading: float, dt: float) -> bool:
        if not self._asked:
            craft.ask(self.wanted)
            self._asked = True
        return craft.state is self.wanted


def _is_at_height(craft: Craft, target: Target) -> bool:
    return abs(craft.body.position[2] - target.position[2]) <= target.tolerance

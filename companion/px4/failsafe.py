"""A failsafe of PX4's, as the rest of the app sees it."""

import math
from enum import Enum, auto
from typing import NamedTuple

from companion.px4.modes import Mode


class Cause(Enum):
    AWAITED = auto()  # PX4 is being asked
    LOST_LINK = auto()  # to the transmitter or to the ground station
    CRITICAL_BATTERY = auto()
    EMPTY_BATTERY = auto()
    SETPOINTS_STOPPED = auto()  # PX4 does not name this, but the app may know it
    UNNAMED = auto()  # the fence, the wind, a failure, or perhaps setpoints that have stopped


class Failsafe(NamedTuple):
    cause: Cause
    mode: Mode  # that it flies in, or will once it has held
    since: float
    holds_until: float = -math.inf

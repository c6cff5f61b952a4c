"""For `doctor`: how many near aircraft this computer keeps up with, found by trying."""

import math
import statistics
import time

from companion.avoidance.avoider import Avoider
from companion.config import Config
from companion.finding import Finding, judged
from companion.model import Ownship, Report
from companion.pipeline import TICK

CROWDS = (4, 8, 16, 32, 64, 128)
MOST_LOAD = 0.8  # of one core
ENOUGH_AIRCRAFT = 16  # aircraft; a busy airfield has fewer that are near at once
HISTORY_SECONDS = 40  # s
TIMED_SECONDS = 3  # s


def capacity(config: Config) -> Finding:
    """The kernels must have been compiled."""
    found = "fewer than 4 near aircraft"
    advice = "stop other programs, or use a faster board"
    if config.prediction.backend != "numba":
        return judged("capacity", "not measured", "only the numba backend can fly", warn=True)
    most = 0
    for count in CROWDS:
        if (load := _load(config, count)) > MOST_LOAD:
            break
        more = " or more" * (count == CROWDS[-1])
        most = count
        found = f"{count} near aircraft{more}, with {load:.0%} of one core"
    return judged(
        "capacity", f"this computer keeps up with {found}", advice, warn=most < ENOUGH_AIRCRAFT
    )


def _load(config: Config, count: int) -> float:
    """The share of a core that learning and deciding take, with that many drones closing in."""
    avoider = Avoider(config.built_in().changed({"traffic": {"max_tracks": count}}))
    down = -(config.airspace.floor + config.airspace.ceiling) / 2.0
    loads = []
    for second in range(HISTORY_SECONDS + TIMED_SECONDS):
        for number in range(count):
            away = 5.0 * (HISTORY_SECONDS + 8 - second) + number
            bearing = math.tau * number / count
            place = away * math.cos(bearing), away * math.sin(bearing), down
            avoider.observe(Report(str(number), second, place, None, "drone"))
        ownship = Ownship(second, (0.0, 0.0, down), (5.0, 0.0, 0.0))
        if second == HISTORY_SECONDS - 1:
            avoider.decide(ownship, ownship.velocity)  # so that learning begins here
        elif second >= HISTORY_SECONDS:
            start = time.perf_counter()
            avoider.learn()
            avoider.decide(ownship, ownship.velocity)  # which also samples the new futures
            learned = time.perf_counter()
            avoider.decide(ownship, ownship.velocity)
            loads.append(learned - start + (time.perf_counter() - learned) / TICK)
    return statistics.median(loads)

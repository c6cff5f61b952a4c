"""The work that is timed. It uses only the public API, so that any revision can run it.

As a script it reads workloads' names, does a turn of each, and answers with the times.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from companion import Avoider, Ownship, Report

HEIGHT = -60.0
DESIRED = (5.0, 0.0, 0.0)
CROWD = (120.0, 120.0, 20.0)  # m each way from the ownship's place
FULL_HISTORY = 70  # s of reports after which a track costs what it always will
PLACES = 30  # from which a decision is timed in each second
Traffic = Iterator[list[Report]]  # the reports of one second after another


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def near_drones(number: int) -> Traffic:
    """They wander within 150 m and 25 m of the ownship's place."""
    rng = np.random.default_rng(number)
    centres = rng.uniform(-1.0, 1.0, (number, 3)) * CROWD + (0.0, 0.0, HEIGHT)
    radii = rng.uniform(0.2, 1.0, (number, 3)) * (30, 30, 5)
    rates = rng.uniform(0.08, 0.3, (number, 3))
    phases = rng.uniform(0.0, 6.3, (number, 3))
    for second in count():
        places = centres + radii * np.sin(rates * second + phases)
        places += rng.normal(0.0, 0.5, (number, 3))
        yield [Report(str(name), second, place, None, "drone") for name, place in enumerate(places)]


def distant_airliners(number: int) -> Traffic:
    """As a receiver hears them: they start 30 to 200 km away, and cruise 3 to 12 km up."""
    rng = np.random.default_rng(number)
    bearings, courses = rng.uniform(0.0, 2.0 * np.pi, (2, number))
    ranges = rng.uniform(30e3, 200e3, number)
    speeds = rng.uniform(130.0, 250.0, number)
    starts = np.column_stack(
        [ranges * np.cos(bearings), ranges * np.sin(bearings), -rng.uniform(3e3, 12e3, number)]
    )
    velocities = np.column_stack([speeds * np.cos(courses), speeds * np.sin(courses), 0.0 * speeds])
    for second in count():
        places = starts + velocities * second + rng.normal(0.0, 3.0, (number, 3))
        yield [
            Report(str(name), second, place, velocity, "crewed")
            for name, (place, velocity) in enumerate(zip(places, velocities, strict=True))
        ]


def fly(avoider: Avoider, reports: list[Report], decisions: int = 10, learn: bool = True) -> None:
    """One second of flight."""
    for report in reports:
        avoider.observe(report)
    if learn:
        avoider.learn()
    for step in range(decisions):
        now = reports[0].time + step / decisions
        avoider.decide(Ownship(now, (0.0, 0.0, HEIGHT), DESIRED), DESIRED)


def settle(avoider: Avoider, traffic: Traffic, learning: int) -> None:
    """Fill every history. Learning is slow, so only the last `learning` seconds have it."""
    for left, reports in zip(range(FULL_HISTORY, 0, -1), traffic, strict=False):
        fly(avoider, reports, decisions=int(left <= learning + 1), learn=left <= learning)


def flight_seconds(avoider: Avoider, traffic: Traffic) -> Iterator[float]:
    """CPU time for each second of flight: the reports, learning, forecasts and ten decisions."""
    for reports in traffic:
        yield cpu_seconds(partial(fly, avoider, reports))


def decision_times(
    avoider: Avoider, traffic: Traffic, places: int = PLACES
) -> Iterator[list[float]]:
    """For each second, of decisions from places all through the crowd, with forecasts made."""
    rng = np.random.default_rng(0)
    for reports in traffic:
        fly(avoider, reports, decisions=1)
        for report in reports:
            avoider.forecast(report.id, [report.time])
            if hasattr(avoider, "futures"):  # older revisions have none
                avoider.futures(report.id, [report.time])
        spots = rng.uniform(-1.0, 1.0, (places, 3)) * CROWD + (0.0, 0.0, HEIGHT)
        ownships = [
            Ownship(reports[0].time + (step + 1) / (places + 1), place, DESIRED)
            for step, place in enumerate(spots)
        ]
        yield [cpu_seconds(partial(avoider.decide, own, DESIRED)) for own in ownships]


def serve(drones: int, airliners: int) -> None:
    near = (Avoider(), near_drones(drones))
    distant = (Avoider(), distant_airliners(airliners))
    settle(*near, learning=40)
    settle(*distant, learning=3)
    turns = {
        "near": ([seconds] for seconds in flight_seconds(*near)),
        "decisions": decision_times(*near),
        "distant": ([seconds] for seconds in flight_seconds(*distant)),
    }
    print(json.dumps([]), flush=True)  # ready
    for line in sys.stdin:
        print(json.dumps(next(turns[line.strip()])), flush=True)


if __name__ == "__main__":
    serve(*map(int, sys.argv[1:]))

"""The time of a wing's decisions beside a multicopter's, in the same encounters."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from statistics import fmean

import numpy as np

from benchmarks.workloads import HEIGHT, cpu_seconds
from companion import Config, Report
from companion.model import Kind, vector
from companion.planning.planner import make_planner
from companion.planning.situation import Situation
from sitl.campaign.craft import MULTICOPTER, Craft
from sitl.campaign.flying import LATENCY, MissionFlight, fly_among
from sitl.campaign.methods import METHODS

CONFIG = Config().changed({"airspace": {"terrain": "flat"}})
CRAFTS = (MULTICOPTER, 8.0), (Craft.named("plane"), 20.0)  # each with its speed
# The speed of each kind of aircraft in m/s, and the seconds until it is met.
MEETINGS: dict[Kind, tuple[float, int]] = {"drone": (8.0, 30), "crewed": (45.0, 100)}


def compare(encounters: int) -> Iterator[tuple[str, float, float]]:
    """Yields the mean CPU time of a decision: the multicopter's, and then the wing's."""
    for kind in MEETINGS:
        flown = [
            [each for seed in range(encounters) for each in _situations(*craft, kind, seed)]
            for craft in CRAFTS
        ]
        for threatened, words in ((False, "no threat yet"), (True, "in a conflict")):
            chosen = [[s for s in each if bool(s.decision.threats) == threatened] for each in flown]
            hover, wing = _times(chosen)
            yield f"{kind}, {words}", hover, wing


def _situations(craft: Craft, speed: float, kind: Kind, seed: int) -> list[Situation]:
    """Returns each in which the vehicle decided, with an aircraft on a collision course."""
    pace, meeting = MEETINGS[kind]
    course = np.random.default_rng(seed).uniform(0.5 * np.pi, 1.5 * np.pi)
    velocity = pace * np.array([np.cos(course), np.sin(course), 0.0])
    place = np.array([speed * meeting, 0.0, HEIGHT])
    reports = [
        Report("a", time, vector(place + (time - meeting) * velocity), vector(velocity), kind)
        for time in range(meeting)
    ]
    situations = list[Situation]()
    ends = (0.0, 0.0, HEIGHT), (3.0 * speed * meeting, 0.0, HEIGHT)
    flight = MissionFlight(*ends, speed, craft=craft, watch=situations.append)
    arrivals = ((each.time + LATENCY, each) for each in reports)
    fly_among([flight], arrivals, METHODS["default"], CONFIG, meeting, seed)
    return [each for each in situations if each.obstacles and each.obstacles[0].futures_at]


def _times(flights: Sequence[Sequence[Situation]]) -> list[float]:
    """The flights take turns, so that other load on the computer reaches them alike."""
    planners = [make_planner(CONFIG) for _ in flights]
    times = [list[float]() for _ in flights]
    for turn in zip_longest(*flights):
        for planner, situation, spent in zip(planners, turn, times, strict=True):
            if situation:
                trajectory = replace(situation.trajectory)  # without the path that it has cached
                given = situation.ownship, trajectory, situation.airspace, situation.obstacles
                spent.append(cpu_seconds(partial(planner.decide, *given)))
    return [fmean(each) for each in times]

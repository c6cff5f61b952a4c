"""Made-up traffic with a pattern. It flies east, 3 km north of home, and then turns south."""

import math
from dataclasses import replace

import numpy as np

from companion import Avoider, Report, TrafficPatterns
from companion.patterns.learner import Learner

TURN, END = 80, 190  # s after it is first heard
UNDER_THE_PATTERN, STRAIGHT_ON = (0.0, 570.0, -60.0), (3000.0, 1500.0, -60.0)


def path(seed=0, turn=90.0, north=0.0):
    """Returns a position for each second. Every seed flies it a little differently."""
    rng, seconds = np.random.default_rng(seed), np.arange(END)
    speed, late, wide = rng.normal((45.0, 0.0, 0.0), (1.5, 1.5, 50.0)) if seed else (45.0, 0, 0)
    course = np.radians(90.0 + turn * np.clip((seconds - TURN - late) / 20.0, 0.0, 1.0))
    steps = speed * np.column_stack([np.cos(course), np.sin(course), 0.0 * course])
    start = 3000.0 + north + wide, -TURN * speed, -60.0
    return start + steps.cumsum(axis=0) + rng.normal(0.0, 0.5, (END, 3))


def reports(name, start, positions, **more):
    return [Report(name, start + second, place, **more) for second, place in enumerate(positions)]


def traffic(count=12, make=path, apart=700.0, name="N{}", **more):
    """Returns the reports of that many aircraft, in order of time."""
    each = (reports(name.format(n), n * apart, make(n + 1), **more) for n in range(count))
    return sorted((report for some in each for report in some), key=lambda report: report.time)


def turned(positions, degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return positions @ np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])


def later(some, seconds):
    return [replace(report, time=report.time + seconds) for report in some]


def learnt(some, origin=None):
    patterns = TrafficPatterns(origin)
    patterns.learn(some)
    return patterns


def memory_of(some, memory=None):
    learner = Learner(memory)
    for report in some:
        learner.hear(report)
    return learner.finished()


def futures(patterns, positions=None, **more):
    """Returns a new aircraft's futures for 90 s, from a little before its turn."""
    avoider, seen = Avoider(patterns=patterns), TURN - 20
    for report in reports("new", 1e5, (path() if positions is None else positions)[:seen], **more):
        avoider.observe(report)
    return avoider.futures("new", 1e5 + seen - 1 + np.arange(0.0, 91.0, 5.0))


def chance_of_the_turn(patterns):
    """Returns the probability of being where the pattern leads, 90 s later."""
    found = futures(patterns)
    misses = np.linalg.norm(found.paths[:, -1] - path()[TURN + 69], axis=1)
    return float(found.weights @ (misses < 600.0))

"""Compares a flight with its replay, and gathers what differs into stretches."""

import math
from dataclasses import dataclass, field
from importlib.metadata import version
from numbers import Integral, Real
from typing import Any

from companion.config import Config
from companion.model import Decision
from companion.recording import replay_v1, rerun
from companion.recording.journal import VERSION, WITHHELD
from companion.recording.reader import Log, decision_of

REPLAY_TOLERANCE = 0.01  # m/s for a decision; for any other number, in its own unit
SAME_STRETCH = 1.0  # s within which differing decisions are told as one
SAME_MISMATCH = 2.0  # s, for the other outputs: most aircraft report once a second
OUTPUTS = {"reports": "report", "control": "control", "commands": "sent", "alerts": "alert"}


@dataclass
class Difference:
    """A stretch of decisions that differ, and the one that differs most."""

    start: float  # s from the first decision
    end: float
    count: int
    largest: float  # m/s
    recorded: Decision
    replayed: Decision


@dataclass
class Mismatch:
    """A stretch in which another output differs, and the first entries that do."""

    start: float  # s from the first tick
    end: float
    count: int
    recorded: dict[str, Any] | None
    replayed: dict[str, Any] | None


@dataclass
class Output:
    recorded: int = 0
    replayed: int = 0
    differing: int = 0
    differences: list[Mismatch] = field(default_factory=list)

    def add(self, time: float, was: list[dict[str, Any]], now: list[dict[str, Any]]) -> None:
        self.recorded = self.recorded + len(was)
        self.replayed = self.replayed + len(now)
        # Matched in order, but so that one missing entry does not put the rest out of step.
        missing = []
        extra = []
        at = 0
        for entry in was:
            match = next((i for i in range(at, len(now)) if alike(entry, now[i])), None)
            if match is None:
                missing.append(entry)
            else:
                extra += now[at:match]
                at = match + 1
        extra += now[at:]
        if not (count := max(len(missing), len(extra))):
            return
        if not self.differences or time - self.differences[-1].end > SAME_MISMATCH:
            first = next(iter(missing), None), next(iter(extra), None)
            self.differences.append(Mismatch(time, time, 0, *first))
        last = self.differences[-1]
        last.end = time
        last.count = last.count + count
        self.differing = self.differing + count


@dataclass
class Replay:
    replayed_by: str
    other_version: bool  # flew the log
    withheld: bool = False  # an aircraft was heard that asked not to be tracked
    decisions: int = 0
    differences: list[Difference] = field(default_factory=list)
    outputs: dict[str, Output] = field(default_factory=dict)  # none from a version 1 log
    first_tick: float = math.inf
    first_decision: float = math.inf

    @property
    def differing(self) -> int:
        return sum(difference.count for difference in self.differences)

    @property
    def same(self) -> bool:
        return not self.differences and not any(o.differing for o in self.outputs.values())

    def add(self, now: float, recorded: Decision, replayed: Decision) -> None:
        self.decisions = self.decisions + 1
        self.first_decision = min(self.first_decision, now)
        self.first_tick = min(self.first_tick, now)
        time = now - self.first_decision
        apart = math.dist(recorded.velocity, replayed.velocity)
        if apart <= REPLAY_TOLERANCE and recorded.status == replayed.status:
            return
        if not self.differences or time - self.differences[-1].end > SAME_STRETCH:
            self.differences.append(Difference(time, time, 0, apart, recorded, replayed))
        last = self.differences[-1]
        last.end = time
        last.count = last.count + 1
        if apart > last.largest:
            last.largest = apart
            last.recorded = recorded
            last.replayed = replayed


def alike(was: Any, now: Any) -> bool:
    """For any fields, so that a new message or command needs nothing here."""
    if isinstance(was, dict) and isinstance(now, dict):
        return was.keys() == now.keys() and all(alike(was[key], now[key]) for key in was)
    if isinstance(was, list | tuple) and isinstance(now, list | tuple | bytes | bytearray):
        return len(was) == len(now) and all(map(alike, was, now))
    if isinstance(was, float) and isinstance(now, Real) and not isinstance(now, Integral):
        other = float(now)
        return math.isclose(was, other, abs_tol=REPLAY_TOLERANCE) or math.isnan(was) & math.isnan(
            other
        )
    return bool(was == now)


def compare(log: Log, config: Config | None = None) -> Replay:
    """The vehicle flies its recorded path, whatever the settings."""
    config = config or log.config.built_in()
    program = version("npvo-companion")
    replay = Replay(program, (log.program, log.version) != (program, VERSION))
    if log.version == 1:
        for decided in replay_v1.decisions(log, config):
            replay.add(*decided)
        return replay
    replay.withheld = any(log.entries(WITHHELD))
    replay.outputs = {name: Output() for name in OUTPUTS}
    for now, recorded, replayed in rerun.ticks(log, config):
        replay.first_tick = min(replay.first_tick, now)
        for was, again in zip(recorded["decision"], replayed["decision"], strict=False):
            replay.add(now, decision_of(was), decision_of(again))
        for name, topic in OUTPUTS.items():
            replay.outputs[name].add(now - replay.first_tick, recorded[topic], replayed[topic])
    return replay

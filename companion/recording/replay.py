"""Feeds a log through the same code as flight, with the background work in the same order."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from companion.background import BackgroundAvoider
from companion.config import Config
from companion.errors import InputError
from companion.model import Decision, Fence, Ownship, Report, Zone
from companion.recording.reader import Log

TOLERANCE = 0.01  # m/s
SAME_STRETCH = 1.0  # s within which differing decisions are told as one


@dataclass
class Difference:
    """A stretch of decisions that differ, and the one that differs most."""

    start: float  # s from the first decision
    end: float
    count: int
    largest: float  # m/s
    recorded: Decision
    replayed: Decision


def fence_of(entry: dict[str, Any]) -> Fence:
    zones = (
        Zone(z["inclusion"], tuple(map(tuple, z["points"])), z["radius"]) for z in entry["zones"]
    )
    return Fence(tuple(zones), entry["ceiling"])


def decisions(log: Log, config: Config) -> Iterator[tuple[float, Decision, Decision]]:
    """Each decision's time, as recorded and as replayed. The vehicle flies its recorded path."""
    avoider = BackgroundAvoider(config, 0)
    work: dict[str, Callable[[], list[Any]] | None] = {}
    for topic, entry in log.entries("start", "report", "fence", "work", "decision", "gap"):
        now = entry.pop("now")
        if topic == "start":
            avoider, work = BackgroundAvoider(config, entry["seed"]), {}
        elif topic == "report":
            avoider.observe(Report(**entry))
        elif topic == "fence":
            avoider.set_fence(fence_of(entry))
        elif topic == "work" and entry["step"] == "taken":
            work[entry["task"]] = avoider.take(entry["task"])
        elif topic == "work" and (batch := work.pop(entry["task"], None)):
            avoider.finish(entry["task"], batch())
        elif topic == "decision":
            velocity, threats = tuple(entry["velocity"]), tuple(entry["threats"])
            recorded = Decision(velocity, entry["status"], threats, entry.get("risk", 0.0))
            yield now, recorded, avoider.decide(Ownship(**entry["ownship"]), entry["desired"])
        elif topic == "gap":
            raise InputError(
                f"{log.path}: the disk fell behind and {entry['entries']} entries are "
                "missing, so it cannot be replayed"
            )


def compare(log: Log, config: Config | None = None) -> tuple[int, list[Difference]]:
    """How many decisions were replayed, and where they differ."""
    count, first = 0, math.inf
    differences: list[Difference] = []
    for now, recorded, replayed in decisions(log, config or log.config):
        count, first = count + 1, min(first, now)
        time, apart = now - first, math.dist(recorded.velocity, replayed.velocity)
        if apart <= TOLERANCE and recorded.status == replayed.status:
            continue
        if not differences or time - differences[-1].end > SAME_STRETCH:
            differences.append(Difference(time, time, 0, apart, recorded, replayed))
        last = differences[-1]
        last.end, last.count = time, last.count + 1
        if apart > last.largest:
            last.largest, last.recorded, last.replayed = apart, recorded, replayed
    return count, differences

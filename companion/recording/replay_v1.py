"""Replays a version 1 log, which begins after the fusion and so gives only decisions."""

from collections.abc import Callable, Iterator
from typing import Any

from companion.background import BackgroundAvoider
from companion.config import Config
from companion.model import Decision, Ownship, Report
from companion.planning.airspace import Airspace
from companion.recording.reader import Log, decision_of, fence_of


def decisions(log: Log, config: Config) -> Iterator[tuple[float, Decision, Decision]]:
    """Each decision's time, as recorded and as replayed. The vehicle flies its recorded path."""
    avoider = BackgroundAvoider(config, 0)
    work: dict[str, Callable[[], list[Any]] | None] = {}
    for topic, entry in log.unbroken("start", "report", "fence", "work", "decision"):
        now = entry.pop("now")
        if topic == "start":
            avoider, work = BackgroundAvoider(config, entry["seed"]), {}
        elif topic == "report":
            avoider.observe(Report(**entry))
        elif topic == "fence":
            avoider.confine(Airspace(config, fence_of(entry)))
        elif topic == "work" and entry["step"] == "taken":
            work[entry["task"]] = avoider.take(entry["task"])
        elif topic == "work" and (batch := work.pop(entry["task"], None)):
            avoider.finish(entry["task"], batch())
        elif topic == "decision":
            replayed = avoider.decide(Ownship(**entry["ownship"]), entry["desired"])
            yield now, decision_of(entry), replayed

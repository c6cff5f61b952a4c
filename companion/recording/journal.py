"""What goes into a flight log. Every call that changes the avoider is written, in order."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Protocol

import numpy as np

from companion.avoider import BackgroundAvoider
from companion.config import Config
from companion.geodesy import LocalFrame
from companion.model import Decision, Fence, Obstacle, Ownship, Report
from companion.prediction.forecaster import Task
from companion.recording import packing

VERSION = 1
FORECASTS = 8  # aircraft whose forecasts are written each second; replay can make the others
WHOLE = 3  # of those, the first that are written with all their futures while there are threats
DRAWN, PATHS = 4, 12  # the first that are otherwise written with a few futures, and how many


class Journal(Protocol):
    @property
    def trouble(self) -> str | None:
        """What is wrong with the recording, in words for the operator."""

    def write(self, topic: str, time: float, entry: dict[str, Any]) -> None:
        """Never waits. The entry must not be changed afterwards."""


class NoJournal:
    trouble = None

    def write(self, topic: str, time: float, entry: dict[str, Any]) -> None:
        pass


def _fields(value: Report | Ownship | Decision) -> dict[str, Any]:
    return {name: getattr(value, name) for name in value.__slots__}


class JournalledAvoider(BackgroundAvoider):
    def __init__(
        self,
        config: Config,
        frame: LocalFrame,
        journal: Journal,
        label: Callable[[str], str],
        now: float,
    ) -> None:
        super().__init__(config, config.flight.seed)
        self._journal, self._label = journal, label
        self._forecasts_written = -math.inf
        self.now = now  # only stamps the entries
        home = {
            "latitude": frame.latitude,
            "longitude": frame.longitude,
            "altitude": frame.altitude,
        }
        journal.write("start", now, {"seed": config.flight.seed, "home": home})

    def observe(self, report: Report) -> None:
        self._journal.write("report", self.now, _fields(report))
        super().observe(report)

    def set_fence(self, fence: Fence) -> None:
        self._journal.write("fence", self.now, asdict(fence))
        super().set_fence(fence)

    def take(self, task: Task) -> Callable[[], list[Any]] | None:
        work = super().take(task)
        if work is not None:
            self._journal.write("work", self.now, {"task": task, "step": "taken"})
        return work

    def finish(self, task: Task, results: list[Any]) -> None:
        self._journal.write("work", self.now, {"task": task, "step": "finished"})
        super().finish(task, results)

    def decide(self, ownship: Ownship, v_des: Any) -> Decision:
        decision = super().decide(ownship, v_des)
        entry = {"ownship": _fields(ownship), "desired": v_des, **_fields(decision)}
        self._journal.write("decision", self.now, entry)
        if self.now - self._forecasts_written >= 0.999:
            self._forecasts_written = self.now
            ranked = sorted(
                self.obstacles, key=lambda obstacle: obstacle.id not in decision.threats
            )
            aircraft = [
                self._aircraft(obstacle, rank, bool(decision.threats))
                for rank, obstacle in enumerate(ranked[:FORECASTS])
            ]
            self._journal.write("forecasts", self.now, entry | {"aircraft": aircraft})
        return decision

    def _aircraft(self, obstacle: Obstacle, rank: int, threatened: bool) -> dict[str, Any]:
        entry = {
            "id": obstacle.id,
            "label": self._label(obstacle.id),
            "kind": obstacle.kind,
            "altitude_known": obstacle.altitude_known,
            "times": np.round(obstacle.forecast.times, 3).tolist(),
            "centers": np.round(obstacle.forecast.centers, 2).tolist(),
            "shapes": np.round(obstacle.forecast.shapes, 4).tolist(),
        }
        if obstacle.futures and rank < DRAWN:
            whole = threatened and rank < WHOLE
            futures = obstacle.futures if whole else packing.few(obstacle.futures, PATHS)
            entry["futures"] = packing.packed(futures, obstacle.kind) | {"whole": whole}
            entry["spread"] = np.round(obstacle.spread, 2).tolist()
        return entry


class LoopTiming:
    """Writes each second's longest gap between ticks and longest tick."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._last = self._since = math.nan
        self._gap = self._busy = 0.0

    def tick(self, now: float, busy: float) -> bool:
        """True when a second has been written."""
        if math.isnan(self._last):
            self._last = self._since = now
        self._gap, self._busy, self._last = (
            max(self._gap, now - self._last),
            max(self._busy, busy),
            now,
        )
        if now - self._since < 1.0:
            return False
        self._journal.write("timing", now, {"gap": self._gap, "busy": self._busy})
        self._since, self._gap, self._busy = now, 0.0, 0.0
        return True

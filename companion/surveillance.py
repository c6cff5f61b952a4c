"""The traffic side of the app: sightings in, decisions out, and the health of the parts between."""

import math

from companion.app.workers import Start, Worker
from companion.config import Config
from companion.config.traffic import AUTOPILOT
from companion.geodesy import LocalFrame
from companion.model import Decision, Fence, Obstacle, Ownship, Vector
from companion.planning.airspace import Airspace
from companion.recording.journal import Journal, JournalledAvoider
from companion.status.alerts import Alerts, Severity
from companion.traffic.fusion import Fusion, Reference
from companion.traffic.sighting import Sighting

NO_BEARING_MEMORY = 5.0  # s


class Lookout:
    """Lives as long as one home position does."""

    def __init__(
        self, config: Config, frame: LocalFrame, journal: Journal, start: Start, now: float
    ) -> None:
        self._config, self.frame = config, frame
        self._fusion = Fusion(config, frame)
        self._avoider = JournalledAvoider(config, frame, journal, self._fusion.label, now)
        self._workers = {
            "forecaster": Worker("forecast", self._avoider, start),
            "trainer": Worker("train", self._avoider, start),
        }
        self._fence = Fence()
        self._no_bearing = -math.inf
        self.airspace = Airspace(config)
        self.label = self._fusion.label

    @property
    def obstacles(self) -> list[Obstacle]:
        return self._avoider.obstacles

    def set_fence(self, fence: Fence) -> None:
        if fence != self._fence:
            self._fence, self.airspace = fence, Airspace(self._config, fence)
            self._avoider.set_fence(fence)

    def tick(
        self, now: float, reference: Reference | None, heard: list[tuple[str, float, Sighting]]
    ) -> None:
        self._avoider.now = now
        if reference is not None:
            self._fusion.refer_to(reference)
            for source, arrival, sighting in heard:
                if report := self._fusion.report(sighting, source, arrival):
                    self._avoider.observe(report)
                elif self._near_without_bearing(sighting):
                    self._no_bearing = now
        for worker in self._workers.values():
            worker.tick(now)

    def decide(self, ownship: Ownship, desired: Vector) -> Decision:
        return self._avoider.decide(ownship, desired)

    def report_health(self, now: float, alerts: Alerts) -> None:
        for name, worker in self._workers.items():
            trouble = worker.trouble and f"{name} {worker.trouble}, restarting"
            alerts.condition(name, Severity.WARNING, trouble, f"{name} running again")
        near = now - self._no_bearing < NO_BEARING_MEMORY
        trouble = "traffic near, no bearing: cannot avoid" if near else None
        alerts.condition(
            "no bearing", Severity.WARNING, trouble, "traffic without bearing has gone"
        )

    def _near_without_bearing(self, sighting: Sighting) -> bool:
        limits = self._config.of(sighting.kind)
        return (
            sighting.distance is not None
            and sighting.distance < 2.0 * limits.separation_horizontal
            and abs(sighting.altitudes.get("ownship", 0.0)) < 2.0 * limits.separation_vertical
        )


class ReceiverHealth:
    """Silence from a receiver is not an empty sky."""

    def __init__(self, config: Config) -> None:
        self._limits = {
            receiver.label: receiver.silent_after for receiver in config.traffic.receivers
        }
        if config.traffic.autopilot_silent_after:
            self._limits[AUTOPILOT] = config.traffic.autopilot_silent_after
        self._heard: dict[str, float] = {}
        self._started: float | None = None

    def heard(self, name: str, time: float) -> None:
        self._heard[name] = max(time, self._heard.get(name, time))

    def states(self, now: float) -> dict[str, str]:
        """For each watched receiver: "ok", "waiting" (for its first frame) or "silent"."""
        self._started = now if self._started is None else self._started
        states = {}
        for name, limit in self._limits.items():
            silent = now - self._heard.get(name, self._started) > limit
            states[name] = "silent" if silent else "ok" if name in self._heard else "waiting"
        return states
